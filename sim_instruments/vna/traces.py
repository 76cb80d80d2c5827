"""A trace: what it measures, and how it is shown."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin.base.arrays import ComplexArray, RealArray

TINY = 1e-20  # keeps the logarithm of a perfect match finite


class Parameter(NamedTuple):
    """What a trace measures at the `receiver` port, with the source at another or the same."""

    receiver: int
    source: int
    switch: bool = False  # the switch term a/b, in place of an entry of S
    ratio: bool = False  # the wave ratio b/a, which no correction touches
    wave: str = ""  # "a" or "b": one receiver alone

    @property
    def correctable(self) -> bool:
        """Whether it is an S-parameter, to which a calibration applies."""
        return not (self.switch or self.ratio or self.wave)

    @property
    def name(self) -> str:
        return f"S{self.receiver}{self.source}"


SWITCH_TERMS = (Parameter(2, 1, switch=True), Parameter(1, 2, switch=True))


def s_parameters(ports: int) -> tuple[Parameter, ...]:
    """Return the entries of S in Touchstone's order: S11, S21, S12, S22."""
    numbers = range(1, ports + 1)
    return tuple(Parameter(receiver, source) for source in numbers for receiver in numbers)


def decibels(s: ComplexArray) -> RealArray:
    return 20 * np.log10(np.maximum(np.abs(s), TINY))


def _group_delay(s: ComplexArray, frequency: RealArray) -> RealArray:
    if len(s) < 2 or not np.all(np.diff(frequency) > 0):
        return np.zeros(len(s))
    delay: RealArray = -np.gradient(np.unwrap(np.angle(s)), 2 * np.pi * frequency)
    return delay


# By the short form of the SCPI name. The polar formats stay complex.
FORMATS: dict[str, Callable[[ComplexArray, RealArray], NDArray[Any]]] = {
    "MLOG": lambda s, _: decibels(s),
    "MLIN": lambda s, _: np.abs(s),
    "PHAS": lambda s, _: np.angle(s, deg=True),
    "UPH": lambda s, _: np.degrees(np.unwrap(np.angle(s))),
    "REAL": lambda s, _: s.real,
    "IMAG": lambda s, _: s.imag,
    "SWR": lambda s, _: (1 + np.abs(s)) / np.maximum(1 - np.abs(s), TINY),
    "GDEL": _group_delay,
    **dict.fromkeys(["POL", "SMIT", "ISM", "COMP"], lambda s, _: s),
}


@dataclass(eq=False)
class Trace:
    """One measurement of a channel. Its `number` is unique on the analyser."""

    name: str
    number: int
    parameter: Parameter
    format: str = "MLOG"
    delay: float = 0.0

    def formatted(self, s: ComplexArray, frequency: RealArray) -> NDArray[Any]:
        """Return `s` as the screen shows it, with the electrical delay taken out."""
        return FORMATS[self.format](s * np.exp(2j * np.pi * frequency * self.delay), frequency)
