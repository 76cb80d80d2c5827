"""``epsmu fit``."""

from pathlib import Path
from typing import Annotated

import typer

from epsmu.cli.options import Export, Out, TableUnit
from epsmu.cli.study_options import save_study

SOURCE = "A bench with [data], a result's folder, or a table of eps and mu."
LAWS = "A law for eps to try: debye, cole-cole+conductivity... By default, the usual ones."


def command(
    source: Annotated[Path, typer.Argument(metavar="SOURCE", help=SOURCE)],
    law: Annotated[list[str] | None, typer.Option(metavar="NAME", help=LAWS)] = None,
    mu_law: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="The same, for mu.")
    ] = None,
    out: Out = Path("epsmu-fit"),
    export: Export = None,
    layout: TableUnit = None,
) -> None:
    """Fit dispersion laws to a measurement, and choose among them.

    The material.toml that it writes can be a bench's sample.material. Beside it go the tables
    that CST, HFSS and COMSOL import.
    """
    from epsmu.cli import terminal
    from epsmu.exports import parse_formats
    from epsmu.report import dispersion as report
    from epsmu.sources import bench_with_data, saved_result
    from epsmu.studies import fit
    from twin.base.notices import code_of

    formats = parse_formats(export)
    saved = saved_result(source, layout)
    found = fit(
        saved
        or bench_with_data(source, {"data.layout": layout} if layout else {}, in_python=False),
        law or (),
        mu_law or (),
    )
    for name, fits in found.fits.items():
        terminal.say(f"{name}: {fits[0].law} fits best.")
        terminal.table(*report.parameters(fits[0]))
        terminal.table(*report.ranking(fits))
    terminal.say(*report.findings(found))
    inferred = [each for each in saved.warnings if code_of(each) == "file"] if saved else []
    terminal.warn(*inferred, *found.warnings)
    files: dict[str, str | bytes] = {
        **report.fit_files(found, source),
        **report.fit_exports(found, formats),
    }
    save_study(out, "fit", files, report.fit_page(found, source))
