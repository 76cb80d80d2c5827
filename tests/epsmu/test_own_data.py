"""People's own files and mistakes, from the command line to the result folder."""

import csv
import json
import os
import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import epsmu
from epsmu.cli import main
from tests.solvers.files import samples
from tests.solvers.files.samples import FORMS, SWEEPS, saved, slab
from twin.base.exceptions import InputError

EPS = 4.3 - 0.1j
FREQUENCY = np.linspace(2e9, 12e9, 41)
S = slab(FREQUENCY)
BENCH = """\
[fixture]
kind = "airline"
length = "30 mm"

[sample]
length = "2 ± 0.01 mm"
offset = "10000 µm"
temperature = "25 °C"
magnetic = false

[data]
sample = "data.txt"
"""
GEOMETRY = ["--kind=airline", "--fixture-length=30mm", "--sample-length=2 MM", "--offset=1cm"]


@pytest.fixture(autouse=True)
def _in_a_fresh_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("bench.toml").write_text(BENCH, encoding="utf-8")


@pytest.fixture
def no_plots(monkeypatch):
    """Drawing the report takes a second, and only one test here reads it."""
    monkeypatch.setattr("epsmu.report.result.result_page", lambda outcome: "")


def write(s=S, frequency=FREQUENCY, sample=samples.touchstone_1, name="data.txt", **form):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_bytes(saved(sample(frequency, s), **form))
    return name


def invert(**values):
    dotted = {key.replace("_", ".", 1): value for key, value in values.items()}
    return epsmu.invert(epsmu.load("bench.toml", dotted))


def command(*arguments):
    with pytest.raises(SystemExit) as done:
        main(["invert", *arguments])
    return done.value.code


def summary():
    with Path("epsmu-out/summary.csv").open(encoding="utf-8", newline="") as table:
        return list(csv.DictReader(table))


@pytest.mark.parametrize("sample", SWEEPS)
def test_every_format_inverts_to_the_same_material(sample):
    write(sample=sample, **FORMS["all at once"])
    assert_allclose(invert().eps, EPS, rtol=1e-9)


@pytest.mark.usefixtures("no_plots")
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_bench_saved_by_notepad_gives_the_same_result(encoding):
    write()
    text = BENCH.replace("[sample]\nlength", "[Sample]\nLENGTH").replace("\n", "\r\n")
    Path("bench.toml.txt").write_bytes(text.encode(encoding))
    assert command("bench.toml.txt") == 0
    assert_array_equal(epsmu.load_result("epsmu-out").u_eps_real, invert().u_eps_real)


@pytest.mark.usefixtures("no_plots")
def test_an_85071_file_needs_nothing_else():
    assert command(write(sample=samples.keysight_85071)) == 0
    assert_allclose(epsmu.load_result("epsmu-out").eps, EPS, rtol=1e-9)


def test_a_header_that_contradicts_the_bench_is_pointed_out():
    write(sample=samples.keysight_85071)
    assert not any("header gives" in warning for warning in invert().warnings)
    warnings = invert(sample_length="2.01 mm").warnings
    assert any("header gives sample.length as 0.002 m" in warning for warning in warnings)


def test_a_metas_table_s_uncertainties_reach_the_result():
    write(sample=samples.metas)
    narrow = invert(sample_length="2 mm").u_eps_real
    content = Path("data.txt").read_bytes().replace(b"\t0.002\t", b"\t0.004\t")
    Path("data.txt").write_bytes(re.sub(rb"\t0\.5\b", b"\t1.0", content))
    assert_allclose(invert(sample_length="2 mm").u_eps_real, 2 * narrow, rtol=1e-4)


@pytest.mark.usefixtures("no_plots")
def test_a_bare_table_in_gigahertz_needs_its_layout(capsys):
    write(frequency=FREQUENCY / 1e9, sample=samples.plain)
    assert command("data.txt", *GEOMETRY) == 2
    assert "layout" in capsys.readouterr().err
    assert command("data.txt", *GEOMETRY, "--layout=ghz") == 0
    assert "read as dB" in capsys.readouterr().err
    assert_allclose(invert(data_layout="GHz dB").eps, EPS, rtol=1e-9)


