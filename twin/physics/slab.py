"""A uniform sample that fills a line's cross-section, and the air gap where it does not quite."""

from collections.abc import Iterable

import numpy as np

from twin.base.arrays import Complex, ComplexArray, Real, two_port
from twin.physics.lines import Line
from twin.physics.networks import cascade, shifted

Layer = tuple[Complex, Complex, Real]  # eps, mu and thickness


def slab_scattering(reflection: Complex, transmission: Complex) -> tuple[Complex, Complex]:
    """Return S11 and S21 of a uniform sample, at its faces.

    `reflection` is the reflection off a half-space of it and `transmission` is exp(-gamma L).
    The echoes between the faces sum as a geometric series.
    """
    echoes = 1 - (reflection * transmission) ** 2
    return reflection * (1 - transmission**2) / echoes, transmission * (1 - reflection**2) / echoes


def filled_section(line: Line, eps: Complex, mu: Complex, length: Real) -> ComplexArray:
    """Return the two-port of a sample at its faces, normalised to the empty line."""
    gamma = line.gamma(eps, mu)
    s11, s21 = slab_scattering(line.reflection(gamma, mu), np.exp(-gamma * length))
    return two_port(s11, s21, s21, s11)


def layered(line: Line, layers: Iterable[Layer]) -> ComplexArray:
    """Return the two-port of touching layers, between their outermost faces."""
    return cascade(*(filled_section(line, *layer) for layer in layers))


def shift_planes(s: ComplexArray, line: Line, before: Real, after: Real) -> ComplexArray:
    """Return a two-port with empty line added on each side. A negative length removes it."""
    return shifted(s, np.exp(-line.empty * before), np.exp(-line.empty * after))


def with_gap(eps: Complex, mu: Complex, air: Real) -> tuple[Complex, Complex]:
    """Return the eps and mu that a sample seems to have when air takes a share of the voltage.

    The layers are capacitors and inductors in series, which holds while the gap is thin against
    a wavelength in the sample. `air` is the gap's share of the voltage across the empty line.
    """
    return eps / (1 - air + air * eps), (1 - air) * mu + air


def without_gap(eps: Complex, mu: Complex, air: Real) -> tuple[Complex, Complex]:
    """Return the sample's own eps and mu: the inverse of `with_gap`."""
    return (1 - air) * eps / (1 - air * eps), (mu - air) / (1 - air)
