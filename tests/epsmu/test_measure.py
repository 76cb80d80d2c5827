"""``epsmu measure`` against an ``epsmu serve`` that the tests start on loopback."""

import io
import signal
import subprocess
import sys
from contextlib import closing, contextmanager
from itertools import takewhile
from pathlib import Path

import numpy as np
import pytest
import pyvisa

import epsmu
from epsmu.api import measurement_of
from epsmu.cli import main
from sim_instruments.core.faults import FAULTS
from sim_instruments.drivers.session import Session
from sim_instruments.models.pna import Pna
from sim_instruments.vna.emulator import Analyser

SETTINGS = {"sweep.points": 21, "instrument.if_bandwidth": "100 kHz"}
BENCH = ["waveguide", *(f"--set={key}={value}" for key, value in SETTINGS.items())]
SOURCES = ("analyser", "connector", "tolerances")  # no noise, so a second attempt is the same
SERVED = [*BENCH, f"--errors={','.join(SOURCES)}"]
IN_PROCESS = ["--backend=waveguide@epsmu", "--address=GPIB0::16::INSTR"]
SILENT = ("timeout", "drop", "truncate")  # the faults that show as a reply not coming
STEPS = ["thru", "switch_terms", "reflect", "line", "sample"]
BEGUN = Path(__file__).parents[1] / "formats" / "v1" / "measuring"

# Only a reply that a fault has struck ever has to come quickly, so a busy machine fails no test.
PATIENT, HASTY = "--timeout=60", 0.1


def start(*arguments):
    command = [sys.executable, "-m", "epsmu", *arguments]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)


@contextmanager
def serving(*arguments):
    """Give the server's process, and the addresses that it prints by name."""
    with start("serve", *arguments, "--port=0") as server:
        try:
            lines = takewhile(lambda line: "::" in line, server.stdout)
            yield server, dict(line.split() for line in lines)
        finally:
            server.kill()


@pytest.fixture(scope="module")
def served():
    with serving(*SERVED) as (_, addresses), closing(pyvisa.ResourceManager("@py")):
        yield addresses["pna"], addresses["operator"]


@pytest.fixture
def address(served):
    """The served analyser's address. Each test begins without faults."""
    tell(served[1], "BENCH:FAULT:CLEAR")
    return served[0]


def tell(operator, message):
    with closing(Session(pyvisa.ResourceManager("@py"), operator, timeout=60)) as session:
        assert session.query(f"{message};:SYST:ERR?").startswith("0,")


@pytest.fixture
def measure(tmp_path, capsys):
    def measure(*options):
        with pytest.raises(SystemExit) as exit_:
            main(["measure", *BENCH, f"--out={tmp_path}", "--backend=@py", PATIENT, *options])
        printed = capsys.readouterr()
        return exit_.value.code, printed.out + printed.err

    return measure


@pytest.fixture
def hurry(monkeypatch):
    """Return a call after which every session gives up quickly, and one that ends that."""

    def hurry(on=True):
        hasty = property(lambda _: HASTY if on else 60, lambda *_: None)
        monkeypatch.setattr(Session, "timeout", hasty, raising=False)

    return hurry


def saved(folder):
    traces = (path for path in folder.iterdir() if path.suffix in (".s1p", ".s2p", ".csv"))
    return {path.stem: (path.read_bytes(), path.stat().st_mtime_ns) for path in traces}


def assert_complete(folder):
    bench = epsmu.load("waveguide", SETTINGS).only(*SOURCES)
    traces = measurement_of(folder / "measurement.toml").traces
    for name, trace in epsmu.simulate(bench).traces.items():
        np.testing.assert_array_equal(traces[name].s, trace.s)


def test_it_prompts_for_each_step_and_invert_takes_what_it_saves(
    measure, address, tmp_path, monkeypatch
):
    monkeypatch.setattr(sys, "stdin", io.StringIO("\n" * 5))
    status, text = measure(f"--address={address}")
    assert (status, text.count("Press Enter")) == (0, 5)
    assert "N5245A" in text
    assert "[3/5] reflect: Connect the reflect standard" in text
    assert_complete(tmp_path)
    result = epsmu.invert(tmp_path / "measurement.toml")
    truth, _ = epsmu.truth(epsmu.load("waveguide", SETTINGS))
    assert np.all(abs(result.eps.real - truth.real) < 4 * result.u_eps_real)


