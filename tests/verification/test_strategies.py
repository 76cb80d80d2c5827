import tomllib

import numpy as np
import pytest
from hypothesis import Phase, find, given, settings

import epsmu
from twin.truth.bench import parse_bench
from verification.strategies import benches, error_levels, materials

AIRLINE = epsmu.load("airline")


@given(materials(AIRLINE))
def test_a_drawn_material_is_passive_and_causal_and_no_faster_than_light(values):
    material, frequency = AIRLINE.with_values(values).material, np.geomspace(1e3, 1e16, 60)
    assert material.causal
    for law in (material.eps(frequency), material.mu(frequency)):
        assert np.all(law.imag <= 0)
        assert law[-1].real >= 1 - 1e-6


@given(error_levels(AIRLINE))
def test_drawn_errors_are_those_that_the_solver_is_told_of(values):
    assert "errors.air_gap" not in values
    errors, usual = AIRLINE.with_values(values).errors, AIRLINE.errors["drift"].gain
    assert ("drift" in errors) == (values["errors.drift"] is not None)
    assert "drift" not in errors or usual / 4.01 < errors["drift"].gain < usual * 4.01


def test_a_failure_shrinks_to_a_simple_bench():
    drawn = benches(epsmu.load("waveguide"))
    quick = settings(phases=[Phase.generate, Phase.shrink])
    bench = find(drawn, lambda bench: bench.setup.sample.length > 6e-3, settings=quick)
    assert bench.document["sample"]["length"] == "6.17 mm"  # the first step past 6 mm
    assert (bench.material.eps(1e10), bench.setup.sample.offset) == (2, 0.012)
    assert bench.setup.frequency == pytest.approx(np.linspace(8.2e9, 12.4e9, 11))


def test_a_failure_prints_the_file_that_repeats_it():
    seen = []

    @settings(phases=[Phase.generate], report_multiple_bugs=False)
    @given(benches(AIRLINE, errors=True))
    def fails_if_noisy(bench):
        seen.append(bench)
        assert "noise" not in bench.errors

    with pytest.raises(AssertionError) as failure:
        fails_if_noisy()
    (text,) = (note for note in failure.value.__notes__ if "failing.toml" in note)
    again = parse_bench(tomllib.loads(text), "failing.toml")
    traces = (epsmu.simulate(bench).traces["sample"].s for bench in (again, seen[-1]))
    assert np.array_equal(*traces)


def test_a_name_stands_for_its_bench():
    assert find(materials("waveguide"), lambda values: True)["sample.mu"] == 1
    with pytest.raises(epsmu.InputError, match="Did you mean 'airline'"):
        benches("airlin")
