"""Figures for a paper, and tables as a workbook."""

import io
import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import chain
from typing import TYPE_CHECKING, Any

from twin.base.exceptions import InputError, suggestion

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMATS = ("xlsx", "svg", "pdf", "png")
DPI = 600
MOST_ROWS = 1_048_576  # Excel's limits
LONGEST_CELL = 32_767
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")

Sheet = tuple[Sequence[str], Iterable[Sequence[object]]]  # a header, and rows


def parse_formats(written: str | Iterable[str] | None) -> tuple[str, ...]:
    """Return the formats in ``"xlsx,pdf"``, or in a list of such texts."""
    text = written if isinstance(written, str) else ",".join(written or ())
    formats = tuple(dict.fromkeys(re.findall(r"[^\s,.]+", text.lower())))
    for name in formats:
        if name not in FORMATS:
            raise InputError(f"export: {name!r} is not a format. {suggestion(name, FORMATS)}")
    return formats


def exported(
    formats: Sequence[str],
    workbook: tuple[str, Callable[[], Mapping[str, Sheet]]],
    figures: Mapping[str, Callable[[], "Figure"]],
) -> dict[str, bytes]:
    """Return the files in the wanted formats. Each is named, and is made only if it is wanted."""
    files = {}
    if "xlsx" in formats:
        files[f"{workbook[0]}.xlsx"] = workbook_bytes(workbook[1]())
    if pictures := [each for each in formats if each != "xlsx"]:
        for name, draw in figures.items():
            figure = draw()
            for suffix in pictures:
                figure.savefig(content := io.BytesIO(), format=suffix, dpi=DPI)
                files[f"{name}.{suffix}"] = content.getvalue()
    return files


def sheet_of(columns: Mapping[str, Any]) -> Sheet:
    """Return named columns as a header and rows."""
    lists = (each.tolist() if hasattr(each, "tolist") else each for each in columns.values())
    return list(columns), zip(*lists, strict=True)


def workbook_bytes(sheets: Mapping[str, Sheet]) -> bytes:
    """Return a workbook in which numbers are numbers, and no text is taken for a formula."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    def cell(sheet: Any, value: object, bold: bool = False) -> object:
        if isinstance(value, float):
            return value if math.isfinite(value) else None  # a workbook has no NaN
        if value is None or isinstance(value, int) or value == "":
            return None if value == "" else value
        text = WriteOnlyCell(sheet, _NOT_XML.sub("\ufffd", str(value))[:LONGEST_CELL])
        text.data_type = "s"
        if re.match(r"\s*[-=+@]", str(value)):
            text.quotePrefix = True  # so that it stays text after it is edited, too
        if bold:
            text.font = Font(name="Calibri", size=11, bold=True)
        return text

    book = Workbook(write_only=True)
    for title, (header, rows) in sheets.items():
        remaining, part = iter(rows), 0
        # A table that is longer than a sheet goes on in a further one.
        while (first := next(remaining, None)) is not None or not part:
            part += 1
            sheet = book.create_sheet(title if part == 1 else f"{title} {part}")
            sheet.freeze_panes = "A2"
            for n, name in enumerate(header):
                text = first[n] if first and isinstance(first[n], str) else ""
                width = min(max(len(name) + 3, len(str(text)) + 3, 15), 80)
                sheet.column_dimensions[get_column_letter(n + 1)].width = width
            sheet.append([cell(sheet, name, bold=True) for name in header])
            some = chain([first] if first else [], remaining)
            for _, row in zip(range(MOST_ROWS - 1), some, strict=False):
                sheet.append([cell(sheet, value) for value in row])
    book.save(content := io.BytesIO())
    return content.getvalue()
