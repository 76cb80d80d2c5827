"""A table in a text file: its titles, its column labels and its rows, put in order."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise

import numpy as np
from numpy.typing import NDArray

from twin.base.arrays import BoolArray, RealArray
from twin.base.exceptions import InputError
from twin.base.io import complex_cells
from twin.base.io.cells import (
    BLANK,
    SPREADSHEET_ERROR,
    Rows,
    cells_of,
    check_ending,
    is_number,
    is_value,
    numbers,
    separator_of,
    split,
)
from twin.base.io.text import excerpt

MAX_TITLE_LINES = 10_000
MOST_TRACES = 200
COMMENT = re.compile(rf"[{BLANK}]*(?!{SPREADSHEET_ERROR})(?:[!#%]|//)", re.IGNORECASE)
HERTZ = {"Hz": 1.0, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9, "THz": 1e12}
HIGHEST_FREQUENCY = 2e13
HIGHEST_ANALYSER = 1.5e12
LOWEST_TOP_IN_HZ = 1e6  # a sweep that ends below this number may as well be in kHz, MHz or GHz
OVERLOAD = 9e37  # SCPI instruments write 9.9e37 for infinity and 9.91e37 for NaN

FREQUENCY_LABEL = re.compile(r"fr[eé]q|stimulus|^f(?![a-z])|^\W*[kmgt]?hz\W*$")
AXIS_LABEL = re.compile(rf"{FREQUENCY_LABEL.pattern}|time|x-axis|^[tx]$")
PARAMETER_NAME = re.compile(r"(?<![a-z0-9])s[\[(_]?[1-9],?[1-9](?![0-9])[\])]?")
UNIT_LABEL = re.compile(r"\W*(?:[kmgt]?hz|[mμunp]?s|sec(?:ond)?s?)\W*")


@dataclass(frozen=True)
class Table:
    """Columns of numbers, with the text that stood above and below them."""

    titles: list[str]
    labels: list[str]  # in lower case, one to a column; empty if there is no header
    values: RealArray
    rows: Rows
    footer: list[str]

    def frequency_column(self) -> int | None:
        return next((i for i, x in enumerate(self.labels) if FREQUENCY_LABEL.search(x)), None)


def read_table(rows: Rows, text: str) -> Table:
    """Find the one table among the `rows` of `text`.

    A column of complex numbers becomes two, and traces that stand one under another are set side
    by side.
    """
    spread = rows.text[:: len(rows) // 50 + 1] + rows.text[-3:]
    if not complex_cells.has_complex(spread):
        return _real_table(rows, text)
    parts: Sequence[Callable[[complex], float]] = (
        lambda value: value.real,
        lambda value: value.imag,
        lambda value: 1 + 2 * abs(value.real) + abs(value.imag),  # differs from both
    )
    real, imaginary, other = (
        _real_table(Rows(complex_cells.rewritten(rows.text, part), rows.line), "") for part in parts
    )
    if not real.values.shape == imaginary.values.shape == other.values.shape:
        raise InputError("cannot tell its complex numbers apart. Save real and imaginary parts.")
    is_complex = (other.values != real.values) & ~np.isnan(real.values)
    labels, columns = [], []
    for n, label in enumerate(real.labels or ["frequency", *[""] * (is_complex.shape[1] - 1)]):
        if is_complex[:, n].any():
            label = re.sub(r"\(1\)|complex", "", label)  # COMSOL gives a ratio the unit 1
            labels += [f"{label} re".strip(), f"{label} im".strip()]
            columns += [real.values[:, n], np.where(is_complex[:, n], imaginary.values[:, n], 0)]
        else:
            labels.append(label)
            columns.append(real.values[:, n])
    return replace(real, labels=labels, values=np.transpose(columns))


def _real_table(rows: Rows, text: str) -> Table:
    start = _first_row(rows)
    cuts = [0, *_further_traces(rows, start), len(rows)]
    tables = [_block(rows[begin:end], text) for begin, end in pairwise(cuts)]
    if len(tables) == 1:
        return tables[0]
    first, axis = tables[0], tables[0].values[:, :1]
    labels = first.labels[:1] or ["frequency"]
    for table in tables:
        units = [frequency_unit("".join(each.labels[:1])) for each in (first, table)]
        if not np.array_equal(table.values[:, :1], axis) or units[1] not in (None, units[0]):
            raise table.rows.problem(
                0,
                "a further trace begins here, on other frequencies than the first. The file may "
                "be cut short: save every trace of one sweep.",
            )
        names = _names(table.titles)
        name = names[0] if len(names) == 1 else ""
        own = table.labels[1:] or [""] * (table.values.shape[1] - 1)
        labels += [x if PARAMETER_NAME.search(x) else f"{name} {x}".strip() for x in own]
    values = np.hstack([axis, *(table.values[:, 1:] for table in tables)])
    return Table(first.titles, labels, values, first.rows, tables[-1].footer)


def _further_traces(rows: Rows, start: int) -> Iterator[int]:
    """Yield where titles among the numbers announce something other than the titles before."""
    opening = cells_of(rows.text[start])
    announced = _announced(rows.text[:start], len(opening))
    words = [
        n
        for n, row in enumerate(rows.text[start:], start)
        if not row[0].isdigit() and not row.lstrip(BLANK)[:1].isdigit() and not is_row(row)
    ]
    found = 0
    for _, run in groupby(enumerate(words), key=lambda pair: pair[1] - pair[0]):
        indices = [n for _, n in run]
        if indices[-1] + 1 == len(rows):
            return
        following = cells_of(rows.text[indices[-1] + 1])
        labels, names = now = _announced([rows.text[n] for n in indices], len(following))
        # A remark may mention S21 too, but the sweep does not start again after it.
        restarts = following[:1] == opening[:1]
        if now != announced and ((names and restarts) or (labels and labels != announced[0])):
            if (found := found + 1) > MOST_TRACES:
                raise rows.problem(indices[0], f"it holds over {MOST_TRACES} traces. Save fewer.")
            announced = now
            yield indices[0]


def _announced(titles: list[str], width: int) -> tuple[list[str], list[str]]:
    """Return the labels of a header among the titles, and the S-parameters that they name."""
    labels = _labels([title.strip() for title in titles], width)
    return labels if labels and AXIS_LABEL.search(labels[0]) else [], _names(titles)


def _names(titles: list[str]) -> list[str]:
    """Return the S-parameters in the last title that names any."""
    named = (PARAMETER_NAME.findall(title.lower()) for title in reversed(titles[-6:]))
    return list(dict.fromkeys(next(filter(None, named), [])))


def _block(rows: Rows, text: str) -> Table:
    start = _first_row(rows)
    titles = [row.strip() for row in rows.text[:start]]
    end = len(rows)
    while end > start + 1 and re.match(r"[^\W\d]|[!#%/]", rows.text[end - 1].lstrip(BLANK)):
        if is_row(rows.text[end - 1]) or _is_damaged(rows.text[end - 1], rows.text[start]):
            break
        end -= 1
    # Sweeps that were joined end to end repeat their titles.
    repeated = set(titles) - {rows.text[start].strip()}
    body = rows.pick(
        [
            index
            for index in range(start, end)
            if not COMMENT.match(row := rows.text[index]) and row.strip() not in repeated
        ]
    )
    values = numbers(body)
    check_ending(body, text)
    footer = [row.strip(BLANK) for row in rows.text[end:]]
    return Table(titles, _labels(titles, values.shape[1]), values, body, footer)


def _first_row(rows: Rows) -> int:
    """Return the index of the first row of numbers."""
    for index, row in enumerate(rows.text[:MAX_TITLE_LINES]):
        if is_row(row):
            # A title may begin with numbers too, but then a header follows it.
            following = rows.text[index + 1 : index + 2]
            if all(map(is_number, cells_of(row))) or all(map(is_row, following)):
                while index and _is_damaged(rows.text[index - 1], row):
                    index -= 1
                return index
    raise InputError(
        "it holds no table of numbers. Save the data as Touchstone, CITI or CSV, with one "
        "number to a cell and a column for the frequency or the time."
    )


def is_row(row: str) -> bool:
    """Tell a row of numbers from a title or a comment."""
    if COMMENT.match(row):
        return False
    cells = cells_of(row)
    if len(cells) < 2 or not (any(map(is_number, cells)) or "nan" in row.lower()):
        return False
    if all(map(is_value, cells[:3])):
        return True
    return is_value(cells[0]) and 2 * sum(map(is_value, cells)) > len(cells)


def _is_damaged(row: str, sound: str) -> bool:
    """Tell a row with a bad cell, which must not pass for a title, by its `sound` neighbour."""
    separator = separator_of(sound)
    cells = split(row, separator)
    if COMMENT.match(row) or len(cells) < len(split(sound, separator)):
        return False
    numeric = sum(map(is_number, cells))
    garbled = all(is_value(cell) or re.search(r"\d", cell) for cell in cells)
    return 2 * numeric > len(cells) + 1 or (numeric > 0 and garbled)


def _labels(titles: list[str], width: int) -> list[str]:
    """Return the labels in the last title that has one for each column, with its row of units."""
    if grouped := _under_group_names(titles, width):
        return grouped
    found = [labels for title in titles[-4:] if (labels := cut_labels(title, width))]
    if len(found) > 1 and UNIT_LABEL.fullmatch(found[-1][0]):
        named = found[-2]
        if AXIS_LABEL.search(named[0]):
            return [f"{name} ({unit})" for name, unit in zip(named, found[-1], strict=True)]
    # A remark may stand between the header and the numbers.
    headers = [x for x in found if any(map(AXIS_LABEL.search, x))]
    return (headers or found or [[]])[-1]


def _under_group_names(titles: list[str], width: int) -> list[str]:
    """Return the labels of a header of two rows, whose upper one names each pair of columns once.

    A spreadsheet's merged cells are saved so.
    """
    separator = next((mark for mark in ";," if all(mark in row for row in titles[-2:])), None)
    if len(titles) < 2 or separator is None:
        return []
    upper, lower = (split(unicodedata.normalize("NFKC", x).lower(), separator) for x in titles[-2:])
    upper += [""] * (len(lower) - len(upper))
    pairs = [pair for pair in zip(upper, lower, strict=False) if any(pair)]
    if len(pairs) != width or _names(titles[-1:]) or not all(part for _, part in pairs[1:]):
        return []
    names = [name for name, _ in pairs]
    for n in range(1, width):
        names[n] = names[n] or names[n - 1]
    has_axis = FREQUENCY_LABEL.search("".join(pairs[0]))
    if not has_axis or not all(map(PARAMETER_NAME.search, names[1:])):
        return []
    return [f"{name} {part}".strip() for name, (_, part) in zip(names, pairs, strict=True)]


def cut_labels(title: str, width: int) -> list[str]:
    """Return a title as `width` labels in lower case, or none if it does not divide so."""
    title = re.sub(r'^(\s*"?)(?:[!#%]|//)+ *', r"\1", unicodedata.normalize("NFKC", title).lower())
    title = re.sub(r"(s\[?\d),(\d)(?!\d)", r"\1\2", title)  # METAS writes S1,1
    ways = []
    for cells in _ways_to_cut(title):
        while cells and not cells[-1]:
            cells.pop()
        ways += [cells, [cell for cell in cells if cell]]
    exact = [cells for cells in ways if len(cells) == width]
    # A wide gap inside a label means that the cut was made elsewhere, as at the comma of "abs,dB".
    exact.sort(key=lambda cells: any("   " in cell for cell in cells))
    # Columns of remarks, which follow the numbers, have labels too.
    longer = [cells[:width] for cells in ways[1::2] if len(cells) > width]
    return (exact or longer or [[]])[0]


def _ways_to_cut(title: str) -> Iterator[list[str]]:
    for separator in "\t;,|":
        if separator in title and not (separator == "|" and "|s" in title):
            yield split(title, separator)
            if separator != ",":
                return
    yield [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+(?: \S+)*', title)]
    yield re.findall(r'"[^"]*"|\S+(?: [(\[/]\S+)*', title)
    yield re.split(r"\s+(?=s\d\d)", title)


def frequency_unit(label: str) -> str | None:
    """Return the unit of frequency that a label names, as a key of HERTZ."""
    found = re.search(r"([kmgt]?)hz", label.lower())
    return next(unit for unit in HERTZ if unit.lower() == found[0]) if found else None


def in_hertz(values: RealArray, unit: str | None, remedy: str, notes: list[str]) -> RealArray:
    """Return a column of frequencies in Hz, if its unit is stated and credible, or beyond doubt."""
    top = float(values.max())
    if values.min() < 0:
        raise InputError(
            f"its frequencies include {values.min():g}, which is negative. Check that the file "
            "holds a frequency sweep, not a sweep of time or power."
        )
    if unit and top * HERTZ[unit] <= HIGHEST_FREQUENCY:
        if unit != "THz" and top * HERTZ[unit] > HIGHEST_ANALYSER:
            notes.append(f"The frequencies reach {top:g} {unit}, beyond analysers. Check the unit.")
        return values * HERTZ[unit]
    if not LOWEST_TOP_IN_HZ <= top <= HIGHEST_FREQUENCY:
        if unit:
            raise InputError(
                f"its frequencies reach {top:g} {unit}, which no analyser does. Correct the unit."
            )
        raise InputError(f"its frequencies reach {top:g}, in a unit that is not stated. {remedy}")
    stated = f"are labelled {unit}, but" if unit else "have no unit, and"
    notes.append(f"The frequencies {stated} reach {top:g}, so they were read as Hz.")
    return values


def usable(values: RealArray) -> BoolArray:
    """Return which rows hold no NaN, infinity or instrument's mark for them."""
    return np.asarray((np.abs(values) < OVERLOAD).all(axis=1))


