"""What the lines above a table say of it: its length, its unit, its columns, its geometry."""

import re

from solvers.files.labels import PARAMETER, Label
from solvers.files.layout import Entry
from twin.base.exceptions import InputError
from twin.base.io.cells import BLANK, Rows
from twin.base.io.tabular import FREQUENCY_LABEL, Table, cut_labels, frequency_unit
from twin.base.io.text import excerpt

ANALYSERS = re.compile(r"formatted data|copper mountain|4396[ab]", re.IGNORECASE)
UNIT = re.compile(r"(?:freq\w*|stimulus)\W*(?:units?|in)?\W*[kmgt]?hz(?!\W*\d)")
BOTH_PARTS = re.compile(r"(re|real|db|mag)\W*[-/]\W*(im|imag|ang|angle|phase|deg)\b")
GEOMETRY = {
    "sample holder length": "fixture.length",
    "sample thickness": "sample.length",
    "distance to sample": "sample.offset",
    "sample holder fco": "fixture.cutoff",
}


def check_single(rows: Rows) -> None:
    begins = [i for i, row in enumerate(rows.text) if row.lstrip(BLANK)[:5].upper() == "BEGIN"]
    if len(begins) > 1:
        raise rows.problem(begins[1], "a second table begins here. Save one channel to a file.")


def check_whole(table: Table) -> None:
    """Hold a table to what its titles promise: an END, or a number of points."""
    titles = "\n".join(table.titles).lower()
    begun = re.search(r"^\W*begin(?:\W+ch\d+_data)?\W*$", titles, re.MULTILINE)
    stated = re.search(r"number of points\W+([0-9]{1,9})", titles)
    if begun and not any(re.match(r"END\b", line.upper()) for line in table.footer):
        raise table.rows.problem(-1, "no END follows. The file is cut short: copy it again.")
    if stated and int(stated[1]) > len(table.values):
        raise table.rows.problem(
            -1, f"the file is cut short after {len(table.values)} of its {stated[1]} points."
        )


def from_analyser(table: Table) -> bool:
    """Tell an analyser's own export, whose angles are never in radians."""
    return ANALYSERS.search(" ".join(table.titles)) is not None


def stated_unit(table: Table, axis: int) -> str | None:
    """Return the unit in the label, or in a title such as the FieldFox's "FREQ UNIT Hz"."""
    phrases = UNIT.findall("\n".join(table.titles).lower())
    return next(filter(None, map(frequency_unit, table.labels[axis : axis + 1] + phrases)), None)


def labels_by_pairs(table: Table) -> list[str]:
    """Return a label for each column from a header with one to a pair, as "S11 [dB-Angle]"."""
    pairs, odd = divmod(table.values.shape[1], 2)
    axis, *names = cut_labels("".join(table.titles[-1:]), 1 + pairs) or [""]
    found = [PARAMETER.search(name) for name in names]
    if not (odd and FREQUENCY_LABEL.search(axis) and all(found)):
        return []
    labels = [axis]
    for name, parameter in zip(names, filter(None, found), strict=True):
        parts = both.groups() if (both := BOTH_PARTS.search(name)) else ("", "")
        labels += [f"{parameter[0]} {part}".strip() for part in parts]
    return labels


def stated_entries(table: Table) -> tuple[Entry, ...]:
    """Return the S-parameters in a title that holds nothing else, or in a 4396B's MEASURE TYPE."""
    for title in map(str.lower, reversed(table.titles)):
        if re.fullmatch(r"\W*(?:measure type)?\W*", PARAMETER.sub("", title)):
            named = (Label.parse(found[0]).quantity for found in PARAMETER.finditer(title))
            if entries := tuple(entry for entry in named if isinstance(entry, tuple)):
                return entries
    return ()


def geometry(titles: list[str]) -> dict[str, str]:
    """Return the bench keys in the header of a Keysight 85071 file."""
    header = {}
    for title in titles:
        name, _, value = title.partition("=")
        if key := GEOMETRY.get(" ".join(re.findall(r"[a-z]+", name.lower()))):
            found = re.fullmatch(
                r'([-+]?[\d.,]*\d(?:[eE][-+]?\d+)?)[\s,;"]*(\w+)', value.strip(BLANK)
            )
            if not found or found[1].count(".") + found[1].count(",") > 1:
                raise InputError(f"cannot read {excerpt(title)}. Give a number and its unit.")
            unit = "m" if found[2].lower() in ("meters", "metres") else found[2]
            header[key] = f"{float(found[1].replace(',', '.'))!r} {unit}"
    if cutoff := header.get("fixture.cutoff"):
        if float(cutoff.split()[0]) == 0:
            del header["fixture.cutoff"]
        header["fixture.kind"] = "waveguide" if "fixture.cutoff" in header else "airline"
    return header
