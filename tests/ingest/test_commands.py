from typer.testing import CliRunner

from offbalance.cli.app import app
from tests.ingest.reader import write

DATA = "Datum;Zulauf [m³/d];Ablauf [m³/d];Wetter\n13.03.2024;1.200,5;12..5;Regen\n14.03.2024;<2;1100;\n"


def test_init_then_read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path, DATA, "=log.csv")
    draft = CliRunner().invoke(app, "init =log.csv")
    assert draft.stdout.startswith("# yaml-language-server: $schema=file:")
    write(tmp_path, draft.stdout.encode("utf-16"), "plant.yaml")  # as PowerShell redirects it

    result = CliRunner().invoke(app, "read plant.yaml =log.csv")
    assert result.exit_code == 0
    assert result.stdout == "date,influent.Q,effluent.Q\n2024-03-13,1200.5,\n2024-03-14,1,1100\n"
    assert 'not used: 4 "Wetter"' in result.stderr
    assert 'Warning: =log.csv, row 2, column "Ablauf [m³/d]": cannot read "12..5" as' in result.stderr

    cells = CliRunner().invoke(app, "read plant.yaml =log.csv --cells").stdout.splitlines()
    assert cells[0] == "date,variable,value,censored,raw,source,cell"
    assert cells[2] == "2024-03-14,influent.Q,1,True,<2,'=log.csv,B3"
