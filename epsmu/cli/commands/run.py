"""``epsmu run``."""

import typer

from epsmu.cli.options import (
    LIMIT_MISSED,
    OUT,
    BenchName,
    Errors,
    Export,
    Out,
    Require,
    Seed,
    Settings,
    open_bench,
)
from twin.base.exceptions import InputError


def command(
    bench: BenchName = "airline",
    out: Out = OUT,
    seed: Seed = 0,
    settings: Settings = None,
    errors: Errors = None,
    require: Require = None,
    export: Export = None,
) -> None:
    """Make a whole virtual measurement, and compare it with the truth.

    It goes through pyvisa and the emulated instruments, and is then calibrated and inverted.
    """
    from epsmu.cli import terminal
    from epsmu.exports import parse_formats
    from epsmu.outcome import virtual_outcome
    from epsmu.saving import outdated, save_outcome
    from sim_instruments.client.procedure import acquire_virtual
    from verification.core.limits import Limit

    limits = [Limit.parse(limit) for limit in require or ()]
    formats = parse_formats(export)
    opened = open_bench(bench, settings, errors, keep_data=True)
    if opened.data is not None and opened.material is None:
        raise InputError(
            f"{bench} has saved data and no truth for the twin. To invert the data, use epsmu "
            "invert. To run it on the twin, add sample.eps or sample.material."
        )
    outcome = virtual_outcome(opened, seed, acquire_virtual(opened.virtual(), seed))
    written = save_outcome(outcome, out, formats)
    terminal.show(outcome, out, written)
    terminal.warn(*outdated(out, written))
    misses = [miss for limit in limits if outcome.truth and (miss := outcome.truth.miss(limit))]
    terminal.say(*misses)
    if misses:
        raise typer.Exit(LIMIT_MISSED)
