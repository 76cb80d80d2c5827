"""``epsmu draw``."""

from typing import Annotated

import typer

from epsmu.cli.options import OUT, BenchName, Out, Settings, open_bench


def command(
    bench: BenchName,
    at: Annotated[
        str | None,
        typer.Option(metavar="FREQUENCY", help="Of the field; by default the sweep's middle."),
    ] = None,
    out: Out = OUT,
    settings: Settings = None,
) -> None:
    """Draw the fixture to scale, with its dimensions and its field."""
    import io

    from epsmu.cli import terminal
    from epsmu.report.drawing import Drawing, drawing_page
    from twin.base.exceptions import located
    from twin.base.io.output import write_files
    from twin.base.units import FREQUENCY, parse_quantity

    opened = open_bench(bench, settings)
    with located("--at"):
        frequency = None if at is None else parse_quantity(at, FREQUENCY)
    drawing = Drawing.of(opened, frequency)
    plots = drawing.figures()
    files: dict[str, str | bytes] = {"fixture.svg": drawing.section()}
    for name, plot in plots.items():
        plot.figure.savefig(image := io.BytesIO(), format="png", dpi=150)
        files[f"{name}.png"] = image.getvalue()
    write_files(out, {**files, "report.html": drawing_page(drawing, plots)})
    terminal.table(*drawing.keys(), numeric=False)
    terminal.table(*drawing.dimensions(), numeric=False)
    terminal.say(f"Wrote {', '.join(files)} and {out / 'report.html'}.")
