import json
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from verification.scoring import process
from verification.scoring.saved import load_score

HERE = Path(__file__).parent
THEIRS = f"{HERE / 'their_solvers.py'}:"
SMALL = "waveguide", "--set", "sweep.points=41", "--trials", 6, "--beside", "none"


@pytest.fixture(autouse=True)
def _own_path(monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path])


@pytest.fixture
def no_plots(monkeypatch):
    monkeypatch.setattr("epsmu.report.score.score_page", lambda score, baseline: "")


def grades():
    return {case.name: case.grade for case in load_score(Path("epsmu-score")).cases}


def junit():
    tests = ElementTree.parse("epsmu-score/junit.xml").iter("testcase")
    return {test.get("name"): test[0].tag.replace("system-out", "passed") for test in tests}


@pytest.mark.usefixtures("no_plots")
@pytest.mark.parametrize(
    ("solver", "passes", "fails", "why"),
    [
        ("nrw", "clean,thick,lossy,thin,noisy", None, "passes 5 of 5"),
        ("wrong_sign", None, "lossy", "The losses have the wrong sign"),
        ("principal_branch", "clean,thin", "thick", "100 % of its answers are wrong"),
        ("no_cutoff", None, "clean", "where 1 % is allowed"),
        ("overconfident", "clean,thick", "noisy", "understates its uncertainty"),
    ],
)
def test_each_fault_fails_in_the_case_that_exposes_it(cli, solver, passes, fails, why):
    done = cli("score", THEIRS + solver, *SMALL, "--cases", ",".join(filter(None, (passes, fails))))
    assert done.status == (1 if fails else 0)
    assert why in done.out
    assert [name for name, grade in grades().items() if not grade.passed] == [fails] * bool(fails)


def test_a_solver_that_hangs_dies_raises_or_misshapes_fails_and_the_run_goes_on(cli):
    cases = "clean,thick,lossy,thin,noisy,misplaced,gapped"
    done = cli("score", THEIRS + "moody", *SMALL, "--timeout", 2, "--cases", cases)
    found = {name: " ".join(grade.faults) for name, grade in grades().items()}
    assert done.status == 1
    assert found["clean"] == found["noisy"] == ""
    assert found["thick"] == "It did not return within 2 s."
    assert found["thin"] == "Its process died, with status 3."
    assert found["lossy"].startswith("It raised SystemExit")
    assert "6 of 6 trials failed. It returned eps shaped (41, 2, 2)" in found["misplaced"]
    assert "ValueError: a <b>gap</b> \x07 (their_solvers.py, line " in found["gapped"]
    assert "chatter" not in done.out

    assert junit() == {name: "failure" if fault else "passed" for name, fault in found.items()}
    page = Path("epsmu-score/report.html").read_text("utf-8")
    assert "<figure" in page
    assert "&lt;b&gt;gap" in page


@pytest.mark.usefixtures("no_plots")
def test_against_a_baseline_only_a_regression_fails(cli):
    ladder = *SMALL, "--cases", "thick,gapped"
    assert cli("score", THEIRS + "nrw", *ladder, "--out", "saved").status == 1

    assert cli("score", "auto", *ladder, "--baseline", "saved").status == 0
    done = cli("score", THEIRS + "principal_branch", *ladder, "--baseline", "saved/score.json")
    assert done.status == 1
    assert "behind the baseline in 1" in done.out
    assert junit() == {"thick": "failure", "gapped": "skipped"}

    for changed, message in [
        (("--seed", 1), "has seed = 0, and this run has 1"),
        (("--set", "sample.length=5mm"), "sample.length = 4 ± 0.005 mm"),
        (("--out", "saved"), "over its own baseline"),
    ]:
        done = cli("score", "auto", *ladder, "--baseline", "saved", *changed)
        assert done.status == 2
        assert message in done.err


@pytest.mark.parametrize(
    ("solver", "message"),
    [
        ("nowhere:solve", "Cannot import nowhere: ModuleNotFoundError"),
        ("broken:solve", "ZeroDivisionError: division by zero (broken.py, line 1)"),
        (THEIRS + "misnamed", "misnamed(freq, s) asks for 'freq'"),
        ("nrv", "Did you mean 'nrw'?"),
    ],
    ids=["missing", "broken", "misnamed", "no method"],
)
def test_a_solver_that_cannot_be_used_is_shown_the_expected_signature(cli, solver, message):
    Path("broken.py").write_text("1 / 0\n")
    done = cli("score", solver)
    assert done.status == 2
    assert message in done.err
    assert "def solve(frequency, s, setup):" in done.err
    assert not Path("epsmu-score").exists()


def test_a_module_that_hangs_as_it_is_imported_is_refused(cli, monkeypatch):
    monkeypatch.setattr(process, "IMPORT_SECONDS", 0)
    Path("stuck.py").write_text("import time\ntime.sleep(600)\n")
    done = cli("score", "stuck:solve", "--timeout", 1)
    assert done.status == 2
    assert "did not return within 1 s" in done.err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--cases", "thik"), "Did you mean 'thick'?"),
        (("--cases", "hot"), "There is no case 'hot' for this fixture"),
        (("probe", "--cases", "thick"), "has no meaning on this bench"),
        (("--beside", "nrv"), "Did you mean 'nrw'?"),
        (("--tolerance", "5"), "below 100 %"),
        (("--timeout", "nan"), "--timeout must be above 0"),
        (("--baseline", "list.json"), "is not a score.json"),
        (("--baseline", "later.json"), "Upgrade epsmu"),
    ],
)
def test_bad_options_are_explained(cli, options, message):
    Path("list.json").write_text("[1]")
    Path("later.json").write_text('{"format": 2}')
    done = cli("score", "auto", *options)
    assert done.status == 2
    assert message in done.err


def test_a_kind_that_the_solvers_module_registers_is_scored_without_a_built_in_method(tmp_path):
    (tmp_path / "plate.toml").write_text(
        '[fixture]\nkind = "plate"\n'
        '[sample]\nthickness = "2 mm"\neps = "4-0.2j"\nmagnetic = false\n'
        '[sweep]\nstart = "8 GHz"\nstop = "12 GHz"\npoints = 21\n'
    )
    # In a process of its own, so that the other tests do not see a ninth kind.
    solver = f"{HERE / 'their_fixture.py'}:solve"
    command = [sys.executable, "-m", "epsmu", "score", solver, "plate.toml", "--trials", "4"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 1, done.stderr
    cases = json.loads((tmp_path / "epsmu-score/score.json").read_text())["cases"]
    failed = {case["name"]: bool(case["grade"]["faults"]) for case in cases}
    assert {"clean", "thick", "lossy", "thin", "noisy", "conductor", "wet"} <= failed.keys()
    # The impedance alone gives eps exactly, but at a resonance it is all noise.
    assert [name for name in failed if failed[name]] == ["resonant"]
