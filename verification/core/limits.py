"""Limits on an error or an uncertainty, as ``--require`` states them: ``eps=1%``."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from solvers.core.result import QUANTITIES
from twin.base.arrays import Complex, RealArray
from twin.base.exceptions import InputError, located, suggestion
from twin.base.units import RATIO, parse_quantity

NAMES = ("eps", "mu", *QUANTITIES)


@dataclass(frozen=True)
class Limit:
    """The most that one quantity may be off. A percentage is of the size of eps or mu."""

    quantity: str
    most: float
    relative: bool

    @classmethod
    def parse(cls, written: str) -> Self:
        quantity, equals, most = (part.strip() for part in written.replace("<", "=").partition("="))
        if not equals:
            raise InputError(f"Write the limit {written!r} like eps=1% or mu_loss=0.02.")
        if quantity not in NAMES:
            raise InputError(f"There is no quantity {quantity!r}. {suggestion(quantity, NAMES)}")
        with located(written):
            return cls(quantity, float(parse_quantity(most.lstrip("="), RATIO)), "%" in most)

    def __str__(self) -> str:
        return f"{self.quantity} within {self.shown(self.most)}"

    def shown(self, amount: float) -> str:
        """Return an amount in this limit's terms."""
        return f"{amount * 100:.3g} %" if self.relative else f"{amount:.3g}"

    def amount(self, parts: RealArray, eps: Complex, mu: Complex) -> RealArray:
        """Return what this limit judges, from errors stacked in the order of QUANTITIES."""
        rows = [n for n, name in enumerate(QUANTITIES) if name.startswith(self.quantity)]
        size = np.abs(mu if self.quantity.startswith("mu") else eps) if self.relative else 1
        return np.asarray(np.sqrt(np.sum(parts[rows] ** 2, axis=0)) / size)
