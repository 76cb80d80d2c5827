"""A layer on metal: its reflection loss by frequency and thickness, and the best thickness."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from solvers.derived import plane_wave
from solvers.derived.propagation import Inputs
from twin.base.arrays import BoolArray, ComplexArray, RealArray
from twin.base.constants import C0
from twin.base.exceptions import InputError
from twin.base.units import hertz

LEVEL = -10.0  # dB, at which the layer absorbs 90 % of the power
STEPS = 200
MOST_CELLS = 20_000_000
NEWTON_STEPS = 12


def reflection_loss(
    frequency: RealArray, eps: ComplexArray, mu: ComplexArray, thickness: RealArray
) -> RealArray:
    """Return the reflection loss, as a model for `Inputs`."""
    return plane_wave.reflection_loss(frequency, eps, mu, thickness)[None]


@dataclass(frozen=True)
class Band:
    """The widest unbroken band of unflagged points in which a layer reflects -10 dB or less.

    Attributes
    ----------
    start, stop, u_start, u_stop : float
        Its edges in Hz, and their standard uncertainties.
    cut_short : bool
        Whether an edge is the end of the sweep or a flagged point, so that the true band may be
        wider. Such an edge has no uncertainty: it is NaN.
    """

    start: float
    stop: float
    u_start: float
    u_stop: float
    cut_short: bool

    @property
    def width(self) -> float:
        """The bandwidth in Hz."""
        return self.stop - self.start


@dataclass(frozen=True)
class Layer:
    """How well a layer of one thickness absorbs.

    Attributes
    ----------
    thickness : float
        In metres.
    frequency : float
        Of the unflagged point with the deepest reflection loss, in Hz.
    reflection_loss, u_reflection_loss : float
        At that frequency, in dB, and its standard uncertainty.
    band : Band or None
        None if the reflection loss nowhere reaches -10 dB.
    """

    thickness: float
    frequency: float
    reflection_loss: float
    u_reflection_loss: float
    band: Band | None


@dataclass(frozen=True, eq=False, repr=False)
class Absorber:
    """The reflection loss of a layer on metal, over frequency and thickness.

    Attributes
    ----------
    thickness : ndarray
        The rising thicknesses of the map, in metres.
    trusted : ndarray of bool
        The unflagged frequencies. The best layers and their bands are sought among these alone.
    """

    _inputs: Inputs
    thickness: RealArray
    trusted: BoolArray

    def __post_init__(self) -> None:
        if (cells := self.thickness.size * self.frequency.size) > MOST_CELLS:
            raise InputError(
                f"The map of reflection loss would have {cells:,} cells, and the limit is "
                f"{MOST_CELLS:,}. Give fewer thicknesses, or crop the sweep."
            )

    def __repr__(self) -> str:
        best = self.deepest
        return (
            f"<Absorber: {best.reflection_loss:.1f} dB at {hertz(best.frequency)} "
            f"with {best.thickness * 1e3:.3g} mm>"
        )

    @property
    def frequency(self) -> RealArray:
        """The frequencies of the map, in Hz."""
        return self._inputs.frequency

    @cached_property
    def reflection_loss(self) -> RealArray:
        """The map in dB, shaped ``(thickness, frequency)``."""
        layers = (replace(self._inputs, thickness=each) for each in self.thickness)
        return np.vstack([layer.value(reflection_loss) for layer in layers])

    @cached_property
    def deepest(self) -> Layer:
        """The layer of the map that reaches the lowest reflection loss."""
        lowest = self.reflection_loss[:, self.trusted].min(axis=1)
        return self.layer(float(self.thickness[lowest.argmin()]))

    @cached_property
    def widest(self) -> Layer | None:
        """The layer of the map with the widest -10 dB band, if any has such a band."""
        bands = [self._band(curve, np.zeros_like(curve)) for curve in self.reflection_loss]
        widths = [band.width if band else -1 for band in bands]
        return self.layer(float(self.thickness[np.argmax(widths)])) if any(bands) else None

    @cached_property
    def u_best_thickness(self) -> float:
        """The standard uncertainty of the thickness that absorbs best at `deepest.frequency`.

        It is NaN where the deepest layer is at an end of the map, and so may be no optimum.
        """
        if self.deepest.thickness in (self.thickness[0], self.thickness[-1]):
            return np.nan
        at, known = [np.searchsorted(self.frequency, self.deepest.frequency)], self._inputs
        point = known.frequency[at], known.eps[at], known.mu[at], known.covariance[at]
        return float(Inputs(*point, self.deepest.thickness).uncertainty(_matched_thickness)[0, 0])

    def layer(self, thickness: float, u_thickness: float = 0.0) -> Layer:
        """Return the deepest point and the -10 dB band of one layer.

        Parameters
        ----------
        thickness, u_thickness : float
            In metres, and its standard uncertainty. It need not be on the map.
        """
        inputs = replace(self._inputs, thickness=thickness, u_thickness=u_thickness)
        curve, u = inputs.value(reflection_loss)[0], inputs.uncertainty(reflection_loss)[0]
        at = np.where(self.trusted, curve, np.inf).argmin()
        frequency, band = float(self.frequency[at]), self._band(curve, u)
        return Layer(thickness, frequency, float(curve[at]), float(u[at]), band)

    def _band(self, curve: RealArray, u: RealArray) -> Band | None:
        inside = self.trusted & (curve <= LEVEL)
        runs = np.flatnonzero(np.diff(inside, prepend=False, append=False)).reshape(-1, 2) - [0, 1]
        if not len(runs):
            return None
        first, last = runs[np.diff(self.frequency[runs]).argmax()]
        start, u_start = self._edge(curve, u, first, -1)
        stop, u_stop = self._edge(curve, u, last, 1)
        cut_short = not (self._holds(first - 1) and self._holds(last + 1))
        return Band(start, stop, u_start, u_stop, cut_short)

    def _holds(self, point: int) -> bool:
        return 0 <= point < len(self.frequency) and bool(self.trusted[point])

    def _edge(self, curve: RealArray, u: RealArray, inner: int, way: int) -> tuple[float, float]:
        """Return where the curve crosses the level beyond a band's last point, and its u."""
        frequency, outer = self.frequency, inner + way
        if not self._holds(outer):
            return float(frequency[inner]), np.nan
        share = (LEVEL - curve[inner]) / (curve[outer] - curve[inner])
        edge = frequency[inner] + share * (frequency[outer] - frequency[inner])
        # Noise can steepen the last step of a dense sweep, so the slope is taken over about ± 2u.
        spread = u[inner] + share * (u[outer] - u[inner])
        while curve[outer] - curve[inner] < 4 * spread:
            wider = inner - way, outer + way
            if not all(map(self._holds, wider)):
                break
            inner, outer = wider
        with np.errstate(all="ignore"):
            per_decibel = (frequency[outer] - frequency[inner]) / (curve[outer] - curve[inner])
        return float(edge), float(spread * abs(per_decibel))


