"""Any source of data as text or as named arrays: a text file, a workbook, MATLAB's, or Python's."""

import csv
import io
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Self

import numpy as np

from twin.base.exceptions import InputError, located, suggestion
from twin.base.io import matlab, workbook
from twin.base.io.cells import check_points
from twin.base.io.tabular import FREQUENCY_LABEL, MAX_TITLE_LINES, PARAMETER_NAME, is_row, listed
from twin.base.io.text import MAX_BYTES, decoded, excerpt, read_bytes
from twin.base.io.workbook import Sheet

Arrays = Mapping[str, np.ndarray]

MOST_COLUMNS = 200
TIME_NAME = re.compile(r"time|t$")
_SHEET = re.compile(r"(.+\.xls[xm])#(.+)", re.IGNORECASE)


class InMemory(str):
    """Arrays that stand where a bench names a file. As text it is only their description."""

    arrays: Arrays

    @classmethod
    def of(cls, description: str, arrays: Arrays) -> Self:
        held = cls(description)
        held.arrays = arrays
        return held


Source = Path | InMemory


def read_data(source: Source) -> str | Arrays:
    """Return a file's text, a workbook's table as text, or named arrays."""
    if isinstance(source, InMemory):
        return source.arrays
    with located(source):
        data, sheet = read_content(Path(source))
        if matlab.matches(data):
            return matlab.read_arrays(data)
        if data.startswith(workbook.SIGNATURE):
            return _table_in(chosen_sheets(workbook.read_sheets(data), sheet))
        return decoded(data)


def read_data_text(source: Source) -> str:
    """Return any source of data as the text of a table."""
    data = read_data(source)
    with located(source):
        return data if isinstance(data, str) else arrays_text(data)


def read_content(path: Path, limit: int = MAX_BYTES) -> tuple[bytes, str | None]:
    """Return a file's bytes, and the sheet that a path like ``book.xlsx#Ring 2`` names."""
    sheet = None
    if (named := _SHEET.fullmatch(path.name)) and not path.exists():
        path, sheet = path.with_name(named[1]), named[2]
    limits = {workbook.SIGNATURE: workbook.MAX_PACKED, matlab.SIGNATURE: matlab.MAX_PACKED}
    return read_bytes(path, limit, limits), sheet


def chosen_sheets(sheets: dict[str, Sheet], name: str | None) -> dict[str, Sheet]:
    """Return the named sheet alone, or all of them if none is named."""
    if name is None:
        return sheets
    if chosen := {title: rows for title, rows in sheets.items() if title.lower() == name.lower()}:
        return chosen
    raise InputError(f"it has no sheet {excerpt(name)}. {suggestion(name, sheets)}")


def several_sheets(names: list[str]) -> InputError:
    """Return the error for a workbook in which more than one sheet would do."""
    return InputError(
        f"its sheets {listed(names)} each hold a table. Name one after the file, as in "
        f"{excerpt(f'book.xlsx#{names[0]}')}."
    )


def _table_in(sheets: dict[str, Sheet]) -> str:
    texts = {name: _sheet_text(rows) for name, rows in sheets.items()}
    tables = {
        name: text
        for name, text in texts.items()
        if any(map(is_row, text.split("\n", MAX_TITLE_LINES)[:MAX_TITLE_LINES]))
    }
    if not tables:
        raise InputError(
            "no sheet holds a table of numbers. If its cells are formulas, open it in a "
            "spreadsheet and save it, which stores their values."
        )
    if len(tables) == 1:
        return next(iter(tables.values()))
    if all(PARAMETER_NAME.fullmatch(name.lower()) for name in tables):  # a trace on each sheet
        return "".join(f"! {name}\n{text}" for name, text in tables.items())
    raise several_sheets(list(tables))


def _sheet_text(rows: Sheet) -> str:
    """Return a line for each row, so that a line's number in a message is the row's."""
    width = min(max(map(len, rows), default=0), MOST_COLUMNS)
    text = io.StringIO()
    writer = csv.writer(text, delimiter=";", lineterminator="\n")
    writer.writerows([*row, *[""] * (width - len(row))] if any(row) else [] for row in rows)
    return text.getvalue()


def short_names(arrays: Arrays) -> dict[str, np.ndarray]:
    """Return arrays by their names in lower case, without that of any struct that holds them."""
    names = [re.sub(r"^(?:\w+\.)+(?=\w)", "", name).strip().lower() for name in arrays]
    if len(set(names)) < len(names):
        raise InputError(f"it holds several sweeps ({listed(list(arrays))}). Save one to a file.")
    return dict(zip(names, arrays.values(), strict=True))


def frequency_name(arrays: Arrays) -> str | None:
    """Return the name of the vector of frequencies, if there is one."""
    names = [name for name, values in arrays.items() if FREQUENCY_LABEL.search(name)]
    vectors = [name for name in names if arrays[name].size == max(arrays[name].shape, default=1)]
    return max(vectors, key=lambda name: arrays[name].size, default=None)


def arrays_text(arrays: Arrays) -> str:
    """Return the vectors that are as long as the frequencies as a table, or else a lone matrix."""
    arrays = short_names(arrays)
    axis = frequency_name(arrays) or next(filter(TIME_NAME.match, arrays), None)
    matrices = [each for each in arrays.values() if each.ndim == 2 and min(each.shape) > 1]
    if axis is None and len(matrices) == 1 and matrices[0].shape[1] <= MOST_COLUMNS:
        labels, columns = [], list(matrices[0].T)
    elif axis is None:
        raise InputError(
            f"it holds {listed(list(arrays)) or 'no numbers'}, and no frequencies. Name their "
            "vector frequency, or freq_GHz with its unit, beside S or S11 and S21."
        )
    else:
        count = arrays[axis].size
        vectors = [n for n, x in arrays.items() if x.size == count == max(x.shape, default=1)]
        labels = [axis, *(name for name in vectors if name != axis)][:MOST_COLUMNS]
        if len(labels) < 2:
            raise InputError(
                f"none of its arrays ({listed(list(arrays))}) has one value for each of the "
                f"{count} frequencies."
            )
        columns = [arrays[name].ravel() for name in labels]
    check_points(len(columns[0]))
    cells = [_cells(column, first=not n) for n, column in enumerate(columns)]
    header = ";".join(re.sub(r'[;"\s]+', " ", label.replace('"', "''")) for label in labels)
    return "\n".join([header, *map(";".join, zip(*cells, strict=True)), ""])


def _cells(column: np.ndarray, first: bool) -> list[str]:
    if first or not column.imag.any():
        return [repr(value) for value in column.real.tolist()]
    return [f"{z.real!r}{z.imag:+}j" if np.isfinite(z) else "nan" for z in column.tolist()]
