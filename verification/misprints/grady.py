"""Grady 2010."""

import numpy as np

from solvers.fixtures.probe.calibration import fitted
from twin.base.arrays import Complex, Real
from twin.base.constants import EPS0
from twin.fixtures.probe.model.aperture import (
    bilinear,
    line_impedance,
    misra_integrals,
    quasi_static,
    quasi_static_root,
    series,
)
from twin.materials.metals import METALS
from twin.physics.flange.model import TEM_ONLY, Flange, Layer
from twin.physics.lines import skin_depth, wavenumber
from twin.physics.networks import load_behind, terminated
from verification.misprints import Worked, misprint

FREQUENCY = np.array([0.55e9, 1.175e9])
OMEGA, Z0 = 2 * np.pi * FREQUENCY, 50
A, B, FILL = 1.613e-3, 5.03e-3, 2.1
EPS, CP, CS = 3 - 0.2j, 10e-15, 70e-15
LORENZ = 2.44e-8  # W ohm / K²: a metal's heat conductivity over its conductivity and temperature


def _lumped(eps: Complex) -> Complex:
    return bilinear(1j * OMEGA * (CP + eps * CS) * Z0)


def _denominator(reflection: Complex) -> Real:
    return OMEGA * Z0 * (1 + 2 * reflection.real + np.abs(reflection) ** 2)


def _reflection(eps: Complex) -> Complex:
    return bilinear(quasi_static(eps, *series(wavenumber(FREQUENCY), A, B, FILL)[:2]))


def _eps(reflection: Complex) -> Complex:
    return quasi_static_root(bilinear(reflection), *series(wavenumber(FREQUENCY), A, B, FILL)[:2])


@misprint("Grady 2.4")
def stray_eps0() -> Worked:
    """Y = j w (Cp + eps Cs) has no eps0, or 2.5 does not follow from it."""
    seen = (bilinear(1j * OMEGA * factor * (CP + EPS * CS) * Z0) for factor in (EPS0, 1))
    return Worked(
        EPS.real, *(-2 * each.imag / (CS * _denominator(each)) - CP / CS for each in seen)
    )


@misprint("Grady 2.8")
def numerator_of_cs() -> Worked:
    """The numerator is 1 - |Gamma|², not 1 - 2 |Gamma|."""
    seen = _lumped(EPS)
    numerators = 1 - 2 * np.abs(seen), 1 - np.abs(seen) ** 2
    return Worked(CS, *(each / (-EPS.imag * _denominator(seen)) for each in numerators))


@misprint("Grady 2.7 with 2.9")
def cp_needs_two_references() -> Worked:
    """Together they give Cp = 0 whatever it is. Finding Cp takes a second reference."""
    seen = _lumped(EPS)
    total = -2 * seen.imag / _denominator(seen)
    cs = total / EPS.real
    capacitances = [bilinear(_lumped(eps)) / (1j * OMEGA * Z0) for eps in (EPS, 1)]
    return Worked(CP, total - cs * EPS.real, fitted([(EPS, 1), (1, 1)], capacitances)[1])


@misprint("Grady tables 4.1, 4.4", within=0.1)
def diameters_not_radii() -> Worked:
    """a and b are diameters: the first probe is an N connector, whose conductor is 3.04 mm."""
    a = 0.3226e-2
    return Worked(3.04e-3, 2 * a, a)


@misprint("Grady 6.1", within=1e-3)
def normalised_or_not() -> Worked:
    """It is normalised to the line's admittance, and 6.6 is in siemens."""
    by_6_1 = bilinear(
        Flange((A, B), TEM_ONLY).scattering(FREQUENCY, [Layer(EPS)], [FILL])[..., 0, 0]
    )
    k, (i1, i3) = wavenumber(FREQUENCY) * np.sqrt(EPS), misra_integrals(A, B)
    bracket = 2j * (i1 - k**2 * i3 / 2) + k**3 * np.pi * (B**2 - A**2) ** 2 / 12
    by_6_6 = OMEGA * EPS0 * EPS * bracket / np.log(B / A) ** 2
    return Worked(by_6_6, by_6_1, by_6_1 / line_impedance(A, B, FILL))


@misprint("Grady table 6.2, skin depth", within=1e-3)
def golds_skin_depth() -> Worked:
    """Gold's skin depth at 1 GHz is 2.38 µm, not 0.901 mm."""
    return Worked(skin_depth(1e9, METALS["gold"].conductivity), 9.010e-4, 2.38e-6)


@misprint("Grady table 6.2, heat", within=0.05)
def conductance_is_not_heat_flow() -> Worked:
    """One conductivity cannot serve for current and heat; Wiedemann and Franz relate the two."""
    gold = METALS["gold"]
    return Worked(gold.heat_conductivity, gold.conductivity, LORENZ * 293 * gold.conductivity)


@misprint("Grady appendix C, reading")
def conjugated_reflection() -> Worked:
    """Gamma must not be conjugated."""
    return Worked(EPS, _eps(np.conj(_reflection(EPS))), _eps(_reflection(EPS)))


@misprint("Grady appendix C, correcting")
def reference_for_sample() -> Worked:
    """The sample needs its own corrected value, not the reference's."""
    box = 0.03 + 0.01j, 0.9j, -0.05
    seen = (terminated(*box, _reflection(eps)) for eps in (2.1, EPS))
    return Worked(EPS, *(_eps(load_behind(*box, each)) for each in seen))
