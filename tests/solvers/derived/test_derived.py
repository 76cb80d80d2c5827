"""What follows from eps and mu, against closed forms, scikit-rf's lines and Monte Carlo."""

import numpy as np
import pytest
import skrf
from numpy.testing import assert_allclose
from scipy.constants import c, epsilon_0, mu_0

import epsmu
from solvers.core.flags import MISFIT
from solvers.core.result import Result, StoredCovariance
from solvers.derived.quantities import derived_columns, layer_columns
from solvers.inversion import solve
from twin.base.exceptions import InputError
from twin.truth.random_streams import RandomStreams
from twin.truth.rig import measure, realise

FREQUENCY = np.linspace(2e9, 18e9, 17)
ABSORBER = 10 - 3j, 1.2 - 0.4j
ETA = np.sqrt(mu_0 / epsilon_0)


def material(eps, mu=1, frequency=FREQUENCY, covariance=None, **more):
    eps, mu, _ = np.broadcast_arrays(eps + 0j, mu + 0j, frequency)
    covariance = np.zeros((4, 4)) if covariance is None else covariance
    covariance = np.broadcast_to(covariance, (*eps.shape, 4, 4))
    u = np.moveaxis(np.sqrt(np.diagonal(covariance, axis1=-2, axis2=-1)), -1, 0)
    return Result(
        np.asarray(frequency), eps, mu, *u, propagation=StoredCovariance(covariance), **more
    )


def correlated(share, eps, mu, rank=4):
    errors = np.random.default_rng(rank).normal(size=(4, rank)) / np.sqrt(rank)
    errors *= share * np.abs([[eps], [eps], [mu], [mu]])
    return errors @ errors.T


def drawn(eps, mu, covariance, frequency=FREQUENCY, count=8000):
    x = np.random.default_rng(0).multivariate_normal(np.zeros(4), covariance, count).T[..., None]
    return material(eps + x[0] - 1j * x[1], mu + x[2] - 1j * x[3], frequency)


def test_a_lossless_dielectric_has_its_textbook_constants():
    glass = material(4)
    assert_allclose(glass.refractive_index, 2)
    assert_allclose(glass.wave_impedance, ETA / 2)
    assert not np.any([glass.loss_tangent, glass.conductivity, glass.attenuation])
    assert np.isposinf(glass.penetration_depth).all()


def test_copper_has_its_skin_depth_and_surface_impedance():
    omega, sigma = 2 * np.pi * FREQUENCY, 5.8e7
    copper = material(1 - 1j * sigma / (omega * epsilon_0))
    depth = np.sqrt(2 / (omega * mu_0 * sigma))
    assert_allclose(copper.conductivity, sigma)
    assert_allclose(copper.penetration_depth, depth)
    assert_allclose(copper.wave_impedance, (1 + 1j) / (sigma * depth))
    # A millimetre transmits far less than the smallest float.
    shield = copper.shielding("1 mm")
    assert_allclose(shield.schelkunoff_absorption, 8.685889638e-3 / depth)
    reflection = 20 * np.log10(ETA / (4 * np.abs(copper.wave_impedance)))
    assert_allclose(shield.total - shield.schelkunoff_absorption, reflection, rtol=1e-4)


def test_a_thin_film_shields_by_its_sheet_resistance():
    film = material(1 - 1j * 1e5 / (2 * np.pi * FREQUENCY * epsilon_0))
    assert_allclose(film.shielding(1e-7), 20 * np.log10(1 + ETA * 1e5 * 1e-7 / 2), rtol=1e-5)


@pytest.mark.parametrize(("eps", "mu"), [(-4, 1), (12 - 1j, -2 - 0.5j), (-2 - 1j, -3 - 1j)])
def test_a_wave_decays_in_a_passive_material_with_negative_constants(eps, mu):
    found = material(eps, mu)
    assert (found.attenuation > 0).all()
    assert (found.wave_impedance.real >= 0).all()
    assert_allclose(found.refractive_index**2, eps * mu)


def test_a_layer_reflects_and_transmits_as_scikit_rf_s_line_does():
    eps, mu = ABSORBER
    band = skrf.Frequency.from_f(FREQUENCY, unit="Hz")
    line = skrf.media.Freespace(band, ep_r=eps, mu_r=mu, z0_port=ETA).line(2e-3, "m")
    on_metal = line ** skrf.media.Freespace(band, z0_port=ETA).short()
    found = material(eps, mu)
    assert_allclose(found.reflection_loss("2 mm"), on_metal.s_db[:, 0, 0], atol=1e-6)
    assert found.reflection_loss(2e-3)[9] == pytest.approx(-16.5, abs=0.05)

    reflected, transmitted = np.abs(line.s[:, :, 0].T) ** 2
    shield = found.shielding("2 mm")
    assert_allclose(shield.total, -10 * np.log10(transmitted), atol=1e-6)
    assert_allclose(shield.reflection, -10 * np.log10(1 - reflected), atol=1e-6)
    assert_allclose(shield.absorption, -10 * np.log10(transmitted / (1 - reflected)), atol=1e-6)
    terms = shield.schelkunoff_reflection, shield.schelkunoff_absorption
    assert_allclose(sum(terms) + shield.schelkunoff_multiple, shield.total)


