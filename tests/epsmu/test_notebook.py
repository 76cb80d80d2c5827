"""Python's own values in, and objects that show themselves out."""

from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import skrf
from numpy.testing import assert_allclose, assert_array_equal

import epsmu
from epsmu import Bench, InputError, Measurement, Result
from solvers.files.result_files import COLUMNS
from tests.solvers.files.samples import slab

EPS = 4.3 - 0.1j
F = np.linspace(2e9, 12e9, 21)
S = slab(F, EPS, 10e-3, 0, 0)
GEOMETRY = {"kind": "airline", "fixture_length": "10 mm", "sample_length": "10 mm"}
TABLES = {"fixture": {"kind": "airline", "length": 0.01}, "sample": {"length": "10 mm"}}
FEW = {"sweep.points": 5}
NOTEBOOK = Path(__file__).parents[2] / "examples" / "absorber.ipynb"


def network():
    return skrf.Network(frequency=skrf.Frequency.from_f(F, unit="Hz"), s=S, name="ring")


@pytest.fixture(autouse=True)
def _in_a_fresh_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "source",
    [
        network(),
        (F, S),
        {"frequency": F, "s": S},
        {"f": F.tolist(), "S11": S[:, 0, 0], "S21": S[:, 1, 0]},
        pd.DataFrame({"freq (GHz)": F / 1e9, "s11": S[:, 0, 0], "s21": S[:, 1, 0]}),
    ],
    ids=["network", "pair", "dict", "vectors", "frame"],
)
def test_data_in_memory_invert_with_their_geometry(source):
    result = epsmu.invert(source, **GEOMETRY)
    assert isinstance(result, Result)
    assert_allclose(result.eps, EPS, rtol=1e-9)


def test_a_plain_file_an_array_and_a_dict_of_tables_give_the_same():
    network().write_touchstone("ring")
    sizes = {"fixture_length": 0.01, "sample_length": np.float64(0.01), "magnetic": np.False_}
    results = [
        epsmu.invert("ring.s2p", kind="airline", **sizes),
        epsmu.invert(epsmu.read("ring.s2p"), kind="airline", **sizes),
        epsmu.invert(S, frequency=F, kind="airline", **sizes),
        epsmu.invert(epsmu.load({**TABLES, "data": {"sample": network()}})),
        epsmu.invert({**TABLES, "data": {"sample": Path("ring.s2p")}}),
    ]
    assert_allclose([each.eps for each in results], EPS, rtol=1e-9)


