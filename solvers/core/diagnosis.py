"""The test of a measurement against its bench, and the search for the cause of a misfit."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from solvers.core.adjustment import (
    NUDGE,
    Adjustment,
    Refit,
    adjust,
    altered,
    linear_fit,
    starting_values,
    stated_value,
)
from solvers.core.checks import NOTABLE_ERROR, Finding, Suspect, described
from solvers.core.flags import MISFIT, OUTLIER, Flags
from solvers.core.residuals import Residuals
from solvers.core.suspicion import DirectedTest
from solvers.numerics.branches import CLEAR_ODDS, robust
from solvers.numerics.goodness import GROSS, MODERATE, TRIMMED, judge, worst_mean
from solvers.numerics.outliers import OUTLYING, finite, share
from twin.base.arrays import BoolArray, Complex, ComplexArray, RealArray
from twin.base.exceptions import InputError
from twin.base.notices import Notice
from twin.base.schema import replaced, tolerances
from twin.lab.setup import Setup


@dataclass(frozen=True, eq=False)
class Diagnosis:
    """What the residuals say of the bench. Suspects are tried only if they reject it.

    Data that outnumber the unknowns can reject it by themselves. A spectrum that is not smooth
    and causal may be the material's own, so that counts only if a suspect explains it.
    """

    setup: Setup
    residuals: Residuals
    refit: Refit
    usual_suspects: Callable[[], Sequence[Suspect]]

    @cached_property
    def suspects(self) -> Sequence[Suspect]:
        """The values of the bench that may be wrong."""
        return self.usual_suspects()

    def flags(self) -> Flags:
        """Return the bad points, and the sweeps whose misfit is gross."""
        own = self.residuals
        gross = self.gross | np.zeros(own.usable.shape, bool)
        if own.dof and np.any(own.chi_squared > OUTLYING**2):
            expected = np.maximum(worst_mean(own.chi_squared[..., own.picks], own.counted), own.dof)
            gross = gross | (own.usable & (own.chi_squared > OUTLYING**2 * expected))
        if self._symmetry:
            gross = gross | (own.usable & self._symmetry.gross)
        for suspect, found, plausible in self._explanations:
            # Where the bench is surely wrong and that matters, no uncertainty makes the value good.
            sure = plausible & (found.ratio < MODERATE) & (self._ratio > OUTLYING**2)
            gross = gross | (sure & np.any(abs(found.answer / own.answer - 1) > NOTABLE_ERROR, -1))
            if not suspect.typical:  # such as the points that leakage swamps
                gross = gross | (plausible & own.usable & ~found.residuals.usable)
        return {MISFIT: (gross & ~own.outliers).any(axis=0), OUTLIER: own.outliers.any(axis=0)}

    def extra(self) -> dict[str, tuple[Complex, Complex]]:
        """Return the standard uncertainties of eps and mu that a misfit adds.

        One is the residuals' excess, by Birge's ratio. But a wrong dimension moves the answer far
        more than it moves the residuals, so the other is what correcting it would change.
        """
        changes = self._of_misfit()
        if shifts := list(self._directed.shifts()):
            parts = np.array([*shifts, changes.get("diagnosis", 0 * shifts[0])]).view(float)
            changes["diagnosis"] = np.linalg.norm(parts, axis=0).view(complex)
        means = {source: change.mean(axis=0) for source, change in changes.items()}
        return {source: (mean[..., 0], mean[..., 1]) for source, mean in means.items()}

    def _of_misfit(self) -> dict[str, ComplexArray]:
        """Return those of a rejected bench. The largest plausible shift is a rectangle's limit."""
        own = self.residuals
        excess = np.where(self.rejected, self._ratio - 1, 0)
        if self._symmetry:
            excess = np.maximum(excess, self._symmetry.excess)
        if not excess.any():
            return {}
        jacobian = np.nan_to_num(own.jacobian)
        normal = jacobian.conj().mT @ jacobian
        normal = normal * (1 + 1e-12 * np.eye(normal.shape[-1])) + 1e-300 * np.eye(normal.shape[-1])
        variance = np.zeros(own.answer.shape)
        variance[..., : normal.shape[-1]] = np.linalg.inv(normal).diagonal(0, -2, -1).real
        changes: dict[str, ComplexArray] = {}
        changes["misfit"] = np.sqrt(excess[..., None] * np.abs(variance) / 2) * (1 + 1j)
        shifts = [
            np.nan_to_num(found.answer - own.answer) * plausible[..., None] * (variance != 0)
            for _, found, plausible in self._explanations
        ]
        if shifts:
            largest = np.abs(np.real(shifts)).max(axis=0) + 1j * np.abs(np.imag(shifts)).max(axis=0)
            changes["diagnosis"] = largest / np.sqrt(3)
        return changes

    def findings(self) -> list[Finding]:
        """Return the values that explain the misfit, the best first."""
        return [
            Finding(suspect.key, found.values[0], _u(found), self._stated(suspect), used=False)
            for suspect, found in self._named
        ]

    def warnings(self) -> Iterator[Notice]:
        """Yield what was found. For a single measurement, a cause that voids it is an error."""
        if self._symmetry and share(self._symmetry.misfit) > 0.5:
            yield Notice(
                "asymmetry",
                f"The two directions disagree by {_times(self._symmetry.ratio)}, and the "
                "uncertainty is enlarged to match. Check the calibration, the connections, and "
                "that the sample is uniform.",
            )
        if share(self.rejected) <= 0.5:
            yield from self._directed.warnings()
            return
        text = (
            f"The data differ from the fitted model by {_times(self._ratio)}. The uncertainty is "
            "enlarged, and the points that are spoilt are flagged."
        )
        if not self._named:
            keys = dict.fromkeys(each.key for each in self.suspects if each.typical)
            text += f" No single change of {', '.join(keys)} explains that." * bool(keys)
            text += " Check the dimensions and their units, the calibration, and that the sample "
            text += "is uniform" + ("." if self.setup.sample.magnetic else " and not magnetic.")
        yield Notice("misfit", text)
        if self._named:
            (first, best), *others = self._named
            text = f"The data fit with {self._described(first, best)}. {first.advice}".strip()
            if first.refuse and self.single:
                raise InputError(text)
            if first.typical and not first.advice:
                text += f' Check it, or have it fitted with solver.fit = ["{first.key}"].'
            for suspect, found in others:
                text += f" They fit about as well with {self._described(suspect, found)}."
            yield Notice("diagnosis", text)

    @cached_property
    def rejected(self) -> BoolArray:
        """Which sweeps the bench does not explain."""
        rejected = self._misfit & (not self._causal)
        for _, _, plausible in self._explanations:
            rejected = rejected | plausible
        return np.asarray(rejected)

    @property
    def gross(self) -> BoolArray:
        """Which sweeps misfit too badly for any uncertainty to make good."""
        return np.asarray(self.rejected & (self._ratio > GROSS))

    @property
    def single(self) -> bool:
        """Whether it is one measurement. A batch of trials is spared the wider searches."""
        return np.ndim(self.residuals.solutions[0].eps) == 1

    def impossible(self, gain: BoolArray) -> BoolArray:
        """Return the sweeps far from causal and with much `gain`: their rest passes by chance."""
        common = gain.mean(axis=-1, keepdims=True) > TRIMMED
        return np.asarray(common & (self._ratio > GROSS).any(axis=0))

    @property
    def doubtful(self) -> bool:
        """Whether most sweeps misfit, or have a spectrum unlike a material's."""
        return share(self._misfit) > 0.5

    @cached_property
    def _directed(self) -> DirectedTest:
        undecided = ~self.rejected & (self._ratio < GROSS)
        return DirectedTest(self.setup, self.residuals, self.refit, undecided)

    @cached_property
    def _symmetry(self) -> Any:
        asymmetry, own = self.residuals.asymmetry, self.residuals
        return None if asymmetry is None else judge(asymmetry, 1, own.usable & ~own.outliers)

    @cached_property
    def _causal(self) -> bool:
        """Whether the spectrum must be looked at, the points' own residuals having passed."""
        return not (self.residuals.dof and (self._own_ratio > MODERATE).any())

    @cached_property
    def _ratio(self) -> RealArray:
        if self.residuals.constant:
            return np.zeros((*self.residuals.counted.shape[:-1], 1))
        return self._tolerated(True) if self._causal else self._own_ratio

    @cached_property
    def _own_ratio(self) -> RealArray:
        return self._tolerated(False)

    @property
    def _misfit(self) -> BoolArray:
        return self._ratio > MODERATE

    def _tolerated(self, causal: bool) -> RealArray:
        """Return the ratio that is left when the bench's tolerances take their share of it."""
        own = self.residuals
        ratio = finite(own.ratio(causal))
        if not ((ratio > MODERATE).any() and self._nudged):
            return np.asarray(ratio)
        nudged = (
            [replace(each, among=ratio > MODERATE) for each in self._nudged]
            if causal
            else self._nudged
        )
        columns, step, _ = linear_fit(own, nudged, causal, prior=1)
        left = own.ratio(causal, own.rows(causal) + np.sum(columns * step[..., None, None, :], -1))
        left = left + np.sum(step**2, -1, keepdims=True) / 2 / max(own.dof, 1)
        return np.asarray(np.where(ratio > MODERATE, np.minimum(ratio, left), ratio))

    @cached_property
    def _nudged(self) -> list[Residuals]:
        return [
            self.refit(replaced(self.setup, key, value + NUDGE * value.uncertainty), Suspect(key))
            for key, value in tolerances(self.setup).items()
        ]

    @cached_property
    def _explanations(self) -> list[tuple[Suspect, Adjustment, BoolArray]]:
        """The suspects that the data leave plausible, and in which sweeps."""
        if not self._misfit.any():
            return []
        tried = [*self._tried([each for each in self.suspects if not each.rare])]
        large = np.median(self._ratio) > OUTLYING**2
        explained = {each.key for each, found in tried if share(self._explains(found)) > 0.5}
        if (
            self.single and large and not explained
        ):  # a suspect with a refit of its own is too costly to scan
            cheap = [each for each in self.suspects if each.typical and not each.refit]
            tried += self._tried(cheap, scan=True)
        if self.single and (large or explained):
            tried += self._tried([x for x in self.suspects if x.rare and x.key not in explained])
        if not tried:
            return []
        # Where nothing fits, the errors are evidently larger than stated.
        scale = np.maximum(np.fmin.reduce([self._left(found) for _, found in tried]), 1)
        costs = [
            2 * self._left(found) / scale + self._price(suspect, found) for suspect, found in tried
        ]
        limit, kept = np.fmin.reduce(costs) + 2 * np.log(CLEAR_ODDS), []
        for (suspect, found), cost in zip(tried, costs, strict=True):
            strict = self._causal or not suspect.typical
            helps = self._explains(found) if strict else found.ratio < self._ratio
            if (plausible := self._misfit & helps & (cost < limit)).any():
                kept.append((suspect, found, plausible))
        return kept

    def _tried(
        self, suspects: Sequence[Suspect], scan: bool = False
    ) -> Iterator[tuple[Suspect, Adjustment]]:
        """Yield each suspect at its best. A `scan` starts from further away."""
        outdone = np.inf
        for suspect in suspects:
            try:
                if suspect.typical:
                    starts = starting_values(self.setup, suspect)
                    start = self._best_of(suspect, starts[1:]).values if scan else starts[:1]
                    fit = self._refit, self.setup, [suspect], start, self._causal
                    found = adjust(*fit, self._misfit[..., 0], 1 / MODERATE, outdone)
                    # A later suspect that leaves far more than this one cannot stay plausible.
                    left = np.max(self._left(found), where=self._misfit, initial=1)
                    outdone = np.fmin(outdone, OUTLYING**2 * left)
                    yield suspect, found
                elif suspect.values:
                    yield suspect, self._best_of(suspect, suspect.values)
            except InputError:
                continue  # the method refuses such a bench

    def _best_of(self, suspect: Suspect, values: Sequence[Any]) -> Adjustment:
        def at(value: Any) -> Adjustment:
            found = self._refit(setup := altered(self.setup, [suspect], [value]), suspect)
            if found.dof and np.all((rough := found.rough_ratio) > MODERATE * GROSS):
                return Adjustment(np.array([value]), setup, found, rough, found.answer)
            # A change that explains only a few of the points explains nothing.
            enough = 2 * found.counted.sum(-1) >= self.residuals.counted.sum(-1)
            ratio = np.where(enough[..., None], found.ratio(self._causal), np.inf)
            return Adjustment(np.array([value]), setup, found, ratio, found.answer)

        return min(map(at, values), key=lambda found: np.median(found.ratio))

    def _explains(self, found: Adjustment) -> BoolArray:
        """Return where a suspect leaves a small part of the misfit, and what is left is sound."""
        # A suspect's model may be rough, so more may be left of a larger misfit.
        sound = np.clip(self._ratio / OUTLYING**2, MODERATE, GROSS)
        return np.asarray(found.ratio < np.minimum(sound, self._ratio / MODERATE))

    def _left(self, found: Adjustment) -> RealArray:
        """Return the misfit that a suspect leaves, with that of the spectrum, to rank it by."""
        if self._causal or not self.single:
            return found.ratio
        return found.ratio + np.maximum(
            found.residuals.ratio(True) - found.residuals.ratio(False), 0
        )

    def _refit(self, setup: Setup, suspect: Suspect) -> Residuals:
        """Return a refit in which only the sweeps that misfit have their spectrum examined."""
        return replace(self.refit(setup, suspect), among=self._misfit)

    def _price(self, suspect: Suspect, found: Adjustment) -> Any:
        """Return how unlikely it is that the bench is so far wrong."""
        change = found.values[0] - self._stated(suspect)
        return robust((change / suspect.typical) ** 2) if suspect.typical else 0

    @cached_property
    def _named(self) -> list[tuple[Suspect, Adjustment]]:
        """The best explanation of each key, if it leaves no more than twice what the best does."""
        explaining = [
            (
                (np.median(self._left(found)) + NUDGE)
                * (1 + self._price(suspect, found) / CLEAR_ODDS),
                suspect,
                found,
            )
            for suspect, found, plausible in self._explanations
            if np.mean(plausible & self._explains(found)) > 0.5
        ]
        named: dict[str, tuple[Suspect, Adjustment]] = {}
        for ratio, suspect, found in sorted(explaining, key=lambda each: each[0]):
            if ratio <= 2 * min(each[0] for each in explaining):
                named.setdefault(suspect.key, (suspect, found))
        return list(named.values())

    def _stated(self, suspect: Suspect) -> float:
        return stated_value(self.setup, suspect)

    def _described(self, suspect: Suspect, found: Adjustment) -> str:
        return described(suspect, found.values[0], _u(found), self._stated(suspect))


def _u(found: Adjustment) -> float:
    return 0.0 if found.covariance is None else float(np.sqrt(np.median(found.covariance)))


def _times(ratio: RealArray) -> str:
    return f"{np.sqrt(np.median(ratio)):.0f} times their stated errors"