@pytest.mark.parametrize("rank", [1, 4])
@pytest.mark.parametrize("share", [0.002, 0.03, 0.08])
def test_every_uncertainty_meets_monte_carlo(share, rank):
    covariance = correlated(share, *ABSORBER, rank)
    found, trials = material(*ABSORBER, covariance=covariance), drawn(*ABSORBER, covariance)
    stated = derived_columns(found) | layer_columns(found, "2 mm")
    values = _values(trials)
    if (found.attenuation < 5 * found.u_attenuation).all():  # 1/α then has no variance
        assert np.isposinf(stated["u_penetration_depth_m"]).all()
        del values["penetration_depth_m"]
    for name, each in values.items():
        assert_allclose(stated[f"u_{name}"], each.std(axis=0), rtol=0.1, err_msg=name)


def _values(trials, frequency=FREQUENCY, thickness="2 mm"):
    """Return every column of many trials, whose own uncertainty is left unknown."""
    bare = material(trials.eps, trials.mu, frequency, covariance=np.full((4, 4), np.nan))
    columns = derived_columns(bare) | layer_columns(bare, thickness)
    return {name: each for name, each in columns.items() if not name.startswith("u_")}


@pytest.mark.parametrize("rank", [1, 2, 4])
def test_the_uncertainty_holds_at_the_bottom_of_a_null(rank):
    frequency = np.linspace(9.5e9, 10.5e9, 41)
    eps = 26 - 6.45j  # nearly matched by a quarter wave at 10 GHz
    best = material(eps, frequency=frequency).absorber(np.linspace(1e-3, 2e-3, 201)).deepest
    covariance = correlated(0.02, eps, 1, rank)
    found = material(eps, 1, frequency, covariance)
    assert best.reflection_loss < -40
    scatter = drawn(eps, 1, covariance, frequency).reflection_loss(best.thickness).std(axis=0)
    assert_allclose(found.u_reflection_loss(best.thickness), scatter, rtol=0.1)


def test_a_thickness_s_own_uncertainty_is_propagated():
    found = material(*ABSORBER)
    shield = found.shielding("2 ± 0.02 mm")
    assert_allclose(shield.u_schelkunoff_absorption, 0.01 * shield.schelkunoff_absorption)


def test_a_loss_within_its_uncertainty_puts_no_bound_on_the_depth():
    ptfe = material(2.05 - 0.001j, covariance=np.diag([1e-6, 1e-6, 0, 0]))
    assert np.isposinf(ptfe.u_penetration_depth).all()
    assert np.isfinite(ptfe.u_attenuation).all()


def test_the_best_layer_of_a_low_loss_dielectric_is_a_quarter_wave():
    eps = 100 - 40j / np.pi  # the loss that matches it: 4 sqrt(eps') / pi
    best = material(eps, frequency=np.array([10e9])).absorber().deepest
    assert best.thickness == pytest.approx(c / 10e9 / 4 / 10, rel=0.015)
    assert best.reflection_loss < -20


def test_a_band_s_edges_are_at_minus_10_db_and_their_uncertainty_meets_monte_carlo():
    frequency, covariance = np.linspace(2e9, 18e9, 161), correlated(0.005, *ABSORBER)
    band = material(*ABSORBER, frequency, covariance).absorber().layer(2e-3).band
    edges = material(*ABSORBER, np.array([band.start, band.stop]))
    assert_allclose(edges.reflection_loss("2 mm"), -10, atol=0.01)
    assert not band.cut_short
    curves = drawn(*ABSORBER, covariance, frequency, 2000).reflection_loss("2 mm")
    starts = [np.interp(10, -curve[:90], frequency[:90]) for curve in curves]
    stops = [np.interp(-10, curve[100:], frequency[100:]) for curve in curves]
    assert_allclose([band.u_start, band.u_stop], np.std([starts, stops], axis=1), rtol=0.1)


def test_the_best_thickness_s_uncertainty_meets_monte_carlo():
    frequency, covariance = np.array([11e9]), correlated(0.01, *ABSORBER)
    thicknesses = np.linspace(1.7e-3, 2.3e-3, 301)
    absorber = material(*ABSORBER, frequency, covariance).absorber(thicknesses)
    trials = drawn(*ABSORBER, covariance, frequency, 1500)
    best = thicknesses[np.argmin([trials.reflection_loss(each) for each in thicknesses], axis=0)]
    assert absorber.u_best_thickness == pytest.approx(best.std(), rel=0.1)


def test_a_flagged_point_is_never_the_best_and_cuts_a_band_short():
    flagged = FREQUENCY >= 11e9
    absorber = material(*ABSORBER, raised={MISFIT: flagged}).absorber(["2 mm"])
    assert absorber.deepest.frequency == absorber.deepest.band.stop == 10e9
    assert absorber.deepest.band.cut_short
    assert material(2 - 0.001j).absorber().widest is None


@pytest.mark.parametrize("thickness", [2, "2", "-1 mm", "2 GHz", float("nan"), None])
def test_a_thickness_that_is_no_length_is_refused(thickness):
    with pytest.raises(InputError, match="thickness"):
        material(4).reflection_loss(thickness)


def test_the_uncertainties_meet_the_scatter_of_whole_measurements():
    bench = epsmu.load("airline", {"sweep.points": 5}).only("noise", "connector", "sample.length")
    result = epsmu.invert(epsmu.simulate(bench))
    trials = solve(measure(realise(bench, RandomStreams(0, trials=2000))))
    stated = derived_columns(result) | layer_columns(result, "3 mm")
    for name, each in _values(trials, result.frequency, "3 mm").items():
        assert_allclose(stated[f"u_{name}"], each.std(axis=0), rtol=0.1, err_msg=name)
