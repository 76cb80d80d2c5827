"""The GUM's linear propagation, for any method, through the differences of its `near`."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from solvers.core.method import Solution
from solvers.core.readings import Effect, Entry, Readings
from solvers.core.result import StoredCovariance
from twin.base.arrays import Complex, ComplexArray, Real, RealArray
from twin.base.schema import replaced, tolerances
from twin.lab.setup import Setup

S_STEP = 1e-7
TOLERANCE_STEP = 1e-2  # as a share of the standard uncertainty
# Repeats that scatter this much more than the stated errors explain, in variance, add the excess.
EXCESS_SCATTER = 3


@dataclass(frozen=True, eq=False)
class Component:
    """How eps and mu change when one real, independent input is off by its standard uncertainty.

    The GUM calls this a component of uncertainty: the sensitivity times the input's uncertainty.
    """

    source: str  # an error source, or the key of a tolerance
    name: str
    change: ComplexArray  # shaped (2, ..., frequency): of eps, then of mu
    shared: bool = True  # one error for the whole sweep, rather than a new one at each point
    size: Real | None = None  # the input's standard uncertainty, where it can be given


@dataclass(frozen=True, eq=False)
class Linearised:
    """The mean of one or more solutions, as a linear function of everything uncertain."""

    setup: Setup
    parts: Sequence[tuple[Readings, Solution]]

    def components(self, correlated: bool = False) -> Iterator[Component]:
        """Yield every component. Their squares add.

        With `correlated`, errors that are partly correlated along the sweep are resolved into
        shared components, so that the covariance between frequencies is right too.
        """
        calibrated = self.parts[0][0].calibrated
        independent: RealArray | float = 0.0
        repeats = self._repeats
        for effect in (calibrated.correlated() if correlated else calibrated).effects():
            touched = {repeats.get(entry[0]) for entry in effect.changes} - {None}
            for component in self._of_effect(effect):
                if len(touched) == 1:
                    independent = independent + squares(component.change)
                yield component
        yield from self._of_tolerances()
        for source in self.parts[0][1].extra:
            changes = [self._pair(solution.extra[source]) for _, solution in self.parts]
            yield Component(source, source, np.mean(changes, axis=0))
        yield from self._of_scatter(independent)

    def variances(self) -> dict[str, RealArray]:
        """Return each source's variance of eps', eps'', mu' and mu'', stacked in that order."""
        totals: dict[str, ComplexArray] = {}
        for component in self.components():
            parts = np.square(np.ascontiguousarray(component.change).view(float))
            if component.source in totals:
                totals[component.source] += parts
            else:
                totals[component.source] = parts
        return {source: _stacked(total.view(complex)) for source, total in totals.items()}

    @np.errstate(all="ignore")
    def covariance(self) -> RealArray:
        """Return the covariance of eps', eps'', mu' and mu'', shaped ``(..., frequency, 4, 4)``."""
        total = np.zeros((4, 4, *self.shape))
        for component in self.components():
            change = _signed(component.change)
            total += change[:, None] * change
        return np.moveaxis(total, (0, 1), (-2, -1))

    @np.errstate(all="ignore")
    def between_frequencies(self, quantity: int) -> RealArray:
        """Return one quantity's covariance between the frequencies; 0 is eps', and 3 is mu''."""
        shared, independent = [np.zeros(self.shape)], np.zeros(self.shape)
        for component in self.components(correlated=True):
            change = _signed(component.change)[quantity]
            if component.shared:
                shared.append(change)
            else:
                independent += change**2
        columns = np.stack(shared, axis=-1)
        return np.asarray(columns @ columns.mT + independent[..., None] * np.eye(self.shape[-1]))

    def __reduce__(self) -> tuple[Any, ...]:
        # A solution holds closures, which cannot be pickled.
        return StoredCovariance, (self.covariance(),)

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return np.broadcast(self.parts[0][1].eps, self.parts[0][1].mu).shape

    @cached_property
    def _centres(self) -> list[ComplexArray]:
        return [
            self._pair(solution.near(readings.s, self.setup)) for readings, solution in self.parts
        ]

    @cached_property
    def _derivatives(self) -> tuple[dict[Entry, Complex], dict[Entry, Complex]]:
        """The derivatives by each entry of each repeat, and by its conjugate if they exist."""
        by_entry: dict[Entry, Complex] = {}
        by_conjugate: dict[Entry, Complex] = {}
        for (readings, solution), centre in zip(self.parts, self._centres, strict=True):
            for key, names in readings.names.items():
                for (i, j), size in np.ndenumerate(S_STEP * readings.scale(key)):
                    derivatives = []
                    for step in (size,) if solution.analytic else (size, 1j * size):
                        moved = readings[key].copy(order="K")
                        moved[..., i, j] += step
                        answer = solution.near({**readings.s, key: moved}, self.setup)
                        share = 1 / (step * len(names) * len(self.parts))
                        derivatives.append((self._pair(answer) - centre) * share)
                    for name in names:
                        entry = name, i, j
                        by_entry[entry] = by_entry.get(entry, 0) + sum(derivatives) / len(
                            derivatives
                        )
                        if not solution.analytic:
                            conjugate = (derivatives[0] - derivatives[1]) / 2
                            by_conjugate[entry] = by_conjugate.get(entry, 0) + conjugate
        # Carrying the derivatives back to the standards once is cheaper than each effect forwards.
        for entry, reached in reversed([*self.parts[0][0].calibrated.influences().items()]):
            by_entry[entry] = _summed(by_entry, reached)
            if by_conjugate:
                by_conjugate[entry] = _summed(by_conjugate, _conjugated(reached))
        return by_entry, by_conjugate

    def _of_effect(self, effect: Effect) -> Iterator[Component]:
        by_entry, by_conjugate = self._derivatives
        real = imaginary = _summed(by_entry, effect.changes)
        if np.ndim(real) == 0:
            return
        if by_conjugate:
            mirrored = _summed(by_conjugate, _conjugated(effect.changes))
            real, imaginary = real + mirrored, imaginary - mirrored
        yield Component(effect.source, effect.name, np.asarray(real), effect.shared, effect.size)
        if effect.circular:
            turned = np.asarray(1j * imaginary)
            yield Component(effect.source, effect.name, turned, effect.shared, effect.size)

    def _of_tolerances(self) -> Iterator[Component]:
        for key, value in tolerances(self.setup).items():
            moved = replaced(self.setup, key, value + TOLERANCE_STEP * value.uncertainty)
            changes = [
                self._pair(solution.near(readings.s, moved)) - centre
                for (readings, solution), centre in zip(self.parts, self._centres, strict=True)
            ]
            yield Component(key, key, np.asarray(sum(changes) / (len(changes) * TOLERANCE_STEP)))

    @cached_property
    def _repeats(self) -> dict[str, int]:
        """The number of each step that has repeats, by its name."""
        return {step.name: step.repeat for step in self.setup.steps() if step.name != step.key}

    def _of_scatter(self, expected: RealArray | float) -> Iterator[Component]:
        """Yield the repeats' scatter (type A), as far as the stated errors leave it unexplained."""
        shifts = self._shifts()
        if not shifts:
            return
        seen = sum(squares(shift) for shift in shifts)
        # Judged over the whole sweep, since a few repeats say little about one point.
        ratio = np.median(np.sum(seen, axis=0) / (np.sum(expected + 0 * seen, axis=0) + 1e-30), -1)
        # A result of a few points has few degrees of freedom. Wilson and Hilferty's form of the
        # chi-squared quantile gives the ratio that chance exceeds once in a thousand times.
        spread = 1 / (9 * self.shape[-1] * max(len(shifts) - 1, 1))
        limit = max(EXCESS_SCATTER, (1 - spread + 3.09 * np.sqrt(spread)) ** 3)
        excess = np.where(ratio > limit, 1 - 1 / np.maximum(ratio, 1), 0)[..., None]
        if excess.any():
            for shift in shifts:
                yield Component("repeats", "scatter", shift * np.sqrt(excess))

    def _shifts(self) -> list[ComplexArray]:
        """Return changes whose squares sum to the experimental variance of the mean."""
        if (count := len(self.parts)) > 1:
            answers = [self._pair((solution.eps, solution.mu)) for _, solution in self.parts]
            mean = np.mean(answers, axis=0)
            return [(answer - mean) / np.sqrt(count * (count - 1)) for answer in answers]
        readings, solution = self.parts[0]
        shifts = []
        for key, names in readings.names.items():
            for name in names if len(names) > 1 else ():
                moved = readings[key] + TOLERANCE_STEP * (
                    readings.calibrated.s[name] - readings[key]
                )
                change = self._pair(solution.near({**readings.s, key: moved}, self.setup))
                scale = TOLERANCE_STEP * np.sqrt(len(names) * (len(names) - 1))
                shifts.append((change - self._centres[0]) / scale)
        return shifts

    def _pair(self, eps_and_mu: tuple[Complex, Complex]) -> ComplexArray:
        pair = np.empty((2, *self.shape), complex)
        pair[0], pair[1] = eps_and_mu
        return pair


def _summed(derivatives: Mapping[Entry, Complex], changes: Mapping[Entry, Complex]) -> Complex:
    """Return the sum of derivative times change. An entry without a derivative has no effect."""
    terms = (
        derivatives[entry] * change for entry, change in changes.items() if entry in derivatives
    )
    return sum(terms, next(terms, 0))


def _conjugated(changes: Mapping[Entry, Complex]) -> dict[Entry, Complex]:
    return {entry: np.conj(change) for entry, change in changes.items()}


def squares(change: ComplexArray) -> RealArray:
    """Return the squared changes of eps', eps'', mu' and mu'', stacked in that order."""
    return _stacked(change) ** 2


def _signed(pair: ComplexArray) -> RealArray:
    return np.stack([pair[0].real, -pair[0].imag, pair[1].real, -pair[1].imag])


def _stacked(pair: ComplexArray) -> RealArray:
    return np.stack([pair[0].real, pair[0].imag, pair[1].real, pair[1].imag])
