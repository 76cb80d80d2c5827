"""What each network analyser can do, and how noisy it is."""

from dataclasses import dataclass

from twin.base.exceptions import InputError, suggestion


@dataclass(frozen=True)
class Analyser:
    """A model's limits, and noise figures typical of its class rather than from a data sheet."""

    name: str
    frequencies: tuple[float, float]
    noise_floor: float  # dBm in 1 Hz, at the test port
    trace_noise: float  # rms relative scatter of a strong signal, in 1 kHz
    ports: int = 2

    def noise(self, if_bandwidth: float, power: float, averages: int) -> tuple[float, float]:
        """Return the standard deviations that the real and imaginary parts each have.

        The first is added to every ratio, and the second multiplies it.
        """
        bandwidth = if_bandwidth / averages
        floor = (10 ** ((self.noise_floor - power) / 10) * bandwidth / 2) ** 0.5
        return floor, self.trace_noise * (bandwidth / 1e3) ** 0.5


ANALYSERS = {
    "pna": Analyser("Keysight PNA N5245A", (10e6, 50e9), -120, 2e-4),
    "fieldfox": Analyser("Keysight FieldFox N9917A", (30e3, 18e9), -115, 6e-4),
    "znb20": Analyser("Rohde & Schwarz ZNB20", (100e3, 20e9), -122, 2e-4),
    "hp8510c": Analyser("HP 8510C", (45e6, 50e9), -115, 3e-4),
    "hp4396b": Analyser("HP 4396B", (100e3, 1.8e9), -120, 4e-4, ports=1),
}


def analyser(model: str) -> Analyser:
    if model not in ANALYSERS:
        raise InputError(f"Unknown analyser {model!r}. {suggestion(model, ANALYSERS)}")
    return ANALYSERS[model]
