"""The fit of a resonance: on NPL's sweeps, against scikit-rf's, and against its own scatter."""

import numpy as np
import pytest

from solvers.numerics.resonance import fit_resonance
from twin.lab.peaks import peaks, resonant_trace

FREQUENCY = np.linspace(9.996e9, 10.004e9, 201)
POLE = 10.0003e9 + 0.5e6j


def fitted(frequency, trace, **options):
    _, reflection = resonant_trace(trace[:, None, None])
    (peak,) = peaks(frequency, trace, reflection)
    return fit_resonance(frequency, trace, peak.frequency, peak.width, **options), reflection


def circle(diameter, detuned, pole=POLE):
    cable = np.exp(-2j * np.pi * FREQUENCY * 12e-9)
    return cable * (detuned - 1j * diameter * pole.imag / (FREQUENCY - pole))


@pytest.mark.parametrize("part", [np.asarray, np.abs], ids=["complex", "magnitude"])
@pytest.mark.parametrize(("name", "thru", "q"), [("Figure6b", 0.874, 7546), ("Table6c27", 1, 862)])
def test_npls_sweeps_give_npls_unloaded_q(shared, name, thru, q, part):
    rows = np.loadtxt(shared / f"measured/q-factor/{name}.txt", comments="%")
    fit, reflection = fitted(rows[:, 0] * 1e9, part(rows[:, 1] + 1j * rows[:, 2]) + 0j)
    assert fit.q / (1 - fit.coupled_share(reflection, thru)) == pytest.approx(q, rel=0.005)


def test_a_leaky_peak_has_the_q_that_scikit_rf_finds():
    import skrf
    from skrf.qfactor import Qfactor

    trace = circle(0.01, 0.002j) * np.exp(2j * np.pi * FREQUENCY * 12e-9)
    theirs = Qfactor(skrf.Network(f=FREQUENCY, f_unit="Hz", s=trace), "transmission").fit()
    assert fitted(FREQUENCY, trace)[0].q == pytest.approx(float(theirs.Q_L), rel=1e-4)


@pytest.mark.parametrize("part", [np.asarray, np.abs], ids=["complex", "magnitude"])
@pytest.mark.parametrize(("diameter", "detuned"), [(0.1, 0.02j), (0.6, -1)], ids=["S21", "S11"])
def test_the_covariance_is_the_scatter_of_many_sweeps(diameter, detuned, part):
    noise = 5e-4 * np.random.default_rng(0).normal(size=(100, 201, 2)) @ [1, 1j]
    fits = [fitted(FREQUENCY, part(circle(diameter, detuned) + each) + 0j)[0] for each in noise]
    errors = np.array([fit.pole for fit in fits]) - POLE
    stated = np.mean([fit.noise * np.sqrt(fit.covariance.diagonal()[:2]) for fit in fits], axis=0)
    rms = np.sqrt(np.mean([errors.real**2, errors.imag**2], axis=1))
    assert rms == pytest.approx(stated, rel=3 / np.sqrt(2 * 100))
    assert np.mean([fit.diameter for fit in fits]) == pytest.approx(diameter, rel=0.01)


def test_an_overcoupled_reflection_shows_in_its_phase_or_must_be_declared():
    trace = circle(1.4, -1)
    assert fitted(FREQUENCY, trace)[0].diameter == pytest.approx(1.4, rel=1e-3)
    assert fitted(FREQUENCY, abs(trace) + 0j)[0].diameter == pytest.approx(0.6, rel=1e-3)
    declared, _ = fitted(FREQUENCY, abs(trace) + 0j, overcoupled=True)
    assert declared.diameter == pytest.approx(1.4, rel=1e-3)


def test_a_neighbour_is_fitted_too_and_leaves_the_pole_alone():
    other = POLE + 1.5e6 + 0.2e6j
    fit = fit_resonance(FREQUENCY, circle(0.01, 0) + 1j * circle(0.004, 0, other), POLE.real, 1e6)
    assert (fit.pole, fit.others[0][0]) == pytest.approx((POLE, other), abs=0.01 * POLE.imag)


def test_a_neighbour_that_hardly_shows_above_the_noise_is_still_found():
    noise = 2e-4 * np.random.default_rng(0).normal(size=(201, 2)) @ [1, 1j]
    trace = circle(0.01, 0) + 1j * circle(0.0015, 0, POLE + 0.9e6) + noise
    fit = fit_resonance(FREQUENCY, trace, POLE.real, 1e6)
    assert len(fit.others) == 1
    assert abs(fit.pole - POLE) < 3 * fit.noise * np.sqrt(fit.covariance[:2, :2].trace())
