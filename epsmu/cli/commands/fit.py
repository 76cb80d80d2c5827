"""``epsmu fit``."""

from pathlib import Path
from typing import Annotated

import typer

from epsmu.cli.options import Out
from epsmu.cli.study_options import save_study

LAWS = "A law for eps to try: debye, cole-cole+conductivity... By default, the usual ones."


def command(
    source: Annotated[
        Path, typer.Argument(metavar="SOURCE", help="A bench with [data], or a result's folder.")
    ],
    law: Annotated[list[str] | None, typer.Option(metavar="NAME", help=LAWS)] = None,
    mu_law: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="The same, for mu.")
    ] = None,
    out: Out = Path("epsmu-fit"),
) -> None:
    """Fit dispersion laws to a measurement, and choose among them.

    The material.toml that it writes can be a bench's sample.material.
    """
    from epsmu.cli import terminal
    from epsmu.report import dispersion as report
    from epsmu.studies import fit

    found = fit(source, law or (), mu_law or ())
    for name, fits in found.fits.items():
        terminal.say(f"{name}: {fits[0].law} fits best.")
        terminal.table(*report.parameters(fits[0]))
        terminal.table(*report.ranking(fits))
    terminal.say(*report.findings(found))
    terminal.warn(*found.warnings)
    save_study(out, "fit", report.fit_files(found, source), report.fit_page(found, source))
