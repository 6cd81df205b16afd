"""A stirred tank of constant volume, day by day."""

import numpy as np


def day_shares(turnover: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The shares of the tank's content, and of a day's inflow, that have left by the end of the day."""
    of_content = -np.expm1(-turnover)
    moving = turnover > 1e-9
    return of_content, np.where(moving, 1 - of_content / np.where(moving, turnover, 1), 0.0)


def expected_outflow(net_load: np.ndarray, turnover: np.ndarray, content: float) -> np.ndarray:
    """The load that leaves each day, from the net inflow, the turnover [1/d] and the first day's content.

    Spindler and Krampe (2015), eq. 6-9, with the end-of-day content carried over, which conserves mass.
    Working with loads instead of the virtual concentration keeps days with no outflow finite.
    """
    of_content, of_inflow = day_shares(turnover)
    outflow = []
    for load, old, new in zip(net_load.tolist(), of_content.tolist(), of_inflow.tolist(), strict=True):
        outflow.append(old * content + new * load)
        content += load - outflow[-1]
    return np.array(outflow)


def follow_tank(net_load: np.ndarray, turnover: np.ndarray, measured: np.ndarray) -> np.ndarray:
    """Expected outflows, NaN where unknown. Each unbroken run starts from its first measured outflow."""
    known = np.isfinite(net_load) & np.isfinite(turnover)
    expected = np.full(len(known), np.nan)
    edges = np.flatnonzero(np.diff(known, prepend=False, append=False))
    for first, stop in zip(edges[::2], edges[1::2], strict=True):
        usable = (measured[first:stop] > 0) & (turnover[first:stop] > 0)
        if usable.any():
            start = first + int(usable.argmax())
            content = measured[start] / turnover[start]
            expected[start:stop] = expected_outflow(net_load[start:stop], turnover[start:stop], content)
    return expected
