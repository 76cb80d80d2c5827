"""Where the source papers are misprinted or mistaken, shown on the product's own kernels.

Each entry works one case twice, as it is printed and as it is corrected, and holds both against
what is known in another way. Each module here holds the entries of one paper.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from twin.base.registry import Registry

EXACT = 1e-9
CLEARLY = 2  # the printed form must miss by this many times the tolerance


class Worked(NamedTuple):
    """One quantity, three ways. Each entry of an array is a further case, or a further reading."""

    true: ArrayLike
    printed: ArrayLike
    corrected: ArrayLike

    def misses(self) -> tuple[float, float]:
        """Return the least relative miss as printed, and the greatest as corrected."""
        printed, corrected = (np.abs(np.divide(each, self.true) - 1) for each in self[1:])
        return float(printed.min()), float(corrected.max())


@dataclass(frozen=True)
class Misprint:
    """A misprint in a source paper, its correction, and the calculation that shows both."""

    where: str
    correction: str
    work: Callable[[], Worked]
    within: float

    def is_shown_by(self, printed: float, corrected: float) -> bool:
        return printed > CLEARLY * self.within and corrected <= self.within


MISPRINTS: Registry[Misprint] = Registry("misprint", __name__)


def misprint(where: str, within: float = EXACT) -> Callable[[Callable[[], Worked]], Misprint]:
    """Register the decorated function. The first line of its docstring is the correction."""

    def register(work: Callable[[], Worked]) -> Misprint:
        correction = (work.__doc__ or "").partition("\n")[0]
        return MISPRINTS.add(where, Misprint(where, correction, work, within))

    return register
