"""One solver's answers to one case, held against the truth and against what is possible."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from twin.base.arrays import BoolArray, ComplexArray, RealArray
from twin.base.units import hertz
from verification.core.comparison import stacked
from verification.scoring.answer import Answer, shown

BOUNDS = 8  # a method whose scatter is 4 times the bound is beyond this at 2 to 5 % of its points
HOPELESS = 0.2  # a point whose bound is above this is not judged
MOST_WRONG = 0.05
LEAST_ANSWERED = 0.5
LEAST_COVERAGE = 0.9
ROUNDING = 1e-6  # of eps or mu: an error below it needs no uncertainty to cover it


@dataclass(frozen=True, eq=False)
class Allowance:
    """What can be asked of any solver in one case, by frequency, as shares of eps and mu."""

    frequency: RealArray
    bound: RealArray  # zero where it is not known
    systematic: RealArray  # for errors that the setup does not declare
    tolerance: float
    least_answered: float
    random: bool  # without random errors there is no coverage
    biased: bool  # by undeclared systematic errors, so that the coverage is not judged

    @property
    def allowed(self) -> RealArray:
        return self.tolerance + BOUNDS * self.bound + self.systematic

    @property
    def judged(self) -> BoolArray:
        return self.bound <= HOPELESS


@dataclass(frozen=True, eq=False)
class Attempt:
    """One trial: the truth, and the answer or why there is none."""

    truth: ComplexArray  # eps, then mu
    answer: Answer | None = None
    seconds: float = 0.0
    failure: str = ""
    mistake: Callable[[BoolArray], str] = lambda wrong: ""  # names what made these points wrong


@dataclass(frozen=True)
class Grade:
    """Errors are shares of eps and mu, in quadrature. A figure is None if nothing gives it."""

    trials: int
    failed_trials: int
    error: float | None = None  # the root mean square over trials; the median over frequency
    worst: float | None = None  # the same, at the worst frequency
    bias: float | None = None  # of the mean over trials; the median over frequency
    wrong: float | None = None  # the share of the answered points that are beyond the allowance
    answered: float | None = None
    coverage: float | None = None
    seconds_per_point: float | None = None
    faults: tuple[str, ...] = ()  # why it fails
    by_frequency: tuple[float | None, ...] = field(default=(), repr=False)  # the error

    @property
    def passed(self) -> bool:
        return not self.faults


def percent(share: float | None) -> str:
    """Return a share to two digits."""
    if share is None:
        return "-"
    if share < ROUNDING:
        return "0 %"
    return f"{share * 100:.2g} %" if share < 0.1 or share > 1e3 else f"{share * 100:.0f} %"


def relative(errors: ComplexArray, truth: ComplexArray) -> RealArray:
    """Return one size from the errors of eps and mu, which lie along the last axis but one."""
    return np.asarray(np.linalg.norm(errors / truth, axis=-2))


@np.errstate(all="ignore")
def grade(attempts: Sequence[Attempt], allowance: Allowance) -> Grade:
    """Return the grade of all of a case's trials."""
    failures = [attempt.failure for attempt in attempts if attempt.answer is None]
    count = f"{len(failures)} of {len(attempts)} trials failed. " if len(attempts) > 1 else ""
    faults = [f"{count}{failures[0]}"] if failures else []
    if len(failures) == len(attempts):
        return Grade(len(attempts), len(failures), faults=tuple(faults))
    statistics = _Statistics([attempt for attempt in attempts if attempt.answer], allowance)
    errors, seconds = (
        statistics.by_frequency,
        np.median([each.seconds for each in statistics.attempts]),
    )
    some = np.asarray(statistics.kept.any(axis=0))
    return Grade(
        len(attempts),
        len(failures),
        error=float(np.median(errors[some])) if some.any() else None,
        worst=float(errors[some].max()) if some.any() else None,
        bias=float(np.median(statistics.bias[some])) if some.any() else None,
        wrong=statistics.wrong if some.any() else None,
        answered=statistics.answered,
        coverage=float(statistics.coverages.mean()) if statistics.coverages.size else None,
        seconds_per_point=float(seconds / len(errors)),
        faults=(*faults, *statistics.faults()),
        by_frequency=tuple(float(e) if ok else None for e, ok in zip(errors, some, strict=True)),
    )


