"""Dispersion laws fitted to results whose law is known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import curve_fit

import epsmu
from solvers.core.flags import GAIN
from solvers.core.result import Result
from tests.benches import AIRLINE, bench

FREQUENCY = np.geomspace(1e8, 2e10, 80)
W = 2j * np.pi * FREQUENCY
DEBYE = {"law": "debye", "static": 4, "infinite": 3, "time": "40 ps"}
CURVES = {
    "constant": 4 - 0.2j + 0 * W,
    "debye": 5 + 25 / (1 + W * 5e-11),
    "cole-cole": 5 + 25 / (1 + (W * 5e-11) ** 0.8),
    "havriliak-negami": 5 + 25 / (1 + (W * 2e-10) ** 0.8) ** 0.6,
    "resonance": 2 + 3 / (1 - (FREQUENCY / 4e9) ** 2 + 0.5j * FREQUENCY / 4e9),
    "debye+debye": 3 + 20 / (1 + W * 4e-10) + 5 / (1 + W * 1e-11),
    "debye+conductivity": 5 + 70 / (1 + W * 9e-12) + 0.5 / (W * 8.8541878e-12),
}


def noisy(eps, u=0.01, seed=0, smoothing=1):
    draws = np.random.default_rng(seed).normal(size=(2, len(eps) + smoothing - 1))
    real, loss = (np.convolve(x, np.ones(smoothing), "valid") / np.sqrt(smoothing) for x in draws)
    stated = np.outer([u, u, 0, 0], np.ones(len(eps)))
    value = eps + u * (real + 1j * loss)
    return Result(FREQUENCY, value, np.ones(len(eps)), *stated, contributions={"noise": stated})


@pytest.mark.parametrize("law", CURVES)
def test_the_true_law_wins_and_comes_back_from_a_bench_as_it_was_fitted(law):
    found = epsmu.fit(noisy(CURVES[law]))
    assert found.eps.law == law
    assert found.eps.misfit == pytest.approx(1, abs=0.2)
    assert found.mu is None
    material = bench(AIRLINE, sample__material=found.material).material
    assert material.eps(FREQUENCY) == pytest.approx(found.eps.curve, rel=1e-9)
    assert material.eps(FREQUENCY) == pytest.approx(CURVES[law], abs=0.02)


def test_with_independent_noise_the_fit_is_scipys_weighted_least_squares():
    result = noisy(CURVES["debye"], u=0.05)

    def debye(_, static, infinite, picoseconds):
        return (infinite + (static - infinite) / (1 + W * picoseconds * 1e-12)).view(float)

    data = result.eps.view(float)
    values, covariance = curve_fit(debye, None, data, [20, 2, 30], 0.05 + 0 * data, True)
    fit, sizes = epsmu.fit(result, "debye").eps, {"static": 1, "infinite": 1, "time": 1e12}
    assert [fit[k].value * size for k, size in sizes.items()] == pytest.approx(values, rel=1e-6)
    u = [fit[k].uncertainty * size for k, size in sizes.items()]
    assert u == pytest.approx(np.sqrt(np.diag(covariance)), rel=1e-3)


def test_the_parameters_scatter_as_stated_though_most_of_the_error_is_shared():
    values = {"sample__length": "3 ± 0.01 mm", "errors__noise": {}, "errors__standards": {}}
    opened = bench(AIRLINE, sample__eps=DEBYE, sample__magnetic=False, sweep__points=21, **values)
    truth, scores = {"static": 4, "infinite": 3, "time": 40e-12}, []
    for seed in range(60):
        fit = epsmu.fit(epsmu.simulate(opened, seed), "debye").eps
        scores.append([(fit[k].value - value) / fit[k].uncertainty for k, value in truth.items()])
    assert np.sqrt(np.mean(np.square(scores), axis=0)) == pytest.approx(1, abs=3 / np.sqrt(120))
    saved = epsmu.fit(epsmu.invert(epsmu.simulate(opened, 59)), "debye").eps
    assert all(saved[name].uncertainty >= fit[name].uncertainty for name in truth)


def test_smoothed_noise_is_not_taken_to_average_down():
    fits = [epsmu.fit(noisy(CURVES["debye"], seed=n, smoothing=8), "debye") for n in range(30)]
    scores = [(fit.eps["static"].value - 30) / fit.eps["static"].uncertainty for fit in fits]
    assert 0.6 < np.sqrt(np.mean(np.square(scores))) < 1.5  # it would be near the root of 8
    assert "neighbouring points" in fits[0].warnings[0]


def test_a_flagged_point_has_no_say():
    result, wild = noisy(CURVES["debye"]), np.arange(80) == 40
    spoilt = replace(result, eps=np.where(wild, np.nan, result.eps), raised={GAIN: wild})
    assert epsmu.fit(spoilt, "debye").eps["static"].value == pytest.approx(30, abs=0.01)


def test_a_wrong_laws_uncertainty_does_not_shrink_with_the_noise():
    rough, fine = (epsmu.fit(noisy(CURVES["cole-cole"], u), "debye").eps for u in (1e-2, 1e-4))
    assert fine["static"].uncertainty == pytest.approx(rough["static"].uncertainty, rel=0.05)


def test_a_law_that_does_not_fit_or_is_not_fixed_by_the_band_is_warned_of():
    assert "No law tried fits" in " ".join(epsmu.fit(noisy(CURVES["resonance"]), "debye").warnings)
    fast = noisy(2 + 3 / (1 + W * 1e-13))
    assert "does not fix" in " ".join(epsmu.fit(fast, "debye").warnings)


@pytest.mark.parametrize(
    ("laws", "mu_laws", "message"),
    [
        ("deby", (), "Did you mean 'debye'"),
        ("+".join(["debye"] * 5), (), "at most 4 terms"),
        ("constant+constant", (), "same curve twice"),
        ((), "debye", "holds mu at 1"),
    ],
)
def test_a_fit_that_cannot_be_made_is_refused(laws, mu_laws, message):
    with pytest.raises(epsmu.InputError, match=message):
        epsmu.fit(noisy(CURVES["debye"]), laws, mu_laws)


def test_a_result_that_is_all_flagged_is_refused():
    flagged = replace(noisy(CURVES["debye"]), raised={GAIN: np.ones(80, bool)})
    with pytest.raises(epsmu.InputError, match="0 unflagged points are too few"):
        epsmu.fit(flagged)
