"""``epsmu characterise``."""

from pathlib import Path
from typing import Annotated

import typer

from epsmu.cli.options import Out, Seed, Settings, parse_settings
from epsmu.cli.study_options import save_study
from twin.base.exceptions import InputError

BENCH = "A bench whose [data] lists repeats or checks. A virtual one is simulated first."


def command(
    bench: Annotated[str, typer.Argument(metavar="BENCH", help=BENCH)],
    out: Out = Path("epsmu-bench"),
    settings: Settings = None,
    seed: Seed = 0,
) -> None:
    """Fit the twin to a real bench, from its repeats and its checks.

    With the bench.toml that it writes, invert states this laboratory's own uncertainty, and run,
    budget and design simulate it.
    """
    from epsmu.characterising import characterise
    from epsmu.cli import terminal
    from epsmu.report import characterisation as report

    if (out / "bench.toml").resolve() == Path(bench).resolve():
        raise InputError(f"The fitted bench would replace {bench}. Choose another --out.")
    found = characterise(bench, parse_settings(settings), seed)
    laboratory = found.laboratory
    terminal.table(*report.sizes(laboratory))
    if laboratory.held_out:
        terminal.table(*report.held_out(laboratory.held_out))
    if laboratory.checks:
        terminal.table(*report.checks(laboratory.checks))
    terminal.say(*report.findings(laboratory))
    terminal.warn(*found.warnings)
    files = {"bench.toml": found.bench_text(out)}
    page = report.characterisation_page(found.name, laboratory, found.bench.document)
    save_study(out, "characterise", files, page)
