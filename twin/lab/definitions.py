"""A calibration standard as its maker defines it: by a circuit, or by a file of data."""

import io
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import PlainValidator, ValidationInfo, model_validator

from twin.base.arrays import Complex, ComplexArray, RealArray, two_port
from twin.base.constants import C0
from twin.base.exceptions import InputError, located
from twin.base.io.text import read_text
from twin.base.schema import Duration, Gap, Resistance, Table, default, quantity
from twin.base.units import Dimension, hertz
from twin.physics.interpolation import interpolated
from twin.physics.lines import Line
from twin.physics.networks import terminated
from twin.physics.slab import slab_scattering

REFERENCE_IMPEDANCE = 50.0
LARGEST_GAP_ERROR = 0.01  # in S, between the rows of a standard's file


def _coefficient(order: int, unit: str, usual: str, size: float) -> Any:
    """Return the validator of a polynomial's coefficient, in SI or as in ``fF/GHz^2``."""
    per = ("", "/{}", "/{}^2", "/{}^3")[order]
    units = {unit + per.format("Hz"): 1.0, usual + per.format("GHz"): size / 1e9**order}
    return quantity(Dimension("coefficient", f"0.5 {[*units][1]}", units), signed=True)


_LOSS = Dimension("loss", "2.2 Gohm/s", {"ohm/s": 1, "Mohm/s": 1e6, "Gohm/s": 1e9})


@dataclass(frozen=True, eq=False)
class Certificate:
    """The known S of a standard or of a verification device."""

    name: str
    frequency: RealArray
    s: ComplexArray

    @property
    def inline(self) -> dict[str, Any]:
        """The same as a bench's inline table."""
        parts = {"frequency_hz": self.frequency, "real": self.s.real, "imaginary": self.s.imag}
        return {key: values.tolist() for key, values in parts.items()}

    def at(self, frequency: RealArray) -> tuple[ComplexArray, RealArray]:
        """Return S and the error of its interpolation, which is infinite where it is unknown."""
        s, error = interpolated(self.frequency, np.moveaxis(self.s, 0, -1), frequency)
        return np.moveaxis(s, -1, 0), np.moveaxis(error, -1, 0)

    def throughout(self, frequency: RealArray) -> ComplexArray:
        """Return S, or raise `InputError` unless it is known at all these frequencies."""
        s, error = self.at(frequency)
        if not np.all(error < LARGEST_GAP_ERROR):
            low, high = map(hertz, self.frequency[[0, -1]])
            raise InputError(
                f"{self.name} has {len(self.frequency)} points from {low} to {high}, which do not "
                f"define it at {hertz(frequency[error.max(axis=(1, 2)).argmax()])}. Narrow the "
                "sweep, or use a wider or finer file."
            )
        return s


def _certificate(written: object, info: ValidationInfo) -> Certificate:
    s: ComplexArray
    try:
        if isinstance(written, Mapping):
            name, frequency = "The standard's table", np.array(written["frequency_hz"], float)
            s = np.array(written["real"], float) + 1j * np.array(written["imaginary"], float)
        else:
            name = str(written)
            frequency, s = _touchstone((info.context or {}).get("folder", Path()) / name)
    except InputError:
        raise
    except (ValueError, KeyError, IndexError, TypeError) as fault:
        raise InputError(f"It must name a Touchstone file, .s1p or .s2p ({fault}).") from None
    whole = frequency.ndim == 1 and s.shape in {(len(frequency), n, n) for n in (1, 2)}
    if not (whole and s.size and np.isfinite(s).all() and np.isfinite(frequency).all()):
        raise InputError(f"{name} must hold a one-port or a two-port, with no missing value.")
    order = np.argsort(frequency)
    return Certificate(name, frequency[order], s[order])


def _touchstone(path: Path) -> tuple[RealArray, ComplexArray]:
    from skrf.io.touchstone import Touchstone

    with located(path):
        text = io.StringIO(read_text(path))
    text.name = path.name  # whose suffix gives the number of ports
    frequency, s = Touchstone(text).get_sparameter_arrays()
    return frequency, s


AnyCertificate = Annotated[Certificate, PlainValidator(_certificate)]


