"""Faults on the airline, waveguide, shorted line and film, made with textbook ABCD matrices."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator

from twin.base.arrays import Complex, ComplexArray, RealArray
from twin.lab.trace import Sweep
from verification.faults.exposure import Hypotheses
from verification.faults.harness import (
    CLEAN,
    Case,
    Truth,
    complex_normal,
    family,
    log_uniform,
    material,
    port_residue,
)
from verification.faults.parts import either_way

C0 = 299_792_458
AIRLINE, GUIDE, SHORTED, FILM = "airline", "waveguide", "shorted-line", "film"
TWO_PORTS, ALL = (AIRLINE, GUIDE, FILM), (AIRLINE, GUIDE, SHORTED, FILM)
THRU = np.array([[[0j, 1], [1, 0]]])
CABLE_FLEX = 0.58  # degrees at 10 GHz, as in a typical laboratory
SUBSTRATE, SEATING = 2e-3, 10e-6


@dataclass(frozen=True)
class Rig:
    """A true measurement, what its bench says wrongly of it, and what spoils its traces."""

    kind: str
    frequency: RealArray
    truth: Truth
    magnetic: bool
    length: float
    before: float
    behind: float
    moved: float  # how far from the short the second position is
    impedance: float = 1  # of the holder, over the ports'
    air: float = 0  # the share of the voltage in a gap
    stated: dict[str, Any] = field(default_factory=dict)
    spoil: Callable[[ComplexArray], ComplexArray] = np.asarray
    cables: Any = (0, 0)  # how far each has turned since the calibration, in degrees at 10 GHz
    supports: Any = (2.53 - 0.002j,) * 2  # the eps of a film's spacer and of its substrate

    @property
    def whole(self) -> float:
        return self.before + self.length + self.behind

    def case(self, rng: Generator, errors: bool = True) -> Case:
        """Return its bench and its traces, with a calibration's residual errors and noise."""
        points, noise = len(self.frequency), errors * log_uniform(rng, 3e-5, 3e-4)
        first, second = (port_residue(rng, points) if errors else THRU for _ in range(2))
        turns = np.exp(-1j * errors * np.outer(self.frequency / 10e9, np.radians(self.cables)))
        shifts = errors * SEATING * rng.normal(size=3) if self.kind == FILM else np.zeros(3)
        traces = {}
        for key, s in self._traces(shifts, first, second).items():
            s = s * turns[:, : s.shape[1], None] * turns[:, None, : s.shape[1]]
            s = s + noise * complex_normal(rng, *s.shape)
            traces[key] = Sweep(self.frequency, self.spoil(s))
        hypotheses = partial(self._hypotheses, noise) if self.spoil is np.asarray else None
        return Case(self._document(), traces, self.truth, hypotheses)

    def _hypotheses(self, noise: float) -> Hypotheses:
        """Return its data, and those of the rig that its bench describes, at every fourth point."""
        f, shared = self.frequency[::4], []
        true, stated = replace(self, frequency=f), replace(self._as_stated(), frequency=f)

        def exact(rig: Rig, shifts: Any = (0, 0, 0)) -> ComplexArray:
            return np.array(list(rig._traces(shifts, THRU, THRU).values()))

        faulty = exact(true)
        if self.kind == FILM:  # whose solver is not told the eps of its supports
            shared += [exact(true, each) - faulty for each in SEATING * np.eye(3)]
            for change in 1e-6 * np.array([[1, 0], [0, 1]]):
                moved = exact(replace(true, supports=np.add(self.supports, change)))
                shared += [(moved - faulty) * 1e6]
        for port in map(np.diag, np.eye(2)) if np.any(self.cables) else ():
            turn = -1j * np.radians(CABLE_FLEX) * f[:, None, None] / 10e9
            shared += [turn * (port @ faulty + faulty @ port)]

        def sound(*material: Any) -> ComplexArray:
            return exact(replace(stated, truth=lambda _: material))

        eps, mu = self.truth(f)
        material = eps, mu if self.magnetic else 1
        return Hypotheses(f, faulty, sound, material, self.magnetic, noise / 2, shared)

    def _as_stated(self) -> "Rig":
        length = self.stated.get("sample.length", self.length)
        room = self.stated.get("fixture.length", self.whole) - length
        before = room if self.kind == SHORTED else self.before
        moved = self.moved + before - self.before  # the second offset is stated rightly
        return replace(self, length=length, before=before, behind=room - before, moved=moved, air=0)

    def _traces(
        self, shifts: Any, first: ComplexArray, second: ComplexArray
    ) -> dict[str, ComplexArray]:
        """Return each step's S behind these two-ports, with a film's parts out of their place."""
        eps, mu = self.truth(self.frequency)
        sample = self.length, eps / (1 - self.air + self.air * eps), mu + self.air * (1 - mu)
        loads = {"sample": [sample]}
        if self.kind == FILM:
            spacer, substrate = zip((self.length, SUBSTRATE), self.supports, (1, 1), strict=True)
            loads = {"substrate_and_spacer": [spacer, substrate], "spacer": [spacer]}
            loads["sample"] = [sample, substrate]
        elif self.kind == SHORTED and self.magnetic:
            loads["moved"], shifts = [sample], (0, -self.moved)
        traces = {}
        for (key, parts), shift in zip(loads.items(), shifts, strict=False):
            before = self.before + shift
            behind = self.whole - before - sum(part[0] for part in parts)
            s = _joined(first, self._two_port([(before, 1, 1), *parts, (behind, 1, 1)]))
            if self.kind == SHORTED:
                traces[key] = _joined(s, np.array([[[-1, 0], [0, 0]]]))[:, :1, :1]
            else:
                traces[key] = _joined(s, second[:, ::-1, ::-1])
        return traces

    def _two_port(self, sections: list[tuple[float, Complex, Complex]]) -> ComplexArray:
        f, cutoff, abcd = self.frequency, C0 / 45.72e-3 * (self.kind == GUIDE), np.eye(2)
        for length, eps, mu in sections:
            root = np.sqrt(f**2 * eps * mu - cutoff**2 + 0j)
            z = self.impedance * mu * np.sqrt(f**2 - cutoff**2) / root
            phase = 2 * np.pi / C0 * root * length
            cos, sin = np.cos(phase), 1j * np.sin(phase)
            abcd = abcd @ np.array([[cos, sin * z], [sin / z, cos]]).transpose(2, 0, 1)
        (a, b), (c, d) = abcd.transpose(1, 2, 0)
        s = np.array([[a + b - c - d, 2 + 0 * a], [2 + 0 * a, d + b - c - a]]) / (a + b + c + d)
        return np.asarray(s.transpose(2, 0, 1))

    def _document(self) -> dict[str, Any]:
        values: dict[str, Any] = {"fixture.length": self.whole, "sample.length": self.length}
        if self.kind == GUIDE:
            values["fixture.band"] = "WR-90"
        else:
            values["fixture.outer_diameter"] = 7e-3
            values["fixture.inner_diameter"] = 7e-3 / np.exp(50 * self.impedance / 59.9585)
        if self.kind == FILM:
            values["fixture.substrate_length"] = SUBSTRATE
        if self.kind != SHORTED:
            values["sample.offset"] = self.before
        elif self.magnetic:
            values["sample.second_offset"] = self.before - self.moved
        document: dict[str, Any] = {"fixture": {"kind": self.kind}}
        document["sample"] = {"magnetic": self.magnetic}
        document["uncertainty"] = {"cable_flex": f"{CABLE_FLEX * np.any(self.cables)} deg"}
        for key, value in (values | self.stated).items():
            table, name = key.split(".")
            document[table][name] = value if isinstance(value, str) else f"{value} m"
        return document


