"""The commands budget, coverage, design and fit, and the files that they write."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

import epsmu
from verification.studies.checkpoint import State

SAMPLES = Path(__file__).parents[1] / "formats" / "v1"
SMALL = "airline", "--set=sweep.points=3", "--errors=noise,sample.length,air_gap", "--workers=1"
COMMANDS = {
    "budget": [*SMALL, "--trials=100", "--exact", "--require=eps=0.1%"],
    "design": [*SMALL, "--vary=sample.length=2mm,3mm", "--loosest=sample.gap", "--require=eps=3%"],
    "fit": [SAMPLES / "airline" / "measurement.toml", "--law=cole-cole", "--mu-law=resonance"],
}


@pytest.fixture
def unplotted(monkeypatch):
    """Plots take most of a small study's time."""
    monkeypatch.setattr("epsmu.report.budget.budget_page", lambda *_: "")
    monkeypatch.setattr("epsmu.report.design.design_page", lambda *_: "")


def table(path):
    with Path(path).open(encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


def assert_holds(new, old):
    """Every key of the old record is in the new, with a value of the same sort."""
    assert type(new) is type(old) or {type(new), type(old)} <= {int, float}
    if isinstance(old, dict):
        for key in old:
            assert_holds(new[key], old[key])
    elif isinstance(old, list) and old and new:
        assert_holds(new[0], old[0])


@pytest.mark.parametrize("name", COMMANDS)
def test_a_study_still_writes_every_file_column_and_key_of_format_1(cli, name):
    done = cli(name, *COMMANDS[name], "--out=new")
    assert done.status == (name == "budget"), done.err
    for old in (SAMPLES / name).iterdir():
        new = Path("new", old.name)
        if old.suffix == ".csv":
            assert list(table(new)[0])[: len(table(old)[0])] == list(table(old)[0])
        elif old.suffix == ".json":
            assert_holds(*(json.loads(path.read_text("utf-8")) for path in (new, old)))
        assert new.is_file()
    assert "<figure" in Path("new/report.html").read_text("utf-8")


def test_a_saved_best_bench_and_a_saved_material_open():
    assert epsmu.load(SAMPLES / "design/best.toml").setup.sample.length.uncertainty == 5e-6
    fitted = epsmu.load("airline", {"sample.material": str(SAMPLES / "fit/material.toml")})
    truth = np.loadtxt(SAMPLES / "airline/truth.csv", delimiter=",", skiprows=1)
    assert fitted.material.eps(truth[:, 0]).real == pytest.approx(truth[:, 1], rel=0.02)


def test_a_budgets_limit_is_on_bias_plus_two_u(cli, unplotted):
    assert cli("budget", *SMALL, "--trials=0").status == 0
    rows = table("epsmu-budget/budget.csv")
    worst = max(abs(float(r["bias_eps_real"])) + 2 * float(r["u_eps_real"]) for r in rows)
    assert cli("budget", *SMALL, "--trials=0", f"--require=eps_real={1.01 * worst}").status == 0
    missed = cli("budget", *SMALL, "--trials=0", f"--require=eps_real={0.99 * worst}")
    assert missed.status == 1
    assert "Missed eps_real within" in missed.out
    shares = [float(row["share_eps_real"]) for row in table("epsmu-budget/inputs.csv")]
    assert sum(shares) == pytest.approx(len(rows), rel=1e-4)


def test_the_same_command_goes_on_after_an_interruption(cli, unplotted, monkeypatch):
    adding = State.adding

    def interrupt(state, *block):
        if state.blocks == 2:
            raise KeyboardInterrupt
        return adding(state, *block)

    with monkeypatch.context() as patch:
        patch.setattr(State, "adding", interrupt)
        assert "The same command will go on" in cli("budget", *SMALL, "--trials=300").err
    assert (
        "200 trials were taken from an interrupted run" in cli("budget", *SMALL, "--trials=300").out
    )
    assert not list(Path("epsmu-budget").glob("*.npz"))


def test_a_study_leaves_a_results_report_alone(cli, unplotted):
    Path("result.json").write_text("{}")
    Path("report.html").write_text("mine")
    cli("budget", *SMALL, "--trials=0", "--out=.")
    assert Path("report.html").read_text() == "mine"
    assert Path("budget.html").exists()


def test_fixtures_are_compared_on_the_first_ones_material(cli, unplotted):
    done = cli("design", "airline", "waveguide", "--set=sweep.points=5", "--workers=1")
    record = json.loads(Path("epsmu-design/design.json").read_text("utf-8"))
    first, second = (design["inputs"]["sample"] for design in record["designs"])
    assert first["mu"] == second["mu"]
    assert "airline has the least error" in done.out
    assert "waveguide: The material is magnetic" in done.err


def test_coverage_exits_with_1_when_the_uncertainty_is_overstated(cli):
    overstated = "--set=uncertainty.load=0.1", "--set=sweep.points=3", "--workers=1"
    done = cli("coverage", "airline", "--seeds=5", *overstated)
    assert done.status == 1
    assert "NO" in done.out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["budget", "airline", "--trials=1000000000000"], "the limit is 10,000,000"),
        (["budget", "airline", "--at=99GHz"], "The sweep covers only"),
        (["budget", "airline", "--require=esp=1%"], "no quantity 'esp'"),
        (["budget", SAMPLES / "airline/measurement.toml"], "The twin needs the truth"),
        (["coverage", "airline", "--seeds=0"], "from 1 to 100,000"),
        (["design", "airline", "--vary=sample.lenght=1mm:2mm"], "Did you mean 'sample.length'"),
        (["design", "airline", "--vary=sample.length", "--vary=sample.length"], "twice"),
        (["design", *SMALL, "--vary=sample.length=1,2"], "unit"),
        (["design", "airline", "--loosest=sample.length"], "needs a limit"),
        (["design", "airline", "--loosest=sweep.points", "--require=eps=1%"], "no tolerance"),
        (["design", *SMALL, "--band=40GHz:50GHz"], "No point of the sweep"),
        (["design", "waveguide", "--minimise=mu", "--workers=1"], "does not measure mu"),
        (["fit", "airline"], "has no [data]"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(cli, arguments, message):
    done = cli(*arguments)
    assert (done.status, list(Path().iterdir())) == (2, [])
    assert message in done.err
