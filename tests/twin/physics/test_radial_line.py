import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import hankel2, j0, j1, jn_zeros, jv

from twin.physics.flange.radial_line import edge_admittance, standing_wave

RADIUS = 87.4e-3


@pytest.mark.parametrize("k", [40 - 2j, 130 - 15j, 75 + 0j])
def test_an_open_edge_gives_the_field_of_a_cavity_with_a_magnetic_wall(k):
    near, far = 5e-3, 12e-3
    zeta = jn_zeros(1, 20000) / RADIUS
    modes = 2 * j1(zeta * near) * j1(zeta * far) / (RADIUS * j0(zeta * RADIUS)) ** 2
    wave = hankel2(1, k * far) + standing_wave(np.array(k * RADIUS), 0) * jv(1, k * far)
    cavity = np.sum(modes / (zeta**2 - k**2))
    assert -0.5j * np.pi * jv(1, k * near) * wave == pytest.approx(cavity, rel=1e-6)


def test_an_edge_that_matches_the_outgoing_wave_returns_nothing():
    kr = np.array(9 - 0.5j)
    assert abs(standing_wave(kr, -1j * hankel2(1, kr) / hankel2(0, kr))) < 1e-14


def test_the_edge_radiates_as_a_uniform_slot():
    kd = 0.05
    mean = quad(lambda x: 2 * (1 - x) * hankel2(0, kd * x), 0, 1, complex_func=True)[0]
    assert edge_admittance(kd, 1, 1, 1) == pytest.approx(kd / 2 * mean, rel=kd**2)
