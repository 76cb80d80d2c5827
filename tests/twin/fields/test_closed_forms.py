"""The field solver against textbook results, and against itself where there is none."""

from math import inf

import numpy as np
import pytest
from scipy.special import jn_zeros, jv, jvp, kv, kvp

from twin.base.constants import C0, ETA0, MU0
from twin.fields import Body, Box, Port, field, resonances, scattering

A, B = 1.52e-3, 3.5e-3
COPPER = 5.8e7


def line(length, eps=1, mu=1, gap=0, conductivity=None):
    air = Box((A, B), (-1e-3, length + 1e-3))
    ports = Port(A, B, -1e-3, 0), Port(A, B, length + 1e-3, length)
    return Body((air, Box((A + gap, B), (0, length), eps, mu)), ports, conductivity)


def test_a_filled_line_follows_its_closed_form_from_a_kilohertz_up():
    frequency = np.geomspace(1e3, 18e9, 60)
    eps, mu = 4 + 20 / (1 + 1j * frequency / 2e9) - 1e8j / frequency, 2 - 0.5j
    reflection = (np.sqrt(mu / eps) - 1) / (np.sqrt(mu / eps) + 1)
    transmission = np.exp(-2j * np.pi * frequency / C0 * np.sqrt(eps * mu) * 5e-3)
    echoes = 1 - (reflection * transmission) ** 2
    s11, s21 = reflection * (1 - transmission**2), transmission * (1 - reflection**2)
    sweep = scattering(line(5e-3, eps, mu), frequency)
    miss = np.abs(sweep.s[:, :, 0] - np.transpose([s11, s21] / echoes)).max(axis=1)
    assert np.all(miss < sweep.error + 1e-9)
    assert sweep.error.max() < 1e-4


def test_a_ring_with_a_thin_gap_is_a_capacitor_down_to_a_kilohertz():
    frequency = np.array([1e3, 1e5, 1e7])
    sweep = scattering(line(2e-3, 10, gap=3e-6), frequency)
    susceptance = sweep.s[:, 0, 0].imag
    miss = np.abs(susceptance - susceptance[-1] * frequency / frequency[-1])
    assert np.all(miss < sweep.error)
    assert sweep.error.max() < 1e-6


def test_lossy_walls_attenuate_a_line_by_their_surface_resistance():
    frequency, length = np.array([1e9, 1e10]), 0.05
    resistance = np.sqrt(np.pi * frequency * MU0 / COPPER)
    nepers = resistance * (1 / A + 1 / B) / (2 * ETA0 * np.log(B / A)) * length
    s = scattering(line(length, conductivity=COPPER), frequency).s
    assert -np.log(np.abs(s[:, 1, 0])) == pytest.approx(nepers, rel=2e-3)
    assert np.abs(s[:, 0, 0]).max() < 1e-5


def test_a_port_absorbs_the_higher_modes_so_its_end_may_lie_anywhere():
    def stepped(end):
        boxes = Box((A, B), (end, 0)), Box((A + 1e-3, B), (0, 2e-3), 4)
        return Body(boxes, (Port(A, B, end, 0),))

    frequency = np.array([5e9, 60e9, 90e9])  # TM01 starts at 75 GHz
    near, far = (scattering(stepped(end), frequency) for end in (-1e-4, -6e-3))
    assert np.abs(near.s - far.s).max() < 1e-4
    assert np.abs(near.s[2, 0, 0]) < 0.99
    assert np.abs(near.s[:2, 0, 0]) == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize("family", ["TE", "TM"])
def test_a_copper_cavity_has_the_textbook_frequency_and_q(family):
    radius, height = 0.02, 0.03
    across, along = (jn_zeros(1, 1)[0] / radius, np.pi / height)
    if family == "TM":
        across, along = jn_zeros(0, 1)[0] / radius, 0
    k = np.hypot(across, along)
    resistance = np.sqrt(k * ETA0 / (2 * COPPER))
    if family == "TM":
        q = ETA0 * k * radius / (2 * resistance * (1 + radius / height))
    else:
        q = ETA0 * k**3 / (2 * resistance * (across**2 / radius + 2 * along**2 / height))
    body = Body((Box((0, radius), (0, height)),), conductivity=COPPER)
    (found,) = resonances(body, 0.98 * k * C0 / (2 * np.pi), family)
    assert found.q == pytest.approx(q, rel=1e-3)
    # The walls' reactance equals their resistance, and lowers the frequency by 1 / 2Q.
    assert found.frequency.real == pytest.approx(k * C0 / (2 * np.pi) * (1 - 0.5 / q), rel=1e-6)


def test_a_rod_between_endless_plates_rings_where_its_bessel_functions_match():
    radius, height, eps = 5e-3, 5e-3, 38
    body = Body((Box((0, inf), (0, height)), Box((0, radius), (0, height), eps)))
    (found,) = resonances(body, 6.8e9)
    k, along = 2 * np.pi * found.frequency.real / C0, np.pi / height
    x, y = radius * np.sqrt(eps * k**2 - along**2), radius * np.sqrt(along**2 - k**2)
    assert x * jvp(1, x) / jv(1, x) == pytest.approx(y * kvp(1, y) / kv(1, y), rel=1e-3)


def test_the_field_in_an_empty_line_carries_one_watt():
    r, z = np.array([1e-3, 2e-3, 3e-3]), np.array([0, 4e-3])
    e_r, e_z, h = field(line(5e-3), 3e9).at(r, z)
    volts = np.sqrt(2 * ETA0 * np.log(B / A) / (2 * np.pi))
    expected = volts / (r[1:, None] * np.log(B / A)) * np.exp(-2j * np.pi * 3e9 / C0 * z)
    assert e_r[1:] == pytest.approx(expected, rel=1e-3)
    assert ETA0 * h[1:] == pytest.approx(expected, rel=1e-3)
    assert np.abs(e_z[1:]).max() < 1e-4 * volts / A
    assert np.isnan(e_r[0]).all()


def test_a_sweep_through_sharp_resonances_costs_a_few_solves_and_keeps_its_bound():
    body, frequency = line(4e-3, 60 - 0.01j, gap=2e-5), np.linspace(1e8, 18e9, 201)
    sweep = scattering(body, frequency)
    assert sweep.solves <= 16
    for point in (3, 77, int(sweep.error.argmax())):
        alone = scattering(body, frequency[point], tolerance=1e-5)
        assert np.abs(alone.s[0] - sweep.s[point]).max() < sweep.error[point] < 1e-4


def test_trials_are_smooth_in_a_dimension_and_equal_their_own_solutions():
    gaps = 5e-5 + 2e-6 * np.arange(5)[:, None]
    sweep = scattering(line(2e-3, 20, gap=gaps), np.array([2e9, 9e9]))
    assert sweep.s.shape == (5, 2, 2, 2)
    assert np.abs(np.diff(sweep.s, 4, axis=0)).max() < 1e-6
    alone = scattering(line(2e-3, 20, gap=gaps[-1, 0]), np.array([2e9, 9e9]))
    assert np.abs(alone.s - sweep.s[-1]).max() < sweep.error.max()
