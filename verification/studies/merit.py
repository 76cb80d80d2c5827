"""How good one design is: its expected error over a band, from the linear budget."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from solvers.core.solved import LARGEST_LINEAR_UNCERTAINTY
from twin.base.arrays import BoolArray, RealArray
from twin.base.exceptions import InputError, located, suggestion
from twin.base.units import FREQUENCY, hertz, parse_quantity
from twin.truth.bench import Bench
from verification.core.limits import NAMES, Limit
from verification.studies.bound import cramer_rao
from verification.studies.draws import Draws
from verification.studies.linear import ALLOWANCE, Linear, inputs_of
from verification.studies.nominal import Nominal, without_biases
from verification.studies.ties import impedances
from verification.studies.trials import TRIAL_FAULTS, Chain
from verification.studies.variables import with_tolerance

# A flagged point counts as at least this wrong, so that a design cannot win by being flagged.
FLAGGED_ERROR = LARGEST_LINEAR_UNCERTAINTY
UNDECLARED_TRIALS = 20
BOTH = "both"


@dataclass(frozen=True)
class Goal:
    """Which quantity's error is to be least, between which frequencies, and on what."""

    quantity: str = BOTH
    band: tuple[float, float] = (0, np.inf)
    # Values of keys that nobody knows beforehand, such as the material. The worst of them counts.
    over: tuple[Mapping[str, object], ...] = ()

    @classmethod
    def parse(cls, quantity: str, band: str | None) -> Self:
        if quantity not in (names := (BOTH, *NAMES)):
            raise InputError(f"There is no quantity {quantity!r}. {suggestion(quantity, names)}")
        if band is None:
            return cls(quantity)
        with located("The band"):
            if band.count(":") != 1:
                raise InputError(f"Write {band!r} like 2GHz:8GHz.")
            low, high = sorted(parse_quantity(end, FREQUENCY) for end in band.split(":"))
        return cls(quantity, (low, high))

    def points(self, frequency: RealArray) -> BoolArray:
        """Return which frequencies are in the band."""
        inside = (frequency >= self.band[0] * (1 - 1e-9)) & (frequency <= self.band[1] * (1 + 1e-9))
        if not inside.any():
            ends = hertz(frequency[0]), hertz(frequency[-1])
            raise InputError("No point of the sweep, {} to {}, is in the band.".format(*ends))
        return inside

    def relative(self, parts: RealArray, nominal: Nominal) -> RealArray:
        """Return errors by quantity as one error at each frequency, as a share of eps or mu."""
        names = ("eps", "mu") if self.quantity == BOTH else (self.quantity,)
        amounts = [Limit(name, 0, True).amount(parts, *nominal.truth) for name in names]
        return np.asarray(np.linalg.norm(amounts, axis=0))


@dataclass(frozen=True, eq=False)
class Candidate:
    """One design. Its figures are shares of eps or mu, averaged over the band."""

    bench: str
    values: Mapping[str, object]
    error: float = np.inf  # of scatter and bias together, flagged points included: what is ranked
    scatter: float = np.nan  # this, the bias and the bound leave the flagged points out
    bias: float = np.nan
    bound: float = np.nan  # Cramér-Rao, where it was asked for
    flagged: float = np.nan  # the share of the band
    unbiased: float = np.inf  # what `error` would be without the bias
    method: str = ""
    refusal: str = ""  # why it cannot be built or measured
    warnings: tuple[str, ...] = ()
    curves: Mapping[str, RealArray] = field(default_factory=dict, repr=False)  # by frequency
    impedances: tuple[float, ...] = ()  # of its coaxial lines, in ohms
    worst_case: Mapping[str, object] = field(default_factory=dict)  # the one that gave its figures

    @property
    def rank(self) -> tuple[int, float]:
        """What designs are ordered by. One that gives no result comes after all that give one."""
        return 2 if self.refusal else int(self.flagged == 1), self.error


def changed(bench: Bench, values: Mapping[str, object]) -> Bench:
    """Return the bench with these values, each keeping the tolerance that its key had."""
    return bench.with_values({k: with_tolerance(bench, k, v) for k, v in values.items()})


@np.errstate(all="ignore")
def bias_and_scatter(nominal: Nominal) -> tuple[RealArray, RealArray]:
    """Return the linear budget's, and add a few trials of the errors that u excludes."""
    inputs = [line for line in inputs_of(nominal) if line.distribution != ALLOWANCE]
    bias, scatter = nominal.error, Linear(inputs, nominal.error, {}).u
    if undeclared := frozenset(nominal.undeclared):
        draws = Draws(0, UNDECLARED_TRIALS, live=undeclared, balanced=True)
        errors = Chain(nominal.bench, nominal.frequency).block(draws).errors
        bias, scatter = errors.mean(axis=1), np.hypot(scatter, errors.std(axis=1, ddof=1))
    return bias, scatter


def _flagged_unbiased(nominal: Nominal) -> BoolArray:
    """Return the flagged points that are flagged without the biases too.

    A bias counts by its size. If its flag counted as well, a design could win by being too noisy
    to detect it.
    """
    flagged, unbiased = nominal.result.flagged, without_biases(nominal.bench)
    if flagged.any() and len(unbiased.errors) < len(nominal.bench.errors):
        with suppress(*TRIAL_FAULTS):
            return flagged & Nominal(unbiased).result.flagged
    return flagged


def evaluate(
    bench: Bench, values: Mapping[str, object], goal: Goal, fully: bool = False
) -> Candidate:
    """Return the merit of the bench with these values; `fully` adds the bound and the curves."""
    cases = [_in_one_case(bench, values, case, goal, fully) for case in goal.over or [{}]]
    return max(cases, key=lambda candidate: candidate.rank)


@np.errstate(all="ignore")
def _in_one_case(
    bench: Bench, values: Mapping[str, object], case: Mapping[str, object], goal: Goal, fully: bool
) -> Candidate:
    try:
        nominal = Nominal(changed(bench, {**values, **case}))
        frequency = nominal.frequency
        with located(bench.name):
            inside = goal.points(frequency)
            if goal.quantity.startswith("mu") and not nominal.bench.setup.sample.magnetic:
                raise InputError("It holds mu at 1, so it does not measure mu.")
        bias, scatter = (goal.relative(part, nominal) for part in bias_and_scatter(nominal))
    except TRIAL_FAULTS as fault:
        return Candidate(bench.name, values, refusal=str(fault), worst_case=case)

    flagged, least = nominal.result.flagged, FLAGGED_ERROR * _flagged_unbiased(nominal)

    def ranked(error: RealArray) -> float:
        most = np.where(flagged | np.isnan(error), 1, np.inf)  # one wild point must not decide
        return float(np.fmin(np.maximum(error, least), most)[inside].mean())

    counted = inside & ~flagged if (inside & ~flagged).any() else inside
    candidate = Candidate(
        bench.name,
        values,
        ranked(np.hypot(bias, scatter)),
        float(scatter[counted].mean()),
        float(bias[counted].mean()),
        flagged=float(flagged[inside].mean()),
        unbiased=ranked(scatter),
        method=nominal.result.method,
        warnings=tuple(nominal.warnings),
        impedances=impedances(nominal.bench.setup),
        worst_case=case,
    )
    if not fully:
        return candidate
    bound = goal.relative(cramer_rao(nominal.bench), nominal)
    curves = {"scatter": scatter, "bias": bias, "bound": bound, "frequency": frequency}
    return replace(candidate, bound=float(bound[counted].mean()), curves=curves)
