"""The inverse problem: the loosest tolerance that still meets the limits."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from twin.base.arrays import BoolArray
from twin.base.exceptions import InputError
from twin.base.units import ComplexQuantity, Quantity
from twin.truth.bench import Bench
from verification.core.limits import Limit
from verification.studies.budget import expected_miss
from verification.studies.merit import Goal, bias_and_scatter
from verification.studies.nominal import Nominal
from verification.studies.trials import TRIAL_FAULTS
from verification.studies.variables import value_of, written_unit

STRIDE = 2
MOST_STRIDES = 24
PRECISION = 1.005


@dataclass(frozen=True)
class Tolerance:
    """The most that one input may be, with everything else as it is."""

    key: str
    now: float  # in `unit`
    loosest: float | None  # None: the limits are missed even without it
    unit: str
    is_spread: bool  # whether it is the ± of the key, or else the key's own value
    binding: bool = True  # False: something else than the limits ended the search

    def shown(self, amount: float) -> str:
        return f"{'± ' * self.is_spread}{amount:.3g} {self.unit}".strip()

    def __str__(self) -> str:
        if self.loosest is None:
            return f"No {self.key} is tight enough: the limits are missed even at {self.shown(0)}."
        reach = "may be at most" if self.binding else "meets the limits as far as it can go, to"
        return f"{self.key} {reach} {self.shown(self.loosest)} (it is {self.shown(self.now)})."


def missed(bench: Bench, limits: Sequence[Limit], goal: Goal) -> list[str]:
    """Return a sentence for each limit that bias plus 2u exceeds at the band's unflagged points."""
    if not limits:
        return []
    nominal = Nominal(bench)
    return _misses(nominal, limits, goal.points(nominal.frequency) & ~nominal.result.flagged)


def loosest_tolerance(bench: Bench, key: str, limits: Sequence[Limit], goal: Goal) -> Tolerance:
    """Return the largest ± of a dimension, or the largest value of an error's key.

    The points judged are those unflagged without it, so that a new flag cannot hide a miss.
    The search goes up from the tight side, and stops at the first miss.
    """
    value, is_spread = checked_tolerance(bench, key, limits)
    unit, size = written_unit(bench, key)
    now = value.uncertainty if is_spread else abs(value)

    def at(amount: float) -> Nominal:
        signed = float(np.copysign(amount, value.real))
        written = f"{value!r} {value.unit} ± {amount!r}" if is_spread else repr(signed)
        return Nominal(bench.with_values({key: f"{written} {value.unit}".strip()}))

    low = (now or 1e-3 * abs(value) or 1e-3 * size) / STRIDE**10
    tight = at(low)
    points = goal.points(tight.frequency) & ~tight.result.flagged
    if _misses(tight, limits, points):
        return Tolerance(key, now / size, None, unit, is_spread)

    high, binding = np.inf, False
    for _ in range(MOST_STRIDES + 10):
        amount = low * STRIDE if np.isinf(high) else float(np.sqrt(low * high))
        try:
            if not _misses(at(amount), limits, points):
                low = amount
            else:
                high, binding = amount, True
        except TRIAL_FAULTS:
            high, binding = amount, False
        if high < low * PRECISION:
            break
    return Tolerance(key, now / size, low / size, unit, is_spread, binding)


def checked_tolerance(
    bench: Bench, key: str, limits: Sequence[Limit]
) -> tuple[Quantity | ComplexQuantity, bool]:
    """Return a key's value, and whether its tolerance is a ± on it."""
    if not limits:
        raise InputError(f"The loosest {key} needs a limit to meet. Add one, like eps=1%.")
    value, table = value_of(bench, key), key.partition(".")[0]
    tables = (*bench.setup.toleranced, "errors")
    if not isinstance(value, Quantity | ComplexQuantity) or table not in tables:
        raise InputError(
            f"{key} has no tolerance. Name a dimension, like sample.length, or the size of an "
            "error, like errors.connector.phase."
        )
    return value, table != "errors"


@np.errstate(all="ignore")
def _misses(nominal: Nominal, limits: Sequence[Limit], points: BoolArray) -> list[str]:
    errors = bias_and_scatter(nominal)
    return [miss for limit in limits if (miss := expected_miss(limit, *errors, nominal, points))]
