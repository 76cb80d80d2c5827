"""Tolerances with their conditions, ties, worst cases, and an honest ranking."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

import epsmu
from epsmu.report import ranking
from tests.benches import AIRLINE, bench
from verification.core.limits import Limit
from verification.studies import design
from verification.studies.merit import Candidate
from verification.studies.requirement import Requirement, Standing
from verification.studies.variables import split

SAVED = Path(__file__).parents[2] / "formats/v2/design"
APERTURES = {"fixture.outer_diameter": ["2 mm", "4 mm"]}


def nrw(**values):
    values = {"sweep__points": 33, "solver__method": "nrw", "errors__noise": {}, **values}
    return bench(AIRLINE, **values)


def worst_error(opened, points=slice(None)):
    linear = epsmu.budget(opened, 0, workers=1)
    reach = Limit.parse("eps=1%").amount(abs(linear.bias) + 2 * linear.u, *linear.nominal.truth)
    return np.where(linear.flagged, 0, reach)[points].max()


def test_a_resonance_between_the_points_of_a_coarse_sweep_is_found():
    values = {"sample__length": "10 mm", "sample__eps": "4.3-0.05j", "errors__connector": {}}
    coarse, fine = (nrw(sweep__points=points, **values) for points in (3, 1001))
    found = epsmu.loosest(coarse, "errors.connector.reflection", "eps=3%")
    loosened = {"errors.connector.reflection": found.loosest}
    assert found.conditions.settled
    assert worst_error(fine.with_values(loosened)) == pytest.approx(0.03, rel=0.04)
    assert worst_error(coarse.with_values(loosened)) < 0.01


def test_flagged_points_are_stated_or_count_against_a_share_of_the_band():
    opened = nrw(sample__length="10 ± 0.01 mm", sample__eps="4.3-0.002j", errors__connector={})
    found = epsmu.loosest(opened, "sample.length", "eps=30%")
    assert 0 < found.conditions.flagged == pytest.approx(1 - found.conditions.met)
    (_, below), (above, _) = found.conditions.band_hz
    assert below < 299_792_458 / 0.02 / np.sqrt(4.3) < above  # the half-wave resonance
    assert "is flagged" in str(found)
    assert epsmu.loosest(opened, "sample.length", "eps=30%", "band=100%").loosest is None


def test_a_share_of_the_band_counts_the_best_unflagged_points():
    ones, bias = np.ones((1, 2, 5)), np.zeros((1, 4, 5))
    bias[0, 0] = 0.01 * np.array([0.1, 0.5, 0.8, 2, 3])
    flagged = np.array([[True, False, False, False, False]])

    def worst(*share):
        requirement = Requirement.parse(["eps=1%", *share])
        return Standing(requirement, np.arange(5.0), bias, 0 * bias, ones, flagged).worst()

    assert [worst(), worst("band=40%"), worst("band=60%")] == pytest.approx([3, 0.8, 2])
    assert worst("band=90%") == np.inf


def test_shared_tolerances_split_the_variance_equally_and_hold_together():
    sizes = {"sample__length": "3 ± 0.01 mm", "fixture__length": "60 ± 0.01 mm"}
    opened = nrw(sweep__stop="3 GHz", **sizes).only("tolerances")
    keys = ["sample.length", "fixture.length"]
    found = epsmu.tolerances(opened, keys, "eps=1%", band="3GHz:3GHz")
    assert worst_error(found.bench, slice(-1, None)) == pytest.approx(0.01, rel=0.006)
    # By Lagrange, the largest product under a sum of squares gives each term the same share.
    for key in keys:
        alone = epsmu.loosest(opened.only(key), key, "eps=1%", band="3GHz:3GHz")
        assert found.tolerances[key].loosest == pytest.approx(alone.loosest / np.sqrt(2), rel=0.02)


def test_a_tolerance_over_materials_is_the_tightest_of_theirs():
    opened, materials = nrw(sample__magnetic=False, sweep__stop="6 GHz"), ["2-0.1j", "12-0.1j"]
    each = [
        epsmu.loosest(opened.with_values({"sample.eps": eps}), "sample.length", "eps=2%").loosest
        for eps in materials
    ]
    found = epsmu.loosest(opened, "sample.length", "eps=2%", over={"sample.eps": materials})
    assert found.loosest == pytest.approx(min(each), rel=0.01)
    assert max(each) > 1.2 * min(each)


def test_a_design_over_materials_is_ranked_by_its_worst_case():
    opened = nrw(sweep__points=5, sweep__start="4 GHz", sweep__stop="6 GHz", errors__connector={})
    vary, materials = {"sample.length": ["3 mm", "10 mm"]}, ["2-0.01j", "9-0.01j"]
    each = [epsmu.design(opened.with_values({"sample.eps": x}), vary, workers=1) for x in materials]
    found = epsmu.design(opened, vary, over={"sample.eps": materials}, workers=1)
    errors = np.array([[c.error for c in one.tried] for one in each])
    assert [c.error for c in found.tried] == pytest.approx(errors.max(axis=0))
    # The long sample suits the first material, and resonates in the second.
    assert (each[0].best.values, found.best.values) == tuple(
        {"sample.length": x} for x in ("10 mm", "3 mm")
    )
    assert found.tried[1].worst_case == {"sample.eps": "9-0.01j"}


def test_a_tie_keeps_the_impedance_and_without_one_the_study_says_so():
    probe = epsmu.load("probe", {"sweep.points": 3, "twin.model": "fast"})
    found = epsmu.design(probe, APERTURES, tie={"fixture.inner_diameter": "50ohm"}, workers=1)
    for candidate in found.tried:
        outer, inner = (split(value)[0] for value in candidate.values.values())
        assert 59.9585 / np.sqrt(2.1) * np.log(outer / inner) == pytest.approx(50, abs=0.03)
    assert found.bench.setup.fixture.inner_diameter.uncertainty == pytest.approx(5e-6)
    assert not any("ohm" in doubt for doubt in ranking.doubts(found))
    assert "32.6 to 61.3 ohm" in " ".join(ranking.doubts(epsmu.design(probe, APERTURES, workers=1)))


@pytest.mark.parametrize(
    ("rule", "length"),
    [
        ("sample.length", "120 mm"),
        ("2*sample.length + 30mm", "42 mm"),
        ("sample.length+57mm", "63 mm"),
    ],
)
def test_a_key_may_follow_another(rule, length):
    vary, tie = {"sample.length": ["6 mm"]}, {"fixture.length": rule}
    found = epsmu.design(nrw(sweep__points=3), vary, tie=tie, workers=1)
    assert found.best.values["fixture.length"] == length


def test_the_ranking_shows_the_runners_up_and_tells_of_ties_and_edges(monkeypatch):
    errors = [0.3, 0.303, 0.5, 0.2, 0.4, 0.9, 0.8, 0.7, 0.6, 0.95]

    def evaluate(bench, values, goal, fully=False):
        place = int(split(values.get("sample.length", "1 mm"))[0]) - 1
        return Candidate("made up", values, errors[place], flagged=float(place == 3))

    monkeypatch.setattr(design, "evaluate", evaluate)
    found = epsmu.design(nrw(), {"sample.length": "1mm:10mm:10"}, workers=1)
    assert [c.error for c in ranking.leaders(found)] == [0.3, 0.303, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9]
    assert "sample.length = 1 mm or 2 mm" in next(ranking.ties(found))
    assert "at the end of its range" in next(ranking.doubts(found))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--tie=sample.length=50ohm"], "Only a diameter"),
        (["--tie=sample.length=twice"], "Write it like"),
        (["--tie=sample.length=sweep.start"], "same unit"),
        (["--tie=sample.length"], "one rule"),
        (["--tie=sample.length=sample.offset", "--vary=sample.length"], "both varied and tied"),
        (["--tie=sample.gap=sample.length", "--tie=sample.length=sample.offset"], "that first"),
        (["--over=sample.material=water,wter"], "Did you mean"),
        (["--over=sample.eps"], "Give the values"),
        (["--over=sample.eps=2:9:99"], "limit is 64"),
        (["--require=band=120%"], "at most 100 %"),
    ],
)
def test_bad_options_are_explained(cli, options, message):
    done = cli("design", "airline", *options)
    assert (done.status, message in done.err) == (2, True), done.err


def test_a_saved_study_has_numbers_beside_its_text_and_the_conditions_of_its_tolerances():
    with (SAVED / "design.csv").open(encoding="utf-8") as stream:
        rows = list(csv.DictReader(stream))
    assert [(x["sample.length"], float(x["sample.length (m)"])) for x in rows] == [
        ("2mm", 0.002),
        ("3mm", 0.003),
    ]
    record = json.loads((SAVED / "design.json").read_text("utf-8"))
    length = record["tolerances"][0]
    assert (record["format"], length["conditions"]["met"]) == (2, 1)
    spread = epsmu.load(SAVED / "toleranced.toml").setup.sample.length.uncertainty
    assert spread == pytest.approx(length["loosest"] * 1e-3, rel=1e-5)
