"""Ren, Sheng and Zhou 2022."""

import numpy as np

from solvers.fixtures.film.cascade import Entries, substrate_and_film
from solvers.fixtures.line.nrw import reflection_and_transmission
from twin.base.arrays import Complex, ComplexArray, entries
from twin.physics.lines import Line, wavenumber
from twin.physics.networks import cascade
from twin.physics.slab import filled_section, shift_planes
from verification.misprints import Worked, misprint

LINE = Line(wavenumber(np.array([2e9, 9e9, 16e9])))
EPS, MU, THICKNESS = 6 - 0.5j, 1.4 - 0.3j, 0.5e-3
SUBSTRATE_EPS = 2.53
FILM = filled_section(LINE, EPS, MU, THICKNESS)
SPACER = filled_section(LINE, SUBSTRATE_EPS, 1, THICKNESS)
SUBSTRATE = filled_section(LINE, SUBSTRATE_EPS, 1, 2e-3)


def _face_and_gamma() -> tuple[Complex, Complex]:
    reflection, transmission = reflection_and_transmission(FILM[..., 0, 0], FILM[..., 1, 0])
    return reflection, -np.log(transmission) / THICKNESS


def _abcd(s: Entries) -> ComplexArray:
    s11, s21, s12, s22 = s
    rows = [
        [(1 + s11) * (1 - s22) + s12 * s21, (1 + s11) * (1 + s22) - s12 * s21],
        [(1 - s11) * (1 - s22) - s12 * s21, (1 - s11) * (1 + s22) + s12 * s21],
    ]
    return np.asarray(np.moveaxis(np.array(rows) / (2 * s21), -1, 0))


@misprint("Ren 1")
def permeability() -> Worked:
    """mu = (gamma / gamma0) (1 + Gamma) / (1 - Gamma)."""
    reflection, gamma = _face_and_gamma()
    # Its gamma_c is defined as the sample's own. It may have been meant as the cut-off's, 0.
    roots = np.sqrt(LINE.empty**2 - np.array([gamma, 0 * gamma]) ** 2)
    return Worked(
        MU, gamma / 1j / roots * (1 + reflection) / (1 - reflection), LINE.mu(gamma, reflection)
    )


@misprint("Ren 2")
def permittivity() -> Worked:
    """eps = gamma² / (mu gamma0²), with no factor 2 pi."""
    gamma = _face_and_gamma()[1]
    brackets = -(gamma**2) - np.array([gamma, 0 * gamma]) ** 2  # its "=" read as a minus
    return Worked(EPS, 2 * np.pi / (MU * LINE.empty**2) * brackets, LINE.eps(gamma, MU))


@misprint("Ren 9, 10")
def planes_mixed_up() -> Worked:
    """All four entries of an ABCD matrix take S22 at the same plane."""
    both = cascade(SPACER, SUBSTRATE)
    s11, s21, s12, _ = entries(both)
    at_plane_2 = shift_planes(both, LINE, 0, -2e-3)[..., 1, 1]
    c_printed, c_corrected = (
        _abcd((s11, s21, s12, s22))[:, 1, 0] for s22 in (at_plane_2, both[..., 1, 1])
    )
    true = _abcd(entries(SPACER)) @ _abcd(entries(SUBSTRATE))
    return Worked(true[:, 1, 0], c_printed, c_corrected)


@misprint("Ren 13 to 16")
def plain_matrices() -> Worked:
    """film = (film then substrate) / substrate in plain ABCD matrices, with no factor Z."""
    seen = cascade(SPACER, SUBSTRATE), SPACER, cascade(FILM, SUBSTRATE)
    quotient = _abcd(substrate_and_film(*map(entries, seen))[1])
    z = (MU / EPS * SUBSTRATE_EPS) ** 0.25
    true = np.cosh(LINE.gamma(EPS, MU) * THICKNESS)
    return Worked(true, quotient[:, 0, 0] / z, quotient[:, 0, 0])
