"""A solver that is a program. Small ones in Python, without its site packages, stand for any."""

import json
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
from scipy.io import loadmat

import epsmu
from verification import assert_recovers
from verification.scoring.answer import SolverFailure
from verification.scoring.command import Command, read_output, write_inputs
from verification.scoring.inputs import Inputs
from verification.scoring.saved import load_score

BENCH = epsmu.load("airline", {"sweep.points": 3}).only()
FREQUENCY = BENCH.setup.frequency
PYTHON = sys.executable, "-S", "-c"
NRW = """
import cmath, json, sys
setup = json.load(open(sys.argv[1] + "/setup.json"))["setup"]
length, before = setup["sample"]["length"], setup["sample"]["offset"]
with open(sys.argv[2], "w") as out:
    print("eps_real,eps_loss,mu_real,mu_loss", file=out)
    for line in open(sys.argv[1] + "/sample.s2p"):
        if line[0] not in "!#":
            f, *parts = map(float, line.split())
            k = 2 * cmath.pi * f / 299792458
            s11 = complex(*parts[:2]) * cmath.exp(2j * k * before)
            s21 = complex(*parts[2:4]) * cmath.exp(1j * k * (setup["fixture"]["length"] - length))
            z = cmath.sqrt(((1 + s11) ** 2 - s21**2) / ((1 - s11) ** 2 - s21**2))
            n = 1j * cmath.log(s21 / (1 - s11 * (z - 1) / (z + 1))) / (k * length)
            print((n / z).real, -(n / z).imag, (n * z).real, -(n * z).imag, sep=",", file=out)
"""


def solved(program, *arguments, timeout=20):
    command = Command.parse([*PYTHON, program, *arguments], timeout)
    return command.solve(Inputs(epsmu.simulate(BENCH), BENCH.setup), FREQUENCY)


def test_a_program_is_scored_and_its_mistake_is_named(cli, monkeypatch):
    monkeypatch.setattr("epsmu.report.score.score_page", lambda score, baseline: "")
    Path("my nrw.py").write_text(NRW)
    options = "--cases", "thin,thick", "--beside", "none", "--set", "sweep.points=21"
    done = cli("score", "--command", f"'{sys.executable}' -S 'my nrw.py'", "airline", *options)
    assert done.status == 1
    assert "principal branch" in done.out
    passed = {case.name: case.grade.passed for case in load_score(Path("epsmu-score")).cases}
    assert passed == {"thick": False, "thin": True}
    assert_recovers([*PYTHON, NRW], BENCH, "eps=1e-9", "mu=1e-9", case="thin")


@pytest.mark.parametrize(
    ("program", "cause"),
    [
        ("import sys; sys.exit('no licence')", "exited with status 1. It last printed: no licence"),
        ("import os; os.kill(os.getpid(), 9)", r"crashed: .* \(signal 9\)"),
        ("print('done')", "without writing its output file. It last printed: done"),
        ("import os, sys; os.mkdir(sys.argv[2])", "without writing"),
        ("input()", "EOFError"),
    ],
)
def test_a_program_that_crashes_or_writes_nothing_fails_with_the_cause(program, cause):
    with pytest.raises(SolverFailure, match=cause):
        solved(program)


def test_a_program_that_hangs_is_ended_with_what_it_started(tmp_path):
    program = (
        "import subprocess, sys\n"
        "child = subprocess.Popen([sys.executable, '-S', '-c', 'import time; time.sleep(600)'])\n"
        "print(child.pid, file=open(sys.argv[1], 'w'), flush=True)\n"
        "child.wait()"
    )
    with pytest.raises(SolverFailure, match="did not finish within 2 s"):
        solved(program, tmp_path / "pid", timeout=2)
    pid = int((tmp_path / "pid").read_text())
    for _ in range(100):
        if not psutil.pid_exists(pid) or psutil.Process(pid).status() == psutil.STATUS_ZOMBIE:
            return
        time.sleep(0.05)
    pytest.fail("The program's own child still runs.")


def test_arguments_never_pass_through_a_shell(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("echo.py").write_text("import json, sys; json.dump(sys.argv[1:], open('seen', 'w'))")
    words = ["$HOME", "*", ";", ">x", "`y`", "~", "#", r"a\b"]
    command = Command.parse(
        f"'{sys.executable}' -S echo.py {' '.join(words)} \"f('{{input}}')\"", 20
    )
    with pytest.raises(SolverFailure):
        command.solve(Inputs(epsmu.simulate(BENCH), BENCH.setup), FREQUENCY)
    *seen, call = json.loads(Path("seen").read_text())
    assert seen == words
    assert call.startswith("f('")
    assert "{input}" not in call
    assert sorted(path.name for path in tmp_path.iterdir()) == ["echo.py", "seen"]


@pytest.mark.parametrize(
    ("line", "message"),
    [("", "is empty"), ("no-such-solver a", "no such program"), ("'a b", "not closed")],
)
def test_a_command_that_cannot_run_is_refused(line, message):
    with pytest.raises(epsmu.InputError, match=message):
        Command.parse(line, 1)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"\xff\xfe\x00", "not a table"),
        (b"1" * 20_000, "far too many"),
        (b"1,2\n" * 3, "must name the columns"),
        (b"eps_real,eps_los\n", "Did you mean 'eps_loss'"),
        (b"eps_real,eps_real\n", "twice"),
        (b"eps_real,eps_loss,mu_real\n", "no column mu_loss"),
        (b"eps_real,eps_loss\n1,2\n", "1 rows for 3"),
        (b"eps_real,eps_loss\n1,2\n1\n1,2", "row 2 has 1 values"),
        (b"eps_real,eps_loss\n" + b"4+1i,0\n" * 3, "not a real number"),
        (b"frequency_hz,eps_real,eps_loss\n" + b"1,4,0\n" * 3, "not the sweep"),
        (b"eps_real,eps_loss,u_eps_real\n" + b"4,0,-1\n" * 3, "negative"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_nonsense_fails_with_the_cause(content, cause, tmp_path):
    (tmp_path / "out").write_bytes(content)
    with pytest.raises(SolverFailure, match=cause):
        read_output(tmp_path / "out", FREQUENCY)


def test_a_table_may_decline_points(tmp_path):
    (tmp_path / "out").write_text("% eps_real, eps_loss, flagged\r\n4,1,0\r\nNaN,Inf,0\r\n4,1,true")
    answer = read_output(tmp_path / "out", FREQUENCY)
    assert (answer.eps[0], answer.declined.tolist()) == (4 - 1j, [False, True, True])


@pytest.mark.parametrize("kind", ["film", "probe", "triaxial", "pulse-line"])
def test_the_files_hold_what_a_function_gets_and_no_truth(kind, tmp_path):
    bench = epsmu.load(kind, {"sweep.points": 3, "twin.model": "fast"}).only("tolerances")
    inputs = Inputs(epsmu.simulate(bench), bench.setup)
    write_inputs(inputs, tmp_path)
    saved = loadmat(tmp_path / "input.mat", simplify_cells=True)
    assert saved["setup"]["fixture"]["kind"] == kind
    for key, s in inputs.readings.items():
        assert np.array_equal(saved["readings"][key], s.squeeze())
    for path in tmp_path.glob("sample.s?p"):
        assert epsmu.read(path).s == pytest.approx(inputs.s, abs=1e-9)
    for name in ("setup.json", "raw/measurement.toml"):
        text = (tmp_path / name).read_text()
        assert not any(word in text for word in ("PTFE", "methanol", "Noryl", "7.32", "2.53"))
