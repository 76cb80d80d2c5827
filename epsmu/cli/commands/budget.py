"""``epsmu budget``."""

from pathlib import Path
from typing import Annotated

import typer

from epsmu.cli.options import (
    LIMIT_MISSED,
    BenchName,
    Errors,
    Out,
    Require,
    Seed,
    Settings,
    open_bench,
)
from epsmu.cli.study_options import Scheduler, WorkerCount, progress_bar, save_study

CHECKPOINT = "budget-checkpoint.npz"


def command(
    bench: BenchName,
    out: Out = Path("epsmu-budget"),
    trials: Annotated[int, typer.Option(metavar="N", help="0 for the linear budget only.")] = 2_000,
    seed: Seed = 0,
    settings: Settings = None,
    errors: Errors = None,
    require: Require = None,
    at: Annotated[
        str | None, typer.Option(metavar="FREQUENCY", help="Of the table of inputs: 10GHz.")
    ] = None,
    exact: Annotated[bool, typer.Option("--exact", help="Never use a surrogate.")] = False,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
    batch: Annotated[int, typer.Option(metavar="N", help="Trials in one job.")] = 500,
) -> None:
    """Show which error source costs how much, by frequency.

    It propagates linearly and by Monte Carlo. A limit is on the bias plus two standard
    uncertainties. After an interruption, the same command goes on where it was.
    """
    from epsmu.cli import terminal
    from epsmu.report import budget_tables as tables
    from epsmu.report.budget import budget_page
    from epsmu.studies import budget
    from verification.core.limits import Limit

    limits = [Limit.parse(limit) for limit in require or ()]
    opened, checkpoint = open_bench(bench, settings, errors), out / CHECKPOINT
    frequency = tables.frequency_in(opened, at)
    try:
        with progress_bar() as progress:
            found = budget(
                opened,
                trials,
                seed,
                exact=exact,
                workers=workers,
                scheduler=scheduler,
                batch=batch,
                checkpoint=checkpoint,
                progress=progress,
            )
    except KeyboardInterrupt:
        if checkpoint.exists():
            terminal.warn(f"Interrupted. The same command will go on from {checkpoint}.")
        raise

    misses = [miss for limit in limits if (miss := found.miss(limit))]
    terminal.say(f"{opened.name}: {tables.heading(found)}", "", tables.TYPICAL)
    terminal.table(*tables.totals(found))
    terminal.table(*tables.sources(found))
    terminal.say(found.advice, *tables.findings(found))
    terminal.warn(*tables.warnings(found))
    page = budget_page(found, frequency, misses)
    save_study(out, "budget", tables.budget_files(found, misses), page)
    if trials:
        checkpoint.unlink(missing_ok=True)
    terminal.say(*misses)
    if misses:
        raise typer.Exit(LIMIT_MISSED)
