"""``epsmu derive``."""

from pathlib import Path
from typing import Annotated

import typer

from epsmu.cli.options import Export, Out, TableUnit
from epsmu.cli.study_options import save_study
from twin.base.exceptions import InputError

SOURCE = "A result's folder, a table of eps and mu, or a bench with [data]."
MOST_THICKNESSES = 10_000


def command(
    source: Annotated[Path, typer.Argument(metavar="SOURCE", help=SOURCE)],
    thickness: Annotated[
        list[str] | None,
        typer.Option(metavar="LENGTH", help="Of a layer, such as '2 ± 0.02 mm'. May be repeated."),
    ] = None,
    thicknesses: Annotated[
        str | None,
        typer.Option(metavar="RANGE", help="Of the map: 1mm:5mm, or with a count, 1mm:5mm:81."),
    ] = None,
    export: Export = None,
    layout: TableUnit = None,
    out: Out = Path("epsmu-derived"),
) -> None:
    """Give loss tangent, conductivity, reflection loss, shielding and more.

    Each has its uncertainty. The reflection loss of a layer on metal is mapped over frequency
    and thickness, with the best thickness and its -10 dB band.
    """
    from epsmu.api import invert
    from epsmu.cli import terminal
    from epsmu.exports import parse_formats
    from epsmu.report.derived import Derivation
    from epsmu.sources import bench_with_data, saved_result
    from solvers.derived.quantities import parse_thickness

    formats, asked = parse_formats(export), [parse_thickness(each) for each in thickness or ()]
    span = None if thicknesses is None else _span(thicknesses)
    result = saved_result(source, layout) or invert(
        bench_with_data(source, {"data.layout": layout} if layout else {}, in_python=False)
    )
    derivation = Derivation(str(source), result, result.absorber(span), asked)
    terminal.table(*derivation.constants())
    terminal.table(*derivation.best_layers())
    terminal.say(*derivation.findings())
    terminal.warn(*derivation.warnings())
    save_study(out, "derived", derivation.files(formats), derivation.page())


def _span(written: str) -> list[float]:
    import numpy as np

    from solvers.derived.absorber import STEPS
    from solvers.derived.quantities import parse_thickness

    parts = [part.strip() for part in written.split(":")]
    count = parts[2] if len(parts) == 3 else str(STEPS + 1)
    if (
        len(parts) not in (2, 3)
        or not count.isdecimal()
        or not 2 <= float(count) <= MOST_THICKNESSES
    ):
        raise InputError(
            f"--thicknesses {written}: write it as 1mm:5mm, or as 1mm:5mm:81 with a count of 2 to "
            f"{MOST_THICKNESSES:,}."
        )
    low, high = map(parse_thickness, parts[:2])
    return [round(each, 15) for each in np.linspace(low, high, int(count)).tolist()]
