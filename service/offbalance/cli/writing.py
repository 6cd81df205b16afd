"""Writes the files that commands are asked for, and never at the cost of a user's data."""

import os
import sys
from collections.abc import Sequence
from pathlib import Path

from offbalance.errors import InputError


def refuse_to_overwrite_data(page: Path) -> None:
    """`--html *.csv`, with the page's name forgotten, must not cost the first data file."""
    if page.is_dir():
        raise InputError(f"--html {page} is a folder. Name the page, as in --html {page / 'report.html'}.")
    if has_content(page) and page.suffix.lower() not in (".html", ".htm"):
        raise InputError(
            f"--html would overwrite {page}, which is not an HTML file. "
            "Name the page, as in --html report.html."
        )


def check_out_option(out: Path, inputs: Sequence[Path], suffixes: Sequence[str]) -> None:
    if out.suffix.lower() not in suffixes or out.is_dir():
        raise InputError(f"--out {out}: name a file that ends in {' or '.join(suffixes)}.")
    if out.exists() and any(path.exists() and out.samefile(path) for path in inputs):
        raise InputError(f"--out would overwrite {out}, which is being read. Give it another name.")


def has_content(path: Path) -> bool:
    return path.is_file() and path.stat().st_size > 0


def write_file(path: Path, content: bytes) -> None:
    if blocker := next((parent for parent in path.parents if parent.is_file()), None):
        raise InputError(f"cannot write {path}: {blocker} is a file, not a folder. Choose another place.")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.is_file() and not path.is_symlink():
            _replace(path, content)
        else:
            path.write_bytes(content)  # a link or a pipe must stay what it is
    except OSError as error:
        raise InputError(
            f"cannot write {path}: {error.strerror}. Close it if it is open, or choose another place."
        ) from None


def deliver(path: Path, content: bytes) -> None:
    """Write a file and say so."""
    write_file(path, content)
    print(f"Wrote {path}", file=sys.stderr)


def _replace(path: Path, content: bytes) -> None:
    """A full disk, or a file that is open in Excel, leaves the earlier file as it was."""
    partial = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        partial.write_bytes(content)
        partial.chmod(path.stat().st_mode)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
