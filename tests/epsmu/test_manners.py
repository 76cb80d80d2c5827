"""How the commands behave towards a terminal, a pipe, and what is already in a folder."""

import io
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import epsmu
from epsmu.benches import ready_made
from epsmu.cli import terminal
from epsmu.outcome import with_uncertainty
from epsmu.report.names import source_name
from epsmu.report.plots import frequency_scale

TINY = ("--set", "sweep.points=3")


@pytest.fixture
def no_report(monkeypatch):
    monkeypatch.setattr("epsmu.report.result.result_page", lambda outcome: "")


def test_a_closed_pipe_costs_neither_the_files_nor_the_status(tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    command = [sys.executable, "-m", "epsmu", "new", "probe", "--out", tmp_path]
    done = subprocess.run(command, stdout=writing, stderr=subprocess.PIPE, check=False)
    os.close(writing)
    assert (done.returncode, done.stderr) == (0, b"")
    assert (tmp_path / "probe.toml").exists()


@pytest.mark.parametrize("out", ["taken", "taken/below"])
def test_an_out_that_is_a_file_is_refused_before_the_work(cli, out):
    Path("taken").write_text("mine")
    done = cli("budget", "airline", "--out", out)
    assert (done.status, done.out) == (2, "")
    assert "taken is not a folder" in done.err


def test_simulate_replaces_its_own_files_but_never_a_real_measurement(cli):
    assert [cli("simulate", "airline", *TINY, "--out", "raw").status for _ in "12"] == [0, 0]
    Path("sample.s2p").write_text("a day's work")
    assert cli("simulate", "airline", *TINY, "--out", ".").status == 2
    assert Path("sample.s2p").read_text() == "a day's work"


def test_an_inversion_drops_a_runs_truth_but_keeps_its_measurements(cli, no_report):
    cli("run", *TINY)
    cli("simulate", "waveguide", *TINY, "--out", "raw")
    assert Path("epsmu-out/truth.csv").exists()
    assert cli("invert", "raw").status == cli("invert", "raw", "--out", "raw").status == 0
    assert not Path("epsmu-out/truth.csv").exists()
    assert Path("raw/truth.csv").exists()


def test_low_coverage_names_the_biases_that_are_on(cli, no_report):
    done = cli("run", *TINY, "--errors", "noise,air_gap", "--set", "errors.air_gap.gap=50um")
    assert "excludes these systematic errors: undeclared air gap." in done.out


def test_a_narrow_terminal_never_breaks_a_number(capsys, monkeypatch):
    monkeypatch.setattr(terminal, "LOG_WIDTH", 12)
    terminal.table(["GHz", "ε′", "ε″"], [["10.81", "1.7271 ± 0.0058", "0.8568 ± 0.0042"]])
    assert {"10.81", "1.7271", "0.0058", "0.8568", "0.0042"} < set(capsys.readouterr().out.split())


def test_control_codes_in_a_name_do_not_reach_the_terminal(cli):
    assert "a\\x1b[2J.toml" in cli("run", "a\x1b[2J.toml").err


def test_help_is_whole_and_free_of_pythons_types(cli):
    assert "..." not in cli("--help").out.partition("Commands:")[2]
    shown = cli("invert", "--help").out
    assert "invert [OPTIONS] [FILE]...\n" in shown
    assert "<" not in shown


def test_a_value_that_rounds_to_zero_has_no_sign():
    assert with_uncertainty(-1e-5, 0.048) == "0.000 ± 0.048"


def test_only_a_logarithmic_sweep_gets_a_logarithmic_axis():
    assert frequency_scale(np.geomspace(1e6, 1e10, 21)) == "log"
    assert frequency_scale(np.linspace(1e6, 1e10, 21)) == "linear"


def test_list_says_which_fixtures_an_error_source_suits(cli):
    rows = {line.split()[0]: line for line in cli("list").out.splitlines() if line}
    assert "probe, triaxial " in rows["lift_off"]
    assert "any on an analyser" in rows["drift"]


def test_run_says_when_a_magnetic_truth_is_solved_with_mu_held(cli, no_report):
    done = cli("run", "probe", *TINY, "--set", "sample.material=FGM-125")
    assert "the solver holds mu at 1" in done.err
    assert "can fall short" not in done.out


def test_run_on_saved_data_points_to_invert(cli, no_report):
    cli("simulate", "airline", *TINY, "--out", "raw")
    assert "use epsmu invert" in cli("run", "raw/measurement.toml").err
    done = cli("run", "raw/measurement.toml", "--set", "sample.eps=3")
    assert done.status == 0
    assert "For the files in [data], use invert." in done.err


def test_the_wrong_sort_of_object_is_bad_input(tmp_path):
    raw = epsmu.simulate(epsmu.load("airline", {"sweep.points": 3}))
    network = epsmu.read(epsmu.save(raw, tmp_path).with_name("sample.s2p"))
    with pytest.raises(epsmu.InputError, match="A Network is not a bench"):
        epsmu.load(network)
    with pytest.raises(epsmu.InputError, match="not a Result"):
        epsmu.save(epsmu.invert(raw), tmp_path)


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_a_legacy_pipe_gets_the_symbols_spelled_out(monkeypatch, encoding):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(pipe := io.BytesIO(), encoding))
    terminal.table(["ε′", "µ″", "χ²"], [["1 ± 2", "4 µm", "−10"]])
    header, rule, row = pipe.getvalue().decode(encoding).strip("\r\n").splitlines()
    assert header.replace("|", " ").split()[:2] == ["eps'", "mu''"]
    assert "?" not in header + rule + row
    assert "mum" not in row
    assert len(header) == len(row)


