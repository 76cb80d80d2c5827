"""What an instrument records."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from twin.base.arrays import ComplexArray, RealArray


@dataclass(frozen=True, eq=False)
class Sweep:
    """S-parameters shaped ``(..., frequency, port, port)``, on rising frequencies in Hz."""

    frequency: RealArray
    s: ComplexArray
    # Standard uncertainties that came with the data, shaped like `s`; the phase's in radians.
    u_magnitude: RealArray | None = None
    u_phase: RealArray | None = None
    # Bench keys that the file's header gives, such as {"sample.length": "0.002 m"}.
    header: Mapping[str, str] = field(default_factory=dict)
    # What was inferred or mended in reading it, as sentences for the user.
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Waveform:
    """Volts shaped ``(..., time)``, on rising times in seconds."""

    time: RealArray
    volts: RealArray
    notes: tuple[str, ...] = ()


Trace = Sweep | Waveform
