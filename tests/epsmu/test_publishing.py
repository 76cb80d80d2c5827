"""`derive` and `fit` on anyone's table, and what they write for a paper or a field solver."""

import csv
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose

import epsmu
from epsmu import exports

F = np.geomspace(2e8, 2e10, 60)
DEBYE = 5 + 25 / (1 + 2j * np.pi * F * 50e-12)
SAVED = Path(__file__).parents[1] / "formats" / "derived"


def columns(path):
    with Path(path).open(encoding="utf-8", newline="") as file:
        header, *rows = csv.reader(file)
    return dict(zip(header, zip(*rows, strict=True), strict=True))


def test_a_table_gives_the_files_that_it_always_has(cli):
    options = "--thickness", "2 mm", "--thicknesses", "1mm:3mm:5", "--out", "."
    assert cli("derive", SAVED / "absorber.csv", *options).status == 0
    for name in ("derived.csv", "layers.csv", "best-layers.csv", "reflection-loss-map.csv"):
        now, then = columns(name), columns(SAVED / name)
        assert list(now) == list(then)
        for title in now.keys() - {"flags", "layer", "band_cut_short"}:
            both = ([float(cell or "nan") for cell in each[title]] for each in (now, then))
            assert_allclose(*both, rtol=1e-4, err_msg=title)
    assert float(columns("layers.csv")["reflection_loss_db"][2]) == pytest.approx(-16.5, abs=0.05)


def test_a_table_without_uncertainties_claims_none(cli):
    Path("paper.csv").write_text("f (GHz);e1;e2\n8;10;3\n10;10;3\n12;10;3\n")
    done = cli("derive", "paper.csv", "--export", "xlsx")
    assert "states no uncertainty" in done.err
    assert "±" not in done.out
    header, first, *_ = openpyxl.load_workbook("epsmu-derived/derived.xlsx")["Derived"].values
    assert (header[1:3], first[1:3]) == (("loss_tangent", "u_loss_tangent"), (0.3, None))


def test_s_parameters_are_not_taken_for_a_material(cli):
    Path("probe.csv").write_text("f (GHz),real,imag\n1,0.9,-0.3\n2,0.7,-0.6\n")
    assert "does not give its geometry" in cli("derive", "probe.csv").err


def test_a_table_s_scatter_gives_the_fit_its_uncertainties():
    errors = []
    for seed in range(25):
        noise = np.random.default_rng(seed).normal(0, 0.005, (len(F), 2)).view(complex).ravel()
        found = epsmu.fit({"frequency": F, "eps": DEBYE * (1 + noise)}, "debye").eps
        pairs = zip(found.parameters, (5, 30, 50e-12), strict=True)
        errors += [(each.value - true) / each.uncertainty for each, true in pairs]
    assert np.std(errors) == pytest.approx(1, abs=0.25)


def test_a_wrong_law_does_not_pass_for_a_table_s_scatter():
    assert "No law tried fits" in epsmu.fit({"f": F, "eps": DEBYE}, "constant").warnings[0]


def test_a_fitted_material_is_written_for_field_solvers(cli):
    np.savetxt("eps.csv", np.column_stack([F, DEBYE.real, -DEBYE.imag]), header="frequency e' e''")
    done = cli("fit", "eps.csv", "--law", "debye", "--law", "cole-cole", "--out", ".")
    assert "debye fits best" in done.out
    ghz, real, loss = np.loadtxt("cst-eps.txt").T
    true = 5 + 25 / (1 + 2j * np.pi * ghz * 50e-3)
    assert_allclose(real - 1j * loss, true, rtol=1e-5)
    tangent = np.loadtxt("hfss-eps-loss-tangent.tab", skiprows=1).T
    assert_allclose(tangent, [ghz * 1e9, -true.imag / true.real], rtol=1e-5)
    assert_allclose(np.loadtxt("comsol.txt", comments="%")[:, 2], true.imag, rtol=1e-5)
    assert_allclose(epsmu.load_result("material.csv").eps, true, rtol=1e-5)
    assert "Residual of" in Path("report.html").read_text("utf-8")


def test_a_table_longer_than_a_sheet_goes_on_in_the_next(monkeypatch, tmp_path):
    monkeypatch.setattr(exports, "MOST_ROWS", 3)
    path = tmp_path / "long.xlsx"
    path.write_bytes(exports.workbook_bytes({"A": (["n"], [[n] for n in range(5)])}))
    sheets = [[row[0] for row in sheet.values] for sheet in openpyxl.load_workbook(path)]
    assert sheets == [["n", 0, 1], ["n", 2, 3], ["n", 4]]
