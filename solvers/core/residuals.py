"""A measurement's residuals, and the fit of the bench's values to them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from solvers.core.checks import Directions, Suspect
from solvers.core.method import Solution
from solvers.numerics.branches import anchors
from solvers.numerics.goodness import STRETCHES, shared_fit, trimmed_mean, worst_mean
from solvers.numerics.least_squares import gauss_newton_step, squared_norm, times
from solvers.numerics.outliers import OUTLYING, WINDOW, finite, spikes
from solvers.numerics.spectrum import CausalFit, causal_fit
from twin.base.arrays import BoolArray, ComplexArray, RealArray, side_by_side
from twin.base.schema import replaced
from twin.lab.setup import Setup

POINTS = 48  # that stand for the sweep: 16 to a stretch, so that a trimmed mean can drop one
NUDGE = 0.01  # of a typical error, for derivatives; a fit ends when its step is a tenth of this
NEXT_TO_NOTHING = 0.05  # chi squared a point, which is too little to favour any suspect
STEPS = 8  # of at most a typical error each; the fits of the table of faults take about three


@dataclass(frozen=True, eq=False)
class Residuals:
    """The evidence of each repeat's solution. The first axis of every array is the repeat."""

    frequency: RealArray
    solutions: Sequence[Solution]
    among: Any = True  # the sweeps whose spectrum is worth the cost of a causal fit

    @cached_property
    def _evidence(self) -> list[Any]:
        return [each.checks.evidence() for each in self.solutions]  # type: ignore[union-attr, misc]

    @cached_property
    def answer(self) -> ComplexArray:
        """eps and mu, along the last axis."""
        return _by_repeat([side_by_side(s.eps, s.mu) for s in self.solutions])

    @cached_property
    def jacobian(self) -> ComplexArray:
        return _by_repeat([each.jacobian for each in self._evidence])

    @cached_property
    def dof(self) -> int:
        """How many more complex data than unknowns a point has."""
        return int(self.jacobian.shape[-2] - self.jacobian.shape[-1])

    @cached_property
    def _best(self) -> tuple[ComplexArray, ComplexArray]:
        """The unknowns and the residuals at the least squares, which a method need not be at."""
        residuals = _by_repeat([each.residuals for each in self._evidence])
        values = self.answer[..., : self.jacobian.shape[-1]]
        if not self.dof:
            return values, np.zeros_like(residuals)
        step = gauss_newton_step(self.jacobian, residuals)
        return values + step, residuals + times(self.jacobian, step)

    @cached_property
    def chi_squared(self) -> RealArray:
        return squared_norm(self._best[1])

    @property
    def asymmetry(self) -> RealArray | None:
        found = [each.asymmetry for each in self._evidence]
        return None if found[0] is None else _by_repeat(found)

    @cached_property
    def usable(self) -> BoolArray:
        finite = np.isfinite(
            self.jacobian[..., 0, 0] + self._best[0][..., 0] + self._best[0][..., -1]
        )
        for own, each in zip(finite, self._evidence, strict=True):
            own &= each.usable
        return np.asarray(finite)

    @cached_property
    def outliers(self) -> BoolArray:
        values = np.where(self.usable[..., None], self._best[0], np.nan)
        if not (found := spikes(values, self.jacobian)).any():
            return found
        # Where a segmented sweep's steps change, a smooth curve jumps. Less its trend, it does not.
        steps = np.diff(self.frequency)
        if np.any(np.abs(np.diff(np.log(steps))) > 1):
            found = found & spikes(values - self._trend(values), self.jacobian)
        # Conduction's 1/f is as steep as a spike on a coarse sweep, but not once multiplied by f.
        f = self.frequency[:, None] / self.frequency[-1]
        scale = np.hstack([f, np.ones_like(f)])[:, : values.shape[-1]]
        gentle = np.arange(len(f)) >= WINDOW // 2
        return found & (gentle | spikes(values * scale, self.jacobian / scale[:, None]))

    def _trend(self, values: ComplexArray) -> ComplexArray:
        """Return the cubic in ln f that fits the usable values best."""
        x = np.log(self.frequency / self.frequency.mean() + 1e-6)
        basis = np.vander(x / np.abs(x).max(), 4)
        return np.asarray(basis @ (np.linalg.pinv(basis * self.usable[..., None]) @ finite(values)))

    @cached_property
    def picks(self) -> Any:
        return anchors(self.frequency, POINTS)

    @cached_property
    def counted(self) -> BoolArray:
        """Which of the picked points count.

        One that misfits far more than any stretch of the sweep is flagged by itself. It is left
        out, or it would hide what the others say of a suspect.
        """
        sound = np.asarray((self.usable & ~self.outliers)[..., self.picks])
        if not self.dof:
            return sound
        squares = self.chi_squared[..., self.picks] / self.dof
        if not np.any(squares > OUTLYING**2):
            return sound
        return sound & ~(squares > OUTLYING**2 * np.maximum(worst_mean(squares, sound), 1))

    @property
    def directed(self) -> bool:
        """Whether the method gives what the directed test needs."""
        return self._evidence[0].directions is not None

    @property
    def telling_spare(self) -> bool:
        """Whether that test's spare data may tell more than these residuals do."""
        return any(each.telling_spare for each in self._evidence)

    @property
    def directions(self) -> list[Directions]:
        """Each repeat's directions at the picked points."""
        pairs = zip(self._evidence, self._causal.values, strict=True)
        return [each.directions(self.picks, values) for each, values in pairs]

    def rows(self, causal: bool) -> ComplexArray:
        """Return the picked points' residuals: if `causal`, those of the best causal spectrum.

        The shared errors are fitted. Each then comes first as one more datum, which is its prior.
        """
        return self._causal_rows if causal else self._own_rows

    def unexplained(
        self, spare: ComplexArray, changes: ComplexArray
    ) -> tuple[ComplexArray, ComplexArray, int]:
        """Return the causal rows and the `spare` ones, and what no material imitates of `changes`.

        The shared errors' own changes are added as last columns, and their number is returned too.
        """
        counted, data = self.counted[..., None], self.jacobian.shape[-2]
        changes, priors = finite(changes) * counted[..., None], self._priors
        if priors:
            shared = np.zeros((*changes.shape[:-1], priors), complex)
            shared[..., : self._shared.shape[-2], :] = self._shared
            changes = _padded(np.concatenate([changes, shared], axis=-1), priors, -2)
        own = np.s_[..., : priors + data, :]
        changes[own] = self._causal.unexplained(changes[own])
        return np.concatenate([self._causal_rows, finite(spare) * counted], -1), changes, priors

    @cached_property
    def _picked(self) -> tuple[ComplexArray, ComplexArray]:
        """The residuals and the Jacobian at the picked points, after a row for each prior."""
        counted, priors = self.counted[..., None], self._priors
        residuals = np.where(counted, self._best[1][..., self.picks, :], 0)
        jacobian = np.where(counted[..., None], self.jacobian[..., self.picks, :, :], 0)
        return _padded(residuals, priors, -1), _padded(jacobian, priors, -2)

    @cached_property
    def _shared(self) -> ComplexArray:
        """The picked points' changes by each shared error, along a last axis."""
        changes = np.array([each.shared(self.picks) for each in self._evidence])
        return np.where(self.counted[..., None, None], changes, 0)

    @property
    def _priors(self) -> int:
        return self._shared.shape[-1] if self._evidence[0].shared else 0

    @cached_property
    def _by_shared(self) -> ComplexArray:
        """The derivatives of `_picked`'s residuals by the shared errors."""
        priors = np.eye(self._priors) / np.sqrt(2) * self.counted[..., None, None]
        return np.concatenate([priors, self._shared[..., : self.jacobian.shape[-2], :]], axis=-2)

    @cached_property
    def _own_rows(self) -> ComplexArray:
        residuals, jacobian = self._picked
        if not (self._priors and self.dof):
            return residuals
        columns = [
            each + times(jacobian, gauss_newton_step(jacobian, each))
            for each in np.moveaxis(self._by_shared, -1, 0)
        ]
        return shared_fit(residuals, columns, prior=0)[0]

    @cached_property
    def _causal(self) -> CausalFit:
        residuals, jacobian = self._picked
        values = np.where(self.counted[..., None], self._best[0][..., self.picks, :], 1)
        jacobian = jacobian * np.asarray(self.among)[..., None, None]
        shared = self._by_shared if self._priors else None
        fit = causal_fit(self.frequency[self.picks], values, jacobian, residuals, shared)
        if values.shape[-1] == 1:
            return fit
        # Near its resonances, a long sample's eps and mu err far and oppositely, and their product
        # hardly. Only their logarithms are then linear, so those are tried if they differ enough.
        logarithm = finite(np.log(fit.values / values))
        beyond = times(jacobian, values * logarithm + values - fit.values)
        if not (bent := (squared_norm(beyond) > 1).any(axis=-1)).any():
            return fit
        product, ratio = (squared_norm(logarithm @ [1, x] * self.counted) for x in (1, -1))
        bent &= OUTLYING**2 * product < ratio
        jacobian = (
            jacobian * finite(values / fit.values)[..., None, :] * bent[..., None, None, None]
        )
        values = fit.values * (1 - logarithm)
        return fit.or_better(
            causal_fit(self.frequency[self.picks], values, jacobian, residuals, shared)
        )

    @cached_property
    def _causal_rows(self) -> ComplexArray:
        return np.where(np.asarray(self.among)[..., None], self._causal.residuals, self._own_rows)

    @cached_property
    def constant(self) -> bool:
        """Whether one passive, constant material leaves next to nothing of every sweep.

        A simulator's data often do. No spectrum that a causal fit finds could then matter.
        """
        residuals, jacobian = self._picked
        values = np.where(self.counted[..., None], self._best[0][..., self.picks, :], 0)
        targets = (times(jacobian, values) - residuals).reshape(*values.shape[:-2], -1)
        design = jacobian.reshape(*targets.shape, -1)
        best = gauss_newton_step(design, -targets)
        best = np.maximum(best.real, 1) + 1j * np.minimum(best.imag, 0)
        left = squared_norm(times(design, best) - targets)
        return bool((left < NEXT_TO_NOTHING * self.counted.sum(axis=-1)).all())

    @property
    def rough_ratio(self) -> RealArray:
        """The points' own chi squared over what is expected, without a search for bad points."""
        return trimmed_mean(self.chi_squared, self.usable) / self.dof

    def ratio(
        self, causal: bool, rows: ComplexArray | None = None, stretches: int = STRETCHES
    ) -> RealArray:
        """Return chi squared over what is expected, in each sweep's worst stretch.

        It is infinite if no point counts.
        """
        squares = squared_norm(self.rows(causal) if rows is None else rows)
        ratio = worst_mean(squares, self.counted, stretches)
        expected = max(self.dof, self.jacobian.shape[-1] if causal else 1)
        return np.where(self.counted.any(axis=-1, keepdims=True), ratio / expected, np.inf)


