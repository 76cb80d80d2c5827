"""``epsmu measure``."""

from pathlib import Path
from typing import Annotated

import typer

from epsmu.cli.options import BenchName, Out, Settings, open_bench


def command(
    bench: BenchName,
    addresses: Annotated[
        list[str],
        typer.Option(
            "--address",
            metavar="[NAME=]ADDRESS",
            help="The analyser's VISA address. Name any further instrument: furnace=ADDRESS.",
        ),
    ],
    out: Out = Path("epsmu-measurement"),  # apart from the folder that other commands overwrite
    yes: Annotated[
        bool, typer.Option("--yes", help="Agree to the changes, and do not wait at each step.")
    ] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Print every command, and change nothing.")
    ] = False,
    driver: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Use this driver, whatever the analyser calls itself."),
    ] = None,
    uncorrected: Annotated[
        bool, typer.Option("--uncorrected", help="Go on though the analyser's correction is off.")
    ] = False,
    timeout: Annotated[
        float, typer.Option(min=0.01, max=3600, help="Seconds to wait for a reply.")
    ] = 10,
    attempts: Annotated[int, typer.Option(min=1, max=100, help="Tries at each step.")] = 4,
    backend: Annotated[str, typer.Option(help="pyvisa's library, such as @py.")] = "",
    adapter: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="A Prologix adapter: PRLGX-ASRL::COM3::INTFC."),
    ] = None,
    settings: Settings = None,
) -> None:
    """Measure on the instruments at a VISA address, prompting for each standard.

    It says what it will change, and puts that back at the end.
    Each trace is saved as it arrives. After an interruption, the same command resumes.
    It has been tried only against epsmu's own emulators.
    """
    from epsmu.measuring import Options, measure

    options = Options(
        addresses, backend, adapter, driver, timeout, attempts, yes, dry_run, uncorrected
    )
    measure(open_bench(bench, settings, keep_data=True), out, options)
