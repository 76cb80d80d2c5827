"""Complex cells, stacked traces, losses, workbooks, MATLAB files and Touchstone 2's liberties."""

import io
import random
import struct
import zipfile
import zlib
from contextlib import suppress

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

from solvers.files import read_sweep
from tests.solvers.files import samples
from tests.solvers.files.test_fuzz import ROUNDS, check, damaged
from twin.base.exceptions import InputError
from twin.base.io import matlab, workbook
from twin.materials.tables import material_table, read_material_table

F = samples.FREQUENCY[:7]
S = samples.slab(F)
S11, S21 = S[:, 0, 0], S[:, 1, 0]
GHZ = (F / 1e9).tolist()


def lines(*columns, separator=" "):
    rows = zip(*(np.asarray(each).tolist() for each in columns), strict=True)
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def complex_table(form, separator):
    cells = (
        [form.format(z.real, z.imag, abs(z.imag), "+-"[z.imag < 0]) for z in s.tolist()]
        for s in (S11, S21)
    )
    return (
        separator.join(["f (GHz)", "S11", "S21"]) + "\n" + lines(GHZ, *cells, separator=separator)
    )


def polar(s):
    return 20 * np.log10(np.abs(s)), np.angle(s, deg=True)


def book(**sheets):
    made = openpyxl.Workbook()
    made.remove(made.active)
    for name, rows in sheets.items():
        sheet = made.create_sheet(name)
        for row in rows:
            sheet.append(row)
    made.save(content := io.BytesIO())
    return content.getvalue()


def mat(compressed=True, **arrays):
    savemat(content := io.BytesIO(), arrays, do_compression=compressed)
    return content.getvalue()


def touchstone_2(per_line, information=""):
    words = lines(GHZ, *(x for s in S.reshape(-1, 4).T for x in (s.real, s.imag))).split()
    body = "\n".join(" ".join(words[n : n + per_line]) for n in range(0, len(words), per_line))
    return (
        "[Version] 2.0\n# GHz S RI R 50\n[Number of Ports] 2\n[Two-Port Data Order] 12_21\n"
        f"[Number of Frequencies] 7\n{information}[Network Data]\n{body}\n[End]\n"
    )


PARTS = np.column_stack([GHZ, S11.real, S11.imag, S21.real, S21.imag]).tolist()
SHEET = [["Ring"], [], ["Frequency (GHz)", "S11 re", "S11 im", "S21 re", "S21 im"], *PARTS]
MERGED = [[None, "f (GHz)", "S11", None, "S21"], [None, None, "re", "im", "re", "im"]]
INFORMATION = "[Begin Information]\n[Number of Ports] 4\n1 2 3\n[Network Data]\n[End Information]\n"
FORWARD = {
    "python's cells": complex_table("({0}{1:+}j)", ","),
    "matlab's cells": complex_table("{0} {3} {2}i", "   "),
    "cells with j first": complex_table("{0}{3}j{2}", "\t"),
    "cells with exponents": complex_table("{0:.12e}{1:+.12E}i", ","),
    "cells with decimal commas": complex_table("{0}{1:+}i", ";").replace(".", ","),
    "cells before the frequency": "S21,S11,f (GHz)\n" + lines(S21, S11, GHZ, separator=","),
    "polar cells": "f (GHz),S11,S21\n"
    + lines(
        GHZ, *([f"{abs(z)}∠{np.angle(z, deg=True)}°" for z in s] for s in (S11, S21)), separator=","
    ),
    "stacked under headers": "".join(
        f'#"Frequency / GHz"\t"{name} [Re]"\t"{name} [Im]"\n#-----\n'
        + lines(GHZ, s.real, s.imag, separator="\t")
        for name, s in (("S1,1", S11), ("S2,1", S21))
    ),
    "stacked under titles": "".join(
        f"{name}\nFreq (GHz),real,imag\n" + lines(GHZ, s.real, s.imag, separator=",") + "\n"
        for name, s in (("S21", S21), ("S11", S11))
    ),
    "stacked part by part": "".join(
        f"   Frequency / GHz      {name}/{part}\n--------\n" + lines(GHZ, column) + "\n"
        for name, s in (("S1,1", S11), ("S2,1", S21))
        for part, column in zip(("abs,dB", "arg,degrees"), polar(s), strict=True)
    ),
    "losses": "f (GHz),Return loss (dB),Phase (deg),Insertion loss (dB),Phase (deg)\n"
    + lines(GHZ, -polar(S11)[0], polar(S11)[1], -polar(S21)[0], polar(S21)[1], separator=","),
    "levels called losses": "f (GHz);RL (dB);RL phase (deg);IL (dB);IL phase (deg)\n"
    + lines(GHZ, *polar(S11), *polar(S21), separator=";"),
    "workbook": book(Notes=[["length", 2]], Ring=SHEET),
    "workbook with merged cells": book(Ring=[*MERGED, *([None, *row] for row in PARTS)]),
    "a trace on each sheet": book(
        S11=[["f (GHz)", "re", "im"], *(row[:3] for row in PARTS)],
        S21=[["f (GHz)", "re", "im"], *([row[0], *row[3:]] for row in PARTS)],
    ),
    "matlab's vectors": mat(freq_GHz=GHZ, S11=S11, S21=S21, length=2.0, name="ring"),
    "matlab's array": mat(False, freq=F, S=S.transpose(1, 2, 0)),
    "matlab's struct": mat(ring={"Frequencies": F, "Parameters": S, "notes": ["a", 1]}),
    **{f"{n} numbers to a line": touchstone_2(n) for n in (1, 4, 7, 18)},
    "keywords in the information": touchstone_2(9, INFORMATION),
}


