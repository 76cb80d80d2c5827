"""A table in a text file: its titles, its column labels and its rows, put in order."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from twin.base.arrays import BoolArray, RealArray
from twin.base.exceptions import InputError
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
COMMENT = re.compile(rf"[{BLANK}]*(?!{SPREADSHEET_ERROR})(?:[!#%]|//)", re.IGNORECASE)
HERTZ = {"Hz": 1.0, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9, "THz": 1e12}
HIGHEST_FREQUENCY = 2e13
HIGHEST_ANALYSER = 1.5e12
LOWEST_TOP_IN_HZ = 1e6  # a sweep that ends below this number may as well be in kHz, MHz or GHz
OVERLOAD = 9e37  # SCPI instruments write 9.9e37 for infinity and 9.91e37 for NaN

FREQUENCY_LABEL = re.compile(r"fr[eé]q|stimulus|^f(?![a-z])|^\W*[kmgt]?hz\W*$")
AXIS_LABEL = re.compile(rf"{FREQUENCY_LABEL.pattern}|time|x-axis|^[tx]$")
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
    """Find the one table among the `rows` of `text`."""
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
        "it holds no table of numbers. Save the data as Touchstone, CITI or CSV, with one real "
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
    found = [labels for title in titles[-4:] if (labels := cut_labels(title, width))]
    if len(found) > 1 and UNIT_LABEL.fullmatch(found[-1][0]):
        named = found[-2]
        if AXIS_LABEL.search(named[0]):
            return [f"{name} ({unit})" for name, unit in zip(named, found[-1], strict=True)]
    # A remark may stand between the header and the numbers.
    headers = [x for x in found if any(map(AXIS_LABEL.search, x))]
    return (headers or found or [[]])[-1]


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
