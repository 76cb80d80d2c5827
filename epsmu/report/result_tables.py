"""A result and what follows from it, as the columns of files and the sheets of a workbook."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from epsmu.exports import Sheet, sheet_of
from solvers.core.result import Result
from solvers.derived.quantities import derived_columns
from solvers.files.result_files import COLUMNS, csv_text, versions
from twin.base.notices import code_of
from twin.base.schema import leaves

DERIVED = "derived.csv"
ROWS_AT_ONCE = 10_000
CONVENTION = (
    "Time goes as exp(+jωt), so ε = ε′ − jε″ and losses are positive. A name that begins with u_ "
    "is a standard uncertainty."
)
DEFINITIONS = (
    "The loss tangents are ε″/ε′ and µ″/µ′. The conductivity, ω ε₀ ε″, holds all the dielectric "
    "loss.",
    "The refractive index is n − jk = √(εµ), and the wave impedance is η₀ √(µ/ε).",
    "The attenuation is α = ωk/c. The penetration depth is 1/α, where the field has fallen to 1/e; "
    "the power does so at half that depth. The data put no bound on it unless α is over 5 u(α).",
)


def result_table(result: Result) -> dict[str, Any]:
    """Return the columns of ``result.csv``."""
    return {name: getattr(result, name) for name in COLUMNS}


def derived_table(result: Result) -> dict[str, Any]:
    """Return the columns of ``derived.csv``."""
    return {"frequency_hz": result.frequency, **derived_columns(result), "flags": result.flags}


def table_text(columns: Mapping[str, Any]) -> Iterator[str]:
    """Yield columns of numbers as CSV, to ten digits. The last column holds the flags' names."""
    *numbers, flags = columns.values()
    yield csv_text(list(columns), [])
    line = "%.10g," * len(numbers) + "%s\n"
    cells = {each: csv_text([each], []).rstrip("\n") if each else "" for each in set(flags)}
    for start in range(0, len(flags), ROWS_AT_ONCE):
        part = slice(start, start + ROWS_AT_ONCE)
        rows = np.column_stack([column[part] for column in numbers]).tolist()
        yield "".join(
            line % (*row, cells[each]) for row, each in zip(rows, flags[part], strict=True)
        )


def result_sheets(result: Result, definitions: tuple[str, ...] = DEFINITIONS) -> dict[str, Sheet]:
    """Return a result's workbook: its numbers, what follows from them, and how it came about."""
    notes = [
        ("convention", CONVENTION),
        ("method", result.method),
        ("epsmu", versions()["epsmu"]),
        *((f"warning {code_of(warning)}", warning) for warning in result.warnings),
        *((f"flag {flag.name}", flag.meaning) for flag in result.raised),
        *(("assumption", each.statement) for each in result.assumptions),
        *(("definition", line) for line in definitions),
        *given_keys(result.inputs).items(),
    ]
    return {
        "Result": sheet_of(result_table(result)),
        "Derived": sheet_of(derived_table(result)),
        "Notes": (["what", "value"], notes),
    }


def given_keys(document: Mapping[str, Any]) -> dict[str, str]:
    """Return a bench's values as text, by dotted key. A material's long table is only counted."""
    return {
        key: str(value).lower() if isinstance(value, bool) else str(value)
        for key, value in leaves(abridged(document))
    }


def abridged(node: Any) -> Any:
    """Return a document with each long list of numbers replaced by its length."""
    if isinstance(node, Mapping):
        return {key: abridged(value) for key, value in node.items()}
    if isinstance(node, list | tuple):
        long = len(node) > 12 and isinstance(node[0], int | float)
        return f"({len(node)} values)" if long else [abridged(item) for item in node]
    return node
