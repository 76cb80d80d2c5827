"""The directed test, and errors that the whole sweep shares, on data made without the twin."""

import numpy as np
import pytest

import epsmu
from solvers.core.adjustment import altered, stated_value
from solvers.inversion import solve
from tests.solvers.core.test_checks import RIG, batch, codes, deviations, measured
from verification.faults.harness import FAMILIES

SHORT = {"length": 1.6e-3}  # a fifth of a wave at the top of the sweep


def test_a_wrong_length_within_the_stated_errors_is_named_and_enters_the_uncertainty():
    solved = solve(measured(**SHORT, stated={"sample.length": 1.73e-3}))
    result = solved.result()
    assert not solved.diagnosis.doubtful
    assert "favour sample.length = 1.6" in result.warnings[codes(result).index("suspect")]
    assert np.median(abs(result.eps_real / 6 - 1)) > 0.05
    assert deviations(result).max() < 2


def test_few_sound_sweeps_are_suspected():
    result = epsmu.invert(batch(60, **SHORT))
    added = result.contributions.get("diagnosis", np.zeros((4, 60, 1)))[0]
    assert np.mean(added.any(axis=-1)) < 0.1


def test_a_stated_tolerance_is_no_suspect():
    assert not epsmu.invert(measured(**SHORT, stated={"sample.length": "1.73 ± 0.15 mm"})).warnings


@pytest.mark.parametrize("spoil", [np.asarray, lambda s: s * [1, 0]])
def test_the_directions_are_the_derivatives_of_the_residuals(spoil):
    solved = solve(measured(spoil=spoil))
    own, setup = solved.diagnosis.residuals, solved.measurement.setup
    (directions,) = own.directions
    evidence = solved.checks.evidence()
    for n, suspect in enumerate(directions.suspects):
        step = 1e-4 * suspect.typical
        other = solved.refit(
            altered(setup, [suspect], [stated_value(setup, suspect) + step]), suspect
        )
        change = other.solutions[0].checks.evidence().residuals - evidence.residuals
        change -= evidence.jacobian[..., 0] * (other.answer - own.answer)[0, :, :1]
        expected = directions.changes[:, :2, n]  # the third datum is the sample's place
        # The errors, which are a hundredth of the data, turn with them.
        assert abs(change[own.picks] / step - expected).max() < 0.03 * abs(expected).max()


@pytest.mark.parametrize("magnetic", [False, True])
def test_a_cable_that_moves_as_stated_is_no_misfit_and_hides_no_wrong_length(magnetic):
    turn = np.exp(-1j * np.radians([1.2, 0.8]) * RIG.frequency[:, None] / 10e9)
    moved = {"spoil": lambda s: s * turn[:, :, None] * turn[:, None], "magnetic": magnetic}
    assert "misfit" in codes(epsmu.invert(measured(**moved)))
    moved["tables"] = {"uncertainty": {"cable_flex": "1 deg"}}
    assert "misfit" not in codes(epsmu.invert(measured(**moved)))
    found = epsmu.invert(measured(**moved, stated={"sample.length": 7.4e-3})).findings[0]
    assert (found.key, found.value) == (
        "sample.length",
        pytest.approx(7e-3, abs=2 * found.uncertainty),
    )


@pytest.mark.parametrize("kind", ["airline", "film"])
def test_the_middle_of_a_thin_sample_shows_its_length_unless_the_offset_is_in_doubt(kind):
    thin = {"kind": kind, "length": 0.6e-3, "truth": lambda f: (8, 1), "magnetic": True}
    thick = {"sample.length": 0.68e-3}
    result = epsmu.invert(measured(**thin, stated=thick))
    assert np.median(abs(result.eps_real / 8 - 1)) > 0.08
    assert np.all(abs(result.eps_real - 8) < 3 * result.u_eps_real)
    loose = thick | {"sample.offset": f"{RIG.before} ± 0.0003 m"}
    assert epsmu.invert(measured(**thin, stated=loose)).u_eps_real[-1] < 0.7 * result.u_eps_real[-1]


@pytest.mark.parametrize("kind", ["airline", "film"])
def test_a_wrong_offset_alone_costs_no_point_and_no_uncertainty(kind):
    thin = {"kind": kind, "length": 1e-3, "truth": lambda f: (8, 1)}
    right = epsmu.invert(measured(**thin))
    wrong = epsmu.invert(measured(**thin, stated={"sample.offset": RIG.before + 0.4e-3}))
    assert not wrong.flagged.any()
    np.testing.assert_allclose(wrong.eps, right.eps, rtol=1e-3)
    np.testing.assert_allclose(wrong.u_eps_real, right.u_eps_real, rtol=0.02)


def test_the_places_of_its_parts_show_a_films_thickness():
    film = {"kind": "film", "length": 1.2e-3, "truth": lambda f: (3, 1)}
    assert "suspect" not in codes(epsmu.invert(measured(**film)))
    result = epsmu.invert(measured(**film, stated={"sample.length": 1.36e-3}))
    assert "favour sample.length = 1.2" in result.warnings[codes(result).index("suspect")]


def test_a_conductors_first_points_on_a_coarse_sweep_are_no_outliers():
    coarse = {"frequency": np.linspace(0.05e9, 3e9, 11), "truth": lambda f: (70 - 3e10j / f, 1)}
    assert not any("outlier" in each for each in epsmu.invert(measured(**coarse)).flags)


def test_a_point_that_is_not_a_number_costs_no_evidence_of_the_samples_place():
    def holed(s):
        s[20] = np.nan
        return s

    thin = {"length": 0.6e-3, "truth": lambda f: (8, 1), "stated": {"sample.length": 0.68e-3}}
    whole, other = (epsmu.invert(measured(**thin, spoil=each)) for each in (np.asarray, holed))
    assert "diagnosis" in other.contributions
    np.testing.assert_allclose(other.u_eps_real[30:], whole.u_eps_real[30:], rtol=0.1)


def test_the_one_length_of_a_sample_that_fills_its_holder_is_a_suspect():
    stated = {"sample.length": 1.76e-3, "fixture.length": 1.76e-3}
    result = epsmu.invert(measured(**SHORT, before=0, behind=0, stated=stated))
    assert np.median(abs(result.eps_real / 6 - 1)) > 0.05
    assert (result.flagged | (deviations(result) < 3)).all()


@pytest.mark.parametrize("seed", [3, 41])
def test_moving_cables_do_not_put_a_sample_near_its_resonance_on_a_false_branch(seed):
    case = FAMILIES["waveguide/none, but the cables move as stated"].case(seed)
    result = epsmu.invert(case.measurement())
    assert result.flagged.mean() < 0.2
    error = abs(result.eps_real - case.truth(result.frequency)[0].real)
    assert (result.flagged | (error < 3 * result.u_eps_real)).all()
