"""The commands that work on a service configuration."""

import json
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from offbalance.errors import InputError

commands = typer.Typer()

ConfigFile = Annotated[Path, typer.Argument(metavar="CONFIG", help="The service configuration.")]
PlantName = Annotated[
    str | None, typer.Option("--plant", metavar="PLANT", help="The plant's id or name, if there are several.")
]
Note = Annotated[str, typer.Option("--note", help="What was found or done.")]
_DAY = ["%Y-%m-%d"]


@commands.command()
def run(
    config: ConfigFile,
    reread: Annotated[
        bool, typer.Option("--reread", help="Read every source in full, changed or not.")
    ] = False,
) -> None:
    """Do the daily job once: read, check, store and mail.

    Exits with 3 if the database, a source or the mail server failed, and with 2 if a plant file is wrong.

    Example: offbalance run offbalance.yaml
    """
    from offbalance.daemon.job import run_once

    result = run_once(config, reread)
    print(result)
    raise typer.Exit(result.exit_status)


@commands.command()
def serve(config: ConfigFile) -> None:
    """Do the daily job on its schedule, and serve reports and metrics.

    Example: offbalance serve offbalance.yaml
    """
    from offbalance.daemon import serving

    serving.serve(config)


@commands.command()
def findings(
    config: ConfigFile,
    plant: PlantName = None,
    everything: Annotated[
        bool, typer.Option("--all", help="Also those that ended or were withdrawn.")
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """List the service's open findings.

    Example: offbalance findings offbalance.yaml --all
    """
    from offbalance.daemon import desk
    from offbalance.daemon.config import load_config

    found = desk.list_findings(load_config(config), plant, everything)
    if as_json:
        print(json.dumps({"findings": [desk.finding_as_dict(*entry) for entry in found]}, indent=2))
    else:
        nothing = "No finding." if everything else "No open finding."
        print("\n\n".join(desk.finding_as_text(*entry) for entry in found) or nothing)


@commands.command()
def acknowledge(
    config: ConfigFile,
    number: Annotated[int, typer.Argument(metavar="NUMBER", help="The finding's number, as in the mail.")],
    note: Note = "",
    plant: PlantName = None,
) -> None:
    """Note that a finding is being dealt with, which ends its reminders.

    Example: offbalance acknowledge offbalance.yaml 12 --note "New meter ordered"
    """
    from offbalance.daemon import desk
    from offbalance.daemon.config import load_config

    print(desk.acknowledge(load_config(config), plant, number, note))


@commands.command()
def maintenance(
    config: ConfigFile,
    variable: Annotated[
        str | None,
        typer.Argument(metavar="VARIABLE", help="The instrument. Leave it out to list the entries."),
    ] = None,
    first: Annotated[
        datetime | None,
        typer.Option("--from", formats=_DAY, metavar="DAY", help="The first day; by default today."),
    ] = None,
    last: Annotated[
        datetime | None,
        typer.Option("--until", formats=_DAY, metavar="DAY", help="The last day; by default the first."),
    ] = None,
    recalibrated: Annotated[
        bool, typer.Option("--recalibrated", help="It was recalibrated, and its values stay in the check.")
    ] = False,
    note: Note = "",
    plant: PlantName = None,
    cancel: Annotated[
        int | None, typer.Option("--cancel", metavar="ENTRY", help="Take an entry back.")
    ] = None,
) -> None:
    """Record maintenance or a recalibration of an instrument.

    Values from days of maintenance are kept, but left out of the check.

    Example: offbalance maintenance offbalance.yaml influent.Q --from 2024-03-04 --until 2024-03-08
    """
    from offbalance.daemon import desk
    from offbalance.daemon.config import load_config

    if variable and cancel is None:
        days = first.date() if first else None, last.date() if last else None
        print(desk.record_work(load_config(config), plant, variable, days, recalibrated, note))
    elif variable or first or last or recalibrated or note:
        raise InputError("to record work, name the instrument, like influent.Q, and leave out --cancel.")
    elif cancel is not None:
        print(desk.cancel_work(load_config(config), plant, cancel))
    else:
        print("\n".join(desk.list_work(load_config(config), plant)) or "No work is recorded.")


@commands.command("test-mail")
def test_mail(
    config: ConfigFile,
    to: Annotated[
        list[str] | None, typer.Option("--to", metavar="ADDRESS", help='By default, everyone under "notify".')
    ] = None,
) -> None:
    """Send a test mail, to try the mail server's settings.

    Example: offbalance test-mail offbalance.yaml --to me@example.org
    """
    from offbalance.daemon import desk
    from offbalance.daemon.config import load_config

    print(desk.send_test_mail(load_config(config), to or []))
