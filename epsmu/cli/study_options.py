"""What the commands that run studies share: their workers, progress bar and folder."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from twin.base.io.output import Content
    from verification.studies.workers import Progress

REDRAW_SECONDS = 0.1

WorkerCount = Annotated[
    int | None, typer.Option("--workers", metavar="N", help="By default, one for each core.")
]
Scheduler = Annotated[
    str | None,
    typer.Option("--scheduler", metavar="ADDRESS", help="Run on a Dask cluster: tcp://HOST:8786."),
]


@contextmanager
def progress_bar() -> Iterator["Progress"]:
    """Yield a function that draws progress on a terminal, and writes nothing into a log."""
    from time import monotonic

    from rich import progress

    from epsmu.cli.terminal import console

    errors = console(stderr=True)
    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(),
    )
    # Without a thread of its own, since the workers are forked.
    bar = progress.Progress(
        *columns, console=errors, auto_refresh=False, transient=True, disable=not errors.is_terminal
    )
    task, shown, drawn = bar.add_task("Starting", total=None), "", 0.0

    def show(what: str, done: int, total: int) -> None:
        nonlocal shown, drawn
        if what != shown:
            bar.reset(task, description=what, completed=done, total=total)
        shown = what
        bar.update(task, completed=done, total=total)
        if monotonic() > drawn + REDRAW_SECONDS:
            bar.refresh()
            drawn = monotonic()

    with bar:
        yield show


def save_study(folder: Path, name: str, files: Mapping[str, "Content"], page: str) -> None:
    """Write a study's files and its report, which never displaces a result's."""
    from epsmu.cli.terminal import wrote
    from epsmu.report.page import with_links
    from twin.base.io.output import write_files

    report = f"{name}.html" if (folder / "result.json").exists() else "report.html"
    write_files(folder, {**files, report: with_links(page, files)})
    wrote(folder, [*files, report])
