"""Reducing a whole sweep to features, such as a resonance, and carrying its errors to them.

A method's uncertainty is propagated point by point. A fit or a gate mixes the points, so it is
done here first: the features become the readings of the method, and every error of the sweep
becomes an error of the features, with its correlation between them (JCGM 102, section 6.2).
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from solvers.core.readings import Calibrated, Effect, Entry, Readings
from twin.base.arrays import ComplexArray, RealArray
from twin.base.exceptions import InputError
from twin.lab.setup import Setup

STEP = 1e-6  # in S: large against a fit's own tolerance, and small against any curvature
BATCH_VALUES = 2**20  # S-parameters in one batch of perturbed sweeps, which is 16 MB
NEGLIGIBLE = 1e-10  # of the largest eigenvalue of a correlation matrix

Place = tuple[int, int]  # a row and a column of S
# The derivatives by the real and by the imaginary part of one entry at each point of the sweep.
Jacobian = Mapping[Place, tuple[ComplexArray, ComplexArray]]


@dataclass(frozen=True, eq=False)
class Features:
    """What one sweep reduces to.

    Attributes
    ----------
    frequency
        The frequencies of the result, shaped ``(..., point)``, such as one for each resonance.
    values
        Real or complex numbers, shaped ``(..., point, feature)``. The method reads feature `n`
        of a step as ``s[key][..., n, 0]``.
    jacobian
        Optional. Returns, for each entry of S that matters, the derivatives of `values` by its
        real and its imaginary part, each shaped ``(..., sweep, point, feature)``. Without it
        they are found by differences, which reduces the sweep again for each of its points.
    """

    frequency: RealArray
    values: ComplexArray
    jacobian: Callable[[], Jacobian] | None = None


# From the frequencies, one step's calibrated S and the setup. Leading axes of S are trials.
Reduction = Callable[[RealArray, ComplexArray, Any], Features]


@dataclass(frozen=True)
class JointReduction:
    """A reduction of all the steps at once, which gives the features' errors itself.

    It serves where the steps lie on different grids, or where errors act on the features directly.
    """

    reduce: Callable[[Calibrated, Any], Calibrated]


def reduced(
    calibrated: Calibrated, reduction: Reduction | JointReduction, setup: Setup
) -> Calibrated:
    """Return the features of each step as readings, on the frequencies of the sample's features."""
    if isinstance(reduction, JointReduction):
        return reduction.reduce(calibrated, setup)
    steps = {
        name: _ReducedSweep(calibrated.frequency, s, reduction, setup)
        for name, s in calibrated.s.items()
    }
    keys = {step.name: step.key for step in setup.steps()}
    samples = [step for name, step in steps.items() if keys.get(name) == "sample"]
    points = {step.values.shape[-2] for step in steps.values()}
    if len(points) > 1:
        raise InputError(f"The steps reduce to different numbers of points: {sorted(points)}.")
    count = points.pop()
    found = [np.reshape(each.features.frequency, (-1, count)) for each in samples or steps.values()]
    frequency = np.nanmean(np.concatenate(found), axis=0)
    errors = _Errors(calibrated, steps)
    nearest = np.abs(calibrated.frequency - frequency[:, None]).argmin(axis=-1)
    return Calibrated(
        frequency,
        {name: step.values[..., None] for name, step in steps.items()},
        _Noise(calibrated, steps),
        lambda: iter(errors.effects),
        {
            flag: np.broadcast_arrays(where, calibrated.frequency)[0][..., nearest]
            for flag, where in calibrated.flags.items()
        },
        calibrated.warnings,
        sweep=calibrated,
    )