@pytest.mark.parametrize("name", FORWARD)
def test_each_form_gives_the_same_numbers(file, name):
    sweep = read_sweep(file(FORWARD[name]))
    assert_allclose(sweep.frequency, F)
    assert_allclose(sweep.s[:, :, 0], S[:, :, 0], atol=1e-11)


def test_a_real_cell_among_complex_ones_has_no_imaginary_part(file):
    sweep = read_sweep(file("f (GHz),S11\n1,0.5\n2,0.1-0.2i\n3,-0.3j\n"))
    assert_allclose(sweep.s.ravel(), [0.5, 0.1 - 0.2j, -0.3j])


def test_a_layout_can_say_that_decibels_are_losses(file):
    table = lines(GHZ, -polar(S11)[0], polar(S11)[1])
    assert_allclose(read_sweep(file(table), "GHz loss").s.ravel(), S11)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (lines(F, S11.real, S11.imag) + "\n" + lines(F, S21.real, S21.imag), "one under another"),
        (FORWARD["stacked under headers"].rsplit("\n", 2)[0] + "\n", "other frequencies"),
        (FORWARD["4 numbers to a line"].replace(f"{GHZ[2]} ", "", 1), "line"),
        (book(A=SHEET, B=SHEET), "book.xlsx#A"),
        (book(A=[["f", "S11"], [1, "=1+1"]]), "formulas|phase"),
        (mat(S11=S11), "no frequencies"),
        (mat(freq=F, S=np.abs(S)), "without phase"),
        (mat(a={"f": F, "S": S}, b={"f": F, "S": S}), "several sweeps"),
        (b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM", "-v7"),
    ],
    ids=lambda value: value if len(value) < 20 else "",
)
def test_what_cannot_be_read_is_refused_with_its_cause(file, content, cause):
    with pytest.raises(InputError, match=cause):
        read_sweep(file(content))


def test_a_sheet_is_named_after_its_workbook(file):
    path = file(book(A=SHEET, B=SHEET[:5]), "day.xlsx")
    assert len(read_sweep(path.with_name("day.xlsx#b")).frequency) == 2


