import json
from datetime import date

import pytest
from typer.testing import CliRunner

from offbalance.cli.app import app
from offbalance.report.demo import FAULT


def test_the_demo_finds_its_fault_and_leaves_files_to_repeat_that_with(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    demo = CliRunner().invoke(app, ["demo"], catch_exceptions=False)
    assert (demo.exit_code, demo.stderr) == (0, "")
    for name in ("digester.html", "bsm2.html"):
        assert name in demo.stdout
        assert 'id="finding-1"' in (tmp_path / "offbalance-demo" / name).read_text(encoding="utf-8")

    suggested = next(line.split() for line in demo.stdout.splitlines() if "offbalance check" in line)
    report = json.loads(CliRunner().invoke(app, [*suggested[1:], "--json"]).stdout)
    [finding] = report["findings"]
    assert finding["end"] is None
    assert finding["suspects"][0]["variable"] == FAULT.variable
    assert finding["suspects"][0]["bias"] == pytest.approx(FAULT.bias, abs=0.04)
    assert abs((date.fromisoformat(finding["start"]) - FAULT.start).days) <= 7
