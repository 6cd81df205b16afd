import math

import pytest

from offbalance.report.phrases import chance, number, percent, signed_percent


@pytest.mark.parametrize(
    ("write", "value", "text"),
    [
        (percent, 0.18, "18 %"),
        (percent, 0.0184, "1.8 %"),
        (percent, 0.0999, "10 %"),
        (percent, math.inf, "–"),
        (signed_percent, 0.05, "+5.0 %"),
        (signed_percent, -0.139, "-14 %"),
        (signed_percent, -1e-9, "0.0 %"),
        (signed_percent, math.nan, "–"),
        (signed_percent, None, "–"),
        (number, 20573.4, "20,573"),
        (number, 0.04567, "0.0457"),
        (chance, 0.9999, "> 99 %"),
        (chance, 0.004, "< 1 %"),
    ],
)
def test_numbers_read_plainly(write, value, text):
    assert write(value) == text
