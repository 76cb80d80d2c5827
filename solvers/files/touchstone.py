"""Touchstone 1 and 2."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import accumulate, islice, takewhile
from math import isqrt

import numpy as np

from solvers.files.layout import FORMS, check_form, to_complex
from solvers.files.record import MAX_PORTS, NO_PHASE, Record
from twin.base.arrays import ComplexArray, RealArray
from twin.base.exceptions import InputError
from twin.base.io.cells import BLANK, Rows, cells_of, check_ending, check_points, is_number, numbers
from twin.base.io.tabular import HERTZ, MAX_TITLE_LINES
from twin.base.io.text import excerpt
from twin.lab.trace import Sweep

UNITS = {unit.upper(): unit for unit in HERTZ}
# For each kind of parameter, +1 where a port's voltage is the response and -1 where its current is.
RESPONSES = {"Z": (1,), "Y": (-1,), "H": (1, -1), "G": (-1, 1)}
OPTION_WORDS = {*UNITS, *FORMS, *RESPONSES, "S", "R"}
KEYWORD = re.compile(r"\[([^\]]*)\](.*)")
NOISE_COLUMNS = 5
ONE_VALUE = ("number of ports", "number of frequencies", "matrix format", "two-port data order")


@dataclass(frozen=True)
class Options:
    """The line that begins with #, and its defaults."""

    unit: str = "GHz"
    parameter: str = "S"
    form: str = "MA"
    impedance: tuple[complex, ...] = (50.0,)


def matches(rows: Rows) -> bool:
    """Tell whether the file has a [Version] line or an option line."""
    words = []
    for row in rows.text[:MAX_TITLE_LINES]:
        row = row.partition("!")[0].strip(BLANK)
        if row.lower().startswith("[version]") or (row.startswith("#") and _is_options(row)):
            return True
        if row.startswith("#") or row[:1].isalpha():
            words.append(row)
    # A lone # takes every default, but among words it is only an empty comment.
    return words == ["#"]


def read(rows: Rows, text: str, suffix: str) -> Record:
    """Read a Touchstone file. Its `suffix` is only compared with what it turns out to hold."""
    notes: list[str] = []
    options, keywords, data = _sections(rows)
    if "mixed-mode order" in keywords:
        raise InputError("it holds mixed-mode parameters. Save single-ended S-parameters.")
    if "version" not in keywords:
        data = _without_noise(data, text, notes)
    shape = keywords.get("matrix format", "full").lower()
    values, lines = _records(data, _count(keywords, "number of ports"), shape)
    check_ending(data, text)
    if (stated := _count(keywords, "number of frequencies")) not in (None, len(values)):
        raise InputError(
            f"it announces {stated} frequencies but holds {len(values)}. It is cut short or was "
            "edited: save it again, or correct [Number of Frequencies]."
        )
    check_form(values[:, 1::2], values[:, 2::2], options.form, notes)
    entries = to_complex(values[:, 1::2], values[:, 2::2], options.form)
    s = _square(entries, shape, by_rows="12" in keywords.get("two-port data order", "")[:2])
    ports = s.shape[-1]
    if (named := re.fullmatch(r"\.s(\d)p", suffix.lower())) and int(named[1]) != ports:
        notes.append(f"It is named {suffix} but holds {ports} port(s), and was read as it stands.")
    impedance = np.array(_impedances(keywords.get("reference", "")) or options.impedance, complex)
    if len(impedance) not in (1, ports) or not (impedance.real > 0).all():
        raise InputError(f"it needs one positive reference impedance, or {ports}. Correct them.")
    if options.parameter != "S":
        s = _to_s(s, options.parameter, impedance if "version" in keywords else np.ones(1, complex))
        notes.append(f"Its {options.parameter}-parameters were converted to S-parameters.")
    modal = _modal_impedances(text, len(s), ports)
    impedance = impedance if modal is None else modal
    return Record(values[:, 0], options.unit, s, lines, impedance, notes=notes)


def sweep_text(sweep: Sweep, comments: Iterable[str] = ()) -> str:
    """Return a one-port or two-port as Touchstone 1, with enough digits to read back exactly."""
    if sweep.s.ndim != 3 or sweep.s.shape[-1] > 2:
        raise ValueError(f"expected one sweep of one or two ports, not S shaped {sweep.s.shape}")
    entries = sweep.s.transpose(0, 2, 1).reshape(len(sweep.frequency), -1)
    table = np.column_stack([sweep.frequency, np.ascontiguousarray(entries, complex).view(float)])
    lines = [f"! {line}" for text in comments for line in text.replace("\0", " ").splitlines()]
    lines.append("# Hz S RI R 50")
    lines += [" ".join(map(repr, row)) for row in table.tolist()]
    return "\n".join(lines) + "\n"


def _words(row: str) -> list[str]:
    row = row.upper()
    row = re.sub(r"(?<=\s)(\d+),(\d+)(?=\s|$)", r"\1.\2", row) if "," in row else row
    return re.findall(r'[^\s#,;"]+', re.sub(r"\bR(?=\d)", "R ", row))


