"""Rows of text to numbers, whatever their separator and decimal mark."""

import csv
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from statistics import multimode

import numpy as np

from twin.base.arrays import RealArray
from twin.base.exceptions import InputError
from twin.base.io.text import excerpt

MAX_POINTS = 2_000_001
MAX_LINES = 12_000_000  # CITI spends five lines on a two-port's point
MAX_LINE_LENGTH = 10_000
SAMPLE = 50  # the rows that settle a table's width

BLANK = ' \t\f\v\xa0,;"'  # a spreadsheet saves an empty row as its separators
SPACERS = " '\u2019\xa0\u202f"  # between thousands
NUMBER = re.compile(
    rf"[-+−]?(?:(?:[0-9]{{1,3}}(?:[{SPACERS}][0-9]{{3}})+|[.,]?[0-9])[0-9.,]*"
    r"(?:[ed][-+−]?[0-9]+)?|inf(?:inity)?)",
    re.IGNORECASE,
)
SPREADSHEET_ERROR = r"#(?:n/a|div/0!|name\?|(?:num|value|ref|null)!)"
MISSING = re.compile(
    rf"|[-+]?(?:nan(?:\(ind\))?|1[.,]#\w+)|n/?a|null|-+|{SPREADSHEET_ERROR}", re.IGNORECASE
)
PLAIN = str.maketrans("−dD", "-ee", SPACERS)
GROUPED = {
    mark: re.compile(rf"[-+]?[1-9][0-9]{{0,2}}(?:[{mark}][0-9]{{3}})+(?:[{other}][0-9]*)?")
    for mark, other in (",.", ".,")
}


@dataclass(frozen=True)
class Rows:
    """Lines of a file that are not blank, each with its line number."""

    text: list[str]
    line: list[int]

    @classmethod
    def of(cls, text: str) -> "Rows":
        if text.count("\n") > MAX_LINES:
            raise InputError(f"it has more than the limit of {MAX_LINES:,} lines. Save fewer.")
        lines = text.split("\n")
        if max(map(len, lines)) > MAX_LINE_LENGTH:
            number = next(n for n, line in enumerate(lines, 1) if len(line) > MAX_LINE_LENGTH)
            raise InputError(
                f"line {number}: it is longer than the limit of {MAX_LINE_LENGTH:,} characters. "
                "Save one point to a line."
            )
        kept = [number for number, line in enumerate(lines, 1) if line.lstrip(BLANK)]
        if not kept:
            raise InputError("the file is empty. Save it again.")
        return cls([lines[number - 1] for number in kept], kept)

    def __len__(self) -> int:
        return len(self.text)

    def __getitem__(self, part: slice) -> "Rows":
        return Rows(self.text[part], self.line[part])

    def pick(self, indices: Sequence[int]) -> "Rows":
        return Rows([self.text[i] for i in indices], [self.line[i] for i in indices])

    def holds(self, marks: str) -> bool:
        """Tell whether any row has one of these characters."""
        return any(map("".join(self.text).__contains__, marks))

    def problem(self, index: int, message: str) -> InputError:
        return InputError(f"line {self.line[index]}: {message}")


def check_points(count: int) -> None:
    """Refuse a count of points that is beyond the limit."""
    if count > MAX_POINTS:
        raise InputError(
            f"it holds {count:,} points, and the limit is {MAX_POINTS:,}. Save a shorter sweep."
        )


def is_number(cell: str) -> bool:
    return NUMBER.fullmatch(cell) is not None


def separator_of(row: str) -> str | None:
    """Return what stands between the cells of a row; None means white space."""
    if not any(mark in row for mark in ",;|\t"):
        return None
    first = re.sub(r'"[^"]*"', "0", row).strip()
    # Only the start of a row counts, for a last column of remarks may hold anything.
    if found := re.match(r"[^\s;|]*(?:[ \xa0\u202f][0-9]{3}[^\s;|]*)*\s*([;|])", first):
        return found[1]
    cells = [cell.strip() for cell in first.split("\t")]
    if len(cells) > 1 and all(cell and (is_value(cell) or cell.isalpha()) for cell in cells):
        return "\t"
    spaced = re.search(r"[0-9.]\s+[-+−.]?[0-9]", first)
    grouped = "." in first and all(is_value(cell.strip()) for cell in first.split(","))
    return "," if "," in first and (not spaced or (grouped and first.count(",") > 1)) else None


def split(row: str, separator: str | None) -> list[str]:
    """Return the cells of a row, unquoted and trimmed."""
    if separator is None:
        return row.replace('"', " ").split()
    if '"' in row:
        cells = next(csv.reader([row], delimiter=separator, skipinitialspace=True))
    else:
        cells = row.split(separator)
    return [cell.strip() for cell in cells]


def cells_of(row: str) -> list[str]:
    """Return the cells of a row that is judged by itself, without the empty ones."""
    return [cell for cell in split(row, separator_of(row)) if cell]