@dataclass(frozen=True, eq=False)
class _Statistics:
    """The trials that have answers. Arrays begin with the trial and end with the frequency."""

    attempts: Sequence[Attempt]
    allowance: Allowance

    @cached_property
    def answers(self) -> list[Answer]:
        return [attempt.answer for attempt in self.attempts if attempt.answer]

    @cached_property
    def kept(self) -> BoolArray:
        return ~np.array([answer.declined for answer in self.answers]) & self.allowance.judged

    @cached_property
    def truth(self) -> ComplexArray:
        return np.array([attempt.truth for attempt in self.attempts])

    @cached_property
    def errors(self) -> ComplexArray:
        errors = np.array([(answer.eps, answer.mu) for answer in self.answers]) - self.truth
        # Squaring a wild answer must not overflow.
        errors = np.clip(errors.real, -1e100, 1e100) + 1j * np.clip(errors.imag, -1e100, 1e100)
        return np.where(self.kept[:, None], errors, 0)

    @cached_property
    def sizes(self) -> RealArray:
        return relative(self.errors, self.truth)

    @property
    def by_frequency(self) -> RealArray:
        return np.asarray(np.sqrt(np.sum(self.sizes**2, axis=0) / self.kept.sum(axis=0)))

    @property
    def bias(self) -> RealArray:
        return relative(self.errors.sum(axis=0) / self.kept.sum(axis=0), self.truth.mean(axis=0))

    @property
    def wrong(self) -> float:
        return float(np.sum(self.sizes > self.allowance.allowed) / max(self.kept.sum(), 1))

    @property
    def answered(self) -> float:
        return float(self.kept.sum() / (len(self.kept) * self.allowance.judged.sum()))

    @cached_property
    def coverages(self) -> RealArray:
        """Each trial's share of values within 2u. An exact value, as of a held mu, is not one."""
        u = np.array([answer.u for answer in self.answers])
        off = np.abs(stacked(self.errors[:, 0], self.errors[:, 1])).swapaxes(0, 1)
        counted = np.isfinite(u) & self.kept[:, None] & ((u > 0) | (off > 0))
        within = counted & (off <= 2 * u + ROUNDING * np.abs(self.truth).repeat(2, axis=1))
        counts = counted.sum(axis=(1, 2))
        shares = within.sum(axis=(1, 2))[counts > 0] / counts[counts > 0]
        return np.asarray(shares if self.allowance.random else [], float)

    def faults(self) -> list[str]:
        faults = []
        if self.wrong > MOST_WRONG:
            allowed, frequency = self.allowance.allowed, self.allowance.frequency
            trial, point = np.unravel_index(np.argmax(self.sizes / allowed), self.sizes.shape)
            found = self.answers[trial]
            which = np.argmax(np.abs(self.errors / self.truth)[trial, :, point])
            faults.append(
                f"{percent(self.wrong)} of its answers are wrong. At {hertz(frequency[point])} "
                f"{('eps', 'mu')[which]} is {shown((found.eps, found.mu)[which][point])} for "
                f"{shown(self.truth[trial, which, point])}: off by "
                f"{percent(self.sizes[trial, point])}, where {percent(allowed[point])} is allowed. "
                f"{self.attempts[int(trial)].mistake(self.sizes[trial] > allowed)}".strip()
            )
        if self.answered < self.allowance.least_answered:
            faults.append(f"It answers only {percent(self.answered)} of the points.")
        if len(shares := self.coverages) > 1 and not self.allowance.biased:
            # The points of a sweep may share their errors, so only the trials are independent.
            doubt = 3 * shares.std(ddof=1) / np.sqrt(len(shares))
            if shares.mean() + doubt < LEAST_COVERAGE:
                faults.append(
                    f"It understates its uncertainty: {percent(shares.mean())} of its values are "
                    "within 2u of the truth, where 95 % should be."
                )
        return faults
