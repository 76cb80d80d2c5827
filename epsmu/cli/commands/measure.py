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
    yes: Annotated[bool, typer.Option("--yes", help="Do not wait for Enter at each step.")] = False,
    timeout: Annotated[
        float, typer.Option(min=0.01, max=3600, help="Seconds to wait for a reply.")
    ] = 10,
    attempts: Annotated[int, typer.Option(min=1, max=100, help="Tries at each step.")] = 4,
    backend: Annotated[str, typer.Option(help="pyvisa's library, such as @py.")] = "",
    settings: Settings = None,
) -> None:
    """Measure on the instruments at a VISA address, prompting for each standard.

    Each trace is saved as it arrives. After an interruption, the same command resumes.
    It has been tried only against epsmu's own emulators.
    """
    from contextlib import closing

    from epsmu import measuring
    from epsmu.cli import terminal
    from epsmu.progress import Progress

    opened = open_bench(bench, settings, keep_data=True)
    with closing(measuring.open_manager(backend)) as manager:
        procedure = measuring.connect(opened, manager, addresses, timeout, attempts)
        progress = Progress(out, procedure.setup)
        measuring.complete(procedure, progress, unattended=yes)
    terminal.say(f"Done. Next: epsmu invert {progress.finish()}")
