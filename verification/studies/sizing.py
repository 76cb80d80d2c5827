"""What a user needs measured, and how each family of fixtures is sized for that."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from twin.base.constants import C0
from twin.base.exceptions import InputError, located, suggestion
from twin.base.registry import Registry
from twin.base.units import LENGTH, hertz, parse_quantity
from twin.lab.sections import BANDS, INCH
from twin.materials.material import Material
from twin.physics.lines import coaxial_te11_cutoff
from twin.truth.bench import Bench

FORMS = ("block", "sheet", "rod", "liquid")
THINNEST_CUT, LARGEST = 2e-4, (0.1, 0.5)  # metres; the largest depth and width that are usual
MOST_ATTENUATION = 3.0  # nepers through a sample
POINTS = 11
HIGHEST = 110e9  # that an analyser reaches
# The inner and outer diameters of the precision airlines.
AIRLINES = ((6.204e-3, 14.288e-3), (3.04e-3, 7e-3), (1.52e-3, 3.5e-3), (1.042e-3, 2.4e-3))
GUIDE_BAND = 1.25, 1.89  # of its cut-off

Keys = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Need:
    """The materials, the band, and the sample that can be had. Lengths are in metres."""

    materials: Sequence[Material]
    band: tuple[float, float]
    form: str
    thickness: tuple[float, float]  # the least and the most; of a rod, its diameter
    width: float  # the most

    @classmethod
    def parse(
        cls,
        materials: Sequence[Material],
        band: tuple[float, float],
        form: str,
        thickness: str | None,
        width: str | None,
    ) -> Self:
        if form not in FORMS:
            raise InputError(f"There is no form of sample {form!r}. {suggestion(form, FORMS)}")
        if np.isinf(band[1]) or not band[0] > 0:
            raise InputError("Choosing a fixture needs the band. Add --band 8GHz:12GHz.")
        if thickness is None and form in ("sheet", "rod"):
            raise InputError(f"A {form} needs its size. Add --thickness 1mm, or 0.5mm:2mm.")
        with located("The sample's size"):
            sizes = [float(parse_quantity(x, LENGTH)) for x in (thickness or "").split(":") if x]
            across = LARGEST[1] if width is None else float(parse_quantity(width, LENGTH))
        if len(sizes) > 2 or min([across, *sizes]) <= 0:
            raise InputError("Give sizes above zero, and at most two thicknesses: 0.5mm:2mm.")
        if form in ("block", "liquid") and len(sizes) < 2:  # which can be cut down, or poured
            sizes = [min([THINNEST_CUT, *sizes]), *(sizes or LARGEST[:1])]
        spread = 1.02 if band[0] == band[1] else 1
        return cls(
            materials, (band[0] / spread, band[1] * spread), form, (min(sizes), max(sizes)), across
        )

    @property
    def centre(self) -> float:
        return float(np.sqrt(self.band[0] * self.band[1]))

    @cached_property
    def magnetic(self) -> bool:
        return any(np.any(each.mu(np.array(self.band)) != 1) for each in self.materials)

    @property
    def loss_tangent(self) -> float:
        """The least among the materials, of eps and mu together."""
        at = np.array([self.centre])
        return min(float(-np.tan(np.angle(x.eps(at) * x.mu(at)))[0]) for x in self.materials)

    def largest(self, frequency: float) -> tuple[complex, complex]:
        """Return the eps and the refractive index of the electrically densest material."""
        at = np.array([frequency])
        pairs = [(x.eps(at)[0], np.sqrt(x.eps(at) * x.mu(at))[0]) for x in self.materials]
        return max(pairs, key=lambda pair: abs(pair[1]))

    def requires(self, *forms: str, width: float = 0, gives_mu: bool = True) -> None:
        """Raise `InputError` with the reason, unless the sample suits a fixture."""
        if self.form not in forms:
            raise InputError(
                f"It takes a {', a '.join(forms[:-1])}{' or a ' * (len(forms) > 1)}{forms[-1]}."
            )
        if self.magnetic and not gives_mu:
            raise InputError("It does not measure mu.")
        if width > self.width * (1 + 1e-9):
            raise InputError(f"It needs a sample {mm(width)} wide.")

    def within(self, low: float, high: float) -> tuple[float, float]:
        """Return the part of the band that lies between two frequencies."""
        start, stop = max(low, self.band[0]), min(high, self.band[1])
        if start >= stop:
            raise InputError(f"It serves from {hertz(low)} to {hertz(high)}.")
        return start, stop

    def available(self, sizes: Iterable[float]) -> list[float]:
        """Return the nearest thicknesses that can be had, each once."""
        return sorted({float(f"{np.clip(size, *self.thickness):.3g}") for size in sizes})

    def depths(self, top: float) -> list[float]:
        """Return lengths worth trying for a wave to cross, up to the frequency `top`."""
        index = self.largest(top)[1]
        opaque = MOST_ATTENUATION * C0 / (2 * np.pi * top * max(-index.imag, 1e-9))
        # A magnetic sample is best kept under half a wavelength. Otherwise length resolves loss.
        waves = (0.15, 0.4) if self.magnetic else (0.4, 2)
        return self.available(min(each * C0 / (top * abs(index)), opaque) for each in waves)


class Sized(NamedTuple):
    """The keys to set on a kind's ready-made bench, and the sample in words."""

    keys: Keys
    sample: str


