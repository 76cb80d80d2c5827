"""The search for roots, on a model whose roots are known: exp(-j k sqrt(eps)) has one a turn."""

import numpy as np
import pytest

from solvers.numerics.least_squares import levenberg_marquardt
from solvers.numerics.search import Effort, solve_sweeps

FREQUENCY = np.linspace(8e9, 12e9, 41)
PHASE = 2.5 * FREQUENCY / 1e10  # across the sample, if it were empty


def transmission(eps, phase=PHASE):
    return np.exp(-1j * phase * np.sqrt(eps))


def search(data, frequency=FREQUENCY):
    flat = np.ravel(data)
    phases = np.resize(2.5 * frequency / 1e10, len(flat))

    def fit(points, start):
        def model(logs, rows):
            eps, phase = np.exp(logs), phases[points[rows], None]
            value = transmission(eps, phase)
            by_log = -0.5j * phase * np.sqrt(eps) * value
            return (value - flat[points[rows], None]) / 3e-3, by_log[..., None] / 3e-3

        return levenberg_marquardt(model, start, 20, 1e-6, lambda _: 0.2, last_step=True)

    def starts(points):
        return np.tile(np.log(np.geomspace(1.5, 80, 12) + 0j)[:, None], (len(points), 1, 1))

    usable = np.ones(len(flat), bool).reshape(-1, len(frequency))
    with np.errstate(all="ignore"):
        found, doubt = solve_sweeps(frequency, [Effort(fit, starts, 7, 4)], fit, usable)
    return np.exp(found.parameters).reshape(np.shape(data)), doubt.reshape(np.shape(data))


@pytest.mark.parametrize("eps", [2.5 - 0.01j, 30 - 1j, 5 + 10 / (1 + 1j * FREQUENCY / 3e10)])
def test_the_root_that_does_not_drift_is_the_material(eps):
    found, doubt = search(transmission(eps))
    np.testing.assert_allclose(found, eps, rtol=1e-6)
    assert not doubt.any()


@pytest.mark.parametrize("point", [0, 6, 19, 40])
def test_a_bad_point_costs_no_other_even_on_an_anchor(point):
    data = transmission(30 - 1j)
    data[point] *= -1
    found, _ = search(data)
    np.testing.assert_allclose(np.delete(found, point), 30 - 1j, rtol=1e-6)


def test_one_frequency_cannot_tell_the_roots_apart():
    assert search(transmission(30 - 1j, PHASE[:1]), FREQUENCY[:1])[1].all()


def test_data_that_no_material_gives_are_in_doubt():
    assert search(transmission(30 - 1j).conj() / 2)[1].all()


def test_each_trial_of_a_batch_finds_its_own_material():
    eps = np.array([[4 - 0.1j], [4.1 - 0.1j], [30 - 1j], [12 - 0.3j]])
    found, doubt = search(transmission(eps))
    np.testing.assert_allclose(found, eps + 0 * PHASE, rtol=1e-6)
    assert not doubt.any()