@pytest.mark.parametrize("fault", FAULTS)
def test_it_recovers_from_a_passing_fault(measure, served, address, tmp_path, fault):
    tell(served[1], f"BENCH:FAULT:INJECT {fault},{40 if fault in ('timeout', 'drop') else 3}")
    # A slow machine may cost further attempts, which are spare.
    wait = [f"--timeout={2 * HASTY}", "--attempts=100"] if fault in SILENT else []
    status, text = measure(f"--address={address}", "--yes", *wait)
    assert (status, "Trying again" in text) == (0, True)
    assert_complete(tmp_path)


@pytest.mark.parametrize("fault", FAULTS)
def test_a_lasting_fault_stops_it_and_it_resumes_with_nothing_lost(
    measure, served, address, tmp_path, monkeypatch, hurry, fault
):
    prompts = iter([False, False, True])

    def fail_from_the_third_prompt(_):
        if next(prompts):
            tell(served[1], f"BENCH:FAULT:RATE {fault},1")
            hurry(fault in SILENT)

    monkeypatch.setattr("builtins.input", fail_from_the_third_prompt)
    status, text = measure(f"--address={address}", "--attempts=2")
    hurry(False)
    assert status == 2
    assert "Stopped at the step 'reflect'" in text
    assert "2 of 5 traces are saved" in text
    before = saved(tmp_path)
    assert sorted(before) == ["switch_terms", "thru"]
    assert not (tmp_path / "measurement.toml").exists()

    tell(served[1], "BENCH:FAULT:CLEAR")
    assert measure(f"--address={address}", "--yes")[0] == 0
    assert saved(tmp_path).items() >= before.items()
    assert_complete(tmp_path)


@pytest.mark.parametrize("name", ["waveguide", "pulse-line", "probe-spring"])
def test_killed_midway_it_resumes_with_nothing_lost(cli, tmp_path, name):
    bench, few = epsmu.load(name, {"sweep.points": 5}), "--set=sweep.points=5"
    *done, last = (step.name for step in bench.setup.steps())
    with serving(name, few) as (_, addresses):
        del addresses["operator"]
        command = ["measure", name, few, f"--out={tmp_path}", "--backend=@py", PATIENT]
        command += [f"--address={each}={address}" for each, address in addresses.items()]
        with start(*command) as process:
            print("\n" * len(done), end="", file=process.stdin, flush=True)
            next(line for line in process.stdout if f"] {last}:" in line)
            process.kill()
        before = saved(tmp_path)
        assert sorted(before) == sorted(done)
        resumed = cli(*command, "--yes")
    assert (resumed.status, f"Resuming: {len(done)} of" in resumed.out) == (0, True)
    assert saved(tmp_path).items() > before.items()
    result, direct = epsmu.invert(tmp_path), epsmu.invert(epsmu.simulate(bench))
    np.testing.assert_allclose(result.eps, direct.eps, rtol=1e-9)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no SIGTERM")
def test_serve_stops_cleanly_under_a_measurement_which_then_says_so(measure, monkeypatch, hurry):
    with serving(*SERVED, "--set=instrument.model=znb20") as (server, addresses):
        prompts = iter([False, True])

        def stop_at_the_second_prompt(_):
            if next(prompts):
                server.send_signal(signal.SIGTERM)
                assert server.wait(60) == 0
                hurry()

        monkeypatch.setattr("builtins.input", stop_at_the_second_prompt)
        status, text = measure(f"--address={addresses['znb20']}")
        assert server.stdout.read().endswith("Stopped.\n")
    assert "The bench names a pna, but this is a znb20" in text
    assert (status, "refused the connection. 1 of 5 traces are saved" in text) == (2, True)


def test_deleting_a_trace_has_that_step_measured_again(measure, tmp_path):
    measure(*IN_PROCESS, "--yes")
    assert "has every trace already" in measure(*IN_PROCESS, "--yes")[1]
    (tmp_path / "line.s2p").unlink()
    before = saved(tmp_path)
    assert measure(*IN_PROCESS, "--yes")[0] == 0
    assert saved(tmp_path).items() > before.items()


