"""The command that hands a checked record on to modellers."""

import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

import offbalance
from offbalance.cli.reading import Files
from offbalance.errors import InputError

commands = typer.Typer()

PlantFile = Annotated[Path, typer.Argument(metavar="PLANT", help="The plant file.")]


@commands.command()
def export(
    plant_file: PlantFile,
    files: Files,
    out: Annotated[
        Path | None,
        typer.Option("--out", "-o", metavar="OUT", help="Write to this .csv or .xlsx file instead."),
    ] = None,
) -> None:
    """Print each value with its flag and a reconciled estimate, as CSV.

    Unmeasured values that follow from the balances are included, and well-balanced days are marked.

    \b
    Example:
      offbalance export plant.yaml lab.xlsx scada.csv --out reconciled.xlsx
    """
    from offbalance.ingest.sources import read_files
    from offbalance.monitor.export import build_export
    from offbalance.report.export import describe_periods, is_export, render_csv, render_workbook

    if out:
        refuse_to_overwrite(out, [plant_file, *files], (".csv", ".xlsx"))
        # `--out *.xlsx`, with the new name forgotten, must not cost the first data file.
        if out.is_file() and out.stat().st_size and not is_export(out.read_bytes()):
            raise InputError(
                f"{out} exists and is not an earlier export. Give --out another name, or delete it."
            )
    plant = offbalance.load_plant(plant_file)
    intake = read_files(plant, files)
    for warning in intake.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    frame = intake.table()
    censored = intake.readings.pivot(index="day", columns="variable", values="censored")
    result = build_export(offbalance.check(plant, frame), frame, censored)
    if out:
        write_file(
            out, render_workbook(result) if out.suffix.lower() == ".xlsx" else render_csv(result).encode()
        )
    else:
        print(render_csv(result), end="", flush=True)
    print(describe_periods(result), file=sys.stderr)


def refuse_to_overwrite(out: Path, inputs: Sequence[Path], suffixes: Sequence[str]) -> None:
    if out.suffix.lower() not in suffixes or out.is_dir():
        raise InputError(f"--out {out}: name a file that ends in {' or '.join(suffixes)}.")
    if out.exists() and any(path.exists() and out.samefile(path) for path in inputs):
        raise InputError(f"--out would overwrite {out}, which is being read. Give it another name.")


def write_file(out: Path, content: bytes) -> None:
    """A full disk, or a file that is open in Excel, leaves the earlier file as it was."""
    partial = out.with_name(f".{out.name}.{os.getpid()}")
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        try:
            partial.write_bytes(content)
            partial.replace(out)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"{out}: cannot write it: {error.strerror}. Close it if it is open, or choose another place."
        ) from None
    print(f"Wrote {out}", file=sys.stderr)