class Definition(Table):
    """A length of line, the offset. The thru is no more; the other standards end it."""

    file: AnyCertificate | None = None  # in place of every other key
    delay: Duration | None = None  # one way, at the speed of light
    length: Gap | None = None  # or the same as a length of the empty line
    loss: Annotated[float, quantity(_LOSS)] = default("0 ohm/s")  # at 1 GHz
    impedance: Resistance = default("50 ohm")

    @model_validator(mode="after")
    def _is_given_once(self) -> Self:
        if self.file and len(self.model_fields_set) > 1:
            raise InputError("A file defines the whole standard. Remove the other keys.")
        if self.delay is not None and self.length is not None:
            raise InputError("Give the offset's delay or its length, not both.")
        return self

    @property
    def time(self) -> float:
        """The offset's delay."""
        return float(self.delay or (self.length or 0) / C0)

    def offset(self, frequency: RealArray, line: Line) -> tuple[Complex, Complex]:
        """Return the offset's S11 and S21.

        In a guide it is a length of that guide. In a coaxial kit its skin effect follows the
        first-order model that data sheets use, in which `loss` is a resistance for each second of
        delay, and grows as the root of frequency.
        """
        if np.any(line.kc):
            if self.loss or self.impedance != REFERENCE_IMPEDANCE:
                raise InputError(
                    "calibration: In a guide an offset has the guide's own loss and impedance. "
                    "Remove those keys, and state fixture.conductivity."
                )
            return 0.0, np.exp(-line.empty * C0 * self.time)
        omega = 2 * np.pi * frequency
        skin = 1 + (1 - 1j) * self.loss * np.sqrt(frequency / 1e9) / (2 * omega * self.impedance)
        transmission = np.exp(-1j * omega * self.time * skin)
        return slab_scattering(_mismatch(self.impedance * skin), transmission)

    def scattering(self, frequency: RealArray, line: Line) -> ComplexArray:
        """Return the two-port of a thru."""
        if self.file:
            return self._from_file(frequency, ports=2)
        s11, s21 = self.offset(frequency, line)
        return two_port(s11, s21, s21, s11)

    def reflection(self, frequency: RealArray, line: Line) -> Complex:
        """Return what a one-port standard reflects."""
        if self.file:
            return self._from_file(frequency, ports=1)[:, 0, 0]
        s11, s21 = self.offset(frequency, line)
        return terminated(s11, s21 * s21, s11, self.termination(frequency))

    def termination(self, frequency: RealArray) -> Complex:
        """Return the reflection at the offset's end."""
        raise NotImplementedError

    def _from_file(self, frequency: RealArray, ports: int) -> ComplexArray:
        assert self.file
        if self.file.s.shape[-1] != ports:
            raise InputError(f"calibration: {self.file.name} must hold a {ports}-port.")
        return self.file.throughout(frequency)


class Open(Definition):
    """An offset that ends in the capacitance c0 + c1 f + c2 f² + c3 f³."""

    c0: Annotated[float, _coefficient(0, "F", "fF", 1e-15)] = default("0 F")
    c1: Annotated[float, _coefficient(1, "F", "fF", 1e-15)] = default("0 F/Hz")
    c2: Annotated[float, _coefficient(2, "F", "fF", 1e-15)] = default("0 F/Hz^2")
    c3: Annotated[float, _coefficient(3, "F", "fF", 1e-15)] = default("0 F/Hz^3")

    def termination(self, frequency: RealArray) -> Complex:
        capacitance = np.polyval([self.c3, self.c2, self.c1, self.c0], frequency)
        admittance = 2j * np.pi * frequency * capacitance * REFERENCE_IMPEDANCE
        return (1 - admittance) / (1 + admittance)


class Short(Definition):
    """An offset that ends in the inductance l0 + l1 f + l2 f² + l3 f³."""

    l0: Annotated[float, _coefficient(0, "H", "pH", 1e-12)] = default("0 H")
    l1: Annotated[float, _coefficient(1, "H", "pH", 1e-12)] = default("0 H/Hz")
    l2: Annotated[float, _coefficient(2, "H", "pH", 1e-12)] = default("0 H/Hz^2")
    l3: Annotated[float, _coefficient(3, "H", "pH", 1e-12)] = default("0 H/Hz^3")

    def termination(self, frequency: RealArray) -> Complex:
        return _mismatch(self._series(frequency))

    def _series(self, frequency: RealArray) -> Complex:
        return 2j * np.pi * frequency * np.polyval([self.l3, self.l2, self.l1, self.l0], frequency)


class Load(Short):
    """An offset that ends in a resistance, in series with that inductance."""

    resistance: Resistance = default("50 ohm")

    def termination(self, frequency: RealArray) -> Complex:
        return _mismatch(self.resistance + self._series(frequency))


def _mismatch(impedance: Complex) -> Complex:
    return (impedance - REFERENCE_IMPEDANCE) / (impedance + REFERENCE_IMPEDANCE)
