"""The ``[uncertainty]`` table: what a laboratory states about its analyser's errors."""

from typing import Annotated, ClassVar

from pydantic import AfterValidator

from twin.base.arrays import Real
from twin.base.exceptions import InputError
from twin.base.schema import Angle, Ratio, Table, default

# Errors that come from a small length or reactance grow in proportion to frequency.
STATED_AT = 10e9


def growth(frequency: Real) -> Real:
    """Return the factor on an error that is stated at 10 GHz."""
    return frequency / STATED_AT


def _below_one(size: float) -> float:
    if size >= 1:
        raise InputError(
            f"An error of {size:.3g} is no smaller than the signal. In dB it is negative: a "
            'return loss of 50 dB is written "-50 dB".'
        )
    return size


Small = Annotated[Ratio, AfterValidator(_below_one)]


class InputUncertainties(Table):
    """Standard uncertainties, never the errors themselves. A complex error has one for each part.

    The defaults are typical of a careful measurement. A virtual bench states the sizes of the
    error sources that it has, as their data sheets would.
    """

    # The keys that keep their defaults when the twin solves the fields, which hold those errors.
    of_shapes: ClassVar[tuple[str, ...]] = ()

    noise_floor: Ratio | None = None  # None: estimated from the roughness of the data
    # What leaks past the sample into S21 and S12. None: the lines assume -70 dB, and the rest none.
    isolation: Small | None = None
    trace_noise: Ratio = default(0)
    connector_reflection: Small = default("-60 dB")  # at 10 GHz
    connector_phase: Angle = default("0.05 deg")  # at 10 GHz, one way
    drift_gain: Small = default(2e-4)  # the drifts are for each step after the calibration
    drift_phase: Angle = default("0.05 deg")  # at 10 GHz, one way
    drift_directivity: Small = default("-74 dB")
    load: Small = default("-50 dB")
    standard_phase: Angle = default("0.3 deg")  # of a short, open or reflect, at 10 GHz
    line: Small = default("-60 dB")  # the mismatch of TRL's line
    # What a calibration made elsewhere has left, where the data come without standards.
    residual_directivity: Small = default("-50 dB")
    residual_match: Small = default("-46 dB")
    residual_tracking: Small = default(2e-3)
