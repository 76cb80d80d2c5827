"""A result on disk: ``result.csv`` for the numbers, and ``result.json`` for the rest."""

import csv
import io
import json
import platform
import re
from collections.abc import Iterable, Mapping, Sequence
from importlib.metadata import version
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from solvers.core.checks import Assumption, Finding
from solvers.core.flags import Flag
from solvers.core.result import QUANTITIES, Result, StoredCovariance, correlation_of
from twin.base.arrays import ComplexArray, RealArray
from twin.base.exceptions import InputError
from twin.base.io.text import read_text
from twin.base.notices import Notice, code_of

FORMAT = 2  # version 1 has no correlations
VALUES = ("frequency_hz", *QUANTITIES)
COLUMNS = (*VALUES, *(f"u_{name}" for name in QUANTITIES), "flags")
PAIRS = {f"{QUANTITIES[i]},{QUANTITIES[j]}": (i, j) for i, j in combinations(range(4), 2)}


def csv_text(header: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    """Return a table whose text cells a spreadsheet will not take for formulas."""

    def inert(cell: object) -> object:
        risky = isinstance(cell, str) and re.match(r"[\t\r]|\s*[-=+@]", cell)
        return f"'{cell}" if risky else cell

    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(inert, header))
    writer.writerows(map(inert, row) for row in rows)
    return text.getvalue()


def json_text(record: Mapping[str, Any]) -> str:
    """Return strict JSON with one top-level key a line. NaN becomes null."""
    lines = [f" {json.dumps(key)}: {json.dumps(_plain(value))}" for key, value in record.items()]
    return "{\n" + ",\n".join(lines) + "\n}\n"


def versions() -> dict[str, str]:
    """Return the versions of what the numbers depend on."""
    libraries = {name: version(name) for name in ("epsmu", "numpy", "scipy")}
    return {**libraries, "python": platform.python_version()}


def truth_text(frequency: RealArray, eps: ComplexArray, mu: ComplexArray) -> str:
    """Return ``truth.csv``, which has the first five columns of a result."""
    columns = frequency, eps.real, 0 - eps.imag, mu.real, 0 - mu.imag
    return csv_text(VALUES, np.column_stack(columns).tolist())


def result_files(result: Result, inputs: Mapping[str, Any], seed: int | None) -> dict[str, str]:
    """Return the text of both files, by name."""
    numbers = np.column_stack([getattr(result, name) for name in COLUMNS[:-1]]).tolist()
    rows = ([*row, flags] for row, flags in zip(numbers, result.flags, strict=True))
    record = {
        "format": FORMAT,
        "method": result.method,
        "seed": seed,
        "versions": versions(),
        "inputs": inputs,
        "warnings": result.warnings,
        "warning_codes": [code_of(warning) for warning in result.warnings],
        "assumptions": [each._asdict() for each in result.assumptions],
        "findings": [each._asdict() for each in result.findings],
        "flags": dict(result.raised.keys()),
        "contributions": {
            source: dict(zip(QUANTITIES, u, strict=True))
            for source, u in result.contributions.items()
        },
        "correlations": _correlations(result.covariance),
    }
    return {"result.csv": csv_text(COLUMNS, rows), "result.json": json_text(record)}


def load_result(folder: Path) -> Result:
    """Return the result saved in a folder."""
    texts = read_text(folder / "result.json"), read_text(folder / "result.csv")
    try:
        record = json.loads(texts[0])
        if record["format"] not in range(1, FORMAT + 1):
            raise InputError(
                f"{folder} holds a result of format {record['format']}. Upgrade epsmu."
            )
        rows = list(csv.DictReader(io.StringIO(texts[1])))
        column = {name: np.array([float(row[name]) for row in rows]) for name in COLUMNS[:-1]}
        return Result(
            column["frequency_hz"],
            column["eps_real"] - 1j * column["eps_loss"],
            column["mu_real"] - 1j * column["mu_loss"],
            column["u_eps_real"],
            column["u_eps_loss"],
            column["u_mu_real"],
            column["u_mu_loss"],
            inputs=record["inputs"],
            raised={
                Flag(name, meaning): np.array([name in row["flags"].split(";") for row in rows])
                for name, meaning in record["flags"].items()
            },
            contributions={
                source: np.array([parts[name] for name in QUANTITIES], dtype=float)
                for source, parts in record["contributions"].items()
            },
            method=record["method"],
            warnings=_warnings(record["warnings"], record.get("warning_codes")),
            assumptions=_records(Assumption, record.get("assumptions", ())),
            findings=_records(Finding, record.get("findings", ())),
            propagation=_covariance(record.get("correlations"), column),
        )
    except InputError:
        raise
    except (AttributeError, KeyError, RecursionError, TypeError, ValueError) as fault:
        raise InputError(f"{folder} does not hold a whole result: {fault!r}.") from None


def _warnings(texts: Sequence[str], codes: Sequence[str] | None) -> tuple[str, ...]:
    pairs = zip(codes or map(code_of, texts), texts, strict=True)
    return tuple(text if code == code_of(text) else Notice(code, text) for code, text in pairs)


def _records(kind: Any, saved: Iterable[Mapping[str, Any]]) -> tuple[Any, ...]:
    return tuple(kind(**{k: np.nan if v is None else v for k, v in x.items()}) for x in saved)


def _correlations(covariance: RealArray | None) -> dict[str, RealArray] | None:
    """Return the correlation coefficient of each pair of quantities that has one."""
    if covariance is None:
        return None
    correlation = correlation_of(covariance).round(9)
    pairs = {name: correlation[..., i, j] for name, (i, j) in PAIRS.items()}
    return {name: values for name, values in pairs.items() if values.any()}


def _covariance(
    correlations: Mapping[str, Any] | None, column: Mapping[str, RealArray]
) -> StoredCovariance | None:
    if correlations is None:
        return None
    u = np.column_stack([column[f"u_{name}"] for name in QUANTITIES])
    correlation = np.tile(np.eye(4), (len(u), 1, 1))
    for name, values in correlations.items():
        i, j = PAIRS[name]
        correlation[:, i, j] = correlation[:, j, i] = values
    with np.errstate(all="ignore"):
        return StoredCovariance(correlation * u[:, None] * u[..., None])


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        finite = value.dtype.kind != "f" or np.isfinite(value).all()
        return value.tolist() if finite else _plain(value.tolist())
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return value if np.isfinite(value) else None
    return value if value is None or isinstance(value, int | str) else str(value)
