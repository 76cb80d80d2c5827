"""``epsmu invert``."""

from pathlib import Path
from typing import Annotated

import typer

from epsmu.cli.options import OUT, Out, Settings, parse_settings


def command(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Benches with [data], or data files.")
    ],
    out: Out = OUT,
    settings: Settings = None,
    kind: Annotated[str | None, typer.Option(help="fixture.kind, such as airline.")] = None,
    band: Annotated[str | None, typer.Option(help="fixture.band, such as WR-90.")] = None,
    fixture_length: Annotated[str | None, typer.Option(help="Between the planes.")] = None,
    sample_length: Annotated[str | None, typer.Option(help="Such as '2 ± 0.01 mm'.")] = None,
    offset: Annotated[str | None, typer.Option(help="From port 1 to the sample.")] = None,
    non_magnetic: Annotated[bool, typer.Option("--non-magnetic", help="Hold mu at 1.")] = False,
    method: Annotated[str | None, typer.Option(help="solver.method; see epsmu list.")] = None,
    layout: Annotated[
        str | None, typer.Option(help="data.layout: a bare table's form, such as 'GHz dB'.")
    ] = None,
) -> None:
    """Invert saved data, real or simulated.

    For a data file, give the geometry as options; --set reaches every other key. Several
    files each get a folder of their own, and summary.csv lists them.
    """
    from epsmu.batch import invert_all
    from epsmu.cli import terminal
    from epsmu.outcome import real_outcome
    from epsmu.sources import bench_for

    options = {
        "fixture.kind": kind,
        "fixture.band": band,
        "fixture.length": fixture_length,
        "sample.length": sample_length,
        "sample.offset": offset,
        "sample.magnetic": False if non_magnetic else None,
        "solver.method": method,
        "data.layout": layout,
    }
    values: dict[str, object] = {key: value for key, value in options.items() if value is not None}
    values |= parse_settings(settings)
    if len(files) > 1:
        invert_all(files, values, out)
    else:
        outcome = real_outcome(bench_for(files[0], values))
        outcome.save(out)
        terminal.show(outcome, out)
