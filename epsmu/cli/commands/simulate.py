"""``epsmu simulate``."""

from epsmu.cli.options import OUT, BenchName, Errors, Out, Seed, Settings, open_bench
from twin.base.exceptions import InputError


def command(
    bench: BenchName,
    out: Out = OUT,
    seed: Seed = 0,
    settings: Settings = None,
    errors: Errors = None,
) -> None:
    """Write the raw files that the instruments would save.

    Beside them go a measurement.toml that invert takes as it is, and truth.csv.
    """
    from epsmu.cli import terminal
    from solvers.files.result_files import truth_text
    from solvers.files.saved import MEASUREMENT, measurement_files
    from twin.base.io.output import write_files
    from twin.truth.random_streams import RandomStreams
    from twin.truth.rig import measure, realise, truth_warnings

    realisation = realise(open_bench(bench, settings, errors, inverted=False), RandomStreams(seed))
    measurement = measure(realisation)
    truth = truth_text(realisation.frequency, *realisation.truth)
    files = measurement_files(measurement)
    if not (out / "truth.csv").exists() and (taken := [f for f in files if (out / f).exists()]):
        raise InputError(
            f"{out / taken[0]} is there without a truth.csv, so it may be a real measurement. "
            "Move it, or choose another --out."
        )
    write_files(out, {**files, "truth.csv": truth})
    terminal.warn(
        *realisation.declared.check_band(realisation.frequency), *truth_warnings(realisation)
    )
    count = len(measurement.traces)
    terminal.say(f"Wrote {count} trace{'s' * (count != 1)}, truth.csv and {out / MEASUREMENT}.")
