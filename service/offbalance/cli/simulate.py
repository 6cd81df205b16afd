"""The commands that put modelled errors and faults into a record."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

import offbalance
from offbalance.cli.export import PlantFile
from offbalance.cli.reading import Files, read_daily
from offbalance.cli.writing import check_out_option, deliver

commands = typer.Typer()


class Sampling(StrEnum):
    DAILY = "daily"
    SPARSE = "sparse"


@commands.command()
def simulate(
    plant_file: PlantFile,
    files: Annotated[
        list[Path], typer.Argument(metavar="TRUTH", help="Error-free values, by day or more often.")
    ],
    faults: Annotated[
        list[str] | None,
        typer.Option(
            "--fault",
            metavar="FAULT",
            help='"VARIABLE SIZE START[..END] [ramp=DAYS]", where SIZE is like -20%, or stuck or missing. '
            "May be repeated.",
        ),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="The same seed gives the same noise.")] = 0,
    sampling: Annotated[
        Sampling, typer.Option(help="Sparse: solids on working days, other analyses three days a week.")
    ] = Sampling.DAILY,
    typos: Annotated[bool, typer.Option("--typos", help="Let a few decimal points slip in the lab.")] = False,
    out: Annotated[
        Path | None, typer.Option("--out", "-o", metavar="OUT", help="Write the CSV to this file.")
    ] = None,
) -> None:
    """Write a record as modelled sensors would log a true signal.

    Instruments with a "sensor" in the plant file follow its model; the others get the errors of
    ordinary meters and lab analyses.

    \b
    Example:
      offbalance simulate plant.yaml truth.csv --fault "influent.Q -20% 2024-03-01" --out record.csv
    """
    from offbalance.ingest.true_signal import read_signal, reading_obstacles, record_csv
    from offbalance.simulation.faults import parse_fault
    from offbalance.simulation.record import imperfect_record

    if out:
        check_out_option(out, [plant_file, *files], (".csv",))
    plant = offbalance.load_plant(plant_file)
    truth, warnings = read_signal(plant, files)
    for warning in (*warnings, *reading_obstacles(plant)):
        print(f"Warning: {warning}", file=sys.stderr)
    chosen = [parse_fault(text, truth.index) for text in faults or ()]
    text = record_csv(plant, imperfect_record(plant, truth, seed, chosen, sampling.value, typos))
    if out:
        deliver(out, text.encode())
    else:
        print(text, end="", flush=True)


@commands.command()
def drill(
    plant_file: PlantFile,
    files: Files,
    variables: Annotated[
        list[str] | None,
        typer.Option("--variable", metavar="NAME", help="Try only this instrument. May be repeated."),
    ] = None,
    sizes: Annotated[
        list[str] | None,
        typer.Option("--size", metavar="SHARE", help="A bias to try, such as 20%. May be repeated."),
    ] = None,
    trials: Annotated[int, typer.Option(min=1, max=99, metavar="N", help="Faults to try of each size.")] = 3,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON instead of text.")] = False,
) -> None:
    """Put faults into your own record, and see what size is caught and how soon.

    Your files are not changed. Each instrument takes a few seconds.

    \b
    Example:
      offbalance drill plant.yaml lab.xlsx scada.csv --variable influent.Q
    """
    from offbalance.plant.units import parse_share
    from offbalance.report.drill import render_drill, render_drill_json
    from offbalance.simulation.drill import SIZES, Drill

    plant = offbalance.load_plant(plant_file)
    shares = [parse_share(size) for size in sizes or ()] or SIZES
    exercise = Drill(plant, read_daily(plant, files), variables or (), shares, trials)
    results = []
    for number, name in enumerate(exercise.variables, 1):
        print(f"Trying {name} ({number} of {len(exercise.variables)})", file=sys.stderr, flush=True)
        results.append(exercise.run(name))
    print(render_drill_json(exercise, results) if as_json else render_drill(exercise, results), flush=True)
