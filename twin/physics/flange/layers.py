"""Flat layers in front of a flange, as a transmission line for each radial wavenumber."""

from collections.abc import Sequence
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from twin.base.arrays import Complex, Real

# A layer's place, counted from the flange, and one of its properties.
Parameter: TypeAlias = tuple[int, Literal["eps", "mu", "thickness"]]

EIGHTH_TURN = np.exp(0.25j * np.pi)


class Layer(NamedTuple):
    """A uniform layer. The last of a stack is a half-space, or else lies on metal."""

    eps: Complex = 1
    mu: Complex = 1
    thickness: Real | None = None


def decay(zeta: Complex, k_squared: Complex) -> Complex:
    """Return gamma = sqrt(zeta² - k²) of the outgoing wave.

    The cut is turned away from the lossless case, so that the model stays analytic where noise
    makes a sample seem slightly active.
    """
    gamma: Complex = EIGHTH_TURN * np.sqrt(1j * k_squared - 1j * zeta**2)
    return gamma


def impedance(
    zeta: Complex, k0: Real, layers: Sequence[Layer], by: Sequence[Parameter] = ()
) -> tuple[Complex, list[Complex]]:
    """Return j w eps0 times the stack's TM impedance, and its derivatives by the parameters.

    A layer of z = gamma/eps and t = tanh(gamma d) turns the impedance Z behind it into
    z (Z + z t) / (z + Z t).
    """
    behind: Complex | None = None
    derivatives: dict[Parameter, Complex] = {}
    for place, (eps, mu, thickness) in reversed(list(enumerate(layers))):
        gamma = decay(zeta, k0**2 * eps * mu)
        z = gamma * (1 / eps)
        t: Complex = 1 if thickness is None else np.tanh(gamma * thickness)
        if behind is None:
            ahead, by_z, by_t = z * t, t, z
        else:
            share = 1 / (z + behind * t)
            ahead = z * (behind + z * t) * share
            if by:
                by_z = t * (z * z + behind * (behind + 2 * z * t)) * share**2
                by_t = z * (z * z - behind * behind) * share**2
                onward = (1 - t * t) * (z * share) ** 2
                derivatives = {
                    parameter: derivative * onward for parameter, derivative in derivatives.items()
                }
        if names := [name for where, name in by if where == place]:
            by_phase = 0 if thickness is None else by_t * (1 - t * t)
            by_gamma = by_z / eps + (0 if thickness is None else by_phase * thickness)
            by_product = by_gamma * (-(k0**2) / 2) / gamma
            for name in names:
                if name == "eps":
                    derivatives[place, name] = by_product * mu - by_z * z * (1 / eps)
                else:
                    derivatives[place, name] = (
                        by_product * eps if name == "mu" else by_phase * gamma
                    )
        behind = ahead
    assert behind is not None
    return behind, [derivatives[parameter] for parameter in by]
