"""What a design study finds without being told, and the bound that it shows beside a method."""

import numpy as np
import pytest

import epsmu
from tests.benches import AIRLINE, bench
from verification.studies import design
from verification.studies.merit import Candidate
from verification.studies.nominal import without_biases
from verification.studies.variables import Variable, split

C0 = 299_792_458


def line(**values):
    return bench(AIRLINE, **{"sweep__points": 11, "errors__noise": {}, **values})


def best(opened, vary, **options):
    found = epsmu.design(opened, vary, workers=1, **options)
    return found, [split(value)[0] for value in found.best.values.values()]


def triaxial(**values):
    return without_biases(epsmu.load("triaxial", {"sweep.points": 10, **values}))


@pytest.mark.parametrize("eps", [4, 9])
def test_nrw_likes_a_quarter_wave_sample(eps):
    errors = {"errors__standards": {}, "errors__connector": {}, "solver__method": "nrw"}
    opened = line(sample__eps=f"{eps}-0.01j", sweep__stop="5 GHz", **errors)
    quarter = C0 / 5e9 / np.sqrt(eps) / 4 * 1e3
    found, (length,) = best(opened, {"sample.length": f"1mm:{2.3 * quarter}mm"}, band="5GHz:5GHz")
    # The optimum is broad, and exactly a quarter wave only for the error of the reflection.
    assert length == pytest.approx(quarter, rel=0.2)
    worst = max(found.tried, key=lambda candidate: candidate.error)
    assert split(worst.values["sample.length"])[0] == pytest.approx(2 * quarter, rel=0.06)


def test_the_shorts_should_be_well_spread_in_phase():
    opened = triaxial(**{"sweep.points": 4, "sweep.start": "1.9 GHz", "sweep.stop": "2.1 GHz"})
    depths = {"shorts.positions.1": "-30mm:-12mm:3", "shorts.positions.2": "-55mm:-15mm:3"}
    _, positions = best(opened.only("noise", "analyser"), depths)
    # At 2 GHz, 25 mm turns a reflection by a third of a circle.
    phases = np.sort(2 * 360 * np.array([-5, *positions]) / 150 % 360)
    assert np.diff(phases, append=phases[0] + 360).min() > 70


def test_the_side_cables_best_place_is_near_the_papers_40_mm():
    found, (place,) = best(triaxial(), {"fixture.stub_length": "10mm:100mm:10"})
    assert 30 <= place <= 40
    assert found.tried[0].error > 1.3 * found.best.error < found.tried[-1].error


def test_a_search_of_two_keys_finds_the_bottom_of_a_bowl(monkeypatch):
    bowl = {"sample.length": 7.3, "sample.offset": 21.7}

    def judge(bench, values, goal, fully=False):
        away = [split(values[key])[0] - at for key, at in bowl.items() if key in values]
        return Candidate("bowl", values, 1 + np.sum(np.square(away)))

    monkeypatch.setattr(design, "evaluate", judge)
    found, places = best(line(), {"sample.length": "1mm:20mm", "sample.offset": "0mm:30mm"})
    assert places == pytest.approx(list(bowl.values()), abs=0.1)
    assert len(found.tried) < 150  # a sweep as fine would take 57,000


def test_a_varied_key_keeps_its_tolerance_and_an_impossible_design_is_listed():
    found, _ = best(line(sample__length="3 ± 0.02 mm"), {"sample.length": ["4 mm", "400 mm"]})
    assert found.bench.setup.sample.length.uncertainty == pytest.approx(2e-5)
    assert "does not fit" in found.tried[1].refusal


def test_the_loosest_tolerance_is_where_two_u_meets_the_limit():
    opened = line(sample__length="3 ± 0.01 mm").only("sample.length")
    linear = epsmu.budget(opened, 0, workers=1)
    per_mm = np.max(np.hypot(*linear.u[:2])) / 0.01 / abs(4.3 - 0.1j)
    found = epsmu.loosest(opened, "sample.length", "eps=1%")
    assert (found.loosest, found.unit) == (pytest.approx(0.01 / (2 * per_mm), rel=0.006), "mm")


def test_no_tolerance_is_tight_enough_if_another_source_misses_the_limit():
    found = epsmu.loosest(line(errors__air_gap={}), "sample.length", "eps=0.01%")
    assert found.loosest is None


def test_an_errors_size_is_given_in_the_unit_of_its_default():
    found = epsmu.loosest(line(errors__connector={}), "errors.connector.phase", "eps=3%")
    assert (found.now, found.unit) == (pytest.approx(0.03), "deg")


def test_the_bound_on_a_shorted_slab_is_the_noise_over_the_slope():
    shorted = {**AIRLINE, "sample": {"length": "5 mm", "eps": "3-0.2j"}}
    values = {"fixture__kind": "shorted-line", "calibration__method": "none", "errors__noise": {}}
    opened = bench(shorted, **values)

    def s11(eps):
        z = np.tanh(2j * np.pi * opened.setup.frequency / C0 * np.sqrt(eps) * 5e-3) / np.sqrt(eps)
        return (z - 1) / (z + 1)

    floor, trace = opened.setup.instrument.noise()
    slope = np.abs(s11(3 - 0.2j + 1e-6) - s11(3 - 0.2j)) / 1e-6
    expected = np.hypot(floor, trace * np.abs(s11(3 - 0.2j))) / slope
    assert epsmu.bound(opened)[0] == pytest.approx(expected, rel=1e-4)
    assert not epsmu.bound(opened)[2:].any()


def test_the_bound_tells_a_weak_method_from_a_good_one():
    found, _ = best(line(sample__magnetic=False, sample__length="10 mm"), {})
    ratios = {name: each.scatter / each.bound for name, each in found.methods.items()}
    assert min(ratios.values()) >= 1
    assert ratios["nrw"] > 1.5 * min(ratios.values())


def test_a_probes_bound_pays_for_its_own_calibration():
    # Four readings fix three error terms and eps exactly, so there is only one way to solve them.
    opened = epsmu.load("probe", {"sweep.points": 5})
    scatter = epsmu.budget(opened, 0, workers=1).u
    assert epsmu.bound(opened) == pytest.approx(scatter, rel=0.01)


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({"sample.lenght": None}, "no key 'sample.lenght'. Did you mean 'sample.length'"),
        ({"sample.length": "3mm"}, "like 1mm:9mm"),
        ({"sample.length": "3mm:3mm"}, "must differ"),
        ({"sample.length": "1mm:2GHz"}, "in one unit"),
        ({"sample.length": "1mm:2mm:1"}, "from 2 to 20,000"),
        ({"sample.length": []}, "at least one"),
        ({"sample.gap": None}, "no size to search about"),
        ({"sample.length": "1GHz:2GHz:2"}, "No design tried could be measured"),
        ({"sample.length": "1mm:2mm:999", "sample.offset": "1mm:2mm:999"}, "limit is 20,000"),
    ],
)
def test_a_study_that_cannot_be_run_is_refused_with_the_reason(vary, message):
    with pytest.raises(epsmu.InputError, match=message):
        epsmu.design(line(), vary, workers=1)


def test_a_sweep_may_mix_units_and_a_count_stays_whole():
    assert Variable.parse("sample.gap", "500um:1.5mm:3", line()).choices[1] == "1 mm"
    assert Variable.parse("sample.repeats", "1:3:9", line()).choices == (1, 2, 3)