def _joined(first: ComplexArray, second: ComplexArray) -> ComplexArray:
    (a11, a12), (a21, a22) = first.transpose(1, 2, 0)
    (b11, b12), (b21, b22) = second.transpose(1, 2, 0)
    loop = 1 - a22 * b11
    s = [[a11 * loop + a12 * a21 * b11, a12 * b12], [a21 * b21, b22 * loop + b21 * b12 * a22]]
    return np.asarray((np.array(s) / loop).transpose(2, 0, 1))


def random_rig(rng: Generator, kind: str, magnetic: bool | None) -> Rig:
    """Return a sound measurement. If `magnetic` is None, a toss decides whether mu is free."""
    magnetic = bool(rng.integers(2)) if magnetic is None else magnetic
    band = log_uniform(rng, 0.5e9, 2e9), log_uniform(rng, 8e9, 18e9)
    f = np.linspace(*((8.2e9, 12.4e9) if kind == GUIDE else band), rng.choice([101, 201]))
    length = log_uniform(rng, *((0.3e-3, 2e-3) if kind == FILM else (2e-3, 15e-3)))
    before, behind = rng.uniform(8e-3, 30e-3, 2) * (1, kind != SHORTED)
    truth, moved = material(rng, f.mean(), magnetic), C0 / f[-1] / rng.uniform(3, 6)
    return Rig(kind, f, truth, magnetic, length, before, behind, moved)


