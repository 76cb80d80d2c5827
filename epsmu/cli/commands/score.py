"""``epsmu score``."""

from contextlib import ExitStack, closing
from pathlib import Path
from typing import Annotated

import typer

from epsmu.cli.options import LIMIT_MISSED, BenchName, Out, Seed, Settings, open_bench
from twin.base.exceptions import InputError, located, suggestion

MOST_TRIALS = 10_000
LONGEST_TIMEOUT = 86_400


def command(
    solver: Annotated[
        str,
        typer.Argument(
            metavar="SOLVER",
            help="module:function, file.py:function, a built-in method, or a --command.",
        ),
    ],
    bench: BenchName = "airline",
    out: Out = Path("epsmu-score"),
    program: Annotated[
        bool,
        typer.Option("--command", help='SOLVER is a program with its arguments: "octave solve.m".'),
    ] = False,
    cases: Annotated[
        str | None, typer.Option(metavar="NAMES", help="Only these cases: clean,thick.")
    ] = None,
    baseline: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A saved score.json: fail only on a regression from it."),
    ] = None,
    beside: Annotated[
        str | None,
        typer.Option(metavar="METHODS", help="Only these built-in methods: auto,nrw; or none."),
    ] = None,
    tolerance: Annotated[
        str, typer.Option(metavar="SHARE", help="The error allowed beyond the unavoidable.")
    ] = "1%",
    trials: Annotated[
        int, typer.Option(min=2, max=MOST_TRIALS, metavar="N", help="Of each random case.")
    ] = 20,
    timeout: Annotated[float, typer.Option(metavar="SECONDS", help="For one call.")] = 30,
    seed: Seed = 0,
    settings: Settings = None,
) -> None:
    """Grade your own solver against the twin, on a ladder of cases made from a bench.

    It exits with 1 if a case fails or, given a baseline, only if one has got worse.
    """
    from epsmu.cli import terminal
    from epsmu.cli.study_options import progress_bar, save_study
    from epsmu.report import score_tables as tables
    from verification.scoring import saved, score
    from verification.scoring.command import Command
    from verification.scoring.junit import junit_text
    from verification.scoring.ladder import ladder
    from verification.scoring.process import SolverProcess

    if not 0 < timeout <= LONGEST_TIMEOUT:
        raise InputError(f"--timeout must be above 0 and at most {LONGEST_TIMEOUT} seconds.")
    terms = score.Terms(seed, trials, _share(tolerance))
    before = saved.load_score(baseline) if baseline else None
    if baseline and baseline.resolve() in (out.resolve(), (out / "score.json").resolve()):
        raise InputError(
            f"This run would write over its own baseline, {baseline}, and so hide a regression "
            "from the next. Copy the baseline elsewhere, or choose another --out."
        )
    with ExitStack() as stack:
        outside: Command | SolverProcess | None = None
        if program:
            outside = Command.parse(solver, timeout)
        elif ":" in solver:
            outside = stack.enter_context(closing(SolverProcess(solver, timeout)))
            score.register_from(outside)
        opened = open_bench(bench, settings)
        contender = score.contender(outside or solver, opened)
        if before:
            with located(baseline):
                saved.check_comparable(before, opened.document, terms)
        methods = [name for name in _methods(beside, opened.setup.kind) if name != solver]
        rungs = ladder(opened, None if cases is None else cases.split(","))
        with progress_bar() as progress:
            found = score.score(solver, contender, rungs, terms, methods, progress)

    from epsmu.report.score import score_page

    try:
        terminal.say(f"{solver} on {tables.heading(found)}")
        terminal.table(*tables.own_figures(found, before))
        terminal.say(tables.BESIDE)
        terminal.table(*tables.side_by_side(found))
        terminal.say(*tables.findings(found, before), tables.verdict(found, before))
        terminal.warn(*tables.warnings(found, before))
    finally:  # a closed pipe must not lose the run
        files = {"score.json": saved.score_text(found), "junit.xml": junit_text(found, before)}
        save_study(out, "score", files, score_page(found, before))
    if any(saved.objections(case, before) for case in found.cases):
        raise typer.Exit(LIMIT_MISSED)


def _share(written: str) -> float:
    from twin.base.units import RATIO, parse_quantity

    with located("--tolerance"):
        if not 0 < (share := float(parse_quantity(written, RATIO))) < 1:
            raise InputError(f"{written!r} must be above 0 and below 100 %. Write it like 1%.")
    return share


def _methods(names: str | None, kind: str) -> list[str]:
    from solvers.core.method import methods_of

    known = methods_of(kind)
    wanted = list(known) if names is None else [name.strip() for name in names.lower().split(",")]
    for name in set(wanted) - {*known, "none"}:
        raise InputError(
            f"--beside: The {kind} fixture has no method {name!r}. {suggestion(name, known)}"
        )
    return [name for name in wanted if name in known]
