"""A folder of samples, from the table that lists them to the tables and the page of all."""

import csv
import os
import random
from contextlib import suppress
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose

from epsmu.samples import read_samples
from solvers.files.result_files import COLUMNS
from tests.solvers.files.samples import saved, slab, touchstone_1
from tests.solvers.files.test_fuzz import ROUNDS, damaged
from tests.solvers.files.test_more_forms import book
from twin.base.exceptions import InputError

F = np.linspace(2e9, 12e9, 21)
RINGS = {"ring1.s2p": (8.2, 2.5), "ring2.s2p": (3.6, 4), "ring10.s2p": (5, 3)}
HOLDER = ("--kind", "airline", "--fixture-length", "30mm", "--non-magnetic")
TABLE = "file,sample.length\nring1.s2p,8.2 mm\nring2.s2p,3.6 mm\nring10.s2p,5 mm\n"


def ring(path, millimetres, eps):
    s = slab(F, eps - 0.01j, millimetres / 1e3, 0, 0.03 - millimetres / 1e3)
    Path(path).write_bytes(saved(touchstone_1(F, s)))


@pytest.fixture(autouse=True)
def _rings(cli, monkeypatch):
    monkeypatch.setattr("epsmu.report.result.result_page", lambda outcome: "")
    Path("day").mkdir()
    for name, sample in RINGS.items():
        ring(f"day/{name}", *sample)


def table(name):
    with Path("epsmu-out", name).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_each_file_gets_its_own_length_and_a_place_in_every_table(cli):
    Path("day/samples.csv").write_text(TABLE)
    assert cli("invert", "--samples", "day/samples.csv", *HOLDER).status == 0
    summary, spectra = table("summary.csv"), table("spectra.csv")
    assert_allclose([float(row["eps_real"]) for row in summary], [2.5, 4, 3])
    assert [row["sample.length"] for row in summary] == ["8.2 mm", "3.6 mm", "5 mm"]
    assert tuple(spectra[0]) == ("file", *COLUMNS)
    own = [
        {"file": x["file"], **row} for x in summary for row in table(f"{x['folder']}/result.csv")
    ]
    assert spectra == own
    assert 'href="ring10/report.html"' in Path("epsmu-out/index.html").read_text("utf-8")