@dataclass(frozen=True, eq=False)
class _ReducedSweep:
    frequency: RealArray
    s: ComplexArray
    reduction: Reduction
    setup: Setup

    @cached_property
    def features(self) -> Features:
        return self.reduction(self.frequency, self.s, self.setup)

    @cached_property
    def values(self) -> ComplexArray:
        values = np.asarray(self.features.values, complex)
        if values.ndim != self.s.ndim - 1 or values.shape[:-2] != self.s.shape[:-3]:
            raise InputError(
                f"The features of S shaped {self.s.shape} are shaped {values.shape}. They must be "
                "shaped (..., point, feature), and keep the leading axes of S, which are trials."
            )
        return values

    @cached_property
    def jacobian(self) -> Jacobian:
        if self.features.jacobian:
            return self.features.jacobian()
        ports = self.s.shape[-1]
        # An entry that the reduction ignores is found with two evaluations instead of thousands.
        return {
            (i, j): (self._differences(i, j, STEP), self._differences(i, j, 1j * STEP))
            for i, j in np.ndindex(ports, ports)
            if self._reads(i, j)
        }

    def _reads(self, row: int, column: int) -> bool:
        moved = self.s.copy()
        moved[..., row, column] += STEP * np.exp(1j * np.arange(len(self.frequency)) ** 2)
        return not np.array_equal(replace(self, s=moved).values, self.values, equal_nan=True)

    def _differences(self, row: int, column: int, step: complex) -> ComplexArray:
        count, size = len(self.frequency), max(BATCH_VALUES // self.s.size, 1)
        batches = []
        for start in range(0, count, size):
            points = np.arange(start, min(start + size, count))
            moved = np.repeat(self.s[None], len(points), axis=0)
            moved[points - start, ..., points, row, column] += step
            batches.append(replace(self, s=moved).values - self.values)
        return np.moveaxis(np.concatenate(batches), 0, -3) / abs(step)

    def by_point(self, place: Place, change: Any) -> ComplexArray:
        """Return what a change of one entry at each point alone does to the features."""
        by_real, by_imaginary = self.jacobian[place]
        change = np.asarray(change)[..., None, None]
        return np.asarray(by_real * change.real + by_imaginary * change.imag)


@dataclass(frozen=True, eq=False)
class _Noise(Mapping[str, RealArray]):
    """The features' receiver noise by step. It needs the Jacobian, so it is found on demand."""

    sweep: Calibrated
    steps: Mapping[str, _ReducedSweep]

    def __getitem__(self, name: str) -> RealArray:
        step = self.steps[name]
        noise = np.broadcast_to(self.sweep.noise[name], step.s.shape)
        variance = np.zeros(step.values.shape)
        for place in step.jacobian:
            for part in (1, 1j):
                changes = step.by_point(place, part * noise[..., *place])
                variance += np.sum(np.abs(changes) ** 2, axis=-3)
        parts = 2 if np.iscomplexobj(step.features.values) else 1
        return np.sqrt(variance / parts)[..., None]

    def __iter__(self) -> Iterator[str]:
        return iter(self.steps)

    def __len__(self) -> int:
        return len(self.steps)


@dataclass(frozen=True, eq=False)
class _Errors:
    sweep: Calibrated
    steps: Mapping[str, _ReducedSweep]

    @cached_property
    def effects(self) -> list[Effect]:
        """The sweep's effects on the features. Each is shared by all the features' points."""
        effects: list[Effect] = []
        # Errors that are new at each point are summed, by source and by the steps that they reach.
        covariances: dict[tuple[str, tuple[str, ...]], RealArray] = {}
        apart = Readings(self.sweep.correlated(), {name: (name,) for name in self.steps})
        for effect in apart.effects():
            for part in (1, 1j) if effect.circular else (1,):
                if not (changes := self._by_point(effect, part)):
                    continue
                if effect.shared:
                    summed = {name: each.sum(axis=-3) for name, each in changes.items()}
                    effects.append(replace(effect, changes=_entries(summed), circular=False))
                else:
                    rows = _real_rows(list(changes.values()))
                    key = effect.source, tuple(changes)
                    covariances[key] = covariances.get(key, 0) + rows.mT @ rows
        for (source, names), covariance in covariances.items():
            widths = np.cumsum([self.steps[name].values.shape[-1] for name in names])
            for column in _independent_columns(covariance):
                values = column.view(complex).reshape(*column.shape[:-1], -1, widths[-1])
                split = dict(zip(names, np.split(values, widths[:-1], axis=-1), strict=True))
                effects.append(Effect(source, ", ".join(names), _entries(split)))
        return effects

    def _by_point(self, effect: Effect, part: complex) -> dict[str, ComplexArray]:
        changes: dict[str, Any] = {}
        for (name, i, j), change in effect.changes.items():
            if (i, j) in (step := self.steps[name]).jacobian:
                changes[name] = changes.get(name, 0) + step.by_point((i, j), part * change)
        return changes


def _entries(changes: Mapping[str, ComplexArray]) -> dict[Entry, Any]:
    return {
        (name, feature, 0): change[..., feature]
        for name, change in changes.items()
        for feature in range(change.shape[-1])
    }


def _real_rows(changes: list[ComplexArray]) -> RealArray:
    """Return, for each point of the sweep, both parts of every feature of every step."""
    together = np.concatenate(changes, axis=-1)
    return np.ascontiguousarray(together.reshape(*together.shape[:-2], -1), complex).view(float)


def _independent_columns(covariance: RealArray) -> Iterator[RealArray]:
    """Yield the changes of independent unit inputs that together have this covariance."""
    # Features differ in size by many decades, as Hz and 1/Q do, so the correlation is factorised.
    u = np.sqrt(np.diagonal(covariance, axis1=-2, axis2=-1))
    scale = np.where(u > 0, u, 1)
    variances, axes = np.linalg.eigh(
        np.nan_to_num(covariance / scale[..., None] / scale[..., None, :])
    )
    for number in range(variances.shape[-1]):
        if np.any(variances[..., number] > NEGLIGIBLE * variances[..., -1]):
            size = np.sqrt(np.maximum(variances[..., number, None], 0))
            yield np.ascontiguousarray(axes[..., number] * size * u)