def test_a_missing_dimension_is_asked_for_by_its_option(capsys):
    assert command(write(), "--band", "wr90", "--sample-length", "2mm") == 2
    assert "Add --fixture-length." in capsys.readouterr().err


@pytest.mark.usefixtures("no_plots")
def test_standards_given_beside_a_data_file_are_found_as_it_is():
    guide = epsmu.load("waveguide", {"sweep.points": 5}).only()
    epsmu.save(epsmu.simulate(guide), "raw")
    steps = [f"--set=data.{x}=raw/{x}.s2p" for x in ("thru", "reflect", "line", "switch_terms")]
    sizes = ["--band=wr90", "--fixture-length=30mm", "--sample-length=4mm", "--offset=12mm"]
    assert command("raw/sample.s2p", *sizes, *steps) == 0
    assert_allclose(epsmu.load_result("epsmu-out").eps, epsmu.truth(guide)[0], rtol=0.01)


def test_a_ready_made_bench_finds_a_table_in_the_working_folder():
    Path("mine.csv").write_text("f (GHz);eps;tan d\n8;4;0,02\n13;4;0,02\n")
    eps, _ = epsmu.truth(epsmu.load("waveguide", {"sample.material": "mine.csv"}))
    assert_allclose(eps, 4 - 0.08j)


@pytest.mark.parametrize("seed", range(8))
def test_a_thin_dense_sample_is_not_taken_for_a_slip_of_unit(seed):
    keys = {"sample.length": "0.5 mm", "sample.eps": 38, "sample.mu": 1, "sample.magnetic": False}
    thin = epsmu.load("airline", keys | {"sweep.start": "0.1 GHz", "sweep.stop": "3 GHz"})
    saved_bench = epsmu.save(epsmu.simulate(thin, seed), "thin")
    assert np.median(epsmu.invert(saved_bench).eps_real) == pytest.approx(38, rel=0.1)


def test_hertz_under_a_gigahertz_label_give_the_right_result():
    write(frequency=FREQUENCY * 1e9)
    assert_allclose(invert().eps, EPS, rtol=1e-9)


@pytest.mark.parametrize("magnetic", [True, False])
def test_one_path_data_are_inverted_from_the_forward_direction(magnetic):
    write(S * [1, 0])
    result = invert(sample_magnetic=magnetic)
    assert_allclose(result.eps, EPS, rtol=1e-9)
    assert any("forward direction" in warning for warning in result.warnings)


@pytest.mark.parametrize(("entry", "name"), [((0, 1), "S12"), ((1, 1), "S22")])
def test_half_a_reverse_direction_is_done_without(entry, name):
    s = S.copy()
    s[:, *entry] = 0
    write(s)
    result = invert(sample_magnetic=True)
    assert_allclose(result.eps, EPS, rtol=1e-9)
    assert f"{name} was not measured" in " ".join(result.warnings)


@pytest.mark.parametrize(
    ("s", "warning"),
    [
        (S[:, [[0, 1], [1, 0]], 0], "S22 is an exact copy"),
        (S * [[0, 1], [1, 0]], "holds no reflection"),
        (2 * S, "times the power"),
    ],
)
def test_data_that_no_analyser_measured_are_pointed_out(s, warning):
    write(s)
    assert warning in " ".join(invert(sample_magnetic=True).warnings)


def test_a_note_is_given_once_for_all_its_files():
    names = [write(name=name, sample=samples.plain) for name in ("a", "b")]
    warnings = invert(data_sample=[*names, "a"]).warnings
    assert [w[:5] for w in warnings if "read as dB" in w] == ["a, b:"]
    assert "a is named for sample-1 and sample-3. Check [data]." in warnings


def test_what_was_inferred_of_a_standard_s_table_reaches_the_result():
    Path("water.txt").write_text("1e8 78 0.4\n6e9 72 21\n")
    bench = epsmu.load("probe", {"sweep.points": 3}).only()
    epsmu.save(epsmu.simulate(bench), ".")
    files = {"short": "tip_short.s1p", "air": "tip_air.s1p", "water.txt": "tip_water.s1p"}
    standards = [{"material": name, "file": file} for name, file in files.items()]
    data = {"data.sample": "sample.s1p", "data.standards": standards}
    Path("probe.toml").write_text(Path("measurement.toml").read_text().partition("[sweep]")[0])
    warnings = epsmu.invert(epsmu.load("probe.toml", data)).warnings
    assert "water.txt: No header names" in " ".join(warnings)


@pytest.mark.parametrize("ohms", [50, 1, 500])
def test_a_waveguide_file_is_not_renormalised(ohms):
    guide = epsmu.load("waveguide", {"calibration.method": "none", "sample.gap": None}).only()
    path = epsmu.save(epsmu.simulate(guide), "guide")
    file = Path("guide/sample.s2p")
    file.write_text(file.read_text().replace("R 50", f"R {ohms}"))
    assert_allclose(epsmu.invert(path).eps, epsmu.truth(guide)[0], rtol=1e-9)


@pytest.mark.parametrize("second", [FREQUENCY, np.linspace(3e9, 11e9, 37)])
def test_overlapping_sweeps_do_not_pass_for_noise(second):
    def noise(frequency):
        parts = np.random.default_rng(0).normal(0, 1e-4, (len(frequency), 2, 4))
        write(slab(frequency) + parts.view(complex), frequency)
        return np.median(invert().contributions["noise"][0])

    assert noise(np.r_[FREQUENCY, second]) == pytest.approx(noise(FREQUENCY), rel=0.5)


def test_repeated_missing_and_dc_rows_cost_only_themselves():
    rows = [0, *range(41), 20]
    s, frequency = S[rows], FREQUENCY[rows]
    frequency[0], s[8, 1, 0] = 0, np.nan
    write(s, frequency)
    result = invert()
    assert len(result.eps) == 41
    assert_allclose(result.eps, EPS, rtol=1e-9)
    assert not result.flagged.any()


@pytest.mark.parametrize("magnetic", [True, False])
@pytest.mark.parametrize("eps", [2.05, EPS, 12 - 6j])
def test_the_opposite_sign_convention_is_named_and_can_be_undone(eps, magnetic):
    write(slab(FREQUENCY, eps).conj())
    with pytest.raises(InputError, match=r"sign convention.*conjugate"):
        invert(sample_magnetic=magnetic)
    assert_allclose(invert(sample_magnetic=magnetic, data_layout="conjugate").eps, eps, rtol=1e-9)


def test_gain_within_its_uncertainty_is_not_taken_for_the_opposite_sign():
    frequency = FREQUENCY / 100
    write(slab(frequency, 2 + 0.1j), frequency)
    result = invert()
    assert (result.u_eps_loss > 0.1).all()
    assert "sign convention" not in " ".join(result.warnings)


def test_conjugating_sound_data_is_named():
    write()
    with pytest.raises(InputError, match="Take conjugate out"):
        invert(data_layout="conjugate")


def test_a_true_negative_group_delay_is_not_refused():
    resonant = {"law": "resonance", "static": 2, "centre": "10 GHz", "width": "4 GHz"}
    values = {"fixture.length": "3 mm", "sample.offset": "0 mm", "sample.mu": resonant}
    band = {"sweep.start": "9.5 GHz", "sweep.stop": "11.5 GHz", "calibration.method": "none"}
    bench = epsmu.load("airline", values | band).only()
    path = epsmu.save(epsmu.simulate(bench), "ferrite")
    assert np.diff(np.unwrap(np.angle(epsmu.read("ferrite/sample.s2p").s[:, 1, 0]))).sum() > 0.1
    assert_allclose(epsmu.invert(path).mu, epsmu.truth(bench)[1], rtol=1e-6)


@pytest.mark.parametrize("length", ["2 cm", "2 mil", "2 um"])
def test_a_length_in_the_wrong_unit_is_named_with_the_right_one(length):
    write()
    with pytest.raises(InputError, match=r"sample.length = 2 mm.*unit"):
        invert(sample_length=length)


def test_a_wrong_unit_is_found_without_holding_mu_at_one():
    write()
    with pytest.raises(InputError, match=r"sample.length = 2 mm.*scaled alike"):
        invert(
            sample_magnetic=True,
            fixture_length="30 in",
            sample_length="2 in",
            sample_offset="10 in",
        )
    warnings = invert(sample_magnetic=True, sample_length="2 mil").warnings
    assert any("sample.length = 2 mm" in warning for warning in warnings)


