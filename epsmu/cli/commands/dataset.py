"""``epsmu dataset``."""

from pathlib import Path
from typing import Annotated

import typer

from epsmu.cli.options import BenchName, Errors, Out, Seed, Settings, open_bench
from epsmu.cli.study_options import Scheduler, WorkerCount, progress_bar
from twin.base.exceptions import InputError

RANGE = "Draw from a range: eps=2:10, eps_loss_tangent=0.001:0.1, sample.length=1mm:9mm."


def command(
    bench: BenchName,
    count: Annotated[int, typer.Option(metavar="N", help="The number of measurements.")] = 1_000,
    ranges: Annotated[
        list[str] | None, typer.Option("--range", metavar="KEY=LOW:HIGH", help=RANGE)
    ] = None,
    standards: Annotated[
        bool, typer.Option("--standards", help="Also keep the analyser's raw standards.")
    ] = False,
    exact: Annotated[
        bool, typer.Option("--exact", help="Never approximate a costly model of the twin.")
    ] = False,
    out: Out = Path("epsmu-dataset"),
    seed: Seed = 0,
    settings: Settings = None,
    errors: Errors = None,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
) -> None:
    """Write labelled measurements of random materials, as NumPy arrays.

    An interrupted run goes on where it was, when the same command is given again.
    """
    from epsmu.cli import terminal
    from verification.datasets.dataset import read_dataset, write_dataset
    from verification.datasets.recipe import Recipe
    from verification.studies.workers import working

    opened, given = open_bench(bench, settings, errors, inverted=False), _parse(ranges or [])
    with progress_bar() as progress, working(workers, scheduler, progress) as pool:
        recipe = Recipe.of(opened, count, seed, given, standards, exact)
        before = write_dataset(recipe, out, pool)
    data = read_dataset(out)
    rows = [[f"{name}.npy", " × ".join(map(str, a.shape))] for name, a in data.arrays.items()]
    terminal.table(["File", "Shape"], [["frequency.npy", str(len(data.frequency))], *rows])
    terminal.warn(*data.warnings)
    kept = f" {before:,} were there from an earlier run." if before else ""
    terminal.say(f"{out} holds {count:,} measurements with {len(data.labels)} labels each.{kept}")


def _parse(options: list[str]) -> dict[str, object]:
    ranges: dict[str, object] = {}
    for option in options:
        key, equals, ends = (part.strip() for part in option.partition("="))
        if not equals:
            raise InputError(f"--range {option}: write it like eps=2:10 or sample.length=1mm:9mm.")
        if ranges.setdefault(key.lower(), ends) != ends:
            raise InputError(f"--range names {key} twice. Give it one range.")
    return ranges
