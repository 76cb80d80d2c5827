"""The GUM's linear propagation, for any method, through the differences of its `near`."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from solvers.core.combination import summed
from solvers.core.method import Differentiable, Solution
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
        for component, turned in self._compact(correlated):
            if len(change := component.change) == 1:
                component = replace(component, change=self._pair((change[0], 0)))
            yield component
            if turned:
                yield replace(component, change=1j * component.change)

    def _compact(self, correlated: bool = False) -> Iterator[tuple[Component, bool]]:
        """Yield the components, and whether each counts again, turned by 90 degrees.

        The change of a mu that is held may be left out.
        """
        calibrated = self.parts[0][0].calibrated
        independent: RealArray | float = 0.0
        repeats = self._repeats
        for effect in (calibrated.correlated() if correlated else calibrated).effects():
            touched = (
                {repeats.get(entry[0]) for entry in effect.changes} - {None} if repeats else ()
            )
            for component, turned in self._of_effect(effect):
                if len(touched) == 1:
                    own = squares(self._pair((*component.change, 0)[:2]))
                    independent = independent + own + turned * own[[1, 0, 3, 2]]
                yield component, turned
        others = chain(self._of_tolerances(), self._of_extra(), self._of_scatter(independent))
        yield from ((each, False) for each in others)

    def variances(self) -> dict[str, RealArray]:
        """Return each source's variance of eps', eps'', mu' and mu'', stacked in that order."""
        sums: dict[tuple[str, bool, int], Any] = {}
        for component, turned in self._compact():
            parts = np.square(np.ascontiguousarray(component.change).view(float))
            if (key := (component.source, turned, len(parts))) in sums:
                sums[key] += parts
            else:
                sums[key] = parts
        totals = defaultdict[str, RealArray](lambda: np.zeros((4, *self.shape)))
        for (source, turned, count), parts in sums.items():
            real, imaginary = parts[..., ::2], parts[..., 1::2]
            if turned:
                real = imaginary = real + imaginary
            totals[source][: 2 * count : 2] += real
            totals[source][1 : 2 * count : 2] += imaginary
        return dict(totals)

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
            self._pair(near.centre if isinstance(near, Differentiable) else near(s, self.setup))
            for s, near in ((readings.s, solution.near) for readings, solution in self.parts)
        ]

    def _by_reading(self, part: int) -> Iterator[tuple[Entry, ComplexArray, Complex]]:
        """Yield one solution's derivatives by each entry of its readings, and by its conjugate."""
        readings, solution = self.parts[part]
        if isinstance(solution.near, Differentiable):
            yield from ((at, self._pair(x), 0) for at, x in solution.near.derivatives().items())
            return
        for key in readings.names:
            for (i, j), size in np.ndenumerate(S_STEP * readings.scale(key)):
                found = []
                for step in (size,) if solution.analytic else (size, 1j * size):
                    moved = readings[key].copy(order="K")
                    moved[..., i, j] += step
                    answer = solution.near({**readings.s, key: moved}, self.setup)
                    found.append((self._pair(answer) - self._centres[part]) * (1 / step))
                yield (key, i, j), _mean(found), (found[0] - found[1]) / 2 if found[1:] else 0

    @cached_property
    def _derivatives(self) -> tuple[dict[Entry, Any], dict[Entry, Any]]:
        """The derivatives by each entry of each repeat, and by its conjugate if they exist."""
        by_entry: dict[Entry, Any] = {}
        by_conjugate: dict[Entry, Any] = {}
        for part, (readings, _) in enumerate(self.parts):
            for (key, i, j), *derivatives in self._by_reading(part):
                share = 1 / (len(readings.names[key]) * len(self.parts))
                for total, derivative in zip((by_entry, by_conjugate), derivatives, strict=True):
                    for name in readings.names[key] if isinstance(derivative, np.ndarray) else ():
                        own, entry = derivative if share == 1 else derivative * share, (name, i, j)
                        total[entry] = total[entry] + own if entry in total else own
        if not by_conjugate and not any(each[1].any() for each in by_entry.values()):
            by_entry = {entry: each[:1] for entry, each in by_entry.items()}  # mu is held
        # Carrying the derivatives back to the standards once is cheaper than each effect forwards.
        for entry, reached in reversed([*self.parts[0][0].calibrated.influences().items()]):
            if not by_entry.keys().isdisjoint(reached):
                by_entry[entry] = summed(by_entry, reached)
            if not by_conjugate.keys().isdisjoint(reached):
                by_conjugate[entry] = summed(by_conjugate, _conjugated(reached))
        return by_entry, by_conjugate

    def _of_effect(self, effect: Effect) -> Iterator[tuple[Component, bool]]:
        by_entry, by_conjugate = self._derivatives
        change = summed(by_entry, effect.changes)
        if not isinstance(change, np.ndarray):
            return
        changes: list[Any] = [change]
        if by_conjugate:
            mirrored = summed(by_conjugate, _conjugated(effect.changes))
            changes = [change + mirrored, 1j * (change - mirrored)][: 1 + effect.circular]
        for each in changes:
            found = Component(effect.source, effect.name, each, effect.shared, effect.size)
            yield found, effect.circular and not by_conjugate

    def _of_tolerances(self) -> Iterator[Component]:
        for key, value in tolerances(self.setup).items():
            moved = replaced(self.setup, key, value + TOLERANCE_STEP * value.uncertainty)
            changes = [
                self._pair(solution.near(readings.s, moved)) - centre
                for (readings, solution), centre in zip(self.parts, self._centres, strict=True)
            ]
            yield Component(key, key, _mean(changes) * (1 / TOLERANCE_STEP))

    def _of_extra(self) -> Iterator[Component]:
        for key in self.parts[0][1].extra:
            changes = [self._pair(solution.extra[key]) for _, solution in self.parts]
            source, _, name = key.partition(": ")  # a source may have several inputs
            yield Component(source, name or source, _mean(changes))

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


def _mean(changes: Sequence[ComplexArray]) -> ComplexArray:
    return changes[0] if len(changes) == 1 else np.asarray(np.mean(changes, axis=0))


def _conjugated(changes: Mapping[Entry, Complex]) -> dict[Entry, Complex]:
    return {entry: np.conj(change) for entry, change in changes.items()}


def squares(change: ComplexArray) -> RealArray:
    """Return the squared changes of eps', eps'', mu' and mu'', stacked in that order."""
    return _stacked(change) ** 2


def _signed(pair: ComplexArray) -> RealArray:
    return np.stack([pair[0].real, -pair[0].imag, pair[1].real, -pair[1].imag])


def _stacked(pair: ComplexArray) -> RealArray:
    return np.stack([pair[0].real, pair[0].imag, pair[1].real, pair[1].imag])
