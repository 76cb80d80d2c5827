"""``epsmu run``."""

import typer

from epsmu.cli.options import (
    LIMIT_MISSED,
    OUT,
    BenchName,
    Errors,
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
) -> None:
    """Make a whole virtual measurement, and compare it with the truth.

    It goes through pyvisa and the emulated instruments, and is then calibrated and inverted.
    """
    from epsmu.cli import terminal
    from epsmu.outcome import virtual_outcome
    from sim_instruments.client.procedure import acquire_virtual
    from verification.core.limits import Limit

    limits = [Limit.parse(limit) for limit in require or ()]
    opened = open_bench(bench, settings, errors, keep_data=True)
    if opened.data is not None and opened.material is None:
        raise InputError(
            f"{bench} has saved data and no truth for the twin. To invert the data, use epsmu "
            "invert. To run it on the twin, add sample.eps or sample.material."
        )
    outcome = virtual_outcome(opened, seed, acquire_virtual(opened.virtual(), seed))
    outcome.save(out)
    terminal.show(outcome, out)
    misses = [miss for limit in limits if outcome.truth and (miss := outcome.truth.miss(limit))]
    terminal.say(*misses)
    if misses:
        raise typer.Exit(LIMIT_MISSED)
