import json
import os

import pytest
from typer.testing import CliRunner

from offbalance import InputError, check
from offbalance.cli.app import app
from tests.support import EXAMPLES, example_data, example_plant, run_offbalance

DIGESTER = [EXAMPLES / "digester.yaml", EXAMPLES / "digester_cod.csv"]


def run_check(*options):
    return CliRunner().invoke(app, ["check", *map(str, [*DIGESTER, *options])], catch_exceptions=False)


def test_the_digester_is_off_balance_and_saying_so_draws_nothing():
    result = run_offbalance("check", *DIGESTER, env={**os.environ, "PYTHONPROFILEIMPORTTIME": "1"})
    assert result.returncode == 1
    assert result.stdout.startswith("Digester, plant C, 1 January 2012 to 10 June 2012\n")
    assert "COD over the digester" in result.stdout
    imported = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert imported & {"pandas", "matplotlib", "jinja2"} == {"pandas"}


def test_json_is_the_librarys_report_and_alone_on_standard_output(tmp_path):
    page = tmp_path / "new folder" / "digester.html"
    result = run_check("--json", "--html", page)
    record = example_data("digester_cod").drop(columns="released_COD")
    assert (
        json.loads(result.stdout, parse_constant=pytest.fail)
        == check(example_plant("digester"), record).to_dict()
    )
    assert result.exit_code == 1
    assert str(page) in result.stderr
    assert "expected outflow" in page.read_text(encoding="utf-8")


def test_until_includes_its_day_and_nothing_later():
    result = run_check("--json", "--until", "2012-02-20")
    assert result.exit_code == 0
    assert max(json.loads(result.stdout)["balances"][0]["daily"]) == "2012-02-20"


def test_until_before_the_record_names_the_first_day():
    with pytest.raises(InputError, match="before the first day of data, 2012-01-01"):
        run_check("--until", "2011-12-31")


def test_until_must_be_an_iso_day():
    result = run_check("--until", "01.03.2012")
    assert result.exit_code == 2
    assert "2024-03-31" in result.stderr


def test_a_page_that_cannot_be_written_is_a_plain_error(tmp_path):
    with pytest.raises(InputError, match="is a folder"):
        run_check("--html", tmp_path)
    (tmp_path / "notes").touch()
    with pytest.raises(InputError, match="notes is a file, not a folder"):
        run_check("--html", tmp_path / "notes" / "report.html")


def test_a_data_file_is_never_taken_for_the_page(tmp_path):
    data = tmp_path / "january.csv"
    data.write_text("precious")
    with pytest.raises(InputError, match="would overwrite"):
        run_check("--html", data)
    assert data.read_text() == "precious"
