"""``epsmu sensing``."""

from typing import Annotated

import typer

from epsmu.cli.options import Settings, open_bench

QUESTIONS = {
    "depth_on_air": "Sensing depth, with air behind the sample",
    "depth_on_metal": "Sensing depth, with metal behind it",
    "sample": "Diameter of the sample, half as deep as wide",
    "vessel": "The same, if the liquid standards share the vessel",
    "flange": "Diameter of the flange",
}


def command(
    bench: Annotated[str, typer.Argument(metavar="[BENCH]", help="A probe's bench.")] = "probe",
    error: Annotated[str, typer.Option(metavar="SHARE", help="The error allowed in eps.")] = "1%",
    settings: Settings = None,
) -> None:
    """Give a probe's sensing depth, and the least sample, vessel and flange.

    Each is the least that may be taken as endless, for the bench's sample, sweep and calibration.
    """
    import epsmu
    from epsmu.cli import terminal
    from epsmu.cli.study_options import progress_bar

    found, rows = epsmu.sensing(open_bench(bench, settings), error), []
    with progress_bar() as progress:
        for number, (name, question) in enumerate(QUESTIONS.items()):
            progress("Solving the fields", number, len(QUESTIONS))
            size, sizes, errors = getattr(found, name)
            place = -1 if size is None else list(sizes).index(size)
            bound = "over " if size is None else "" if place else "at most "
            rows.append(
                [question, f"{bound}{sizes[place] * 1e3:.3g}", f"{errors[place] * 100:.2f}"]
            )
    terminal.say(
        f"The least sizes that may be taken as endless, for {found.error * 100:g} % in eps:"
    )
    terminal.table(["", "Size (mm)", "Worst error there (%)"], rows)
    if any(getattr(found, name).size is None for name in QUESTIONS):
        terminal.say("Where no size is enough, state the real one in the bench to correct for it.")
