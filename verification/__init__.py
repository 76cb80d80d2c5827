"""Holds solvers against the twin.

The public names are those here and those of `verification.strategies`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

import twin  # noqa: F401  (it installs the table of moved names)

if TYPE_CHECKING:
    from verification.recovery import assert_recovers
    from verification.scoring.ladder import case, cases, ladder_case

__all__ = ["assert_recovers", "case", "cases", "ladder_case"]

_HOMES = dict.fromkeys(__all__, "scoring.ladder") | {"assert_recovers": "recovery"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'verification' has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
