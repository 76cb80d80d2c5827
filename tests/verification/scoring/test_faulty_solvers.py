"""The harness, tested as it tests others: by solvers with one known mistake each."""

from functools import cache, partial

import numpy as np
import pytest
from hypothesis import Phase, find, settings

import epsmu
from tests.verification.scoring.full_wave_solvers import bottom_filled, probe, triaxial
from tests.verification.scoring.line_solvers import echoes, film, nrw, shorted
from verification import assert_recovers, strategies
from verification.scoring.ladder import ladder
from verification.scoring.score import Terms, Trials, contender

FEW = {"sweep.points": 5}
BENCHES = {
    "airline": (nrw, {"sweep.points": 81}),
    "waveguide": (nrw, {"sweep.points": 81}),
    "shorted-line": (shorted, {"sweep.points": 101}),
    "film": (film, {"sweep.points": 21}),
    "pulse-line": (echoes, {}),
    "probe": (probe, FEW),
    "triaxial": (triaxial, FEW),
    "bottom-filled": (bottom_filled, {"sweep.points": 3}),
}
# The bench, the mistake, a case that exposes it, and the words that name it, if any should.
FAULTS = [
    ("airline", "never checks the root", "ferrite", "wrong root"),
    ("waveguide", "never checks the root", "plasma", "wrong root"),
    ("waveguide", "always the minus root", "thick", "wrong root"),
    ("airline", "principal square root", "negative-index", "wrong root"),
    ("airline", "principal branch", "thick", "principal branch"),
    ("airline", "first point on the principal branch", "narrow", "wrong branch"),
    ("airline", "plain unwrap", "bad-point", "wrong branch"),
    ("airline", "even steps", "log-sweep", "wrong branch"),
    ("waveguide", "even steps", "segmented", "wrong branch"),
    ("waveguide", "rebuilds an even sweep", "log-sweep", ""),
    ("airline", "absolute eps'", "negative-eps", "absolute value"),
    ("airline", "absolute mu'", "negative-mu", "absolute value"),
    ("waveguide", "eps' at least 1", "negative-eps", "clipped"),
    ("airline", "eps at most 50", "high-eps", ""),
    ("waveguide", "loss tangent at most 2", "conductor", ""),
    ("airline", "takes the larger for eps", "ferrite", "swapped"),
    ("waveguide", "returns (mu, eps)", "clean", "swapped"),
    ("airline", "impedance upside down", "clean", "swapped"),
    ("airline", "holds mu at 1", "clean", "takes mu as 1"),
    ("waveguide", "conjugates", "lossy", "wrong sign"),
    ("airline", "loss tangent as imaginary part", "lossy", "loss tangent"),
    ("airline", "log10", "lossy", ""),
    ("waveguide", "no cut-off", "clean", "cut-off is probably missing"),
    ("waveguide", "no cut-off in eps", "clean", "cut-off is probably missing"),
    ("waveguide", "free-space wavelength in mu", "clean", "cut-off is probably missing"),
    ("waveguide", "cut-off halved", "clean", "factor of 2"),
    ("airline", "planes not shifted", "clean", "not shifted"),
    ("waveguide", "planes shifted backwards", "clean", "opposite direction"),
    ("airline", "ports exchanged", "clean", "ports are exchanged"),
    ("waveguide", "S11 shifted once", "clean", "there and back"),
    ("waveguide", "length in mm", "clean", "A unit"),
    ("airline", "frequency in GHz", "clean", "A unit"),
    ("waveguide", "no 2 pi", "clean", "A unit"),
    ("airline", "farads a metre", "clean", "A unit"),
    ("waveguide", "ignores the gap", "gapped", "air gap"),
    ("shorted-line", "planes not shifted", "clean", "not shifted"),
    ("shorted-line", "same guess at every point", "clean", "wrong branch"),
    ("shorted-line", "short taken as open", "clean", "as an open"),
    ("film", "substrate left in", "clean", "not de-embedded"),
    ("film", "cascade in the wrong order", "clean", ""),
    ("pulse-line", "echo travels one way", "clean", ""),
    ("pulse-line", "one face only", "clean", ""),
    ("pulse-line", "principal branch", "clean", ""),
    ("probe", "diameters as radii", "clean", "as radii"),
    ("probe", "air-filled line", "clean", "filling"),
    ("probe", "TEM mode only", "clean", "TEM mode"),
    ("probe", "always a half-space", "thin", "half-space"),
    ("triaxial", "ignores the lift-off", "gapped", "lift-off"),
    ("triaxial", "air behind", "clean", "backing"),
    ("triaxial", "ports exchanged", "clean", ""),
    ("bottom-filled", "ignores the filler", "clean", ""),
    ("bottom-filled", "S11 not shifted", "clean", ""),
]


@cache
def trials(kind, name):
    bench = epsmu.load(kind, BENCHES[kind][1])
    return Trials(ladder(bench, [name]).cases[0], Terms(trials=3))


@cache
def faults(kind, name, bug=""):
    case = trials(kind, name)
    with np.errstate(all="ignore"):
        return case.grade(contender(partial(BENCHES[kind][0], bug=bug), case.case.bench)).faults


def named(found):
    return " ".join(fault.partition("is allowed.")[2] for fault in found).strip()


@pytest.mark.parametrize(("kind", "bug", "case", "words"), FAULTS)
def test_a_mistake_fails_a_case_that_the_sound_solver_passes(kind, bug, case, words):
    assert faults(kind, case) == ()
    assert "of its answers are wrong" in faults(kind, case, bug)[0]
    sentence = named(faults(kind, case, bug))
    assert words in sentence if words else sentence == ""


@pytest.mark.parametrize("kind", ["airline", "waveguide"])
def test_a_sound_solver_is_blamed_nowhere_though_it_fails_where_it_is_weak(kind):
    found = {
        case.name: faults(kind, case.name)
        for case in ladder(epsmu.load(kind, {"sweep.points": 7})).cases
    }
    # It reads one direction, takes a gap as layers in series, and is noisy at a resonance.
    weak = {"misplaced", "resonant", "gapped", "realistic"}
    assert {"misplaced"} <= {name for name in found if found[name]}
    assert {name for name in found if found[name]} <= weak
    assert {name: named(found[name]) for name in found if named(found[name])} == {}


def test_the_search_finds_benches_that_only_the_faulty_solvers_fail():
    bugs = {"never checks the root", "absolute eps'", "even steps"}

    def recovers(bench, bug):
        try:
            with np.errstate(all="ignore"):
                assert_recovers(partial(nrw, bug=bug), bench)
        except AssertionError:
            return False
        return True

    def catches_the_last(bench):
        if bugs and recovers(bench, ""):
            bugs.difference_update([bug for bug in bugs if not recovers(bench, bug)])
        return not bugs

    find(
        strategies.benches("airline"),
        catches_the_last,
        settings=settings(max_examples=400, phases=[Phase.generate]),
    )
    assert bugs == set()