def _by_repeat(arrays: Sequence[Any]) -> NDArray[Any]:
    """Return the arrays along a new first axis. A single one keeps its order in memory."""
    return np.array(arrays) if arrays[1:] else np.asarray(arrays[0])[None]


def _padded(values: ComplexArray, count: int, axis: int) -> ComplexArray:
    """Return the values after so many zeros along an axis."""
    if not count:
        return values
    shape = list(values.shape)
    shape[axis] = count
    return np.concatenate([np.zeros(shape), values], axis=axis)


AnySetup = TypeVar("AnySetup", bound=Setup)
Refit = Callable[[Setup, Suspect], Residuals]


@dataclass(frozen=True, eq=False)
class Adjustment:
    """The bench with some suspects at the values that fit best."""

    values: RealArray
    setup: Setup
    residuals: Residuals
    ratio: RealArray  # of each sweep
    answer: ComplexArray
    covariance: Any = None  # of the values, for each sweep
    derivatives: Any = None  # of the answer by the values, along the last axis


def stated_value(setup: Setup, suspect: Suspect) -> float:
    """Return what the bench says of a suspect."""
    if suspect.stated is not None:
        return float(suspect.stated)
    return float(np.real(_written(setup, suspect) or 0))


def stated_uncertainty(setup: Setup, suspect: Suspect) -> float:
    """Return the ± that the bench gives a suspect, or 0."""
    return float(getattr(_written(setup, suspect), "uncertainty", 0))


