"""A plane wave at normal incidence on a uniform material, in closed form."""

import numpy as np

from twin.base.arrays import ComplexArray, RealArray
from twin.base.constants import C0

DB_PER_NEPER = 20 / np.log(10)


def _root(relative: ComplexArray) -> ComplexArray:
    """Return the root of eps or mu, with its branch cut in the half plane of gain.

    The usual cut lies on the negative real axis, which a ferrite's mu or a plasma's eps touches.
    """
    root = np.sqrt(relative + 0j)
    return np.asarray(np.where((relative.real < 0) & (root.imag > 0), -root, root))


def refractive_index(eps: ComplexArray, mu: ComplexArray) -> ComplexArray:
    """Return n - jk = sqrt(eps mu), on the branch where a passive material attenuates."""
    return _root(eps) * _root(mu)


def relative_impedance(eps: ComplexArray, mu: ComplexArray) -> ComplexArray:
    """Return the wave impedance sqrt(mu / eps), relative to that of free space."""
    return _root(mu) / _root(eps)


def propagation_constant(frequency: RealArray, eps: ComplexArray, mu: ComplexArray) -> ComplexArray:
    """Return γ = α + jβ, per metre."""
    return np.asarray(2j * np.pi * frequency / C0 * refractive_index(eps, mu))


def _interface(eps: ComplexArray, mu: ComplexArray) -> ComplexArray:
    impedance = relative_impedance(eps, mu)
    return (impedance - 1) / (impedance + 1)


def metal_backed_reflection(
    frequency: RealArray, eps: ComplexArray, mu: ComplexArray, thickness: RealArray
) -> ComplexArray:
    """Return the reflection coefficient of a layer on a perfect conductor.

    It is (z - 1) / (z + 1) with z = sqrt(mu / eps) tanh(γd), written so that it cannot overflow.
    """
    reflection = _interface(eps, mu)
    round_trip = np.exp(-2 * propagation_constant(frequency, eps, mu) * thickness)
    return np.asarray((reflection - round_trip) / (1 - reflection * round_trip))


def reflection_loss(
    frequency: RealArray, eps: ComplexArray, mu: ComplexArray, thickness: RealArray
) -> RealArray:
    """Return 20 log10 of the reflection of a layer on metal: negative where it absorbs."""
    return _decibels(metal_backed_reflection(frequency, eps, mu, thickness))


def shielding(
    frequency: RealArray, eps: ComplexArray, mu: ComplexArray, thickness: RealArray
) -> RealArray:
    """Return a sheet's shielding effectiveness in dB, and its parts, along a first axis.

    They are the total; reflection and absorption by the balance of power; and Schelkunoff's
    reflection, absorption and multiple reflections. The sum is taken in dB, since the
    transmission of a good shield is below the smallest float.
    """
    reflection = _interface(eps, mu)
    exponent = propagation_constant(frequency, eps, mu) * thickness
    round_trip = np.exp(-2 * exponent)
    echoes = 1 - reflection**2 * round_trip
    terms = -_decibels(1 - reflection**2), DB_PER_NEPER * exponent.real, _decibels(echoes)
    total = sum(terms)
    mismatch = -10 * np.log10(1 - np.abs(reflection * (1 - round_trip) / echoes) ** 2)
    return np.stack(np.broadcast_arrays(total, mismatch, total - mismatch, *terms))


def _decibels(ratio: ComplexArray) -> RealArray:
    return np.asarray(20 * np.log10(np.maximum(np.abs(ratio), np.finfo(float).tiny)))