def usual_thicknesses(inputs: Inputs, trusted: BoolArray) -> RealArray:
    """Return round thicknesses up to at least half a wavelength in the material, at mid-band."""
    index = np.abs(plane_wave.refractive_index(inputs.eps, inputs.mu))
    half_wave = C0 / np.median((2 * inputs.frequency * index)[trusted])
    decade = 10 ** np.floor(np.log10(half_wave))
    top = decade * next(step for step in (1, 2, 5, 10) if step * decade >= half_wave)
    count = max(1, min(STEPS, MOST_CELLS // inputs.frequency.size))
    return np.asarray(np.round(top * np.arange(1, count + 1) / count, 15))


def _matched_thickness(
    frequency: RealArray, eps: ComplexArray, mu: ComplexArray, thickness: RealArray
) -> RealArray:
    """Return the thickness of least reflection nearest to the given one, by Newton's method."""
    for _ in range(NEWTON_STEPS):
        step = 1e-3 * thickness
        thinner, here, thicker = (
            np.abs(plane_wave.metal_backed_reflection(frequency, eps, mu, thickness + way)) ** 2
            for way in (-step, 0 * step, step)
        )
        change = step * (thinner - thicker) / (2 * np.abs(thinner - 2 * here + thicker))
        thickness = thickness + np.clip(change, -0.05 * thickness, 0.05 * thickness)
    return thickness[None]
