"""Courtney, Motil, Bowen and Blocher 1996."""

import numpy as np

from solvers.fixtures.line.nrw import reflection_and_transmission
from solvers.fixtures.pulse_line import timing
from twin.base.arrays import one_port
from twin.base.constants import C0, EPS0, MU0
from twin.fixtures.probe.model.aperture import (
    bilinear,
    line_impedance,
    misra_integrals,
    quasi_static,
    series,
)
from twin.fixtures.pulse_line.model import delay, transmitted_echo
from twin.fixtures.triaxial.model import junction
from twin.lab.sections import INCH
from twin.physics.lines import Line, coaxial_te11_cutoff, wavenumber
from twin.physics.networks import cascade, largest_gain
from twin.physics.slab import filled_section, shift_planes, slab_scattering
from verification.misprints import Worked, misprint

FREQUENCY = np.array([0.3e9, 0.7e9, 1.6e9])
LINE = Line(wavenumber(FREQUENCY))
NYLON, LENGTH = 3.065 - 0.197j, 6 * INCH
REFLECTION, TRANSMISSION = LINE.reflection(LINE.gamma(NYLON)), np.exp(-LINE.gamma(NYLON) * LENGTH)
RADII = np.array([0.3102e-2, 0.0455e-2]), np.array([0.7145e-2, 0.1499e-2])  # rows 1 and 5


@misprint("Courtney II.4c")
def x_has_no_root() -> Worked:
    """X = (1 - S21² + S11²) / (2 S11), with no square root."""
    s11, s21 = slab_scattering(REFLECTION, TRANSMISSION)
    x = (1 - s21**2 + s11**2) / (2 * s11)
    reflection = reflection_and_transmission(s11, s21)[0]
    return Worked(
        (reflection + 1 / reflection) / 2, x + np.array([[1], [-1]]) * np.sqrt(x**2 - 1), x
    )


@misprint("Courtney III.6, III.11")
def delay_counted_twice() -> Worked:
    """The measured first transmission already holds the sample's delay."""
    summed = transmitted_echo(REFLECTION, TRANSMISSION, 0) / (1 - (REFLECTION * TRANSMISSION) ** 2)
    return Worked(
        slab_scattering(REFLECTION, TRANSMISSION)[1],
        summed * TRANSMISSION / np.abs(TRANSMISSION),
        summed,
    )


@misprint("Courtney IV.7")
def third_delay() -> Worked:
    """tau3 = T - tau1 - tau2."""
    tau1, tau2, tau3 = 1.828e-9, 0.8825e-9, 0.381e-9
    total, transmission = tau1 + tau2 + tau3, delay(FREQUENCY, tau2)
    through = delay(FREQUENCY, tau1 + tau3) * transmitted_echo(REFLECTION, transmission, 0)
    printed, corrected = (
        timing.reflection_and_transmission(REFLECTION, through, 1, delay(FREQUENCY, tau1 + third))[
            1
        ]
        for third in (total - tau1 + tau2, total - tau1 - tau2)
    )
    return Worked(transmission, printed, corrected)


@misprint("Courtney IV.1, VI.3", within=0.03)
def diameters_not_radii() -> Worked:
    """1.1734 in and 2.700 in are diameters, so its rule puts TE11 at 1.94 GHz, not 1.8."""
    inner, outer = 1.1734 * INCH, 2.7 * INCH
    # The rule of one wavelength round the mean circle is itself 2 % below the exact root.
    rule = 2 * C0 / (np.pi * (inner + outer))
    return Worked(coaxial_te11_cutoff(inner, outer), [1.8e9, rule / 2], rule)


@misprint("Courtney V.1", within=1e-3)
def noryl_delay() -> Worked:
    """A delay of 0.8825 ns over 6 in means eps = 3.01, not 2.7."""
    delays = (LINE.gamma(eps).imag * LENGTH / (2 * np.pi * FREQUENCY) for eps in (2.7, 3.01))
    return Worked(0.8825e-9, *delays)


