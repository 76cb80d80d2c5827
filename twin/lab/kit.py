"""The analyser's calibration: its ``[calibration]`` table, its standards and their definitions."""

from collections.abc import Mapping
from typing import Literal

import numpy as np

from twin.base.arrays import Complex, ComplexArray, RealArray
from twin.base.schema import Capacitance, Duration, Length, Table, default
from twin.lab.steps import Step
from twin.physics.error_terms import Direction, ErrorTerms, three_terms, with_thru

_THRU = Step("thru", "Join the two ports.")

JOINING = ("thru", "line")  # every other standard is two separate one-ports

STANDARDS = {
    "none": (),
    "sol": (
        Step("short", "Connect the short.", ports=1),
        Step("open", "Connect the open.", ports=1),
        Step("load", "Connect the load.", ports=1),
    ),
    "solt": (
        Step("short", "Connect a short to each port."),
        Step("open", "Connect an open to each port."),
        Step("load", "Connect a load to each port."),
        _THRU,
    ),
    "trl": (
        _THRU,
        Step("switch_terms", "Leave the ports joined, for the switch terms.", connection="thru"),
        Step("reflect", "Connect the reflect standard to each port."),
        Step("line", "Connect the line standard between the ports."),
    ),
}


class Kit(Table):
    """The ``[calibration]`` table. Delays are one way, and the standards are lossless."""

    method: Literal["none", "sol", "solt", "trl"] | None = None  # None: the fixture's usual one
    each_repeat: bool = False
    short_delay: Duration = default("0 ps")
    open_delay: Duration = default("0 ps")
    open_capacitance: Capacitance = default("0 fF")
    thru_delay: Duration = default("0 ps")  # SOLT only; TRL's planes are the thru's middle
    reflect: Literal["short", "open"] = "short"
    line_length: Length | None = None  # None: a quarter wave at the middle of the sweep
    switch_terms: bool = True

    def reflection(self, key: str, frequency: RealArray) -> Complex:
        """Return what the short, the open or the load is defined to reflect."""
        if key == "short":
            return -_delay(2 * self.short_delay, frequency)
        if key == "open":
            fringe: Complex = 0.0
            if self.open_capacitance:
                fringe = 2j * np.pi * frequency * self.open_capacitance * 50
            return (1 - fringe) / (1 + fringe) * _delay(2 * self.open_delay, frequency)
        return 0.0

    def thru(self, frequency: RealArray) -> Complex:
        """Return what SOLT's thru is defined to transmit."""
        return _delay(self.thru_delay, frequency)

    def error_terms(self, frequency: RealArray, seen: Mapping[str, ComplexArray]) -> ErrorTerms:
        """Return the terms of a SOL, or of a SOLT if there is a thru, from raw standards."""
        keys = "short", "open", "load"
        known = [self.reflection(key, frequency) for key in keys]
        ports = [
            three_terms(known, [seen[key][..., port, port] for key in keys])
            for port in range(seen["load"].shape[-1])
        ]
        if "thru" not in seen:
            return (Direction(*ports[0]),)
        thru, defined = seen["thru"], self.thru(frequency)
        return tuple(
            with_thru(terms, thru[..., port, port], thru[..., 1 - port, port], defined)
            for port, terms in enumerate(ports)
        )


def _delay(time: float, frequency: RealArray) -> Complex:
    return np.exp(-2j * np.pi * frequency * time) if time else 1.0
