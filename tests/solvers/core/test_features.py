"""Methods that use a whole sweep get their uncertainty from the engine, or are told why not."""

import os
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import epsmu
from epsmu.benches import ready_made
from solvers.core.linearity import broken_assumption
from solvers.inversion import solve
from tests.benches import WAVEGUIDE, analytic, bench
from tests.plugins import plugged_in
from twin.truth.random_streams import RandomStreams
from twin.truth.rig import measure, realise
from verification import assert_recovers
from verification.core.comparison import stacked

CAVITY = {
    "fixture": {"kind": "filled-cavity", "resonance": "10 GHz"},
    "sample": {"eps": "4-0.004j", "magnetic": False},
    "sweep": {"start": "4.98 GHz", "stop": "5.02 GHz", "points": 101},
    "errors": {"noise": {"floor": 30}},
}
PLUGIN = Path(__file__).with_name("resonator.py")


@pytest.fixture(scope="module", autouse=True)
def resonator():
    with plugged_in(PLUGIN):
        yield


@pytest.mark.parametrize(
    "values",
    [
        {},
        {"errors__connector": {}, "errors__drift": {}, "fixture__resonance": "10 ± 1e-6 GHz"},
        {"errors__analyser": {"tracking": 0}, "calibration__method": "solt", "sample__repeats": 2},
    ],
    ids=["noise", "shared errors", "calibrated and repeated"],
)
def test_a_fitted_resonance_states_the_scatter_of_500_seeds(values):
    cavity = bench(CAVITY, **values)
    eps = np.array([solve(epsmu.simulate(cavity, seed)).eps[0] for seed in range(500)])
    result = epsmu.invert(epsmu.simulate(cavity))
    assert result.frequency == pytest.approx([5e9], rel=1e-5)
    assert not result.flagged.any()
    assert result.u_eps_real[0] == pytest.approx(eps.real.std(), rel=0.1)
    assert result.u_eps_loss[0] == pytest.approx(eps.imag.std(), rel=0.1)


def test_a_running_mean_correlates_neighbours_by_the_points_that_they_share():
    result = epsmu.invert(epsmu.simulate(bench(CAVITY, errors__noise__trace=0)), "smoothed")
    covariance = result.covariance_between_frequencies()
    assert np.diag(covariance) == pytest.approx(result.u_eps_real**2)
    u = result.u_eps_real
    # Far from the resonance the derivative turns little from one point to the next.
    assert (covariance / np.outer(u, u))[5, 6:9] == pytest.approx([2 / 3, 1 / 3, 0], abs=0.02)


@pytest.mark.parametrize(("name", "remedy"), [("inside", "features="), ("magnitude", "analytic=")])
def test_a_method_that_breaks_an_assumption_keeps_its_values_and_is_told(name, remedy):
    result = epsmu.invert(epsmu.simulate(bench(CAVITY)), name)
    assert np.median(result.eps_real) == pytest.approx(4, rel=1e-3)
    assert np.isnan(result.u_eps_real).all()
    assert result.flagged.all()
    assert remedy in result.warnings[-1]


def test_a_method_that_changes_the_grid_by_itself_is_told_how_to():
    with pytest.raises(epsmu.InputError, match=r"51 values for 101 frequencies.*features="):
        epsmu.invert(epsmu.simulate(bench(CAVITY)), "halved")


@pytest.mark.parametrize("name", ready_made())
def test_the_built_in_methods_meet_the_assumptions(name):
    solved = solve(epsmu.simulate(analytic(epsmu.load(name, {"sweep.points": 12}))))
    with np.errstate(all="ignore"):
        assert broken_assumption(*solved.parts[0], solved.measurement.setup) == ""


def test_a_result_of_one_point_is_recovered_and_budgeted():
    assert_recovers("auto", bench(CAVITY), "eps=0.01%")
    budget = epsmu.budget(bench(CAVITY), trials=2000, workers=1)
    assert budget.monte_carlo.u[:2] == pytest.approx(budget.linear.u[:2], rel=0.1)


def test_every_command_takes_a_result_of_one_point(tmp_path):
    import tomli_w

    (tmp_path / "cavity.toml").write_text(tomli_w.dumps(CAVITY))
    commands = [
        ["verify", "cavity.toml", "--only", "round-trips"],
        ["run", "cavity.toml"],
        ["score", "auto", "cavity.toml", "--trials", "3", "--cases", "noisy"],
    ]
    program = f"""
import runpy
from epsmu.cli import main
runpy.run_path({str(PLUGIN)!r})
for command in {commands!r}:
    try:
        main(command)
    except SystemExit as leaving:
        assert not leaving.code, command
"""
    done = subprocess.run(
        [sys.executable, "-c", program],
        cwd=tmp_path,
        env=os.environ,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr


def test_the_covariance_of_eps_and_mu_is_that_of_many_trials():
    guide = bench(WAVEGUIDE, errors__noise={}, sample__length="2 ± 0.02 mm", sweep__points=5)
    solved = solve(measure(realise(guide, RandomStreams(trials=4000))))
    seen = np.cov(stacked(solved.eps, solved.mu)[..., 2])
    stated = epsmu.invert(epsmu.simulate(guide)).covariance[2]
    scale = np.sqrt(np.outer(np.diag(seen), np.diag(seen)))
    assert stated / scale == pytest.approx(seen / scale, abs=0.08)
    assert np.abs(np.triu(stated / scale, 1)).max() > 0.3


def test_a_pickled_result_keeps_the_covariance_at_each_point():
    result = epsmu.invert(epsmu.simulate(bench(WAVEGUIDE, errors__noise={})))
    assert pickle.loads(pickle.dumps(result)).covariance == pytest.approx(result.covariance)