def rising(
    axis: RealArray, good: BoolArray, lines: list[int], name: str, notes: list[str]
) -> NDArray[np.intp]:
    """Return the indices of the `good` rows in rising order of `axis`, and note what that took."""
    kept, lost = np.flatnonzero(good), np.flatnonzero(~good)
    if not kept.size:
        raise InputError("every row has a missing or NaN value. Measure or export it again.")
    if lost.size:
        shown = ", ".join(str(lines[i]) for i in lost[:5]) + (", ..." if lost.size > 5 else "")
        notes.append(
            f"Left out {lost.size} of {good.size} rows for a missing or NaN value (line {shown})."
        )
    steps = np.diff(axis[kept])
    if (steps > 0).all():
        return kept
    if (steps < 0).any():
        kept = kept[np.argsort(axis[kept], kind="stable")]
        notes.append(f"The rows were not in rising order of {name}, and were sorted.")
    if repeats := np.count_nonzero(np.diff(axis[kept]) == 0):
        notes.append(f"Kept {repeats} duplicate row(s), whose {name} repeats that of another.")
        if repeats > max(2, kept.size / 4):
            notes.append("It may hold several sweeps, or a spreadsheet may have rounded it.")
    return kept


def listed(labels: list[str]) -> str:
    """Return labels for a message."""
    return ", ".join(map(excerpt, labels[:9])) + (", ..." if len(labels) > 9 else "")