Fault = Callable[[Generator, Rig], Rig]


def fault(
    name: str,
    kinds: tuple[str, ...],
    magnetic: bool | None = None,
    culprit: str = "",
    hidden: tuple[str, ...] = (),
) -> Callable[[Fault], Fault]:
    """Register a fault on each of these kinds. On those in `hidden` the data cannot expose it."""

    def register(spoil: Fault) -> Fault:
        for kind in kinds:

            def make(rng: Generator, kind: str = kind) -> Case:
                return spoil(rng, random_rig(rng, kind, magnetic)).case(rng)

            family(kind, name, kind not in hidden, culprit)(make)
        return spoil

    return register


@fault(f"{CLEAN}, mu held", ALL, False)
@fault(f"{CLEAN}, mu free", ALL, True)
def _sound(rng: Generator, rig: Rig) -> Rig:
    return rig


@fault(f"{CLEAN}, mu resonates", (AIRLINE, GUIDE), True)
def _resonant(rng: Generator, rig: Rig) -> Rig:
    centre, excess = rig.frequency.mean() * log_uniform(rng, 0.3, 2), log_uniform(rng, 0.2, 2)
    width = log_uniform(rng, 0.3, 2)

    def truth(f: RealArray) -> tuple[Complex, Complex]:
        return rig.truth(f)[0], 1 + excess / (1 - (f / centre) ** 2 + 1j * width * f / centre)

    return replace(rig, truth=truth, length=rig.length / 2)


@fault("Length 6 to 15 % wrong, mu held", ALL, False, "sample.length")
@fault("Length 6 to 15 % wrong, mu free", ALL, True, "sample.length")
def _wrong_length(rng: Generator, rig: Rig) -> Rig:
    return replace(rig, stated={"sample.length": rig.length * (1 + either_way(rng, 0.06, 0.15))})


@fault(
    "Length 6 to 15 % wrong, in a filled holder, mu held", (AIRLINE, GUIDE), False, "sample.length"
)
@fault(
    "Length 6 to 15 % wrong, in a filled holder, mu free",
    (AIRLINE, GUIDE),
    True,
    "sample.length",
    hidden=ALL,
)
def _wrong_filled_length(rng: Generator, rig: Rig) -> Rig:
    length = rig.length * (1 + either_way(rng, 0.06, 0.15))
    return replace(
        rig, before=0, behind=0, stated={"sample.length": length, "fixture.length": length}
    )


@fault(f"{CLEAN}, but the cables move as stated", (AIRLINE, GUIDE))
def _moving_cables(rng: Generator, rig: Rig) -> Rig:
    return replace(rig, cables=CABLE_FLEX * rng.normal(size=2))


@fault("Length 6 to 15 % wrong, mu held, and the cables move", (AIRLINE,), False, "sample.length")
def _wrong_length_and_moving_cables(rng: Generator, rig: Rig) -> Rig:
    return _moving_cables(rng, _wrong_length(rng, rig))


@fault(f"{CLEAN} that matters: the offset is up to 0.5 mm out", TWO_PORTS)
def _wrong_offset(rng: Generator, rig: Rig) -> Rig:
    return replace(rig, stated={"sample.offset": rig.before + either_way(rng, 0, 5e-4)})


@fault("Holder 0.1 to 0.5 mm wrong, mu held", ALL, False, "fixture.length")
@fault("Holder 0.1 to 0.5 mm wrong, mu free", ALL, True, "fixture.length")
def _wrong_holder(rng: Generator, rig: Rig) -> Rig:
    return replace(rig, stated={"fixture.length": rig.whole + either_way(rng, 1e-4, 5e-4)})


