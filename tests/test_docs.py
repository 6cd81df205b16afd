"""The examples in the docs work, and their links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest
from typer.main import get_command

from offbalance.cli.app import app
from offbalance.plant.file import parse_plant

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
COMMANDS = get_command(app).commands


def blocks(language, start=""):
    return [
        pytest.param(text, id=f"{page.stem}-{number}")
        for page in PAGES
        for number, text in enumerate(re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.S))
        if text.startswith(start)
    ]


def anchors(page):
    prose = re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.S)
    headings = re.findall(r"^#+ (.*)", prose, re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def check_command_line(line):
    name, *words = shlex.split(line, comments=True)[1:]
    known = {option for parameter in COMMANDS[name].params for option in parameter.opts}
    assert {word.partition("=")[0] for word in words if word.startswith("--")} <= known | {"--help"}, line


@pytest.mark.parametrize("text", blocks("yaml", "# plant.yaml"))
def test_a_plant_file_loads(text):
    assert parse_plant(text).layout.stages


@pytest.mark.parametrize("text", blocks("python"))
def test_a_python_example_runs_and_its_assertions_hold(text, monkeypatch):
    monkeypatch.chdir(ROOT)
    assert "assert " in text
    exec(text, {})


@pytest.mark.parametrize("text", blocks("sh", "offbalance "))
def test_commands_and_their_options_exist(text):
    for line in text.replace("\\\n", " ").splitlines():
        if line.startswith("offbalance "):
            check_command_line(line)


@pytest.mark.parametrize("name", COMMANDS)
def test_each_commands_help_has_a_valid_example(name):
    examples = re.findall(rf"offbalance {name}\b.*", COMMANDS[name].help + (COMMANDS[name].epilog or ""))
    assert examples
    check_command_line(examples[-1])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text("utf-8")):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []
