"""Each fault of a real file gets the right values, or a message that names its cause."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from solvers.files import read_sweep, read_waveform, to_network
from tests.solvers.files import samples
from tests.solvers.files.samples import FREQUENCY, rows, saved, slab
from twin.base.exceptions import InputError
from twin.base.io import cells

OPTIONS = "# GHz S RI R 50\n"
ROW = " 0.1 0 0.2 0 0.3 0 0.4 0\n"
S = [[0.1, 0.3], [0.2, 0.4]]
VERSION_2 = "[Version] 2.0\n" + OPTIONS
CITI = "CITIFILE A.01.00\nVAR FREQ MAG 2\nDATA S[1,1] RI\n"
SEGMENT = "SEG_LIST_BEGIN\nSEG 1e9 2e9 2\nSEG_LIST_END\n"
BLOCK = "BEGIN\n0.1,0\n0.1,0\nEND\n"


def table(frequency, s, form):
    return saved((" ", rows(frequency, s, form)))


def said(sweep):
    return " ".join(sweep.notes)


@pytest.mark.parametrize(
    "text",
    [
        f"# ri ghz\n1{ROW}2{ROW}",
        f"#GHz S RI R50\n1{ROW}2{ROW}\x1a",
        f"! Gamma alumina\n! Port impedance 50 ohm\n  {OPTIONS}1{ROW[:-1]} ! first\n2{ROW}",
        f"{OPTIONS}freq ReS11 ImS11 ReS21 ImS21 ReS12 ImS12 ReS22 ImS22\n1{ROW}2{ROW}",
        f"{OPTIONS}1{ROW}{OPTIONS}2{ROW}",
        f"{OPTIONS}1{ROW}2{ROW}1 0.5 0.6 70 0.2\n2 0.7 0.6 60 0.2\n",
        f"{OPTIONS}1 0.1 0 0.2 0\n0.3 0 0.4 0\n2 0.1 0 0.2 0\n0.3 0 0.4 0\n",
        f"{OPTIONS}1 0.1,0 0.2,0.0 0.3,0 0.4,0\n2 0.1,0 0.2,0.0 0.3,0 0.4,0\n",
        f"{OPTIONS}1.0D+00{ROW}2.0D+00 0.1 −0 0.2 0 0.3 0 0.4 0\n",
        f"{VERSION_2}[Number of Ports] 2\n[Reference]\n50\n50\n[Begin Information]\n1 2 3\n"
        f"[End Information]\n[Network Data]\n1\n{ROW}2\n{ROW}[End]\n",
        "Hz;S22 re;S22 im;S12 re;S12 im;S21 re;S21 im;S11 re;S11 im\n"
        "1.000.000.000;0,4;0;0,3;0;0,2;0;0,1;0\n2.000.000.000;0,4;0;0,3;0;0,2;0;0,1;0\n",
        ",f,ReS11,ImS11,ReS21,ImS21,ReS12,ImS12,ReS22,ImS22\n"
        '0,"1,000,000,000",.1,0,.2,0,.3,0,.4,0\n1,"2,000,000,000",.1,0,.2,0,.3,0,.4,0\n',
        "ReS11\tImS11\tReS21\tImS21\tReS12\tImS12\tReS22\tImS22\tFreq (kHz)\n"
        + "".join(f".1\t0\t.2\t0\t.3\t0\t.4\t0\t{n} 000 000\n" for n in (1, 2)),
        "freq |S11| <S11> |S21| <S21> |S12| <S12> |S22| <S22>\n"
        f"MHz lin rad lin rad lin rad lin rad\n1000{ROW}2000{ROW}",
        "! Model, serial number\n! Stimulus(MHz)"
        + "".join(f", S{n} [Real-Imag]" for n in (11, 21, 12, 22))
        + f"\n1000{ROW}2000{ROW}".replace(" ", ","),
        ",S22,,S12,,S21,,S11,\nGHz,re,im,re,im,re,im,re,im\n"
        "1,.4,0,.3,0,.2,0,.1,0\n2,.4,0,.3,0,.2,0,.1,0\n",
        "freq[kHz];re:S11;im:S11;re:S21;im:S21;re:S12;im:S12;re:S22;im:S22\n"
        + "".join(f"{n}\u202f000\xa0000,0;0,1;0;0,2;0;0,3;0;0,4;0\n" for n in (1, 2)),
    ],
)
def test_unusual_but_unambiguous_files_are_read(file, text):
    sweep = read_sweep(file(text))
    assert_array_equal(sweep.frequency, [1e9, 2e9])
    assert_array_equal(sweep.s, [S, S])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("Dear Sir,\nthe data follow.\n", "no table of numbers"),
        (pickle.dumps([1, 2]), "pickle"),
        (b"PK\x03\x04 and so on", "workbook"),
        (bytes(range(256)), "not a text file"),
        (OPTIONS, "no data"),
        (f"# GHz S RJ R 50\n1{ROW}", "line 1: 'RJ'"),
        (f"{OPTIONS}1{ROW}# MHz S RI R 50\n2{ROW}", "line 3: these options differ"),
        (f"{OPTIONS}1{ROW}2{ROW}3 0.1 0 0.2 0 0.", "line 4: .* cut short"),
        (f"{OPTIONS}2{ROW}3{ROW}1 0.1 0 0.2 0", "line 4: .* cut short"),
        (f"{OPTIONS}1{ROW}2{ROW}3 0.1 0\n4{ROW}", "line 4: it has 3 values"),
        (f"{OPTIONS}1{ROW}2 0.1 0 0.2x 0 0.3 0 0.4 0\n3{ROW}", "line 3: '0.2x' is not a number"),
        (f"{OPTIONS}1 0.1x 0 0.2 0 0.3 0 0.4 0\n2{ROW}3{ROW}", "line 2: '0.1x' is not a number"),
        (f"{OPTIONS}1 0.1x 0\n2 0.1 0\n3 0.1 0\n", "line 2: '0.1x' is not a number"),
        (OPTIONS + "".join(f"{f} 1.5e-1 2.5e-3\n" for f in range(9))[:-4], "inside its last"),
        (f"{VERSION_2}[Number of Frequencies] 3\n1{ROW}2{ROW}", "announces 3"),
        (f"{VERSION_2}[Number of Ports] 1\n1{ROW}", "header says 1 port"),
        (f"{VERSION_2}[Mixed-Mode Order] D2,1 C2,1\n1{ROW}", "mixed-mode"),
        (f"{OPTIONS}1 nan nan\n2 nan nan\n", "every row"),
        (f"{OPTIONS}-1{ROW}", "negative"),
        (f"{OPTIONS}82000{ROW}", "82000 GHz"),
        ("# GHz S DB R 50\n1 -20\n2 -20\n", "without phase"),
        ("! DATA Freq,S11\n! DATA UNIT dB\nBEGIN\n1e9,-20\n2e9,-20\nEND\n", "without phase"),
        ("Freq(Hz),S11(DB),S21(DB)\n1e9,-20,-1\n", "without phase"),
        ("Freq(Hz),S11,S21\n1e9,-20,-1\n", "without phase"),
        ("Frequency, Formatted Data, Formatted Data\n1e9,-20,0\n2e9,-21,0\n", "without phase"),
        ("1e9 -20 -1 -1 -20\n2e9 -20 -1 -1 -20\n", "without phase"),
        ("1e9 -20 -1\n2e9 -10 -9\n", "dB and angle, or magnitudes without phase"),
        ("Freq(Hz),Return loss,Insertion loss\n1e9,-20,-10\n", "complex S-parameters"),
        ("# GHz S MA R 50\n1 -20 90\n", "linear magnitudes, but they include -20"),
        ("omega (rad/s),S11 re,S11 im\n1e9,0.1,0\n", "sweep of frequency"),
        ("Freq(Hz),S21(REAL),S21(IMAG)\n1e9,0.1,0\n", "only S21"),
        (",S21,\nFreq(Hz),real,imag\n1e9,0.1,0\n", "only S21"),
        ("! Model, serial number\n! Stimulus(Hz), S21 [Real-Imag]\n1e9,0.1,0.1\n", "only S21"),
        ("Freq(Hz),S11 R (Ohm),S11 X (Ohm)\n1e9,0.1,0.2\n", "complex S-parameters"),
        ("BEGIN CH1_DATA\nFreq(Hz),S11(REAL),S11(IMAG)\n1e9,0.1,0\n", "line 3: no END"),
        ("BEGIN CH1_DATA\nFreq(Hz),S11(REAL),S11(IMAG)\n1e9,0.1,0\nEND\n" * 2, "second table"),
        ("Freq(MHz);S11 re;S11 im\n8,200;0.1;0\n8,300;0.1;0\n", "line 2: .* or thousands"),
        ("Freq(Hz),S11 re,S11 im\nca 1e9,0.1,0\n2e9,0.1,0\n", "line 2: 'ca 1e9'"),
        ("Freq(Hz),S11 re,S11 im\n1e9,0.1,0\nca 2e9,0.1,0\n", "line 3: 'ca 2e9'"),
        ("frequency e' e''\n1e9 0.5 0.1\n", "permittivity"),
        ("Time(s),S11(REAL),S11(IMAG)\n1e-9,0.1,0\n", "sweep of frequency"),
        (CITI + SEGMENT + BLOCK[:-4], "line 7: .* no END"),
        (CITI + "DATA S[2,1] RI\n" + SEGMENT + BLOCK, "2 DATA arrays but holds 1"),
        (CITI + BLOCK, "does not list its frequencies"),
        (CITI + "VAR BIAS MAG 2\n" + SEGMENT * 2 + BLOCK, "more than one sweep"),
    ],
)
def test_a_file_that_cannot_be_read_right_is_refused_by_name(file, content, cause):
    with pytest.raises(InputError, match=f"faulty.*{cause}"):
        read_sweep(file(content, "faulty"))


def test_rows_out_of_order_are_sorted_and_duplicates_kept(file):
    sweep = read_sweep(file(f"{OPTIONS}3 0.3 0\n1 0.1 0\n2 0.2 0\n2 0.25 0\n"))
    assert_array_equal(sweep.s.ravel(), [0.1, 0.2, 0.25, 0.3])
    assert "sorted" in said(sweep)
    assert "duplicate" in said(sweep)


@pytest.mark.parametrize("gap", ["nan", "NaN", "", "#N/A", "9.91E37", "inf", "-1.#IND"])
@pytest.mark.parametrize("line", [2, 3, 4])
def test_a_row_with_a_missing_value_is_left_out_and_named(file, gap, line):
    lines = [f"{n}e9,-20,{gap if n == line else 45}\n" for n in (2, 3, 4)]
    sweep = read_sweep(file("Freq(Hz),S11(DB),S11(DEG)\n" + "".join(lines)))
    assert list(sweep.frequency / 1e9) == [n for n in (2, 3, 4) if n != line]
    assert f"line {line}" in said(sweep)


@pytest.mark.parametrize("error", ["#N/A", "#DIV/0!", "#VALUE!", "#REF!"])
def test_a_spreadsheet_s_error_does_not_pass_for_a_comment(file, error):
    sweep = read_sweep(file(f"Freq(Hz),S11 re,S11 im\n{error},.1,0\n2e9,.1,0\n{error},.1,0\n"))
    assert "Left out 2 of 3 rows" in said(sweep)


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (f"{OPTIONS}8200{ROW}", "8200 GHz, beyond analysers"),
        ("# GHz S MA R 50\n1 0.5 -3.0\n2 0.5 3.1\n", "like radians"),
        (OPTIONS + f"8.2{ROW}" * 4, "a spreadsheet may have rounded"),
    ],
)
def test_a_header_that_the_numbers_belie_is_doubted(file, text, note):
    assert note in said(read_sweep(file(text)))


def test_a_magnitude_and_a_phase_without_units_are_settled_by_their_values(file):
    sweep = read_sweep(file("Freq(Hz),S11 magnitude,S11 phase\n1e9,-20,90\n"))
    assert sweep.s.item() == pytest.approx(0.1j)
    assert "read as dB" in said(sweep)
    assert "read as degrees" in said(sweep)


def test_a_unit_in_a_title_is_used(file):
    assert read_sweep(file("Frequencies in kHz\n8.2e6 -20 90\n")).frequency[0] == 8.2e9


def test_a_column_labelled_ghz_that_holds_hz_is_read_as_hz(file):
    sweep = read_sweep(file(f"{OPTIONS}8200000000{ROW}"))
    assert sweep.frequency[0] == 8.2e9
    assert "labelled GHz" in said(sweep)


@pytest.mark.parametrize(
    ("form", "filler"),
    [("RI", "0 0"), ("MA", "0 0"), ("DB", "0 0"), ("DB", "-200 0"), ("DB", "-inf 0")],
)
def test_the_reverse_direction_of_a_one_path_analyser_is_zero(file, form, filler):
    sweep = read_sweep(file(f"# GHz S {form}\n1 0.1 0.2 0.3 0.4 {filler} {filler}\n"))
    assert not sweep.s[..., 1].any()
    assert "forward direction alone" in said(sweep)


def test_a_reference_impedance_is_kept_but_never_applied(file):
    network = to_network(read_sweep(file(f"# GHz S RI R 75\n1{ROW}")))
    assert_array_equal(network.s[0], S)
    assert (network.z0 == 75).all()


def test_the_content_outranks_the_name(file):
    sweep = read_sweep(file(f"{OPTIONS}1{ROW}", "two.s1p"))
    assert_array_equal(sweep.s[0], S)
    assert "named .s1p" in said(sweep)


@pytest.mark.parametrize("ports", [3, 4, 5])
def test_more_ports_are_listed_by_rows(file, ports):
    s = np.arange(ports**2.0).reshape(ports, ports)
    pieces = [row[start : start + 4] for row in s for start in range(0, ports, 4)]
    point = "".join(" ".join(f"{x} 0" for x in piece) + "\n" for piece in pieces)
    assert_array_equal(read_sweep(file(f"{OPTIONS}1 {point}2 {point}")).s, [s, s])


def test_half_a_matrix_is_mirrored(file):
    text = f"{VERSION_2}[Number of Ports] 2\n[Matrix Format] Lower\n1 0.1 0\n0.2 0 0.4 0\n"
    assert_array_equal(read_sweep(file(text)).s[0], [[0.1, 0.2], [0.2, 0.4]])


@pytest.mark.parametrize(
    ("parameter", "matrix", "s11"),
    [
        ("Z", "50 50 50 50", -1),
        ("Y", ".02 -.02 -.02 .02", 1),
        ("H", "50 -1 1 0", 1),
        ("G", ".02 1 -1 0", -1),
    ],
)
def test_a_resistor_has_the_same_s_in_any_parameters(file, parameter, matrix, s11):
    """A series 50 ohm reflects 1/3 and passes 2/3; a shunt one reflects -1/3."""
    row = " 0 ".join(matrix.split())
    sweep = read_sweep(file(f"[Version] 2.0\n# GHz {parameter} RI R 50\n1 {row} 0\n"))
    assert_allclose(3 * sweep.s[0], [[s11, 2], [2, s11]])


@pytest.mark.parametrize("ports", [1, 2])
@pytest.mark.parametrize(("form", "name"), [("RI", "real"), ("MA", "magnitude"), ("DB", "dB")])
def test_the_form_of_a_bare_table_follows_from_passivity(file, form, name, ports):
    s = slab()[:, :ports, :ports]
    sweep = read_sweep(file(table(FREQUENCY, s, form)))
    assert_allclose(sweep.s, s)
    assert f"read as {name}" in said(sweep)


@pytest.mark.parametrize(
    ("text", "doubt", "layout", "s11"),
    [
        ("1e9 0.5 0.3\n2e9 0.4 0.5\n", "imaginary parts, or magnitude", "ri", 0.5 + 0.3j),
        ("1e9 -20 3\n2e9 -20 -3\n", "degrees or radians", "dB rad", 0.1 * np.exp(3j)),
        ("Hz,S11 mag,S11 phase\n1e9,0.1,3\n", "degrees or radians", "rad", 0.1 * np.exp(3j)),
        ("Hz,S11 mag,S11 phase\n1e9,1,-6\n", "degrees or radians", "deg", np.exp(-1j * np.pi / 30)),
        ("1 -20 90\n2 -20 -90\n", "unit that is not stated", "ghz", 0.1j),
        ("1e9 20 90\n2e9 20 -90\n", "passive in no", "dB conjugate", -10j),
        ("1e9 0 0.1 0.9 0\n", "5 columns", "RI, S21, S11", 0.9),
        ("1e9 .9 .1 -.1 .1 -.9 .1 .1 .1\n", "differ too much", "S21 S11 S12 S22", -0.1 + 0.1j),
    ],
)
def test_a_doubtful_table_is_refused_until_its_layout_is_stated(file, text, doubt, layout, s11):
    with pytest.raises(InputError, match=f"{doubt}.*layout"):
        read_sweep(file(text))
    sweep = read_sweep(file(text), layout)
    assert sweep.frequency[0] == 1e9
    assert sweep.s[0, 0, 0] == pytest.approx(s11)


def test_a_header_outranks_the_layout(file):
    sweep = read_sweep(file(f"{OPTIONS}1{ROW}"), "MHz dB")
    assert (sweep.frequency[0], sweep.s[0, 0, 0]) == (1e9, 0.1)


@pytest.mark.parametrize(("layout", "cause"), [("Hz dBm", "mean 'dB'"), ("Hz GHz", "twice")])
def test_a_mistyped_layout_is_refused(file, layout, cause):
    with pytest.raises(InputError, match=cause):
        read_sweep(file("1e9 -20 90\n"), layout)


@pytest.mark.parametrize(
    "columns",
    [
        "S1,1 Mag\tS1,1 u(Mag)\tS1,1 Phase (°)\tS1,1 u(Phase) (°)\n1\t0.5\t0.01\t90\t2.291831",
        "S1,1 Real\tS1,1 u(Real)\tS1,1 Imag\tS1,1 u(Imag)\n1\t0\t0.02\t0.5\t0.01",
        "S11 Mag (dB)\tS11 u(Mag) (dB)\tS11 Phase (rad)\tS11 u(Phase) (rad)\n"
        "1\t-6.0206\t0.173718\t1.570796\t0.04",
    ],
)
def test_uncertainties_become_those_of_magnitude_and_phase(file, columns):
    sweep = read_sweep(file(f"%Frequency (GHz)\t{columns}\n"))
    read = [x.item() for x in (sweep.s, sweep.u_magnitude, sweep.u_phase)]
    assert_allclose(read, [0.5j, 0.01, 0.04], rtol=1e-5)


def test_an_85071_header_gives_the_geometry(file):
    content = saved(samples.keysight_85071(FREQUENCY, slab()))
    lengths = {"fixture.length": "0.03 m", "sample.length": "0.002 m", "sample.offset": "0.01 m"}
    assert read_sweep(file(content)).header == {"fixture.kind": "airline", **lengths}
    guide = read_sweep(file(content.replace(b"0.0000e+000 GHz", b"6,557 GHz"))).header
    assert guide == {"fixture.kind": "waveguide", "fixture.cutoff": "6.557 GHz", **lengths}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0,0.1\n1,0.2\n", "unit that is not stated"),
        ("TIME,CH1,CH2\n0,0.1,0.2\n", "one channel"),
        ("Freq(Hz),S11(DB)\n1e9,-20\n", "seconds and volts"),
        ("Record Length,3\nTIME,CH1\n0,0.1\n1e-9,0.2\n", "after 2 of 3"),
    ],
)
def test_a_doubtful_waveform_is_refused(file, text, cause):
    with pytest.raises(InputError, match=cause):
        read_waveform(file(text))


def test_nanoseconds_under_a_label_of_seconds_are_doubted(file):
    assert "span 10 s" in said(read_waveform(file("Time (s),Volts\n0,0.1\n10,0.2\n")))


@pytest.mark.parametrize(
    "text",
    [
        f"{OPTIONS}1{ROW * 2000}".replace("\n ", " "),
        "\n" * (cells.MAX_LINES + 1),
        CITI + SEGMENT.replace(" 2\n", " 1e12\n") + BLOCK,
        f"{VERSION_2}[Number of Frequencies] 999999999\n1{ROW}",
    ],
    ids=["long line", "lines", "segment", "frequencies"],
)
def test_what_is_beyond_a_limit_is_refused_before_it_is_built(file, text):
    with pytest.raises(InputError, match="limit"):
        read_sweep(file(text))


def test_too_many_rows_are_refused(file, monkeypatch):
    monkeypatch.setattr(cells, "MAX_POINTS", 2)
    with pytest.raises(InputError, match="3 points, and the limit is 2"):
        read_sweep(file(f"{OPTIONS}1{ROW}2{ROW}3{ROW}"))