@fault("Holder of 40 to 75 ohm", (AIRLINE, SHORTED, FILM))
def _other_impedance(rng: Generator, rig: Rig) -> Rig:
    return replace(rig, impedance=rng.uniform(0.8, 1.5))


@fault("mu of 1.15 to 1.4, held at 1", ALL, False, "magnetic")
def _magnetic(rng: Generator, rig: Rig) -> Rig:
    mu = rng.uniform(1.15, 1.4)
    return replace(rig, truth=lambda f: (rig.truth(f)[0], mu))


@fault("-70 to -60 dB leaks past an opaque sample", (AIRLINE, GUIDE))
def _leak(rng: Generator, rig: Rig) -> Rig:
    # Far above its relaxation frequency a conductor attenuates by 188 sigma / sqrt(eps) a metre.
    conductivity = log_uniform(rng, 10, 1000)
    delay = np.exp(2j * np.pi * (rng.random() - rig.frequency * rng.uniform(0, 1e-9)))
    leak = 10 ** (rng.uniform(-70, -60) / 20) * delay[:, None, None] * (1 - np.eye(2))

    def truth(f: RealArray) -> tuple[Complex, Complex]:
        eps, mu = rig.truth(f)
        return eps - 1.7975e10j * conductivity / f, mu

    skin_depth = 503 / np.sqrt(rig.frequency[-1] * conductivity)
    length = skin_depth * rng.uniform(7, 15)
    return replace(rig, truth=truth, length=length, spoil=lambda s: s + leak)


@fault("One bad point, or a dropout of three", ALL)
def _bad_point(rng: Generator, rig: Rig) -> Rig:
    at = rng.integers(len(rig.frequency))
    rows = slice(at, at + rng.choice([1, 1, 3]))
    factor = [-1, 0, 0.03, 5, np.exp(2j * np.pi * rng.random())][rng.integers(5)]

    def spoil(s: ComplexArray) -> ComplexArray:
        s[rows] *= factor
        return s

    return replace(rig, spoil=spoil)


@fault("S21 has the wrong sign", TWO_PORTS, culprit="sign")
def _wrong_sign(rng: Generator, rig: Rig) -> Rig:
    return replace(rig, spoil=lambda s: s * [[1, -1], [-1, 1]])


@fault("S21 is a copy of S11", TWO_PORTS, culprit="copy")
def _copied(rng: Generator, rig: Rig) -> Rig:
    return replace(rig, spoil=lambda s: s[:, [[0, 1], [0, 1]], [[0, 1], [0, 1]]])


@fault("The ports are swapped", TWO_PORTS, culprit="swapped")
def _swapped(rng: Generator, rig: Rig) -> Rig:
    return replace(rig, spoil=lambda s: s[:, ::-1, ::-1])


@fault("The sample is double-negative", (AIRLINE, GUIDE), True)
def _double_negative(rng: Generator, rig: Rig) -> Rig:
    middle, loss = rig.frequency.mean(), log_uniform(rng, 0.01, 0.1)
    plasma, centre, strength = rng.uniform((1.2, 0.6, 0.5), (2.5, 0.95, 1.5))
    typed = -rng.uniform(1, 5, 2) * (1 + 1j * loss) if rng.random() < 0.3 else None

    def truth(f: RealArray) -> tuple[Complex, Complex]:
        x = f / middle
        mu = 1 + strength / (1 - (x / centre) ** 2 + 2j * loss * x)
        return (1 - plasma**2 / (x * (x - 1j * loss)), mu) if typed is None else tuple(typed)

    return replace(rig, truth=truth, length=rig.length / 2)


@fault("The sample is 0.1 to 0.5 mm off its short", (SHORTED,), False, "sample.offset")
def _unseated(rng: Generator, rig: Rig) -> Rig:
    return replace(rig, behind=rng.uniform(1e-4, 5e-4))


@fault("An unstated gap of 20 to 50 µm, as layers in series", ALL, culprit="gap", hidden=ALL)
def _gap(rng: Generator, rig: Rig) -> Rig:
    gap = rng.uniform(20e-6, 50e-6)
    coaxial = np.log(1 + gap / 1.52e-3) / np.log(7 / 3.04)
    return replace(rig, air=gap / 10.16e-3 if rig.kind == GUIDE else coaxial)