def test_a_folder_begun_in_the_first_format_resumes(measure, tmp_path):
    for path in BEGUN.iterdir():
        (tmp_path / path.name).write_bytes(path.read_bytes())
    with pytest.raises(SystemExit, match="0"):
        main(["measure", str(BEGUN / "bench.toml"), f"--out={tmp_path}", "--yes", *IN_PROCESS])
    assert (tmp_path / "thru.s2p").read_bytes() == (BEGUN / "thru.s2p").read_bytes()
    assert sorted(saved(tmp_path)) == sorted(STEPS)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (None, ["--set=sample.length=5mm"], "was begun with another [sample]"),
        (None, ["--set=calibration.each_repeat=true", "--set=sample.repeats=2"], "another [calib"),
        (Path.unlink, [], "already holds another measurement"),
        (lambda journal: journal.write_text("[]"), [], "is damaged"),
        (
            lambda journal: journal.write_text(journal.read_text().replace("EPSMU", "MY123")),
            [],
            "do not mix with another instrument's",
        ),
    ],
)
def test_it_never_mixes_two_measurements(measure, tmp_path, change, options, message):
    measure(*IN_PROCESS, "--yes")
    (tmp_path / "sample.s2p").unlink()
    if change:
        change(tmp_path / "measuring.json")
    before = saved(tmp_path)
    status, text = measure(*IN_PROCESS, "--yes", *options)
    assert (status, message in text, saved(tmp_path)) == (2, True, before)


def test_a_real_analyser_that_silently_repeats_its_sweep_is_caught(measure, monkeypatch):
    def sweep_only_once(vna, channel, sweeps=1):
        vna.once = getattr(vna, "once", None) or Analyser.sweep(vna, channel) or channel.record
        channel.record = vna.once

    monkeypatch.setattr(Pna, "identity", "Keysight Technologies,N5245A,MY123,A.10")
    monkeypatch.setattr(Pna, "sweep", sweep_only_once)
    status, text = measure(*IN_PROCESS, "--yes", "--set=calibration.method=solt")
    assert (status, "sent the sweep before this one again. 1 of 5" in text) == (2, True)


def test_corrected_and_raw_traces_are_never_mixed(cli, tmp_path):
    backend = "probe?set=sweep.points=3@epsmu"
    command = ["measure", "probe", "--set=sweep.points=3", f"--backend={backend}", IN_PROCESS[1]]
    command += ["--yes", f"--out={tmp_path}"]
    manager = pyvisa.ResourceManager(backend)  # pyvisa shares it only while it is held
    manager.open_resource("GPIB0::16::INSTR").write("SENS:CORR ON")
    first = cli(*command)  # which closes the manager, so that the next analyser is a fresh one
    assert (first.status, "correction is off" in first.err) == (0, False)
    (tmp_path / "sample.s1p").unlink()
    before, second = saved(tmp_path), cli(*command)
    assert (second.status, saved(tmp_path)) == (2, before)
    assert "correction is off, but was on" in second.err


def test_a_folder_begun_in_the_second_format_resumes_and_keeps_its_worst_correction(cli, tmp_path):
    begun = BEGUN.parents[1] / "v2" / "measuring"
    for path in begun.iterdir():
        (tmp_path / path.name).write_bytes(path.read_bytes())
    backend = "--backend=waveguide?set=sweep.points=2&set=sample.repeats=2&calibrated@epsmu"
    assert cli("measure", "bench.toml", "--out=.", "--yes", backend, IN_PROCESS[1]).status == 0
    assert (tmp_path / "sample-1.s2p").read_bytes() == (begun / "sample-1.s2p").read_bytes()
    assert epsmu.load(tmp_path / "measurement.toml").setup.instrument.correction == "interpolated"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (IN_PROCESS, "Add --yes"),
        ([IN_PROCESS[0], "--address=GPIB0::3::INSTR"], "could not be opened"),
        ([IN_PROCESS[0], "--address=oven=GPIB0::3::INSTR"], "no instrument 'oven'"),
        ([*IN_PROCESS, "--set=sweep.start=1GHz"], "cut-off"),
        ([*IN_PROCESS, "--yes", "--set=calibration.method=solt"], 'has no step "short"'),
        ([*IN_PROCESS, "--backend=@nothing"], "Check --backend"),
    ],
)
def test_bad_input_is_explained(measure, monkeypatch, options, message):
    monkeypatch.setattr(sys, "stdin", io.StringIO())
    status, text = measure(*options)
    assert (status, message in text) == (2, True)