def _written(setup: Setup, suspect: Suspect) -> Any:
    def child(node: Any, name: str) -> Any:
        return node[int(name)] if name.isdecimal() else getattr(node, name)

    return reduce(child, suspect.key.split("."), setup)


def starting_values(setup: Setup, suspect: Suspect) -> list[float]:
    """Return the stated value, clear of its limit, and others up to 1.5 typical errors from it."""
    stated = max(stated_value(setup, suspect), suspect.least + suspect.typical)
    return [max(stated + suspect.typical * n / 2, suspect.least) for n in (0, -1, 1, -2, 2, -3, 3)]


def altered(setup: AnySetup, suspects: Sequence[Suspect], values: Any) -> AnySetup:
    """Return the setup with the suspects at these values."""
    for suspect, value in zip(suspects, values, strict=True):
        for key, each in {
            suspect.key: value,
            **(suspect.also(value) if suspect.also else {}),
        }.items():
            setup = replaced(setup, key, each)
    return setup


def nudged(setup: AnySetup, suspect: Suspect) -> tuple[AnySetup, float]:
    """Return the setup with a suspect changed a little, for a derivative, and that change."""
    change = NUDGE * suspect.typical
    return altered(setup, [suspect], [stated_value(setup, suspect) + change]), change


def linear_fit(
    here: Residuals, moved: Sequence[Residuals], causal: bool, prior: float
) -> tuple[ComplexArray, RealArray, RealArray]:
    """Return the residuals' derivatives, and the best step and its covariance in typical errors."""
    rows = here.rows(causal)
    both = [(here.counted & each.counted)[..., None] for each in moved]
    columns = [
        (each.rows(causal) - rows) * on / NUDGE for each, on in zip(moved, both, strict=True)
    ]
    # Huber's weights, so that a stretch on a wrong branch does not steer the fit.
    size = squared_norm(rows) + NUDGE * sum(map(squared_norm, columns))
    usual = OUTLYING * (1 + trimmed_mean(size, here.counted))
    weight = np.sqrt(usual / np.maximum(size, usual))[..., None]
    _, step, spread = shared_fit(rows * weight, [each * weight for each in columns], prior)
    return np.stack(columns, axis=-1), step, spread