@misprint("Courtney VI.4")
def phase_to_the_face() -> Worked:
    """The phase runs over the empty line d1 + dc1, and not over the sample."""
    d1, cone = 3 * INCH, 7 * INCH
    sample = shift_planes(filled_section(LINE, NYLON, 1, LENGTH), LINE, d1 + cone, 0)
    tanh, index = np.tanh(1j * LINE.k0 * np.sqrt(NYLON) * LENGTH), np.sqrt(NYLON)
    paths = d1 + LENGTH, d1 + cone
    readings = ((tanh - index) / (tanh + index) * np.exp(-2j * LINE.k0 * path) for path in paths)
    return Worked(cascade(sample, one_port(-1))[..., 0, 0], *readings)


@misprint("Courtney VI.8", within=2e-5)
def roots_of_the_example() -> Worked:
    """0.5 - 0.25j is no root; the real roots begin 0.755266, 2.905476, 6.325507."""
    roots = 0.5 - 0.25j, np.array([0.755266, 2.905476, 6.325507])
    return Worked(1, *(np.sin(z) / np.exp(-z / 2) for z in roots))


@misprint("Courtney VII.5")
def admittance_upside_down() -> Worked:
    """Y = Yc (1 - S11) / (1 + S11)."""
    admittance = 2j * np.pi * FREQUENCY * 0.2e-12 + 1e-4
    s11 = junction(50, 1 / admittance)[..., 0, 0]
    return Worked(admittance, 0.02 * (1 + s11) / (1 - s11), 0.02 * bilinear(s11))


@misprint("Courtney VII.6")
def quadratic_lacks_mu0() -> Worked:
    """The quadratic term needs a factor mu0."""
    a, b, omega = RADII[0][0], RADII[1][0], 2 * np.pi * FREQUENCY
    (i1, i2), terms = misra_integrals(a, b), series(LINE.k0, a, b, 2.1)
    printed, corrected = (
        1j * omega * EPS0 * NYLON * (2 * i1 - omega**2 * mu0 * EPS0 * NYLON * i2)
        for mu0 in (1, MU0)
    )
    true = quasi_static(NYLON, terms.linear, terms.quadratic) / line_impedance(a, b, 2.1)
    return Worked(true * np.log(b / a) ** 2, printed, corrected)


@misprint("Courtney, throughout")
def sign_of_the_losses() -> Worked:
    """It writes eps' + j eps'', so its losses are negative. Read as ours, they are gain."""
    loss = -0.197  # of nylon, in its table 6.1
    gains = (
        np.maximum(largest_gain(filled_section(LINE, eps, 1, LENGTH)), 1)
        for eps in (3.065 - 1j * loss, 3.065 + 1j * loss)
    )
    return Worked(1, *gains)


@misprint("Courtney table 7.1", within=1e-6)
def first_integral() -> Worked:
    """No column is exact: I1 = 4 (a + b) (E(m) - 1), with m = 4ab / (a + b)²."""
    columns = [[5.88293048, 1.77531131], [6.042628, 1.819128], [6.048, 1.823]]
    true = np.array([_spectral_i1(a, b) for a, b in zip(*RADII, strict=True)])
    corrected = np.array([misra_integrals(*RADII)[0], [6.046992e-3, 1.820715e-3]])
    return Worked(true, np.multiply(columns, 1e-3), corrected)


@misprint("Courtney table 7.2", within=5e-6)
def second_integral() -> Worked:
    """Only the last column of I2 is right."""
    true = misra_integrals(RADII[0][0], RADII[1][0])[1]
    return Worked(true, [-103.784060e-9, -103.760769e-9], -103.7591e-9)


def _spectral_i1(a: float, b: float) -> float:
    """Return I1 by quadrature over Bessel functions, which shares nothing with its closed form."""
    from scipy.special import j0

    step, end = 0.05 / b, 4000 / b
    zeta = np.arange(step / 2, end, step)
    tail = (1 / a + 1 / b) / (2 * np.pi * end**2)
    return float(np.pi * (np.sum(((j0(zeta * a) - j0(zeta * b)) / zeta) ** 2) * step + tail))
