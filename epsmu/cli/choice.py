"""``epsmu design`` without a bench: which fixture to build."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from epsmu.cli.options import LIMIT_MISSED
from epsmu.cli.study_options import progress_bar, save_study
from twin.base.exceptions import InputError, located

if TYPE_CHECKING:
    from verification.core.limits import Limit
    from verification.studies.merit import Goal

EITHER = (
    "Give a bench to improve, or else --material and --band to choose a fixture. Only the first "
    "takes --vary, --loosest, --set and --errors, and only the second --form, --thickness and "
    "--width."
)

Materials = Annotated[
    list[str] | None,
    typer.Option(
        "--material",
        metavar="MATERIAL",
        help="With no bench, choose a fixture for this: a name, a table, EPS or EPS/MU.",
    ),
]
Form = Annotated[
    str | None, typer.Option("--form", metavar="FORM", help="block (to cut), sheet, rod or liquid.")
]
Thickness = Annotated[
    str | None,
    typer.Option("--thickness", metavar="SIZE", help="Of the sample to be had: 1mm, or 1mm:3mm."),
]
Width = Annotated[
    str | None, typer.Option("--width", metavar="SIZE", help="The widest sample to be had.")
]


def which_fixture(
    materials: Sequence[str],
    sample: tuple[str | None, str | None, str | None],
    goal: "Goal",
    limits: Sequence["Limit"],
    out: Path,
    workers: tuple[int | None, str | None],
) -> None:
    """Size and rank the fixtures. `sample` is its form, thickness and width, as they were typed."""
    import numpy as np

    from epsmu.benches import ready_made
    from epsmu.cli import terminal
    from epsmu.report.choice import Ranking
    from epsmu.sources import load_bench
    from twin.materials.liquids import LIQUIDS
    from verification.studies.choice import choose_fixture
    from verification.studies.sizing import SIZINGS, Need
    from verification.studies.workers import working

    truths, laws = [_truth(written) for written in materials], []
    for written, truth in zip(materials, truths, strict=True):
        with located(f"--material {written}"):
            try:
                law = load_bench("waveguide", truth).material
            except InputError as fault:
                raise InputError(str(fault).removeprefix("waveguide: ")) from None
        assert law is not None
        laws.append(law)
    liquid = all(law in LIQUIDS or law.name.startswith("saline") for law in laws)
    form = (sample[0] or ("liquid" if liquid else "block")).strip().lower()
    need = Need.parse(laws, goal.band, form, *sample[1:])
    ready = {kind: load_bench(kind, {}) for kind in SIZINGS.all() if kind in ready_made()}
    with progress_bar() as progress, working(*workers, progress) as pool:
        ranking = Ranking(need, limits, choose_fixture(need, truths, ready, goal, limits, pool))

    terminal.say(ranking.heading(), "")
    for caption, table in ranking.tables().items():
        terminal.say(caption)
        terminal.table(*table)
    terminal.say(*ranking.findings())
    terminal.warn(*filter(None, (law.outside(np.array(need.band)) for law in laws)))
    save_study(out, "design", ranking.files(), ranking.page())
    if not ranking.met:
        raise typer.Exit(LIMIT_MISSED)


def _truth(written: str) -> dict[str, Any]:
    """Return the keys of a bench for a material's name, its file, or its eps and mu."""
    parts = written.replace(" ", "").split("/")
    try:
        [complex(part) for part in parts]
    except ValueError:
        return {"sample.material": written}
    if len(parts) > 2:
        raise InputError(f"--material {written}: Write eps alone, or eps and mu as 4-0.1j/2-0.3j.")
    return dict(zip(("sample.eps", "sample.mu"), parts, strict=False))