def test_a_file_that_a_spreadsheet_holds_open_is_named_and_nothing_is_replaced(cli, monkeypatch):
    opened = Path.open

    def locked(path, mode="r", *rest, **options):
        if path.name == "sample.s2p" and "+" in mode:
            raise PermissionError(13, "Permission denied")
        return opened(path, mode, *rest, **options)

    cli("simulate", "airline", *TINY)
    before = Path("epsmu-out/short.s2p").read_bytes()
    monkeypatch.setattr(Path, "open", locked)
    done = cli("simulate", "airline", *TINY, "--seed", 1)
    assert "sample.s2p is open in another program, such as a spreadsheet" in done.err
    assert Path("epsmu-out/short.s2p").read_bytes() == before


def test_a_material_s_table_that_does_not_cover_the_sweep_is_named(cli):
    Path("short.csv").write_text("f (GHz),e1,e2\n1,4,0.1\n2,4,0.1\n")
    done = cli("run", "waveguide", "--set", "sample.material=short.csv")
    assert (done.status, "table covers 1 GHz to 2 GHz" in done.err) == (2, True)


@pytest.mark.parametrize("command", ["run", "simulate", "budget"])
def test_a_sweep_that_the_memory_cannot_hold_is_refused_beforehand(cli, command):
    sizes = "--set", "sweep.points=1000001", "--set", "sample.repeats=1000"
    done = cli(command, "airline", *sizes)
    assert (done.status, "GB of memory" in done.err) == (2, True)


@pytest.mark.skipif(sys.platform != "linux", reason="it needs Linux's limit on address space")
def test_a_limit_on_the_process_counts_too(tmp_path):
    line = 'ulimit -v 2000000; exec "$0" -m epsmu run --set sweep.points=1000001 --out "$1"'
    done = subprocess.run(
        ["bash", "-c", line, sys.executable, tmp_path], capture_output=True, text=True, check=False
    )
    assert (done.returncode, "would need about" in done.stderr) == (2, True)


def test_a_script_may_override_its_own_option_but_is_told(cli):
    done = cli("simulate", "airline", *TINY, "--out", "a", "--out=b", "--set", "sweep.points=4")
    assert (done.status, done.err.count("given twice")) == (0, 2)
    assert len(epsmu.read("b/sample.s2p")) == 4


def test_no_two_sources_of_a_bench_share_their_words():
    for bench in ready_made():
        sources = epsmu.load(bench).sources()
        assert len(set(map(source_name, sources))) == len(sources), bench
