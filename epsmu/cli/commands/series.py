"""``epsmu series``."""

from typing import Annotated

import typer

from epsmu.cli.options import OUT, Errors, Out, Seed, Settings, open_bench


def command(
    benches: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[BENCH]...",
            help="One virtual bench (probe-spring), or a bench with [data] for each temperature.",
        ),
    ] = None,
    temperatures: Annotated[
        str | None,
        typer.Option(metavar="LIST", help="In °C unless a unit is given: 23,45,75,100."),
    ] = None,
    recalibrate: Annotated[
        bool, typer.Option("--recalibrate", help="Calibrate at each temperature.")
    ] = False,
    out: Out = OUT,
    seed: Seed = 0,
    settings: Settings = None,
    errors: Errors = None,
) -> None:
    """Measure at several temperatures, and plot eps against temperature.

    A virtual probe goes through the emulated furnace and analyser. Saved data are inverted.
    """
    from epsmu.cli import terminal
    from epsmu.report.series import save_series
    from epsmu.series import series_of

    opened = [
        open_bench(name, settings, errors, keep_data=True) for name in benches or ["probe-spring"]
    ]
    series = series_of(opened, temperatures, recalibrate, seed)
    save_series(series, out)
    terminal.say(f"{series.name}: {series.heading()}")
    terminal.table(*series.summary())
    terminal.warn(*series.warnings())
    terminal.say(f"Wrote series.csv, series.json and {out / 'report.html'}.")
