"""The wave that runs outwards between a flange and a metal backing, and its echo from the edge.

Between the plates the spectral admittance has the pole j w eps / (d (zeta² - k²)) of the radial
TEM wave, whose magnetic field goes as H1(k rho), a Hankel function of the second kind. An edge
adds a standing wave J1(k rho), and so adds `weight` D_m(k) D_n(k) to the apertures' admittance.
The sample is taken to end flush with the flange, which gives the strongest echo.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from twin.base.arrays import Complex, ComplexArray, Real, RealArray
from twin.physics.flange.layers import Layer


def edge_admittance(k0: Real, thickness: Real, eps: Complex, mu: Complex) -> Complex:
    """Return the admittance of the plates' open edge, a narrow slot, over the radial line's."""
    fringe = 2 / np.pi * (1.5 - np.euler_gamma - np.log(k0 * thickness / 2))
    return k0 * thickness / 2 * (1 + 1j * fringe) * np.sqrt(mu / eps + 0j)


def standing_wave(kr: Complex, edge: Complex) -> Complex:
    """Return the amplitude of J1 that goes with a unit H1, where the line ends in `edge`."""
    from scipy.special import hankel2e, jve

    outgoing = hankel2e(1, kr) - 1j * edge * hankel2e(0, kr)
    standing = jve(1, kr) - 1j * edge * jve(0, kr)
    echo: Complex = -outgoing / standing * np.exp(-1j * kr - np.abs(kr.imag))
    return echo


def edge_echo(
    k0: RealArray, radius: Real, layers: Sequence[Layer]
) -> tuple[ComplexArray, ComplexArray]:
    """Return k, and the echo's weight as an admittance over that of free space.

    Layers on metal carry the wave as one: their capacitances and inductances are in series.
    """
    sheets = [(eps, mu, d) for eps, mu, d in layers if d is not None]
    if len(sheets) < len(layers):
        raise ValueError("The edge's echo needs layers on metal, not a half-space.")
    thickness: Real = sum(d for _, _, d in sheets)
    eps = thickness / sum(d / eps for eps, _, d in sheets)
    mu = sum(d * mu for _, mu, d in sheets) / thickness
    k: NDArray[Any] = k0 * np.sqrt(eps * mu + 0j)
    echo = standing_wave(k * radius, edge_admittance(k0, thickness, eps, mu))
    return k, np.pi * k0 * eps / (2 * thickness) * echo
