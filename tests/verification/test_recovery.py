import numpy as np
import pytest

import epsmu
from verification import assert_recovers, case, cases

BENCH = epsmu.load("waveguide", {"sample.eps": "4-3j", "sweep.points": 43}).only()


def spoiled(change):
    def solver(frequency, measurement):
        return change(epsmu.invert(measurement).eps, frequency)

    return solver


def test_a_built_in_method_passes_by_name_or_as_a_function():
    assert_recovers("nist", BENCH, "eps=1e-6")
    assert_recovers(lambda measurement: epsmu.invert(measurement), BENCH, "eps=1e-6")


def test_a_failure_says_where_and_by_how_much():
    bump = spoiled(lambda eps, f: eps + 0.1 * (abs(f - 10e9) < 0.25e9) + 0.1 * (f == 10e9))
    assert_recovers(bump, BENCH, "eps=5%", "eps_loss=1e-6")
    with pytest.raises(AssertionError) as failure:
        assert_recovers(bump, BENCH)
    assert str(failure.value).splitlines() == [
        "solver does not recover the material of waveguide, with seed 0.",
        "Missed eps within 1 % at 5 of 43 points, from 9.8 GHz to 10.2 GHz. "
        "It is off by 4 % at 10 GHz: 4.2-3j for 4-3j.",
    ]


def test_declining_points_passes_only_up_to_the_share_allowed():
    shy = spoiled(lambda eps, f: np.where(f < 9e9, eps, np.nan))
    assert_recovers(shy, BENCH, answered=0.1)
    with pytest.raises(AssertionError, match="answers only 8 of 43"):
        assert_recovers(shy, BENCH)


def test_a_wrong_shape_or_a_missing_mu_is_named():
    with pytest.raises(AssertionError, match=r"shaped \(43, 2, 2\)"):
        assert_recovers(lambda s: s, BENCH)
    with pytest.raises(AssertionError, match="no mu was returned"):
        assert_recovers(spoiled(lambda eps, f: eps), epsmu.load("airline").only())


def test_a_bench_and_a_case_may_be_named():
    assert_recovers("auto", "waveguide", case="thick")
    with pytest.raises(AssertionError, match=r"(?s)waveguide in the case lossy.*wrong sign"):
        assert_recovers(spoiled(lambda eps, f: eps.conj()), "waveguide", case="lossy")
    assert case("airline", "segmented").document == cases("airline")["segmented"].document


def test_a_segmented_sweep_shares_its_points_equally():
    sweep = {"start": "1 GHz", "stop": "16 GHz", "points": 5, "breaks": ["4 GHz"]}
    for spacing, expected in (("linear", [1, 2.5, 4, 10, 16]), ("log", [1, 2, 4, 8, 16])):
        bench = epsmu.load("airline", {"sweep": sweep | {"spacing": spacing}})
        assert bench.setup.frequency / 1e9 == pytest.approx(expected)
    with pytest.raises(epsmu.InputError, match="between start and stop"):
        epsmu.load("airline", {"sweep.breaks": ["20 GHz"]})