@pytest.mark.parametrize(
    "content",
    [
        "f (GHz),e1,e2,mu1,mu2\n1,10,2,3,0.5\n2,10,2,3,0.5\n",
        "f (GHz);ε₁;ε₂;µ₁;µ₂\n1;10;2;3;0,5\n2;10;2;3;0,5\n",
        "f (GHz),eps,mu\n1,10-2j,3-0.5j\n2,10-2j,3-0.5j\n",
        book(A=[["f (MHz)", "ε′", "ε″", "µ′", "µ″"], [1000, 10, 2, 3, 0.5], [2000, 10, 2, 3, 0.5]]),
        mat(f=[1e9, 2e9], eps=[10 - 2j] * 2, mu=[3 - 0.5j] * 2),
    ],
    ids=["e1", "subscripts", "complex", "workbook", "matlab"],
)
def test_a_material_comes_in_the_same_forms(file, content):
    assert_allclose(read_material_table(file(content)), [[1e9, 2e9], [10 - 2j] * 2, [3 - 0.5j] * 2])


def test_a_material_s_uncertainties_and_flags_are_read(file):
    text = "f (GHz),e',e'',u(e'),u(e''),flags\n1,10,2,0.1,0.2,\n2,10,2,0.1,0.2,gain;misfit\n"
    table = material_table(file(text))
    assert_allclose(table.u[:, 0], [0.1, 0.2, 0, 0])
    assert table.flags == ["", "gain;misfit"]


def repacked(content, change):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        source = zipfile.ZipFile(io.BytesIO(content))
        for name in source.namelist():
            part = source.read(name)
            archive.writestr(name, change(part) if "sheets/" in name else part)
    return packed.getvalue()


@pytest.mark.parametrize("module", [workbook, matlab])
@pytest.mark.parametrize("limit", ["MAX_PACKED", "MAX_UNPACKED"])
def test_a_file_past_its_limit_is_refused(file, monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 200)
    with pytest.raises(InputError, match="larger than the limit"):
        read_sweep(file(FORWARD["workbook" if module is workbook else "matlab's vectors"]))


def test_a_matlab_file_is_not_unpacked_past_its_limit(file, monkeypatch):
    monkeypatch.setattr(matlab, "MAX_UNPACKED", 10_000)
    # Its checksum is wrong, which only unpacking it to the end would show.
    packed = zlib.compress(bytes(1_000_000))[:-4] + bytes(4)
    with pytest.raises(InputError, match="unpacked"):
        read_sweep(file(mat()[:128] + struct.pack("<II", 15, len(packed)) + packed))


def test_a_cell_far_down_a_sheet_is_refused(file, monkeypatch):
    monkeypatch.setattr(workbook, "MAX_CELLS", 1000)
    far = repacked(book(A=SHEET), lambda part: part.replace(b'<row r="10"', b'<row r="999999999"'))
    with pytest.raises(InputError, match="1,000 cells"):
        read_sweep(file(far))


def test_a_workbook_s_xml_entities_are_never_expanded(file):
    entity = b'<!DOCTYPE worksheet [<!ENTITY a "1">]><worksheet'
    with pytest.raises(InputError, match="damaged"):
        read_sweep(file(repacked(book(A=SHEET), lambda x: x.replace(b"<worksheet", entity, 1))))


def flipped(content, dice):
    changed = bytearray(content)
    for _ in range(dice.choice([1, 2, 8])):
        changed[dice.randrange(len(changed))] = dice.choice([0, 1, 2, 14, 15, 128, 255])
    return bytes(changed[: dice.choice([None, None, dice.randrange(len(changed))])])


@pytest.mark.parametrize("name", FORWARD)
def test_a_damaged_file_gives_data_or_our_own_error(file, name):
    dice, content = random.Random(name), FORWARD[name]
    packed = isinstance(content, bytes) and content.startswith(workbook.SIGNATURE)
    for n in range(ROUNDS // (15 if packed else 5)):
        if isinstance(content, str):
            broken = damaged(content.encode(), dice)
        elif packed and n % 2:
            broken = repacked(content, lambda part: damaged(part, dice))
        else:
            broken = flipped(content, dice)
        with suppress(InputError):
            sweep = read_sweep(file(broken))
            check(sweep.frequency, sweep.s)