Sizing = Callable[[Need, Bench], Iterator[Sized]]
SIZINGS: Registry[Sizing] = Registry("sizing", "verification.fixtures.*.sizing")


def sizing(kind: str) -> Callable[[Sizing], Sizing]:
    """Register how a kind is sized. It yields designs, or raises `InputError` with the reason."""
    return lambda function: SIZINGS.add(kind, function)


def mm(length: float) -> str:
    """Return a length as a bench would write it."""
    return f"{length * 1e3:.4g} mm"


def swept(start: float, stop: float, points: int = POINTS) -> Keys:
    """Return the keys of a sweep, on an analyser that reaches it."""
    sweep = {"start": f"{start / 1e9:.5g} GHz", "stop": f"{stop / 1e9:.5g} GHz", "points": points}
    model = "pna" if stop <= 50e9 else "pna110"
    return {f"sweep.{key}": value for key, value in sweep.items()} | {"instrument.model": model}


def airline(need: Need) -> tuple[Keys, float, str]:
    """Return the keys of the widest airline for the band, its top frequency, and its ring."""
    need.requires("block", "sheet", width=AIRLINES[-1][1])
    lines = [(a, b, 0.95 * coaxial_te11_cutoff(a, b)) for a, b in AIRLINES if b <= need.width]
    inner, outer, top = next((line for line in lines if line[2] >= need.band[1]), lines[-1])
    start, stop = need.within(1e7, top)
    keys = {"fixture.inner_diameter": mm(inner), "fixture.outer_diameter": mm(outer)}
    return keys | swept(start, stop), stop, f"a ring of {mm(inner)} and {mm(outer)}"


def waveguide(need: Need) -> tuple[Keys, float, tuple[float, float]]:
    """Return the keys of the guide that covers most of the band, its top frequency and sides."""
    cutoffs = {name: C0 / (2 * INCH * sides[0]) for name, sides in BANDS.items()}

    def overlap(name: str) -> tuple[float, float]:
        low, high = (cutoffs[name] * each for each in GUIDE_BAND)
        off_centre = abs(np.log(np.sqrt(low * high) / need.centre))
        return round(min(high, need.band[1]) / max(low, need.band[0]), 2), -off_centre

    name = max(BANDS, key=overlap)
    width, height = (INCH * side for side in BANDS[name])
    need.requires("block", "sheet", width=width)
    start, stop = need.within(*(cutoffs[name] * each for each in GUIDE_BAND))
    keys = {"fixture.band": name, "calibration.line_length": mm(0.42 * width)}
    return keys | swept(start, stop), stop, (width, height)


def tuned(bench: Bench, need: Need, keys_at: Callable[[float], Sized]) -> Sized:
    """Return a resonator's design, scaled until the loaded resonance is in the middle of the band.

    `keys_at` gives the design whose empty resonance is at a frequency.
    """
    empty, filling = need.centre, (need.largest(need.centre)[0], 1)
    need.within(1e7, HIGHEST)
    for _ in range(3):
        keys, sample = keys_at(empty)
        setup: Any = bench.with_values(keys).setup
        loaded = np.mean([setup.rough_frequency(mode, filling) for mode in setup.modes])
        keys |= swept(0.7 * loaded, min(1.15 * empty, HIGHEST), 101 * len(setup.modes))
        empty *= need.centre / loaded
    return Sized(keys, sample)
