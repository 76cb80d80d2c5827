"""Changes of the readings that are weighted sums of a few patterns, which many errors share.

A connector's phase, a cable's and a drift's all change S in one pattern. The answer's derivative by
that pattern is found once, and each error then costs one product.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from solvers.core.readings import Entry
from twin.base.arrays import Complex

Changes = Mapping[Entry, Complex]


@dataclass(eq=False)
class Pattern:
    """Changes of some entries. It remembers its effect through the derivatives that it last met."""

    changes: Changes
    _met: Changes | None = None
    _effect: Complex = 0

    def through(self, derivatives: Changes) -> Complex:
        (entry, change), *others = self.changes.items()
        if not others and isinstance(change, int) and change == 1:  # the commonest
            return derivatives.get(entry, 0)
        if derivatives is not self._met:
            self._met, self._effect = derivatives, summed(derivatives, self.changes)
        return self._effect


class Combination(Mapping[Entry, Complex]):
    """The sum of some patterns, each times its factor. It is written out only if it is read."""

    def __init__(self, terms: Sequence[tuple[Pattern, Complex]]) -> None:
        self.terms = terms

    def __getitem__(self, entry: Entry) -> Complex:
        return self._changes[entry]

    def __iter__(self) -> Iterator[Entry]:
        return iter(self._changes)

    def __len__(self) -> int:
        return len(self._changes)

    @cached_property
    def _changes(self) -> dict[Entry, Complex]:
        total: dict[Entry, Complex] = {}
        for pattern, factor in self.terms:
            for entry, change in pattern.changes.items():
                total[entry] = total.get(entry, 0) + change * factor
        return total


def summed(derivatives: Changes, changes: Changes) -> Complex:
    """Return the sum of derivative times change. An entry without a derivative has no effect."""
    pairs: list[tuple[Any, Complex]]
    if type(changes) is Combination:
        pairs = [(pattern.through(derivatives), factor) for pattern, factor in changes.terms]
    else:
        pairs = [(derivatives.get(entry), change) for entry, change in changes.items()]
    total: Any = 0
    for derivative, change in pairs:
        if isinstance(derivative, np.ndarray):
            term = derivative * change
            total = np.add(total, term, out=total) if isinstance(total, np.ndarray) else term
    return total  # type: ignore[no-any-return]
