"""Follows docs/tutorial.md, with its commands and files as written and a mail server on loopback."""

import re
import shlex
import shutil
from pathlib import Path
from subprocess import CompletedProcess

from typer.testing import CliRunner

from offbalance.cli.app import app
from tests.alerts.mailbox import Mailbox, text_of
from tests.support import EXAMPLES, run_offbalance

TUTORIAL = Path(__file__).parents[2] / "docs" / "tutorial.md"


def run(line):
    arguments = shlex.split(line)[1:]
    if arguments[0] == "run":  # the service takes over its process's logging and signals
        return run_offbalance(*arguments)
    result = CliRunner().invoke(app, arguments)
    return CompletedProcess(arguments, result.exit_code, result.stdout, result.stderr)


def save(block, folder, port):
    if block.startswith("smtp:"):
        local = f"smtp: {{host: 127.0.0.1, port: {port}, security: none, from: offbalance@example.org}}\n"
        (folder / "offbalance.yaml").write_text(local + block[block.index("plants:") :], encoding="utf-8")
        return
    text = (folder / "plant.yaml").read_text(encoding="utf-8")
    for line in block.splitlines():
        text, replaced = re.subn(rf"(?m)^{line.partition(':')[0]}:.*", line, text)
        assert replaced == 1
    (folder / "plant.yaml").write_text(text, encoding="utf-8")


def test_the_tutorial_works_as_written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(EXAMPLES / "tutorial.xlsx", tmp_path)
    results = []
    with Mailbox() as mailbox:
        for language, block in re.findall(r"(?ms)^```(\w+)\n(.*?)^```", TUTORIAL.read_text(encoding="utf-8")):
            if language == "yaml":
                save(block, tmp_path, mailbox.port)
            elif language == "text":
                assert block in results[-1].stdout
            else:
                results += [run(line) for line in block.splitlines()]
        _, alert = mailbox.take()
    assert [result.returncode for result in results] == [0, 0, 1, 0, 0, 0]
    assert not any("Warning" in result.stderr for result in results[:3])
    assert "influent flow meter" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Riverside" in alert["Subject"]
    assert re.search(
        r"influent flow meter has read about 1\d % high since \d+ May 2025", " ".join(text_of(alert).split())
    )
    assert "30 June 2025" in " ".join(text_of(alert).split())