def test_standards_may_be_networks_too():
    saved = epsmu.simulate(epsmu.load("probe", FEW), seed=1).save("raw")
    tables = epsmu.load(saved).document
    data = {step: epsmu.read(f"raw/{name}") for step, name in tables["data"].items()}
    assert_allclose(epsmu.invert({**tables, "data": data}).eps, epsmu.invert(saved).eps, rtol=1e-9)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({}, "Add kind='airline'"),
        ({"kind": "airline", "sample_length": 0.01}, r"Add fixture_length=\.\.\."),
        (GEOMETRY | {"sample_length": 10}, "has no unit"),
        (GEOMETRY | {"values": {"sample.length": "3 mm"}}, "twice"),
        (GEOMETRY | {"values": {"sample.temperature": 298.15}}, "has no unit"),
    ],
)
def test_a_mistake_is_named_in_python_s_terms(arguments, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        epsmu.invert(network(), **arguments)
    assert "--" not in str(refusal.value)


def test_floats_are_in_si_and_are_saved_with_their_units():
    floats = {"sample.length": 3.5e-3, "sweep.stop": np.float32(8e9), "sweep.points": np.int64(5)}
    bench = epsmu.load(epsmu.load("airline", floats).save("kept"))
    assert bench.setup.sample.length == 3.5e-3
    assert_allclose(bench.setup.frequency[[0, 4]], [0.5e9, 8e9])
    assert bench.with_values({"sample.length": 2e-3}).document["sample"]["length"] == "0.002 m"


def test_a_typed_number_still_needs_its_unit(cli):
    assert "has no unit" in cli("simulate", "airline", "--set", "sample.length=0.003").err


def test_an_array_is_a_material():
    eps = np.linspace(5, 4, 5) - 0.1j
    assert_allclose(epsmu.truth(epsmu.load("airline", FEW | {"sample.eps": eps}))[0], eps)
    wide = np.array([1e8, 2e10]), np.array([4 - 1j, 4 - 1j])
    for values in ({"sample.eps": wide}, {"sample.material": {"f": wide[0], "eps": wide[1]}}):
        assert_allclose(epsmu.truth(epsmu.load("airline", FEW | values))[0], 4 - 1j)
    for wrong, cause in ((eps[:3], "for 5 frequencies"), (eps.conj(), "gain")):
        with pytest.raises(InputError, match=cause):
            epsmu.load("airline", FEW | {"sample.eps": wrong})


def test_real_data_on_a_ready_made_bench_are_told_what_they_inherit():
    own = {"fixture.length": "10 mm", "sample.length": "10 mm", "sample.offset": "0 mm"}
    with pytest.warns(UserWarning, match="sample.gap = 4 ± 1 um"):
        bench = epsmu.load("airline", own | {"data.sample": network()})
    (warning,) = (each for each in epsmu.invert(bench).warnings if "inherited" in each)
    assert "sample.gap" in warning
    assert "sample.length" not in warning
    assert "sample.gap" not in " ".join(epsmu.invert(bench, values={"sample.gap": None}).warnings)


@pytest.mark.parametrize(
    ("band", "kept"),
    [({"start": 4e9}, F[4:]), ({"stop": "4 GHz"}, F[:5]), ({"start": 3e9, "stop": 5e9}, F[2:7])],
)
def test_the_sweep_crops_saved_data(band, kept):
    result = epsmu.invert({**TABLES, "sweep": band, "data": {"sample": network()}})
    assert_array_equal(result.frequency, kept)
    assert "cropped" in " ".join(result.warnings)


def test_a_sweep_that_misses_the_data_is_refused():
    with pytest.raises(InputError, match="leave none"):
        epsmu.invert(network(), **GEOMETRY, values={"sweep.start": "20 GHz"})


@pytest.mark.parametrize("port", [0, 1])
def test_a_reflection_saved_as_a_two_port_is_used_alone(port):
    s = 1e-4 * np.random.default_rng(0).normal(size=S.shape) + 0j
    s[:, port, port] = S[:, 0, 0] - S[:, 1, 0] ** 2 / (1 + S[:, 1, 1])
    s[:, 1 - port, 1 - port] = 0
    assert_allclose(epsmu.invert((F, s), **GEOMETRY | {"kind": "shorted-line"}).eps, EPS, rtol=1e-6)


@pytest.mark.parametrize("name", ["airline", "pulse-line"])
def test_every_object_shows_itself(name):
    bench = epsmu.load(name, {"sweep.points": 11})
    raw = epsmu.simulate(bench)
    objects = [bench, raw, epsmu.invert(raw)]
    assert [type(each) for each in objects] == [Bench, Measurement, Result]
    for shown in objects + [epsmu.budget(bench, 0, workers=1)] * (name == "airline"):
        assert len(repr(shown)) < 300
        assert 100 < len(shown._repr_html_()) < 20_000
        assert shown.plot().axes[0].has_data()
        assert len(shown.to_dataframe()) > 10
        assert shown.save(type(shown).__name__).exists()


def test_a_saved_result_opens_again_with_its_figures_and_workbook():
    result = epsmu.invert(network(), **GEOMETRY)
    assert tuple(result.to_dataframe()) == COLUMNS
    folder = result.save("out", export="xlsx, svg, pdf")
    again = epsmu.load_result(folder)
    assert_array_equal(again.eps, result.eps)
    assert_allclose(again.u_loss_tangent, result.u_loss_tangent, rtol=1e-4)
    assert again.inputs["sample"]["length"] == "10 mm"
    header, *rows = openpyxl.load_workbook("out/result.xlsx")["Result"].values
    assert header == COLUMNS
    assert_allclose([row[1] for row in rows], result.eps_real, rtol=1e-14)
    assert "Frequency (GHz)</text>" in Path("out/result.svg").read_text("utf-8")
    assert b"Type3" not in Path("out/result.pdf").read_bytes()
    assert_allclose(epsmu.load_result("out/result.xlsx#Result").u_eps_loss, result.u_eps_loss)


def test_a_name_stays_text_in_a_notebook():
    bench = epsmu.load({**TABLES, "data": {"sample": "<img src=x>.s2p"}})
    assert "<img" not in bench._repr_html_()


def test_the_example_notebook_runs(monkeypatch):
    nbformat, nbclient = map(pytest.importorskip, ("nbformat", "nbclient"))
    monkeypatch.setenv("PYTHONPATH", str(NOTEBOOK.parents[1]))
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    nbclient.NotebookClient(notebook, timeout=300, kernel_name="python3").execute()
    shown = [each.get("data", {}) for cell in notebook.cells for each in cell.get("outputs", ())]
    assert sum("image/png" in each for each in shown) >= 2
    assert any("median" in each.get("text/html", "") for each in shown)
    assert_allclose(np.median(epsmu.load_result("absorber").eps_real), 10, rtol=0.02)
