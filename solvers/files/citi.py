"""CITIfile, as HP and Keysight analysers and simulators save it."""

import re
from collections.abc import Iterator

import numpy as np

from solvers.files.layout import Entry, to_complex
from solvers.files.record import NO_PHASE, Record, matrix
from twin.base.arrays import ComplexArray, RealArray
from twin.base.exceptions import InputError
from twin.base.io.cells import BLANK, Rows, check_points, numbers
from twin.base.io.tabular import MAX_TITLE_LINES, is_row, listed
from twin.base.io.text import excerpt

FORMS = {"RI": "RI", "MA": "MA", "MAGANGLE": "MA", "DBANGLE": "DB"}
SIGNATURE = re.compile(r'[\s"]*citifile\W+a[.,]', re.IGNORECASE)
BLOCKS = ("BEGIN", "VAR_LIST_BEGIN", "SEG_LIST_BEGIN")


def matches(rows: Rows) -> bool:
    """Tell whether the first line that is neither a title nor a comment names the format."""
    for row in rows.text[:MAX_TITLE_LINES]:
        if SIGNATURE.match(row):
            return True
        if row.lstrip(BLANK)[:1].isdigit() and is_row(row):
            break
    return False


def read(rows: Rows) -> Record:
    """Read the one sweep in a CITI file."""
    variables, arrays, lists, blocks = [], [], [], []
    for words, body in _statements(rows):
        match words:
            case ["VAR", name, _, count] if re.fullmatch("[0-9]{1,12}", count):
                variables.append((name, int(count)))
                check_points(int(count))
            case ["DATA", *name_parts, form] if name_parts:
                arrays.append(("".join(name_parts), form))
            case ["VAR_LIST_BEGIN"]:
                lists.append(_listed(body))
            case ["SEG_LIST_BEGIN"]:
                lists.append(_segments(body))
            case ["BEGIN"]:
                blocks.append(body)
    frequency = _frequency(variables, lists)
    if len(blocks) != len(arrays) or not arrays:
        raise InputError(
            f"it announces {len(arrays)} DATA arrays but holds {len(blocks)}. It is cut short: "
            "save or copy it again."
        )
    entries: dict[Entry, ComplexArray] = {}
    impedances = []
    for (name, form), block in zip(arrays, blocks, strict=True):
        if found := re.fullmatch(r"S(?:\[?([1-9])([1-9])\]?)?", name):
            entry = (int(found[1] or 1) - 1, int(found[2] or 1) - 1)
            if entry in entries:
                raise InputError(f"it holds {name} twice. Save one sweep to a file.")
            entries[entry] = _array(block, form, len(frequency))
        elif name.startswith("PORTZ"):
            impedances.append(_array(block, form, len(frequency)))
    if not entries:
        names = listed([name for name, _ in arrays])
        raise InputError(f"it holds {names}, but no S-parameters. Save the corrected data.")
    notes: list[str] = []
    record = Record(frequency, "Hz", matrix(entries, notes), blocks[0].line, notes=notes)
    if len(impedances) == record.s.shape[-1]:
        record.impedance = np.transpose(impedances)
    return record


def _statements(rows: Rows) -> Iterator[tuple[list[str], Rows]]:
    """Yield the words of each statement, with the rows of the block that it opens."""
    index = 0
    while index < len(rows):
        words = re.findall(r'[^\s,;"]+', rows.text[index].upper())
        start = index = index + 1
        if len(words) == 1 and words[0] in BLOCKS:
            while index < len(rows) and rows.text[index].rstrip(BLANK)[-3:].upper() != "END":
                index += 1
            if index in (start, len(rows)):
                raise rows.problem(
                    start - 1, "this block is empty or has no END. The file is cut short."
                )
        yield words, rows[start:index]


def _listed(body: Rows) -> RealArray:
    # One number to a line, so a comma here can only be a decimal mark.
    return numbers(Rows([row.strip(BLANK) + ";" for row in body.text], body.line))[:, 0]


def _segments(body: Rows) -> RealArray:
    table = numbers(Rows([row.lstrip(BLANK)[3:].strip(BLANK) for row in body.text], body.line))
    if table.shape[1] != 3 or not (np.abs(table) < 1e15).all() or (table[:, 2] < 1).any():
        raise body.problem(0, "cannot read the segments. Write 'SEG start stop points'.")
    check_points(int(table[:, 2].sum()))
    return np.concatenate([np.linspace(start, stop, int(count)) for start, stop, count in table])


def _frequency(variables: list[tuple[str, int]], lists: list[RealArray]) -> RealArray:
    swept = [index for index, (name, _) in enumerate(variables) if name.startswith("FREQ")]
    others = [name for name, count in variables if count > 1 and not name.startswith("FREQ")]
    if swept and (len(swept) > 1 or others):
        cause = f"one for each value of {listed(others)}" if others else "in several packages"
        raise InputError(f"it holds more than one sweep, {cause}. Save one sweep to a file.")
    if not swept or len(lists) != len(variables):
        raise InputError(
            "it does not list its frequencies. Save a frequency sweep as corrected data, which "
            "has VAR FREQ and a VAR_LIST or SEG_LIST."
        )
    frequency, count = lists[swept[0]], variables[swept[0]][1]
    if len(frequency) != count:
        raise InputError(f"it announces {count} frequencies but lists {len(frequency)}. Mend it.")
    return frequency


def _array(block: Rows, form: str, count: int) -> ComplexArray:
    if form in ("MAG", "DB"):
        raise InputError(f"it holds {NO_PHASE}")
    if form not in FORMS:
        raise InputError(f"its DATA are in the unknown form {excerpt(form)}. Save them as RI.")
    values = numbers(block)
    if values.shape != (count, 2):
        raise block.problem(
            0,
            f"this block has {len(values)} rows of {values.shape[1]} values, where {count} rows "
            "of 2 are due. Save the file again.",
        )
    return to_complex(values[:, 0], values[:, 1], FORMS[form])