def _is_options(row: str) -> bool:
    words = [word for word in _words(row) if not is_number(word)]
    header = re.search(r"freq|deg|rad|phase|s\d\d", row.lower())
    return 2 * sum(word in OPTION_WORDS for word in words) > len(words) and not header


def _options(row: str) -> Options:
    words = _words(row)
    ohms = [word for word in words if word not in OPTION_WORDS]
    chosen = [[w for w in words if w in kind] for kind in (UNITS, {"S", *RESPONSES}, FORMS)]
    if any(len(choices) > 1 for choices in chosen) or (ohms and "R" not in words):
        raise InputError(f"cannot read the options {excerpt(row)}. Write '# GHz S RI R 50'.")
    unit, parameter, form = (next(iter(choices), None) for choices in chosen)
    impedance = _impedances(" ".join(word for word in ohms if word not in ("OHM", "OHMS")))
    return Options(UNITS[unit or "GHZ"], parameter or "S", form or "MA", impedance or (50.0,))


def _impedances(text: str) -> tuple[complex, ...]:
    impedances = []
    for word in cells_of(text):
        try:
            impedances.append(complex(word.replace(",", ".")))
        except ValueError:
            raise InputError(
                f"{excerpt(word)} is neither an option nor an impedance. "
                "Write the options as in '# GHz S RI R 50'."
            ) from None
    return tuple(impedances)


def _sections(rows: Rows) -> tuple[Options, dict[str, str], Rows]:
    """Return the options, the keywords of version 2, and the rows of network data."""
    options: Options | None = None
    keywords: dict[str, str] = {}
    data = Rows([], [])
    section = ""
    closed = re.search(r"(?i)\[\W*end[\W_]+information", "".join(rows.text[:MAX_TITLE_LINES]))
    closing = "end information" if closed else "network data"
    for index, (line, row) in enumerate(zip(rows.line, rows.text, strict=True)):
        row = row.partition("!")[0]
        start = row.lstrip(BLANK)[:1]
        if start == "[" and (keyword := KEYWORD.match(row.strip(BLANK))):
            name = " ".join(re.sub("[,;_]", " ", keyword[1].lower()).split())
            # The block of information may hold any keyword, and none of them counts.
            if section != "begin information" or name == closing:
                section = name
                keywords[section] = keyword[2].strip(BLANK)
        elif not start or section in ("begin information", "noise data", "end"):
            continue
        elif start == "#":
            if _is_options(row) or (options is None and not _words(row)):
                options = _agreed(options, row, line)
        elif section in ONE_VALUE and not keywords[section]:
            keywords[section] = row.strip(BLANK)
        elif section == "reference" and _lacks_impedances(keywords):
            keywords[section] += " " + row
        elif (options and data.text) or _begins_data(row, options):
            if not data and not rows[index:].holds("!#["):  # only numbers follow, as is usual
                return options or Options(), keywords, rows[index:]
            data.text.append(row)
            data.line.append(line)
    if not data:
        raise InputError("it has a Touchstone header but no data. Save it again.")
    return options or Options(), keywords, data


def _begins_data(row: str, options: Options | None) -> bool:
    """Tell data from a title above the options, and from column labels below them."""
    cells = cells_of(row)
    if options:
        return any(map(is_number, cells[:1]))
    return len(cells) >= 3 and all(map(is_number, cells))


def _agreed(earlier: Options | None, row: str, line: int) -> Options:
    """Return the options in force. Only the first line counts, so a later one must agree."""
    try:
        options = _options(row)
    except InputError as problem:
        raise InputError(f"line {line}: {problem}") from None
    if earlier and replace(options, impedance=earlier.impedance) != earlier:
        raise InputError(
            f"line {line}: these options differ from the earlier ones. Keep each sweep in a "
            "file of its own."
        )
    return earlier or options


def _lacks_impedances(keywords: dict[str, str]) -> bool:
    return len(cells_of(keywords["reference"])) < (_count(keywords, "number of ports") or 0)


def _count(keywords: dict[str, str], name: str) -> int | None:
    if name not in keywords:
        return None
    if not re.fullmatch(r"[0-9]{1,12}", keywords[name]):
        raise InputError(f"[{name.title()}] is {excerpt(keywords[name])}. Give a whole number.")
    check_points(int(keywords[name]))
    return int(keywords[name])


def _without_noise(data: Rows, text: str, notes: list[str]) -> Rows:
    """Drop a two-port's noise rows: five numbers each, starting again from a lower frequency."""
    end = len(data)
    while end and len(cells_of(data.text[end - 1])) == NOISE_COLUMNS:
        end -= 1
    if end in (0, len(data)) or len(cells_of(data.text[end - 1])) != 9:
        return data
    first, last = numbers(data.pick([0, end - 1]))[:, 0]
    cut_short = end == len(data) - 1 and (first > last or text.endswith(data.text[-1]))
    if cut_short or numbers(data[end:])[0, 0] > last:
        return data
    notes.append(f"Its noise parameters, from line {data.line[end]}, were left out.")
    return data[:end]


