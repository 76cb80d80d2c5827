"""``epsmu design``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from epsmu.cli import choice
from epsmu.cli.options import LIMIT_MISSED, Errors, Out, Require, Settings, open_bench, parse_value
from epsmu.cli.study_options import Scheduler, WorkerCount, progress_bar, save_study
from twin.base.exceptions import InputError

if TYPE_CHECKING:
    from twin.truth.bench import Bench

VARY = "KEY=1mm:9mm searches, KEY=1mm:9mm:17 sweeps, KEY=a,b tries each; KEY alone searches nearby."
TIE = "A key that follows: KEY=50ohm, KEY=OTHER keeps their ratio, KEY=0.3*OTHER, KEY=OTHER+2mm."
OVER = "Judge by the worst of these, as in sample.eps=5-1j,50-20j or sample.material=water,saline."


def command(
    benches: Annotated[
        list[str] | None,
        typer.Argument(metavar="[BENCH...]", help="Several are compared on the first's material."),
    ] = None,
    vary: Annotated[list[str] | None, typer.Option(metavar="KEY=VALUES", help=VARY)] = None,
    tie: Annotated[list[str] | None, typer.Option(metavar="KEY=RULE", help=TIE)] = None,
    over: Annotated[list[str] | None, typer.Option(metavar="KEY=VALUES", help=OVER)] = None,
    minimise: Annotated[
        str, typer.Option(metavar="QUANTITY", help="both, eps, mu, eps_real, mu_loss...")
    ] = "both",
    band: Annotated[
        str | None, typer.Option(metavar="LOW:HIGH", help="The part of the sweep that counts.")
    ] = None,
    loosest: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY", help="Find the loosest tolerances that meet --require."),
    ] = None,
    alone: Annotated[
        bool, typer.Option("--alone", help="Loosen each by itself, and not all together.")
    ] = False,
    materials: choice.Materials = None,
    form: choice.Form = None,
    thickness: choice.Thickness = None,
    width: choice.Width = None,
    require: Require = None,
    settings: Settings = None,
    errors: Errors = None,
    out: Out = Path("epsmu-design"),
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
) -> None:
    """Find which dimensions, standards or fixture give the least error.

    Each method is shown beside the Cramér-Rao bound. Limits and tolerances are judged on the
    best design. --require band=90% demands that share of the band, unflagged.

    With --material and --band in place of a bench, every fixture is sized and ranked.
    """
    from dataclasses import replace
    from functools import partial

    from epsmu.cli import terminal
    from epsmu.report import design_tables as tables
    from epsmu.report.design import design_page
    from verification.studies.design import best_design, cases_of, variables_of
    from verification.studies.merit import Goal
    from verification.studies.requirement import Requirement
    from verification.studies.ties import ties_of
    from verification.studies.tolerance import checked_tolerance, loosest_tolerances, missed
    from verification.studies.workers import working

    requirement, goal = Requirement.parse(require or ()), Goal.parse(minimise, band)
    sample = form, thickness, width
    if materials and not (benches or vary or tie or over or loosest or settings or errors):
        if requirement.share:
            raise InputError("--require band=SHARE needs a bench. Leave it out with --material.")
        limits = list(requirement.limits)
        choice.which_fixture(materials, sample, goal, limits, out, (workers, scheduler))
        return
    if materials or any(sample) or not benches:
        raise InputError(choice.EITHER)
    opened = _on_one_material([open_bench(name, settings, errors) for name in benches])
    varied, rules, keys = _parse_vary(vary or []), _parse_ties(tie or []), loosest or []
    variables = [variables_of(bench, varied) for bench in opened]
    ties = [ties_of(bench, rules, list(varied)) for bench in opened]
    unknowns = _parse_vary(over or [], "--over")
    goal = replace(goal, over=cases_of(opened[0], unknowns, [*varied, *rules, *keys]))
    for bench in opened:
        for key in keys:
            checked_tolerance(bench, key, requirement)

    with progress_bar() as progress, working(workers, scheduler, progress) as pool:
        studies = zip(opened, variables, ties, strict=True)
        designs = [best_design(bench, some, goal, pool, tied) for bench, some, tied in studies]
        designs.sort(key=lambda design: design.best.rank)
        winner = designs[0].bench
        groups = [[key] for key in keys] if alone or not keys else [keys]
        jobs = [partial(loosest_tolerances, winner, group, requirement, goal) for group in groups]
        allocations = pool.gather("Tolerances", jobs)
    # Asked for a tolerance, the limits are the question; they are missed if there is no answer.
    if allocations:
        misses = [str(found) for found in allocations if found.bench is None]
    else:
        misses = missed(winner, requirement, goal)

    study = tables.Study(designs, allocations, misses, requirement)
    terminal.say(study.heading(), "")
    for caption, table in study.tables().items():
        terminal.say(caption)
        terminal.table(*table)
    terminal.say(*study.findings())
    terminal.warn(*study.warnings())
    save_study(out, "design", study.files(), design_page(study))
    terminal.say(*misses)
    if misses:
        raise typer.Exit(LIMIT_MISSED)


def _parse_ties(options: list[str]) -> dict[str, object]:
    rules: dict[str, object] = {}
    for option in options:
        key, equals, rule = (part.strip() for part in option.partition("="))
        if not equals or key in rules:
            raise InputError(f"--tie {option}: give each key one rule, like KEY=50ohm.")
        rules[key] = rule
    return rules


def _parse_vary(options: list[str], name: str = "--vary") -> dict[str, object]:
    """Return each key's range as it was written, its list of choices, or None."""
    vary: dict[str, object] = {}
    for option in options:
        key, equals, text = (part.strip() for part in option.partition("="))
        if key in vary:
            raise InputError(f"{name} names {key} twice. Give all its values at once.")
        listed = parse_value(f"[{text}]")
        if not equals:
            vary[key] = None
        elif isinstance(listed, list):
            vary[key] = listed
        else:
            vary[key] = text if ":" in text else [parse_value(part) for part in text.split(",")]
    return vary


def _on_one_material(benches: list["Bench"]) -> list["Bench"]:
    from twin.truth.bench import TRUTH_KEYS

    first, *others = benches
    sample = first.document.get("sample", {})
    truth = {f"sample.{key}": sample[key] for key in TRUTH_KEYS if key in sample}
    if first.material and first.material.inline:  # a file, whose path starts from the first bench
        truth = {"sample.material": first.material.inline}
    cleared = {f"sample.{key}": None for key in TRUTH_KEYS if f"sample.{key}" not in truth}
    return [first, *(bench.with_values(cleared | truth) for bench in others)]