def adjust(
    refit: Refit,
    setup: Setup,
    suspects: Sequence[Suspect],
    start: Any,
    causal: bool,
    among: Any = True,
    worthwhile: float = 0,
    outdone: float = np.inf,
) -> Adjustment:
    """Fit the suspects' values by Gauss-Newton steps, solving the measurement again for each.

    The sweeps of a batch that are `among` those chosen share their median step, and each then
    takes the rest of its own linearly. The fit ends early unless its first step promises to remove
    the `worthwhile` share of chi squared, and each later one a ratio below `outdone`.
    """
    typical, least = np.array([(each.typical, each.least) for each in suspects]).T

    def at(values: RealArray) -> Residuals:
        return refit(altered(setup, suspects, values.tolist()), suspects[0])

    def median(values: RealArray) -> Any:
        return np.median(values[np.broadcast_to(among, values.shape[:-1])], axis=0)

    values = np.array(start, float)
    here = at(values)
    for count in range(STEPS):
        moved = [at(values + NUDGE * each) for each in np.diag(typical)]
        columns, step, spread = linear_fit(here, moved, causal, NUDGE)
        move, ratio = median(step), median(here.ratio(causal, stretches=1))
        promised = median(here.ratio(causal, here.rows(causal) + columns @ move, 1))
        hopeless = promised > (outdone if count else (1 - worthwhile) * ratio)
        if np.abs(move).max() < NUDGE / 10 or (worthwhile and hopeless) or count == STEPS - 1:
            break
        for share in (1, 0.25):
            tried = np.maximum(values + share * typical * move / max(1, *np.abs(move)), least)
            if median((there := at(tried)).ratio(causal, stretches=1)) < ratio:
                values, here = tried, there
                break
        else:
            break
    own = (step - move)[..., None, None, :]
    derivatives = np.stack([each.answer - here.answer for each in moved], axis=-1) / NUDGE
    return Adjustment(
        values,
        altered(setup, suspects, values.tolist()),
        here,
        here.ratio(causal, here.rows(causal) + np.sum(columns * own, axis=-1)),
        here.answer + np.sum(np.nan_to_num(derivatives) * own, axis=-1),
        spread * np.outer(typical, typical),
        derivatives / typical,
    )
