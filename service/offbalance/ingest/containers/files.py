"""Opens a file by what it holds, whatever it is called."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

from offbalance.errors import InputError
from offbalance.ingest.cells.grid import Grid
from offbalance.ingest.containers.delimited import read_delimited
from offbalance.ingest.containers.web_page import is_web_page, read_web_page
from offbalance.plant.reading import ReadingSettings

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_OTHER_FORMATS = {
    b"%pdf": "a PDF",
    b"\x1f\x8b": "a packed file",
    b"sqlite format": "a database",
    b"<?xml": "an XML file",
    b'{"': "a JSON file",
    b"[{": "a JSON file",
}


def open_files(
    paths: Iterable[str | Path],
    settings: ReadingSettings,
    wanted: Collection[str] = (),
    verbatim: bool = False,
) -> Iterator[list[Grid]]:
    """The grids of each file, which goes by its name, or by its path if another has the same name."""
    files = list(dict.fromkeys(map(Path, paths)))
    names = Counter(path.name for path in files)
    for path in files:
        # An open workbook has a small lock file beside it, which a pattern such as *.xlsx also finds.
        if len(files) == 1 or not path.name.startswith(("~$", ".~lock", "._")):
            name = path.name if names[path.name] == 1 else path.as_posix()
            name = name.encode(errors="surrogateescape").decode(errors="replace")
            yield _read_grids(path, name, settings, wanted, verbatim) or [Grid(name, [])]


def _read_grids(
    path: Path, name: str, settings: ReadingSettings, names: Collection[str], verbatim: bool
) -> list[Grid]:
    """The cells of each sheet. The names that are looked for help to tell the encoding."""
    if path.is_dir():
        raise InputError(f"{path}: this is a folder. Name the files in it, like {path / '*.csv'}.")
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: this is not a file. Save the data to a file first.")
    try:
        with path.open("rb") as file:
            start = file.read(2000)
        if start.startswith(_WORKBOOKS):
            from offbalance.ingest.containers.workbook import read_workbook

            return read_workbook(path, name)
        if is_web_page(start):
            return [read_web_page(path, name, names, settings.encoding)]
        for signature, kind in _OTHER_FORMATS.items():
            if start.removeprefix(b"\xef\xbb\xbf").lstrip().lower().startswith(signature):
                raise InputError(f"{name}: this is {kind}, not a table. Save the data as CSV or xlsx.")
        return [read_delimited(path, name, settings, names, verbatim)]
    except OSError as error:
        raise InputError(f"{path}: cannot open it: {error.strerror}.") from None
