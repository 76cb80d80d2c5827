"""The same study gives the same numbers, however it is shared out or interrupted."""

import os
import signal
import socket
import subprocess
import sys
import tracemalloc
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest

import epsmu
from verification.studies import monte_carlo, workers

ROOT = Path(__file__).parents[3]
PLUGIN = ROOT / "examples" / "free_space"


@pytest.fixture(scope="module")
def small():
    keys = {"sweep.points": 7, "sample.gap": None}
    return epsmu.load("airline", keys).only("noise", "sample.length", "air_gap")


def numbers(found):
    trials = found.monte_carlo
    parts = trials.u, trials.bias, trials.low, trials.high, *trials.contributions.values()
    return np.stack([*parts, *found.biases.values()])


@pytest.fixture(scope="module")
def expected(small):
    return numbers(epsmu.budget(small, 650, workers=1))


@pytest.mark.parametrize(("count", "batch"), [(1, 1), (2, 250), (3, 10_000)])
def test_the_result_is_the_same_to_the_bit_for_any_workers_and_batch(small, expected, count, batch):
    assert np.array_equal(numbers(epsmu.budget(small, 650, workers=count, batch=batch)), expected)


def test_so_is_a_surrogates():
    probe = epsmu.load("probe", {"sweep.points": 3}).only("noise", "analyser")
    one, two = (numbers(epsmu.budget(probe, 120, workers=n, batch=n * 100)) for n in (1, 2))
    assert np.array_equal(one, two)


def test_another_seed_gives_other_trials(small, expected):
    assert not np.any(numbers(epsmu.budget(small, 650, seed=1, workers=1))[0] == expected[0])


def interrupted(bench, path, after):
    def progress(what, done, total):
        if what == "Trials" and done >= after:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        epsmu.budget(bench, 650, workers=1, checkpoint=path, progress=progress)
    return path


@pytest.mark.parametrize("after", [300, 750])
def test_an_interrupted_study_goes_on_to_the_same_result(small, expected, tmp_path, after):
    path = interrupted(small, tmp_path / "state.npz", after)
    found = epsmu.budget(small, 650, workers=1, batch=100, checkpoint=path)
    assert found.monte_carlo.resumed == after
    assert np.array_equal(numbers(found), expected)


def test_a_damaged_checkpoint_or_another_studys_is_not_used(small, expected, tmp_path):
    other = small.with_values({"errors.noise.floor": 2})
    foreign = interrupted(other, tmp_path / "foreign.npz", 300)
    damaged = interrupted(small, tmp_path / "damaged.npz", 300)
    damaged.write_bytes(damaged.read_bytes()[:5000])
    for path in (foreign, damaged):
        found = epsmu.budget(small, 650, workers=1, checkpoint=path)
        assert found.monte_carlo.resumed == 0
        assert np.array_equal(numbers(found), expected)


def test_ten_times_the_trials_need_no_more_memory(small):
    quick, peaks = small.only("noise").with_values({"calibration.method": "none"}), []
    for trials in (300, 300, 3000):  # the first fills the caches
        tracemalloc.start()
        epsmu.budget(quick, trials, workers=1, batch=100)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]


@pytest.mark.parametrize(
    ("points", "options", "message"),
    [
        (7, {"trials": 10**9}, "the limit is 10,000,000 at 7 points"),
        (10_000, {"trials": 10**7}, "the limit is 1,000,000 at 10,000 points"),
        (20_000, {}, "at most 10,001 points"),
        (7, {"trials": 3}, "at least 20 trials"),
        (7, {"batch": 0}, "at least one trial"),
        (7, {"workers": 0}, "from 1 to 1,024"),
        (7, {"seed": -1}, "whole number"),
        (7, {"workers": 2, "scheduler": "tcp://127.0.0.1:1"}, "not both"),
    ],
)
def test_an_impossible_study_is_refused_before_any_trial(points, options, message, monkeypatch):
    monkeypatch.delattr(monte_carlo, "Chain")
    with pytest.raises(epsmu.InputError, match=message):
        epsmu.budget(epsmu.load("airline", {"sweep.points": points}), **options)


def test_an_unreachable_scheduler_is_named(small, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 0.3)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # and nothing listens on it
        address = "tcp://{}:{}".format(*ours.getsockname())
        with pytest.raises(epsmu.InputError, match=f"Cannot reach a Dask scheduler at {address}"):
            epsmu.budget(small, scheduler=address)


@pytest.fixture
def installed(tmp_path):
    """An environment in which the example plugin is installed."""
    record = tmp_path / "free_space-1.dist-info"
    record.mkdir()
    (record / "METADATA").write_text("Name: free-space\nVersion: 1\n")
    (record / "entry_points.txt").write_text("[epsmu.plugins]\nfree-space = free_space\n")
    folders = map(str, (tmp_path, PLUGIN, ROOT))
    return os.environ | {"PYTHONPATH": os.pathsep.join(folders)}


PLUGINS_STUDIES = """
import sys, epsmu

forked, alone = (epsmu.budget(sys.argv[1], 200, workers=n) for n in (2, 1))
assert (forked.u == alone.u).all() and "spill" in forked.biases
print(epsmu.design(sys.argv[1], {"sample.diameter": ["90 mm", "200 mm"]}, workers=2).best.values)
print(epsmu.budget(sys.argv[1], 200, scheduler=sys.argv[2]).u.tolist() == alone.u.tolist())
"""


def test_a_cluster_runs_a_plugin_and_survives_a_killed_worker(small, expected, installed, tmp_path):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    with ExitStack() as stack:
        cluster = stack.enter_context(distributed.LocalCluster(n_workers=0, **local))
        address = cluster.scheduler_address
        command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--no-nanny"]
        command += ["--nthreads=1", "--host=127.0.0.1", "--no-dashboard"]
        command += ["--dashboard-address=127.0.0.1:0", f"--local-directory={tmp_path}"]
        pair = []
        for _ in range(2):
            pair.append(stack.enter_context(subprocess.Popen(command, env=installed)))
            stack.callback(pair[-1].kill)
        cluster.wait_for_workers(2, timeout=120)

        def kill_midway(what, done, total):
            if what == "Trials" and done == 200:
                pair[0].send_signal(signal.SIGKILL)

        found = epsmu.budget(small, 650, scheduler=address, batch=100, progress=kill_midway)
        assert pair[0].wait(10) == -signal.SIGKILL
        assert np.array_equal(numbers(found), expected)

        script = [sys.executable, "-c", PLUGINS_STUDIES, PLUGIN / "slab.toml", address]
        done = subprocess.run(script, env=installed, capture_output=True, text=True, timeout=200)
        assert done.stdout == "{'sample.diameter': '200 mm'}\nTrue\n", done.stderr

        material = tmp_path / "material.toml"
        material.write_text('eps = "4-0.1j"\n')
        lost = small.with_values({"sample.material": str(material)})
        material.unlink()
        with pytest.raises(epsmu.InputError, match="A worker of the cluster cannot open the bench"):
            epsmu.budget(lost, 20, scheduler=address)
