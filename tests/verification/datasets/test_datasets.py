import json
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import epsmu
from twin.physics.lines import Line, wavenumber
from twin.physics.slab import filled_section, shift_planes
from verification.datasets import dataset as storage
from verification.datasets.materials import law_parameters, material_of
from verification.datasets.recipe import Recipe

SAVED = Path(__file__).parents[2] / "formats/dataset"
GAPLESS = {"sample.gap": None, "errors.air_gap": None, "fixture.conductivity": None}
BENCH = epsmu.load("airline", {"sweep.points": 5, **GAPLESS})
LENGTHS = {"sample.length": "1mm:9mm"}


def made(count=70, bench=BENCH, **options):
    return epsmu.dataset(bench, count, **{"seed": 1, "workers": 1, **options})


def same(one, other):
    return all(np.array_equal(one.arrays[name], other.arrays[name]) for name in one.arrays)


@pytest.mark.parametrize("ranges", [LENGTHS, {**LENGTHS, "fixture.length": (0.04, 0.06)}])
def test_the_labels_give_back_the_calibrated_data_but_not_the_raw(ranges):
    data = made(12, BENCH.only("analyser", "tolerances"), ranges=ranges)
    length, offset, whole = (
        data.labels[f"true.{key}"][:, None]
        for key in ("sample.length", "sample.offset", "fixture.length")
    )
    line = Line(wavenumber(data.frequency))
    faces = filled_section(line, data.eps, data.mu, length)
    assert data.s == pytest.approx(
        shift_planes(faces, line, offset, whole - offset - length), abs=1e-9
    )
    assert np.abs(data.raw - data.s).mean() > 0.1
    assert np.ptp(length) > 4e-3
    assert np.std(length[:, 0] - data.labels["sample.length"]) == pytest.approx(5e-6, rel=0.6)


def test_the_labels_are_a_bench_s_laws_and_have_the_drawn_values_in_mid_sweep():
    data = made(ranges={"eps": (2, 3), "mu_loss_tangent": 0.4})
    labels = data.labels
    for name, law in (("eps", data.eps), ("mu", data.mu)):
        drawn = labels[name] * (1 - 1j * labels[f"{name}_loss_tangent"])
        assert law[:, 2] == pytest.approx(drawn)
    assert 2 < labels["eps"].min() < labels["eps"].max() < 3
    units = {"time": "s", "conductivity": "S/m", "centre": "Hz", "width": "Hz"}
    laws = {"sample.eps": {"law": "cole-cole"}, "sample.mu": {"law": "resonance"}}
    for name, values in labels.items():
        table, _, key = name.partition(".")
        if key and table in ("eps", "mu"):
            laws[f"sample.{table}"][key] = f"{values[69]} {units.get(key, '')}".strip()
    truth = epsmu.truth(BENCH.with_values(laws))
    assert np.array(truth) == pytest.approx(np.array([data.eps[69], data.mu[69]]))


def test_a_material_is_passive_and_no_faster_than_light_however_lossy():
    recipe = Recipe.of(
        BENCH, 1, 0, {"eps": "1:3", "eps_loss_tangent": "0:9", "mu_loss_tangent": "0:5"}
    )
    shares = np.random.default_rng(0).random((len(recipe.spans), 500, 1))
    drawn = {key: span.at(x) for (key, span), x in zip(recipe.spans.items(), shares, strict=True)}
    material, frequency = material_of(law_parameters(drawn, 8.25e9)), np.geomspace(1e3, 1e18, 30)
    for name in ("eps", "mu"):
        law = getattr(material, name)
        assert np.all(law(frequency).imag <= 0)
        assert np.all(law(frequency)[:, -1].real > 1 - 1e-3)
        assert law(8.25e9) == pytest.approx(drawn[name] * (1 - 1j * drawn[f"{name}_loss_tangent"]))


def test_an_error_s_label_is_its_draw():
    bench = BENCH.with_values({"calibration.method": "none", "errors.drift.gain": 0.01})
    bench = bench.only("drift").with_values({"errors.drift.phase": "0 deg"})
    data, clean = made(9, bench), made(9, bench.only())
    gains = sum(data.labels[f"errors.drift.0.{port}.gain"] for port in (0, 1))
    assert np.log(abs(data.s / clean.s))[:, 0, 1, 0] == pytest.approx(0.01 * gains, abs=1e-3)


def test_it_is_the_same_for_any_workers_in_memory_or_on_disk_and_not_for_another_seed(tmp_path):
    data = made(200)
    assert same(data, made(200, workers=2, out=tmp_path))
    assert np.array_equal(data.s[:70], made(70).s)
    assert len(np.unique(np.r_[data.labels["eps"], made(200, seed=2).labels["eps"]])) == 400
    assert np.array_equal(np.load(tmp_path / "s.npy"), data.s)


def test_it_is_the_same_on_a_cluster():
    distributed = pytest.importorskip("distributed")
    options = {"processes": False, "dashboard_address": None, "protocol": "inproc://"}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        assert same(made(), made(workers=None, scheduler=cluster.scheduler_address))