def numbers(rows: Rows) -> RealArray:
    """Return rows of equal length as ``(row, column)``, with NaN for a missing value.

    Words after the last column of numbers are remarks, and are left out.
    """
    check_points(len(rows))
    separator = separator_of(rows.text[0])
    text = [row.strip(separator + " ") for row in rows.text] if separator else rows.text
    if separator != "," and rows.holds(","):
        if not rows.holds("."):
            text = [row.replace(",", ".") for row in text]
        elif separator is None and any(map(_joins_numbers, text[0].split())):
            text = [row.replace(",", " ") for row in text]  # such as "1 0.1,0.2"
            rows = Rows(text, rows.line)
    try:
        if all(text):
            return np.loadtxt(text, delimiter=separator, comments=None, ndmin=2)
    except ValueError:
        with suppress(ValueError):  # rows that an editor has aligned with spaces as well as tabs
            if separator == "\t" and not re.search(f"[0-9][{SPACERS}][0-9]{{3}}", text[0]):
                return np.loadtxt(text, comments=None, ndmin=2)
    return _cell_by_cell(rows, separator)


def _joins_numbers(word: str) -> bool:
    """Tell whether a comma in this word can be neither a decimal nor a thousands mark."""
    grouped = any(pattern.fullmatch(word) for pattern in GROUPED.values())
    return "," in word and ("." in word or word.endswith(",")) and not grouped


def _cell_by_cell(rows: Rows, separator: str | None) -> RealArray:
    """Read what `loadtxt` cannot, or name the line at fault."""
    sample = [split(row, separator) for row in rows.text[:SAMPLE]]
    indent = min(next((i for i, cell in enumerate(cells) if cell), 0) for cells in sample)
    width = max(multimode(_width(cells[indent:]) for cells in sample))
    if not width:
        raise rows.problem(0, f"expected numbers, but found {excerpt(rows.text[0])}.")
    table = []
    for index, row in enumerate(rows.text):
        cells = split(row, separator)[indent:]
        if len(cells) < width or (len(cells) > width and is_number(cells[width])):
            if not _width(cells):
                raise rows.problem(index, f"{excerpt(row)} stands among the numbers. Remove it.")
            cut = index == len(rows) - 1 and len(cells) < width
            raise rows.problem(
                index,
                f"it has {_width(cells)} values where the other rows have {width}. "
                + ("The file is cut short: save or copy it again." if cut else "Mend the row."),
            )
        table.append(cells[:width])
    columns = [_column(cells, rows) for cells in zip(*table, strict=True)]
    _check_marks(columns, rows)
    return np.transpose([_floats(column, rows) for column in columns])


def _width(cells: list[str]) -> int:
    filled = (i for i, cell in enumerate(cells, 1) if cell and is_value(cell))
    return max(filled, default=0)


def is_value(cell: str) -> bool:
    """Tell whether a cell holds a number, or a mark for a missing one."""
    return is_number(cell) or MISSING.fullmatch(cell) is not None


def _column(cells: Sequence[str], rows: Rows) -> list[str]:
    """Return the cells of a column without the marks that plainly group thousands."""
    column = []
    for index, cell in enumerate(cells):
        if not is_value(cell):
            raise rows.problem(index, f"{excerpt(cell)} is not a number. Mend or remove the row.")
        column.append(cell.translate(PLAIN) if is_number(cell) else "nan")
    for mark, grouped in GROUPED.items():
        marked = [cell for cell in column if mark in cell]
        plain = any(cell.count(",") + cell.count(".") > 1 for cell in marked)
        if plain and all(grouped.fullmatch(cell) for cell in marked):
            return [cell.replace(mark, "") for cell in column]
    return column


def _check_marks(columns: list[list[str]], rows: Rows) -> None:
    """Refuse 8,200 beside 0.5, where the comma may mark either decimals or thousands."""
    for mark, other in (",.", ".,"):
        if not any(other in cell for column in columns for cell in column):
            continue
        for column in columns:
            marked = [index for index, cell in enumerate(column) if mark in cell]
            if marked and all(GROUPED[mark].fullmatch(column[index]) for index in marked):
                raise rows.problem(
                    marked[0],
                    f"the {mark!r} in {excerpt(column[marked[0]])} may mark decimals or "
                    "thousands. Save the table without thousands separators.",
                )


def _floats(column: list[str], rows: Rows) -> list[float]:
    values = []
    for index, cell in enumerate(column):
        try:
            values.append(float(cell.replace(",", ".")))
        except ValueError:
            raise rows.problem(index, f"{excerpt(cell)} is not a number. Mend the row.") from None
    return values


def check_ending(rows: Rows, text: str) -> None:
    """Refuse a file that stops inside its last number, which then has another value."""
    if len(rows) < 6 or not text.endswith(rows.text[-1]) or rows.text[-1][-1] in BLANK:
        return
    *above, last = (cells_of(row)[-1].lower() for row in rows.text[-SAMPLE:])

    def digits(cell: str, after: str) -> int:
        found = re.search(after + "([0-9]*)", cell)
        return len(found[1]) if found else 0

    exponent, decimals = r"e[-+]?", r"[.,]"
    lost_exponent = digits(last, exponent) < min(digits(cell, exponent) for cell in above)
    usual = min(digits(cell, decimals) for cell in above)
    if lost_exponent or (usual >= 3 and digits(last, decimals) < min(usual - 1, 5)):
        raise rows.problem(
            -1,
            f"the file is cut short inside its last number, {excerpt(last)}. Save or copy it "
            "again; or, if the number is whole, end the line with a line break.",
        )