def test_a_wrong_unit_shows_in_the_mu_of_a_pulse_line():
    path = epsmu.save(epsmu.simulate(epsmu.load("pulse-line").only()), "pulse")
    warnings = epsmu.invert(epsmu.load(path, {"sample.length": "6 mm"})).warnings
    assert "25.4 times the stated length" in " ".join(warnings)


@pytest.mark.parametrize(
    ("s", "frequency", "cause"),
    [
        (abs(S) + 0j, FREQUENCY, "without phase"),
        (S, FREQUENCY / 1e9, "reach only 12 Hz"),
        (S * [[0, 0], [1, 0]], FREQUENCY, "filler in place of S11, S12, S22"),
        (S * [0, 1], FREQUENCY, "filler in place of S11, S21"),
    ],
)
def test_data_that_hold_no_answer_are_refused(s, frequency, cause):
    write(s, frequency)
    with pytest.raises(InputError, match=f"data.txt.*{cause}"):
        invert()


def test_a_file_of_four_ports_is_read_but_not_inverted():
    Path("data.txt").write_text("# GHz S RI R 50\n1" + (" 0.1 0.2" * 4 + "\n") * 4)
    assert epsmu.read("data.txt").nports == 4
    with pytest.raises(InputError, match=r"data.txt holds a 4-port"):
        invert()


@pytest.mark.usefixtures("no_plots")
def test_one_bad_file_does_not_cost_the_others(capsys):
    names = [write(name="a/x.s2p"), "=cut.s2p", write(slab(FREQUENCY, 2.5), name="b/x.s2p"), "no"]
    Path("=cut.s2p").write_bytes(Path("a/x.s2p").read_bytes()[:-50])
    assert command(*names, *GEOMETRY) == 2
    assert "=cut.s2p: line 43" in capsys.readouterr().err
    first, cut, second, absent = summary()
    assert_allclose(epsmu.load_result(f"epsmu-out/{first['folder']}").eps, EPS, rtol=1e-9)
    assert_allclose(epsmu.load_result(f"epsmu-out/{second['folder']}").eps, 2.5, rtol=1e-9)
    assert float(second["eps_real"]) == pytest.approx(2.5)
    assert "no such file" in absent["error"]
    assert (cut["file"], cut["error"][:2], cut["eps_real"]) == ("'=cut.s2p", "'=", "")


def test_a_fault_of_our_own_does_not_cost_the_other_files(monkeypatch):
    pages = iter([lambda: 1 / 0, str])
    monkeypatch.setattr("epsmu.report.result.result_page", lambda outcome: next(pages)())
    assert command(write(name="a"), write(name="b"), *GEOMETRY) == 2
    assert [row["error"][:12] for row in summary()] == ["epsmu failed", ""]
    assert_allclose(epsmu.load_result("epsmu-out/b").eps, EPS, rtol=1e-9)


@pytest.mark.usefixtures("no_plots")
def test_files_of_one_name_never_share_a_folder():
    names = [write(name=name) for name in ("x.s2p", "x.s2p", "summary.csv.txt", "...s2p")]
    assert command(*names, *GEOMETRY) == 0
    folders = {row["folder"] for row in summary()}
    assert len(folders) == 4
    assert folders == {path.parent.name for path in Path("epsmu-out").glob("*/result.csv")}


@pytest.mark.skipif(os.name == "nt", reason="Windows allows no < in a name")
def test_a_user_s_text_stays_text_in_the_report():
    name = write(name="<img src=x>$x^$.s2p", titles=["! <script>alert(1)</script>"], case=str.lower)
    assert command(name, *GEOMETRY) == 0
    page = Path("epsmu-out/report.html").read_text(encoding="utf-8")
    assert "&lt;img src=x&gt;$x^$.s2p" in page
    assert "<img" not in page
    assert "alert(1)" not in page
    assert json.loads(Path("epsmu-out/result.json").read_text())["inputs"]["data"]["sample"] == name