def test_a_killed_run_resumes(tmp_path):
    program = (
        "import epsmu, time\n"
        "from verification.datasets import dataset\n"
        "dataset.SAVE_SECONDS = 0\n"
        f"bench = epsmu.load('airline', {dict({'sweep.points': 5}, **GAPLESS)!r})\n"
        "stall = lambda what, done, total: time.sleep(600 * (done > 100))\n"
        f"epsmu.dataset(bench, 300, 1, out={str(tmp_path)!r}, workers=1, progress=stall)"
    )
    record = tmp_path / storage.RECORD
    with subprocess.Popen([sys.executable, "-c", program]) as child:
        while child.poll() is None and not (
            record.exists() and '"done": 128' in record.read_text()
        ):
            time.sleep(0.05)
        child.kill()
    with (tmp_path / "s.npy").open("ab") as stream:
        stream.write(b"half of a piece")
    with pytest.raises(epsmu.InputError, match="only 128 of its 300"):
        epsmu.load_dataset(tmp_path)
    seen = []
    resumed = made(300, out=tmp_path, progress=lambda what, done, total: seen.append(done))
    assert seen == [192, 256, 300]
    assert same(resumed, made(300))


def test_nothing_else_is_written_over_and_a_lost_file_is_made_again(tmp_path):
    made(3, out=tmp_path)
    with pytest.raises(epsmu.InputError, match="another data set, with seed = 1"):
        made(3, out=tmp_path, seed=2)
    (tmp_path / "mu.npy").unlink()
    with pytest.raises(epsmu.InputError, match="damaged"):
        epsmu.load_dataset(tmp_path)
    assert same(made(3, out=tmp_path), made(3))
    (tmp_path / storage.RECORD).unlink()
    with pytest.raises(epsmu.InputError, match="is not of a data set"):
        made(3, out=tmp_path)


def test_a_thin_gap_is_approximated_only_while_that_is_close_to_the_full_model():
    bench = epsmu.load("airline", {"sweep.points": 5})
    quick, full = made(20, bench), made(20, bench, exact=True)
    assert "layers in series" in quick.warnings[0]
    assert 0 < np.median(abs(quick.s - full.s)) < 2e-3
    assert made(2, bench, ranges={"eps": "80:100", "eps_loss_tangent": 0.001}).warnings == ()


@pytest.mark.filterwarnings("ignore:Above")
@pytest.mark.parametrize(
    ("kind", "name"),
    [
        ("waveguide", "raw.line"),
        ("shorted-line", "s"),
        ("film", "s.spacer"),
        ("probe", "raw"),
        ("triaxial", "s.short_1"),
        ("bottom-filled", "raw.sample-2"),
        ("pulse-line", "raw.near"),
    ],
)
def test_every_fixture_gives_a_data_set(kind, name):
    bench = epsmu.load(kind, {"sweep.points": 3, "twin.model": "fast"})
    bench = bench.only("noise", "tolerances") if kind == "triaxial" else bench
    data = made(2, bench, standards=True, ranges={"eps": "2:4", "eps_loss_tangent": "0.01:0.02"})
    assert all(len(array) == 2 for array in data.arrays.values())
    assert np.isfinite(data.arrays[name]).all()
    assert not np.array_equal(*data.arrays[name])
    assert bench.setup.sample.magnetic or np.all(data.mu == 1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--range", "eps=0.5:2"), "must lie from 1"),
        (("--range", "esp=2:3"), "Did you mean 'eps'"),
        (("--range", "sample.eps=2:3"), "Did you mean 'eps'"),
        (("--range", "eps"), "write it like"),
        (("--range", "eps=1:2:3"), "Write the range"),
        (("--range", "sample.lenght=1mm:2mm"), "Did you mean 'sample.length'"),
        (("--range", "sample.length=1:2"), "unit"),
        (("--range", "sample.length=1mm:90mm"), "does not fit"),
        (("--range", "sample.repeats=1:3"), "Only a real quantity"),
        (("--range", "sweep.stop=1GHz:2GHz"), "share one sweep"),
        (("--range", "mu=1:2", "--set", "sample.magnetic=false"), "holds mu at 1"),
        (("--count", "0"), "whole number from 1"),
        (("--count", "1000000000", "--exact"), "GB free"),
    ],
)
def test_bad_options_are_explained(cli, options, message):
    done = cli("dataset", "airline", "--workers", 1, *options)
    assert (done.status, message in done.err) == (2, True), done.err
    assert not Path("epsmu-dataset").exists()


def test_data_that_nothing_calibrates_come_with_a_warning(cli):
    bench = BENCH.with_values({"calibration.method": "none"})
    for make in (epsmu.simulate, lambda bench: made(1, bench)):
        with pytest.warns(UserWarning, match="nothing removes the analyser's own errors"):
            make(bench)
    for command in (("simulate",), ("dataset", "--count", 1, "--workers", 1)):
        done = cli(
            *command, "airline", "--set", "calibration.method=none", "--set", "sweep.points=3"
        )
        assert "nothing removes" in done.err
    assert "nothing removes" not in cli("simulate", "probe", "--set", "sweep.points=3").err


def test_a_saved_data_set_opens():
    data = epsmu.load_dataset(SAVED)
    assert json.loads((SAVED / storage.RECORD).read_text())["format"] == 1
    assert (data.s.shape, data.raw.shape, len(data)) == ((2, 3, 2, 2), (2, 3, 2, 2), 2)
    assert data.eps[:, 1].real == pytest.approx(data.labels["eps"])
