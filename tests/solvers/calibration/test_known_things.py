"""Checks beside the standards, and the default uncertainty of real probe data."""

from dataclasses import replace

import numpy as np
import pytest

import epsmu
from tests.benches import AIRLINE, bench
from tests.solvers.calibration.test_methods import CASES, OPEN, RANDOM, case, codes
from tests.solvers.fixtures.probe.test_size import methanol
from twin.fixtures.probe.model import aperture
from twin.materials.library import named

CHECKS = [{"material": "Rexolite", "length": "5 mm", "uncertainty": "0.1 %"}]
SHORTED = {**AIRLINE, "fixture": {**AIRLINE["fixture"], "kind": "shorted-line", "length": "23 mm"}}
PROBES = {"low": ("2 mm", "7.6 mm", "methanol"), "high": ("0.6 mm", "1.6 mm", "methanol-barthel")}


def within(result, truth, reference=0.0):
    """Return the share of unflagged points with both parts within 2u, and the median u."""
    error, allowed, kept = result.eps - truth, reference * np.abs(truth), ~result.flagged
    inside = np.abs(error.real) < 2 * np.hypot(result.u_eps_real, allowed)
    inside &= np.abs(error.imag) < 2 * np.hypot(result.u_eps_loss, allowed)
    u = np.maximum(result.u_eps_real, result.u_eps_loss) / np.abs(truth)
    return inside[kept].mean(), np.median(u[kept])


def test_a_sound_check_passes_changes_nothing_and_is_saved(tmp_path):
    plain = bench(AIRLINE, errors=RANDOM)
    raw = epsmu.simulate(plain.with_values({"calibration.checks": CHECKS}))
    result, alone = epsmu.invert(epsmu.save(raw, tmp_path)), epsmu.invert(epsmu.simulate(plain))
    assert "check-passed" in codes(result)
    assert result.eps == pytest.approx(alone.eps)
    assert result.u_eps_real == pytest.approx(alone.u_eps_real)


def test_a_check_shows_an_open_that_is_not_as_defined():
    checks = [{"material": "Rexolite", "offset": "19 mm", "length": "4 mm", "uncertainty": "0.1 %"}]
    stated = bench(SHORTED, errors=RANDOM, calibration={"checks": checks}, sweep__start="5 GHz")
    raw = epsmu.simulate(stated.with_values({"calibration.open": {"c0": OPEN["c0"]}}))
    result = epsmu.invert(replace(raw, setup=stated.setup))
    assert "check-failed" in codes(result)
    error = np.abs(result.eps - (4.3 - 0.1j))
    others = np.sqrt(
        sum(u[0] ** 2 for key, u in result.contributions.items() if key == "standards")
    )
    assert np.median(error / others) > 5
    assert np.median(error / result.contributions["unexplained"][0]) < 2


def test_a_check_outside_its_valid_range_says_so():
    hot = [{"material": "acetone", "temperature": "40 degC"}]
    probe = epsmu.load("probe", {"sweep.points": 5, "calibration.checks": hot})
    (warning,) = epsmu.invert(epsmu.simulate(probe)).warnings
    assert "acetone is used at 40 °C, outside its valid range" in warning
    assert "not used" in warning


@pytest.mark.parametrize(
    ("checks", "message"),
    [
        ("air.s2p", "must be a list like"),
        ([{"file": "a.s2p"}], "needs a material"),
        ([{"material": "air", "file": "a.s2p", "lenght": "2 mm"}], "Did you mean 'length'"),
        ([{"material": "air", "file": "a.s2p", "length": "2 m"}], "does not fit"),
    ],
)
def test_a_faulty_check_is_refused(checks, message):
    with pytest.raises(epsmu.InputError, match=message):
        bench(AIRLINE, data={"sample": "s.s2p", "checks": checks})


def test_a_probe_of_unknown_size_is_calibrated_by_three_standards():
    result = case("probe-unknown-size", {"solver.method": "lumped"})
    assert result.eps == pytest.approx(20 - 3j, rel=1e-3)
    assert "probe-size" in codes(result)
    assert not result.flagged.any()


@pytest.mark.parametrize("outer", [1.2, 7])
def test_an_unknown_size_is_found_through_a_mismatched_cable(outer):
    sizes = {"fixture.inner_diameter": f"{outer / 3.3} mm", "fixture.outer_diameter": f"{outer} mm"}
    virtual = epsmu.load("probe", {"sweep.points": 15, **sizes})
    unknown = virtual.with_values(dict.fromkeys(sizes))
    result = epsmu.invert(replace(epsmu.simulate(virtual), setup=unknown.setup))
    said = float(result.warnings[0].partition("outer one of ")[2].split()[0])
    assert said == pytest.approx(outer, rel=0.2)
    assert within(result, epsmu.truth(virtual)[0])[0] > 0.9
    with pytest.raises(epsmu.InputError, match="The twin needs"):
        epsmu.simulate(unknown)


@pytest.mark.parametrize(
    ("name", "deviations"), [("probe-cable-flex", 2), ("probe-stale-water", 2.6)]
)
def test_a_moved_cable_and_stale_water_are_in_the_default_uncertainty(name, deviations):
    # The cable moved by 1°, which is √3 of the default. The water is off by 5 K, 2.5 times it.
    result = case(name)
    table = np.loadtxt(CASES / name / "truth.csv", delimiter=",", skiprows=1)
    assert np.all(np.abs(result.eps_real - table[:, 1]) < deviations * result.u_eps_real)
    assert np.all(np.abs(result.eps_loss - table[:, 2]) < deviations * result.u_eps_loss)
    assert set(result.flags) <= {"", "uncertain"}  # as an oil is at the lowest frequencies
    assert result.flagged.mean() < 0.2


def test_a_degree_of_cable_flex_adds_a_capacitance():
    values = {"sweep.points": 3, "sweep.stop": "1 GHz", "errors.cable_flex": {"phase": "1 deg"}}
    virtual = epsmu.load("probe", {**values, "sample": {"eps": 2.2}}).only("cable_flex")
    # θ = ω Z0 C Δeps, and the TEM field's C is an upper bound, about a tenth above the true one.
    radii, k0 = virtual.setup.fixture.radii, 2 * np.pi * 10e9 / 299792458
    expected = np.radians(1) / aperture.series(k0, *radii, 2.1).linear.imag
    results = [epsmu.invert(epsmu.simulate(virtual, seed)) for seed in range(4)]
    assert results[0].u_eps_real / expected == pytest.approx(1.1, abs=0.1)
    assert 0.3 < np.sqrt(np.mean([(each.eps_real - 2.2) ** 2 for each in results])) / expected < 2


@pytest.mark.parametrize("band", PROBES)
def test_the_default_uncertainty_holds_real_methanol(shared, band):
    *sizes, liquid = PROBES[band]
    result = epsmu.invert(methanol(shared, band, *sizes))
    share, u = within(result, named(liquid).eps(result.frequency), reference=0.01)
    assert share >= 0.85
    assert u < 0.04
    assert result.flagged.mean() <= 0.2
