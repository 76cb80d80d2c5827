"""``epsmu verify``."""

from collections.abc import Callable, Iterator
from typing import Annotated

import typer

from epsmu.cli.options import LIMIT_MISSED
from twin.base.exceptions import InputError, suggestion


def command(
    benches: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[BENCH]...",
            help="For the fields and round trips; by default, one of each kind.",
        ),
    ] = None,
    only: Annotated[
        str | None,
        typer.Option(
            metavar="GROUPS", help="Any of proofs,misprints,references,fields,round-trips."
        ),
    ] = None,
) -> None:
    """Run the proofs, misprints, reference cases, field solves and round trips here."""
    from collections import Counter
    from functools import cache

    from epsmu.api import load
    from epsmu.benches import ready_made
    from epsmu.cli import terminal
    from epsmu.cli.study_options import progress_bar
    from twin.lab.setup import KINDS
    from twin.truth.random_streams import RandomStreams
    from twin.truth.rig import realise
    from verification import checks

    opened = [load(name).virtual() for name in benches or ()]
    for bench in opened:
        realise(bench, RandomStreams())  # a bench without a truth is bad input, and no failed check
    usual = cache(lambda: [load(kind) for kind in KINDS.all() if kind in ready_made()])
    groups: dict[str, Callable[[], Iterator[checks.Check]]] = {
        "proofs": checks.proofs,
        "misprints": checks.misprints,
        "references": checks.references,
        "fields": lambda: checks.fields(opened or usual(), named=bool(opened)),
        "round-trips": lambda: checks.round_trips(opened or usual(), every_kind=not opened),
    }
    wanted = list(groups) if only is None else [name.strip() for name in only.lower().split(",")]
    for name in set(wanted) - groups.keys():
        raise InputError(f"--only: There is no group {name!r}. {suggestion(name, groups)}")

    listed = [
        (name, check) for name, group in groups.items() if name in wanted for check in group()
    ]
    rows = []
    with progress_bar() as progress:
        for number, (name, check) in enumerate(listed):
            progress("Checks", number, len(listed))
            status, figures = check.run()
            rows.append(
                [
                    status,
                    name if name == "fields" else name.removesuffix("s"),
                    check.statement,
                    figures,
                ]
            )
    terminal.table(("", "Group", "Check", "Found"), rows, numeric=False)
    counts = Counter(row[0] for row in rows)
    terminal.say(f"{counts['pass']} pass, {counts['FAIL']} fail, {counts['open']} open.")
    if counts["FAIL"]:
        raise typer.Exit(LIMIT_MISSED)
