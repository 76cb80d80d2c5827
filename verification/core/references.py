"""The product's models, against results that were found in another way."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from importlib.resources import files
from typing import Any

from twin.base.registry import Registry

Misses = Callable[[], Any]  # ours less theirs, case by case along the first axis


@dataclass(frozen=True)
class Reference:
    statement: str
    misses: Misses
    within: float


REFERENCES: Registry[Reference] = Registry("reference", "verification.reference")


def compares(statement: str, within: float) -> Callable[[Misses], Reference]:
    """Register the decorated function, whose every value must be `within` this of zero."""
    return lambda misses: REFERENCES.add(statement, Reference(statement, misses, within))


def rows(name: str) -> list[dict[str, Any]]:
    """Return the cases of ``probe``, ``triaxial`` or ``bottom_filled``."""
    return list(
        json.loads(
            files("verification.reference").joinpath(f"{name}.json").read_text(encoding="utf-8")
        )
    )
