"""The cells of an Excel workbook, as text. No formula is evaluated, and no macro is run."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from itertools import zip_longest
from typing import Any

from twin.base.exceptions import InputError
from twin.base.io.text import excerpt

SIGNATURE = b"PK\x03\x04"
MAX_PACKED = 20_000_000
MAX_UNPACKED = 100_000_000
MAX_PARTS = 2_000
MAX_CELLS = 4_000_000  # with the empty rows, and the empty cells before a row's last

Sheet = list[list[str]]


def read_sheets(data: bytes, formulas: bool = False) -> dict[str, Sheet]:
    """Return the rows of each visible sheet, by its name.

    A formula gives the value that the spreadsheet last saved for it. Without one it is empty, or
    is its own text if `formulas` is true.
    """
    try:
        _check_size(data)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions, which play no part here
            values = dict(_sheets(data, computed=True))
            written = dict(_sheets(data, computed=False)) if formulas else values
    except (InputError, MemoryError):
        raise
    except Exception:  # a damaged archive can raise nearly anything in zipfile and openpyxl
        raise InputError(
            "it is a damaged workbook, or some other zip archive. Save it again as .xlsx or CSV."
        ) from None
    if not formulas:
        return values
    return {
        name: [
            [value or text for value, text in zip_longest(*pair, fillvalue="")]
            for pair in zip(rows, written[name], strict=True)
        ]
        for name, rows in values.items()
    }


def _check_size(data: bytes) -> None:
    if len(data) > MAX_PACKED:
        raise too_large(MAX_PACKED, "")
    # zipfile never unpacks more than a part's stated size, so the stated sizes can be trusted.
    parts = zipfile.ZipFile(io.BytesIO(data)).infolist()
    if len(parts) > MAX_PARTS or sum(part.file_size for part in parts) > MAX_UNPACKED:
        raise too_large(MAX_UNPACKED, f" in {MAX_PARTS:,} parts, unpacked")
    if any(part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for part in parts):
        raise zipfile.BadZipFile  # other methods unpack without bound, and no workbook uses them


def too_large(limit: int, how: str) -> InputError:
    """Return the error for a workbook or a MATLAB file that is beyond a limit in bytes."""
    return InputError(
        f"it is larger than the limit of {limit / 1e6:g} MB{how}. Save the data alone, or as CSV."
    )


def _sheets(data: bytes, computed: bool) -> Iterator[tuple[str, Sheet]]:
    import openpyxl

    book = openpyxl.load_workbook(
        io.BytesIO(data), read_only=True, data_only=computed, keep_links=False
    )
    cells = 0
    for sheet in book.worksheets:
        if sheet.sheet_state != "visible":
            continue
        sheet.reset_dimensions()  # the stated ones are often wrong
        rows = []
        for row in sheet.iter_rows(values_only=True):
            if (cells := cells + 1 + len(row)) > MAX_CELLS:
                raise InputError(
                    f"it spans more than the limit of {MAX_CELLS:,} cells, by the sheet "
                    f"{excerpt(sheet.title)}. Save the data alone, or as CSV."
                )
            rows.append(texts := [_text(value) for value in row])
            while texts and not texts[-1]:  # cells that have only a style
                texts.pop()
        yield sheet.title, rows


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else " ".join(str(value).replace("\t", " ").splitlines()).strip()