def _records(data: Rows, ports: int | None, shape: str) -> tuple[RealArray, list[int]]:
    """Return one row of numbers to a frequency, however it was wrapped, and its first line."""
    counts = (len(cells_of(row)) for row in data.text)
    if ports is None:
        # A frequency makes the count of a line odd; the lines that continue it hold pairs.
        first = next(counts)
        rest = list(islice(takewhile(lambda count: count % 2 == 0, counts), MAX_PORTS**2))
        wrapped = 1 + len(rest) if first % 2 and _is_square(first + sum(rest)) else 1
    else:
        size = 1 + (2 * ports**2 if shape == "full" else ports * (ports + 1))
        wrapped = next((i for i, n in enumerate(accumulate(counts), 1) if n >= size), 1)
        if 0 < ports <= MAX_PORTS and (records := _freely_wrapped(data, size, wrapped)):
            return records
    if len(data) % wrapped:
        raise data.problem(-1, "the last frequency is incomplete. The file is cut short.")
    values = np.hstack([numbers(data[part::wrapped]) for part in range(wrapped)])
    width = values.shape[1]
    if not (_is_square(width) if ports is None else width == size and 0 < ports <= MAX_PORTS):
        if width == 2 and len(values) > 1:
            raise InputError(f"it holds {NO_PHASE}")
        raise data.problem(
            0,
            f"a frequency has {width} values, where a one-port has 3 and a two-port 9"
            + (f", and the header says {ports} port(s)" if ports is not None else "")
            + ". The file is cut short, lacks its phases, or has over "
            f"{MAX_PORTS} ports: save it again.",
        )
    return values, data.line[::wrapped]


def _freely_wrapped(data: Rows, size: int, wrapped: int) -> tuple[RealArray, list[int]] | None:
    """Return records of `size` numbers whose lines break anywhere, as version 2 allows.

    Return None if the numbers make no whole records, or no rising sweep.
    """
    with suppress(InputError):
        parts = [numbers(data[part::wrapped]) for part in range(wrapped)]
        if len(data) % wrapped == 0 and sum(part.shape[1] for part in parts) == size:
            return np.hstack(parts), data.line[::wrapped]
    check_points(len(data) // size)
    cells = [cells_of(row) for row in data.text]
    lines = np.repeat(data.line, [len(row) for row in cells])
    flat = [cell for row in cells for cell in row]
    if not flat or len(flat) % size:
        return None
    rows = [";".join(flat[at : at + size]) for at in range(0, len(flat), size)]
    records = Rows(rows, lines[::size].tolist())
    values = numbers(records)
    # A lost number shifts all that follow, which the frequencies then show.
    rising = values.shape[1] == size and (values[1:, 0] > values[:-1, 0]).all()
    return (values, records.line) if rising else None


def _is_square(width: int) -> bool:
    return any(width == 1 + 2 * ports**2 for ports in range(1, MAX_PORTS + 1))


def _square(entries: ComplexArray, shape: str, by_rows: bool) -> ComplexArray:
    """Arrange each row's entries. Only a two-port is listed by columns, unless it says not."""
    count, size = entries.shape
    if shape == "full":
        s = entries.reshape(count, isqrt(size), isqrt(size))
        return s.transpose(0, 2, 1) if size == 4 and not by_rows else s
    ports = isqrt(2 * size)
    if shape not in ("lower", "upper") or ports * (ports + 1) != 2 * size:
        raise InputError(
            f"[Matrix Format] is {excerpt(shape)}. Give Full, Lower or Upper, and the ports."
        )
    row, column = (np.tril_indices if shape == "lower" else np.triu_indices)(ports)
    s = np.empty((count, ports, ports), dtype=complex)
    s[:, row, column] = s[:, column, row] = entries
    return s


def _to_s(matrix: ComplexArray, parameter: str, impedance: ComplexArray) -> ComplexArray:
    """Return S = D (m + 1)^-1 (m - 1), with m normalised and D the diagonal of RESPONSES."""
    ports = matrix.shape[-1]
    if len(RESPONSES[parameter]) not in (1, ports):
        raise InputError(f"{parameter}-parameters need two ports. Save S-parameters.")
    sign = np.broadcast_to(RESPONSES[parameter], ports)
    with np.errstate(all="ignore"):
        scale = impedance ** (-sign / 2)
        normal = scale[:, None] * matrix * scale
        try:
            s = np.linalg.solve(normal + np.eye(ports), normal - np.eye(ports))
        except np.linalg.LinAlgError:
            raise InputError(f"its {parameter}-parameters have no S-parameters.") from None
        return np.asarray(sign[:, None] * s)


def _modal_impedances(text: str, count: int, ports: int) -> ComplexArray | None:
    """Return the impedances that HFSS writes in a comment after each frequency."""
    if "Port Impedance" not in text[:100_000]:
        return None
    found = re.findall(r"! *Port Impedance([-+.\deE \t]+)\n", text)
    try:
        parts = np.array([line.split() for line in found], dtype=float)
    except ValueError:
        return None
    return parts.view(complex) if parts.shape == (count, 2 * ports) else None
