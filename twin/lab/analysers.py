"""What each network analyser can do, how noisy it is, and the states of its own correction."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from twin.base.arrays import RealArray
from twin.base.exceptions import InputError, suggestion
from twin.base.units import hertz
from twin.lab.steps import Step

# The state of an analyser's own error correction, from the best to the worst.
Correction = Literal["on", "interpolated", "questionable", "extrapolated", "partial", "off"]

# Each completes "The analyser's own correction is ...".
CORRECTION_FAULTS: dict[Correction, str] = {
    "interpolated": "interpolated, because the sweep is not the one that was calibrated",
    "questionable": "questionable, because a setting has changed since the calibration",
    "extrapolated": "extrapolated, because the sweep is outside the calibrated band",
    "partial": "not a full calibration of every port that is measured",
    "off": "off",
}

NO_SWITCH_TERMS = (
    "cannot measure switch terms. Calibrate by solt, or set calibration.switch_terms = false "
    "and accept the error that they leave."
)


@dataclass(frozen=True)
class Analyser:
    """A model's limits, with noise figures typical of its class and not from a data sheet.

    Parameters
    ----------
    name
        The maker and the model.
    frequencies
        The lowest and the highest frequency, in Hz.
    noise_floor
        In dBm in 1 Hz, at the test port.
    trace_noise
        The rms relative scatter of a strong signal, in 1 kHz.
    ports
        How many test ports it has.
    one_path
        Whether only port 1 has a source, so that a two-port is reversed for S22 and S12.
    switch_terms
        Whether it can give the switch terms that TRL needs.
    fixed
        Its IF bandwidth in Hz and its power in dBm, if they cannot be set.
    """

    name: str
    frequencies: tuple[float, float]
    noise_floor: float
    trace_noise: float
    ports: int = 2
    one_path: bool = False
    switch_terms: bool = True
    fixed: tuple[float, float] | None = None

    def noise(self, if_bandwidth: float, power: float, averages: int) -> tuple[float, float]:
        """Return the standard deviations that the real and imaginary parts each have.

        The first is added to every ratio, and the second multiplies it.
        """
        if_bandwidth, power = self.fixed or (if_bandwidth, power)
        bandwidth = if_bandwidth / averages
        floor = (10 ** ((self.noise_floor - power) / 10) * bandwidth / 2) ** 0.5
        return floor, self.trace_noise * (bandwidth / 1e3) ** 0.5

    def check(self, frequency: RealArray, steps: Sequence[Step]) -> None:
        """Raise `InputError` if it cannot record these steps at these frequencies."""
        low, high = self.frequencies
        if frequency[0] < low or frequency[-1] > high:
            raise InputError(
                f"sweep: The {self.name} covers {hertz(low)} to {hertz(high)}. "
                "Narrow the sweep, or change instrument.model."
            )
        if any(step.ports > self.ports for step in steps):
            raise InputError(
                f"instrument.model: The {self.name} measures one port, and this needs two."
            )
        if not self.switch_terms and any(step.switch_terms for step in steps):
            raise InputError(f"calibration.method: The {self.name} {NO_SWITCH_TERMS}")


ANALYSERS = {
    "pna": Analyser("Keysight PNA N5245A", (10e6, 50e9), -120, 2e-4),
    "pna110": Analyser("Keysight PNA N5291A", (10e6, 110e9), -115, 5e-4),
    "ena": Analyser("Keysight ENA E5071C", (300e3, 20e9), -120, 3e-4),
    "fieldfox": Analyser("Keysight FieldFox N9917A", (30e3, 18e9), -115, 6e-4),
    "znb20": Analyser("Rohde & Schwarz ZNB20", (100e3, 20e9), -122, 2e-4),
    "cmt": Analyser("Copper Mountain C4220", (100e3, 20e9), -125, 1.5e-4),
    "hp8510c": Analyser("HP 8510C", (45e6, 50e9), -115, 3e-4),
    "hp8720": Analyser("HP 8720D", (50e6, 20.05e9), -105, 8e-4, switch_terms=False),
    "hp8753": Analyser("HP 8753E", (30e3, 6e9), -110, 4e-4, switch_terms=False),
    "hp4396b": Analyser("HP 4396B", (100e3, 1.8e9), -120, 4e-4, ports=1),
    "librevna": Analyser("LibreVNA", (100e3, 6e9), -110, 8e-4, switch_terms=False),
    "nanovna": Analyser(
        "NanoVNA V2", (50e3, 3e9), -100, 1e-3, one_path=True, switch_terms=False, fixed=(1e3, -10)
    ),
}


def analyser(model: str) -> Analyser:
    """Return the analyser that ``instrument.model`` names."""
    if model not in ANALYSERS:
        raise InputError(f"Unknown analyser {model!r}. {suggestion(model, ANALYSERS)}")
    return ANALYSERS[model]
