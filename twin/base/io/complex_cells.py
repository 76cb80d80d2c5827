"""Cells that each hold a whole complex number, as Python, MATLAB, Excel and COMSOL write them."""

import cmath
import math
import re
from collections.abc import Callable

_NUMERIC = re.compile(r'[\s,;"(]*[-+−]?[.,]?\d')
_HINT = re.compile(r"[0-9.][ijIJ](?![A-Za-z])|[-+−] ?[ijIJ] ?\*?[0-9.]|∠")


def _pattern(mark: str) -> re.Pattern[str]:
    size = rf"(?:\d+[{mark}]?\d*|[{mark}]\d+)(?:e[-+−]?\d+)?"
    # A space before the sign may part two cells, so it never follows a row's first number.
    return re.compile(
        rf"""(?:(?<=[\s;|"{"," * (mark == ".")}])|^(?![-+\d.,e]+\ ))\(?(?:
            (?P<real>[-+−]?{size})\ ?(?P<sign>[-+−]|\+\ ?-)\ ?
                (?:(?P<before>{size})\*?[ij]|[ij]\ ?\*?(?P<after>{size}))
            |(?P<length>{size})\ ?∠\ ?(?P<angle>[-+−]?{size})\ ?(?:°|deg)
            |(?P<alone>[-+−]?{size})[ij]
        )\)?(?=[\s;|,"]|$)""",
        re.IGNORECASE | re.VERBOSE | re.ASCII,
    )


_CELLS = {mark: _pattern(mark) for mark in ".,"}


def has_complex(rows: list[str]) -> bool:
    """Tell whether any of these rows is one of numbers, and may hold a complex cell."""
    return any(map(_HINT.search, filter(_NUMERIC.match, rows)))


def rewritten(rows: list[str], part: Callable[[complex], float]) -> list[str]:
    """Return the rows with each complex cell replaced by one real number."""
    numeric = list(filter(_NUMERIC.match, rows))
    commas = not any("." in row for row in numeric) and any(
        re.search(r'[;\t"]|\d +[-+(]?\d', row) for row in numeric[-1:]
    )
    mark = "," if commas else "."

    def number(text: str | None) -> float:
        return float((text or "0").replace("−", "-").replace(",", "."))

    def replacement(cell: re.Match[str]) -> str:
        if cell["length"]:
            angle = math.radians(number(cell["angle"]))
            value = number(cell["length"]) * cmath.exp(1j * angle if math.isfinite(angle) else 0j)
        else:
            imaginary = number(cell["before"] or cell["after"] or cell["alone"])
            negative = cell["sign"] not in (None, "+")
            value = complex(number(cell["real"]), -imaginary if negative else imaginary)
        return repr(part(value)).replace(".", mark)

    return [_CELLS[mark].sub(replacement, row) if _HINT.search(row) else row for row in rows]
