"""Dispersion laws. Each gives a relative eps or mu, and each is causal."""

import numpy as np

from twin.base.arrays import Complex, Real
from twin.base.constants import EPS0


def havriliak_negami(
    frequency: Real, static: Real, infinite: Real, time: Real, alpha: Real, beta: Real
) -> Complex:
    """Return infinite + (static - infinite) / (1 + (j w time)^(1 - alpha))^beta.

    The law of Havriliak and Negami (1967).
    """
    lag = (2j * np.pi * frequency * time) ** (1 - alpha)
    return infinite + (static - infinite) / (1 + lag) ** beta


def cole_cole(frequency: Real, static: Real, infinite: Real, time: Real, alpha: Real) -> Complex:
    """Return the relaxation of Cole and Cole (1941), which `alpha` broadens symmetrically."""
    return havriliak_negami(frequency, static, infinite, time, alpha, 1)


def debye(frequency: Real, static: Real, infinite: Real, time: Real) -> Complex:
    """Return Debye's relaxation, infinite + (static - infinite) / (1 + j w time)."""
    return infinite + (static - infinite) / (1 + 2j * np.pi * frequency * time)


def conduction(frequency: Real, conductivity: Real) -> Complex:
    """Return the term -j sigma / (w eps0) that free charges add to eps."""
    return -1j * conductivity / (2 * np.pi * frequency * EPS0)


def resonance(frequency: Real, static: Real, infinite: Real, centre: Real, width: Real) -> Complex:
    """Return a Lorentzian line, such as the natural resonance of a magnetic absorber."""
    detuning = centre**2 - frequency**2 + 1j * frequency * width
    return infinite + (static - infinite) * centre**2 / detuning


def wideband(frequency: Real, value: Complex, at: Real) -> Complex:
    """Return the causal law with nearly constant loss that equals `value` at the frequency `at`.

    It is a continuum of Debye terms from 1 kHz to 1 THz (the Djordjevic-Sarkar model), which
    suits plastics. A constant complex eps would answer a pulse before it arrives.
    """

    def continuum(f: Real) -> Complex:
        return np.log((1e12 + 1j * f) / (1e3 + 1j * f))

    return value + value.imag / continuum(at).imag * (continuum(frequency) - continuum(at))