@pytest.mark.parametrize(
    "content",
    [
        "sep=;\r\nMessung 3;;\r\n;;\r\nFile;Sample length (mm);Magnetic\r\n"
        "ring1.s2p;8,2 ± 0,1;FALSCH\r\n;;\r\n".encode("cp1252"),
        "File name\tsample.length [mm]\tsample.magnetic\n.\\ring1.s2p\t8.2 +- 0.1\tno\n".encode(
            "utf-16"
        ),
        'sample_length, FILE, Sample.Magnetic\n"8,2 ± 0,1 mm", ring1.s2p, FALSE\n'.encode(
            "utf-8-sig"
        ),
        book(
            Notes=[["x"]],
            List=[
                [],
                [None, "file", "sample.length/mm", "magnetic"],
                [None, "ring1.s2p", "8.2±0.1", False],
            ],
        ),
    ],
    ids=["german excel", "unicode text", "quoted", "workbook"],
)
def test_a_table_is_read_as_people_save_it(content):
    from twin.base.units import LENGTH, parse_quantity

    Path("day/list").write_bytes(content)
    (sample,) = read_samples(Path("day/list"))
    length = parse_quantity(sample.values["sample.length"], LENGTH)
    assert (sample.path, sample.fault) == (Path("day/ring1.s2p"), "")
    assert (length, length.uncertainty, sample.values["sample.magnetic"]) == (8.2e-3, 1e-4, False)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("name,sample.length\na,1 mm\n", "no column headed 'file'"),
        ("file,thickness (mm)\na,1\n", "may be a dimension"),
        ("file,sample.length,Sample length\na,1 mm,2 mm\n", "two columns"),
        ("file,sample.length\n", "0 samples"),
    ],
)
def test_a_table_that_would_lose_a_dimension_is_refused(text, cause):
    Path("list.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_samples(Path("list.csv"))


def test_a_decimal_comma_is_not_lost_in_an_empty_column():
    Path("list.csv").write_text("file,sample.length (mm),name\na.s2p,8,2,\nb.s2p,8,2nd\n")
    assert [bool(each.fault) for each in read_samples(Path("list.csv"))] == [True, False]


def test_a_damaged_table_gives_samples_or_our_own_error():
    dice = random.Random(0)
    for _ in range(ROUNDS):
        Path("list.csv").write_bytes(damaged(TABLE.encode(), dice))
        with suppress(InputError):
            assert all(each.file or each.fault for each in read_samples(Path("list.csv")))


def test_bad_rows_cost_only_themselves_on_two_workers(cli):
    bad = "gone.s2p,1 mm\nring1.s2p,8,2 mm\nring2.s2p,3.6\n,2 mm\n"
    Path("list.csv").write_text(TABLE + bad)
    done = cli("invert", "day", "--samples", "list.csv", *HOLDER, "--workers", 2)
    assert done.status == 2
    errors = [row["error"] for row in table("summary.csv")]
    causes = ["", "", "", "no such file", "decimal comma", "has no unit", "names no file"]
    assert all(
        cause in error and bool(cause) == bool(error)
        for cause, error in zip(causes, errors, strict=True)
    )
    assert len(table("spectra.csv")) == 3 * len(F)


def test_lengths_of_one_material_may_give_one_result(cli):
    for name, (millimetres, _) in RINGS.items():
        ring(f"day/{name}", millimetres, 3)
    Path("day/samples.csv").write_text(TABLE)
    assert cli("invert", "--samples", "day/samples.csv", *HOLDER, "--joint").status == 0
    assert_allclose([float(row["eps_real"]) for row in table("result.csv")], 3, rtol=1e-6)


def test_a_terminal_sees_the_progress(cli, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr("epsmu.cli.study_options.REDRAW_SECONDS", 0)
    Path("day/samples.csv").write_text(TABLE)
    assert "2/3" in cli("invert", "--samples", "day/samples.csv", *HOLDER).err


def test_a_bench_may_hold_what_the_samples_share(cli):
    Path("holder.toml").write_text('[fixture]\nkind = "airline"\nlength = "30 mm"\n[sample]\n')
    Path("day/samples.csv").write_text(TABLE)
    assert cli("invert", "holder.toml", "--samples", "day/samples.csv").status == 0
    assert_allclose([float(row["eps_real"]) for row in table("summary.csv")], [2.5, 4, 3])


@pytest.mark.parametrize("source", ["day", "day/ring*.s2p", "**/*.s2p"])
def test_a_folder_or_a_pattern_stands_for_its_files(cli, source):
    for name in RINGS:
        ring(f"day/{name}", 5, 3)
    Path("day/photo.jpg").write_bytes(b"\xff")
    assert cli("invert", source, *HOLDER, "--sample-length", "5mm").status == 0
    assert [Path(row["file"]).name for row in table("summary.csv")] == list(RINGS)


@pytest.mark.parametrize(
    "again",
    [["--sample-length=3.6mm"], ["--set", "sample.length=3.6mm"], ["--out", "a", "--out", "b"]],
)
def test_an_option_that_is_given_two_values_is_refused(cli, again):
    done = cli(
        "invert", "day/ring1.s2p", "--sample-length", "8.2mm", "day/ring2.s2p", *again, *HOLDER
    )
    assert (done.status, "given twice" in done.err) == (2, True)
    assert not Path("epsmu-out").exists()


@pytest.mark.skipif(os.name == "nt", reason="Windows allows no < in a name")
def test_formulas_and_markup_stay_text(cli):
    name, label = "=SUM(1,2)<b>.s2p", "@x</script><img src=x>"
    ring(name, 5, 3)
    Path("list.xlsx").write_bytes(book(A=[["file", "name", "sample.length"], [name, label, "5mm"]]))
    assert cli("invert", "--samples", "list.xlsx", *HOLDER, "--export", "xlsx").status == 0
    assert table("spectra.csv")[0]["file"] == f"'{name}"
    assert table("summary.csv")[0]["name"] == f"'{label}"
    sheets = openpyxl.load_workbook("epsmu-out/spectra.xlsx")
    assert {cell.data_type for sheet in sheets for row in sheet for cell in row} == {"s", "n"}
    assert sheets["Spectra"]["A2"].value == name
    page = Path("epsmu-out/index.html").read_text("utf-8")
    assert "<img" not in page
    assert "<b>.s2p" not in page
