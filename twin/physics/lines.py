"""Coaxial lines and rectangular guides, empty or filled, with conductor loss."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from twin.base.arrays import Complex, ComplexArray, Real, RealArray, is_zero
from twin.base.constants import C0, ETA0, MU0


@dataclass(frozen=True)
class Line:
    """The dominant mode of a uniform line, TEM (`kc` = 0) or TE10.

    A wall's surface impedance stores and loses magnetic energy, so it adds to the filling's mu:
    by `lengthwise` for currents along the line and by `crosswise` for currents across it. Then

        gamma² = (mu + lengthwise) (kc² / (mu + crosswise) - k0² eps),

    and the mode's impedance is proportional to (mu + lengthwise) / gamma.

    Attributes
    ----------
    k0
        The wavenumber of free space at each frequency.
    kc
        The cut-off wavenumber of the empty line.
    lengthwise, crosswise
        The walls' terms, by Wheeler's incremental inductance. Perfect conductors have zero.
    """

    k0: RealArray
    kc: Real = 0
    lengthwise: Complex = 0
    crosswise: Complex = 0

    @cached_property
    def _perfect(self) -> bool:
        """Whether the walls' terms can be left out, which saves half of the arithmetic."""
        return is_zero(self.lengthwise) and is_zero(self.crosswise)

    def gamma_squared(self, eps: Complex, mu: Complex) -> Complex:
        """Return the square of the propagation constant with this filling."""
        return (mu + self.lengthwise) * (self.kc**2 / (mu + self.crosswise) - self.k0**2 * eps)

    def gamma(self, eps: Complex, mu: Complex = 1) -> ComplexArray:
        """Return the propagation constant of the wave that travels or decays forwards."""
        gamma = 1j * np.sqrt(-self.gamma_squared(eps, mu) + 0j)
        return np.where(gamma.real < -np.abs(gamma.imag), -gamma, gamma)

    @cached_property
    def empty(self) -> ComplexArray:
        """The propagation constant of the empty line."""
        return 1j * self.k0 if is_zero(self.kc) and self._perfect else self.gamma(1, 1)

    def reflection(self, gamma: Complex, mu: Complex = 1) -> ComplexArray:
        """Return Γ at the interface with a half-space of the filling, from the empty line."""
        filled, empty = mu * self.empty, gamma
        if not self._perfect:
            filled, empty = filled + self.lengthwise * self.empty, (1 + self.lengthwise) * gamma
        reflection: NDArray[Any] = (filled - empty) / (filled + empty)
        return reflection

    face = reflection  # its name in the first release

    def mu(self, gamma: Complex, reflection: Complex) -> ComplexArray:
        """Return the filling's mu: the inverse of `reflection`."""
        share = (1 + reflection) * gamma / ((1 - reflection) * self.empty)
        return share if self._perfect else share * (1 + self.lengthwise) - self.lengthwise

    def eps(self, gamma: Complex, mu: Complex = 1) -> ComplexArray:
        """Return the filling's eps: the inverse of `gamma`."""
        eps: NDArray[Any]
        if self._perfect or is_zero(self.kc):
            eps = (self.kc**2 - gamma * gamma) / (self.k0**2 * (mu + self.lengthwise))
        else:
            along, across = mu + self.lengthwise, mu + self.crosswise
            eps = (self.kc**2 * along - gamma * gamma * across) / (self.k0**2 * along * across)
        return eps


def line_at(line: Line, points: Any) -> Line:
    """Return a line at some of its frequencies."""
    fields: list[Any] = [line.k0, line.kc, line.lengthwise, line.crosswise]
    fields = [each[points] if isinstance(each, np.ndarray) else each for each in fields]
    some = Line(*fields)
    vars(some)["empty"] = line.empty[points]
    return some


@overload
def wavenumber(frequency: float) -> float: ...
@overload
def wavenumber(frequency: RealArray) -> RealArray: ...
def wavenumber(frequency: Real) -> Real:
    """Return the wavenumber of free space, k0 = 2 pi f / c, in rad/m for a frequency in Hz."""
    return 2 * np.pi / C0 * frequency


def skin_depth(frequency: Real, conductivity: Real) -> Real:
    """Return the skin depth of a non-magnetic conductor, 1 / sqrt(pi f mu0 sigma)."""
    return 1 / np.sqrt(np.pi * frequency * MU0 * conductivity)


def coaxial_line(
    frequency: RealArray,
    inner_diameter: Real,
    outer_diameter: Real,
    conductivity: Real | None = None,
) -> Line:
    """Return the TEM mode. Conductors are perfect unless `conductivity` is given."""
    if conductivity is None:
        return Line(wavenumber(frequency))
    walls = (1 / inner_diameter + 1 / outer_diameter) / np.log(outer_diameter / inner_diameter)
    lengthwise = (1 - 1j) * skin_depth(frequency, conductivity) * walls
    return Line(wavenumber(frequency), lengthwise=lengthwise)


def coax(
    frequency: RealArray,
    inner_diameter: Real,
    outer_diameter: Real,
    conductivity: Real | None = None,
) -> tuple[ComplexArray, ComplexArray]:
    """Return gamma and the impedance in ohms of an air-filled coaxial line."""
    line = coaxial_line(frequency, inner_diameter, outer_diameter, conductivity)
    lossless = ETA0 / (2 * np.pi) * np.log(outer_diameter / inner_diameter)
    return line.empty, lossless * line.empty / (1j * line.k0)


def rectangular_guide(
    frequency: RealArray, width: Real, height: Real, conductivity: Real | None = None
) -> Line:
    """Return the TE10 mode. Conductors are perfect unless `conductivity` is given."""
    k0, kc = wavenumber(frequency), np.pi / width
    if conductivity is None:
        return Line(k0, kc)
    depth = (1 - 1j) * skin_depth(frequency, conductivity)
    return Line(k0, kc, depth / height, depth * (1 / height + 2 / width))


@lru_cache(maxsize=64)
def coaxial_te11_cutoff(inner_diameter: float, outer_diameter: float) -> float:
    """Return the frequency at which an air-filled coaxial line's first higher mode starts."""
    from scipy.optimize import brentq
    from scipy.special import jvp, yvp

    a, b = inner_diameter / 2, outer_diameter / 2

    def mismatch(k: float) -> float:
        return float(jvp(1, k * a) * yvp(1, k * b) - jvp(1, k * b) * yvp(1, k * a))

    mean_circle = 2 / (a + b)  # the root lies within 8 % of one wavelength round it
    return float(brentq(mismatch, 0.85 * mean_circle, 1.15 * mean_circle) * C0 / (2 * np.pi))
