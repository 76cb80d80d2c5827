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
    """A comparison with an independent result, and the largest difference allowed."""

    statement: str
    misses: Misses
    within: float


REFERENCES: Registry[Reference] = Registry("reference", "verification.reference")


def compares(statement: str, within: float) -> Callable[[Misses], Reference]:
    """Register the decorated function, whose every value must be `within` this of zero.

    Parameters
    ----------
    statement
        What is compared with what, as ``epsmu verify`` prints it.
    within
        The largest difference that passes.
    """
    return lambda misses: REFERENCES.add(statement, Reference(statement, misses, within))


def rows(name: str) -> list[dict[str, Any]]:
    """Return the cases of ``probe``, ``triaxial`` or ``bottom_filled``."""
    return list(
        json.loads(
            files("verification.reference").joinpath(f"{name}.json").read_text(encoding="utf-8")
        )
    )
