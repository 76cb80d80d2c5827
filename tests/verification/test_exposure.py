"""The bound on what any test could see of a fault."""

from dataclasses import replace

import numpy as np
import pytest

from tests.solvers.core.test_checks import RIG
from verification.faults.exposure import HIDDEN, Hypotheses
from verification.faults.lines import SHORTED


def hypotheses(**changes):
    return replace(RIG, **changes).case(np.random.default_rng(0)).hypotheses()


@pytest.mark.parametrize("kind", ["airline", "film", SHORTED])
def test_a_sound_measurement_is_its_own_nearest(kind):
    assert hypotheses(kind=kind, behind=RIG.behind * (kind != SHORTED)).separation() < 1e-6


def test_in_white_noise_it_is_the_size_of_what_the_material_cannot_imitate():
    f = np.linspace(1e9, 2e9, 16)
    shape = np.ones((1, 16, 1, 1))

    def sound(eps, mu):  # which a real offset changes, but no loss can make gain
        return shape * eps[:, None, None]

    found = Hypotheses(f, (3 + 10j) * shape, sound, (3, 1), False, noise=20).separation()
    assert found == pytest.approx(10 * np.sqrt(16) / 20, rel=0.01)


def test_its_errors_are_as_large_as_those_of_the_sweeps():
    rig = replace(RIG, frequency=RIG.frequency[::10])
    own = rig.case(np.random.default_rng(0)).hypotheses()
    sweeps = [rig.case(np.random.default_rng(seed)).traces["sample"].s[::4] for seed in range(400)]
    scatter = np.mean(np.abs(np.array(sweeps) - own.faulty) ** 2, axis=0).ravel()
    np.testing.assert_allclose(
        own._covariance().diagonal().reshape(2, -1).sum(0), scatter, rtol=0.2
    )


def test_a_short_sample_on_a_short_hides_its_length_and_a_longer_one_does_not():
    def separation(length):
        stated = {"sample.length": 1.1 * length}
        return hypotheses(kind=SHORTED, behind=0, length=length, stated=stated).separation()

    assert separation(0.7e-3) < HIDDEN < separation(3e-3)


def test_a_gap_in_series_is_another_causal_material():
    assert hypotheses(air=0.03).separation() < HIDDEN / 10
