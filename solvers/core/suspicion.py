"""The directed test: whether residuals too small to reject the bench have one suspect's shape.

An electrically short sample of the wrong length leaves residuals no larger than a calibration's
errors. But those errors ripple along the sweep, and the fault has one known shape. So the residuals
are projected on that shape, as in Rao's score test. The result is a Bayes factor for each suspect.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from solvers.core.adjustment import Refit, nudged, stated_uncertainty, stated_value
from solvers.core.checks import NOTABLE_ERROR, Suspect, described
from solvers.core.residuals import NEXT_TO_NOTHING, Residuals
from solvers.numerics.branches import CLEAR_ODDS
from solvers.numerics.goodness import MODERATE
from solvers.numerics.least_squares import gauss_newton_step, squared_norm
from solvers.numerics.likelihood import Likelihood
from solvers.numerics.outliers import finite
from twin.base.arrays import BoolArray, ComplexArray, RealArray
from twin.base.notices import Notice
from twin.lab.setup import Setup

# A residual error is taken to turn up to six times along the sweep, either way, which leaves this
# many independent values. A line of 100 mm turns an error that often between 1 and 18 GHz.
INDEPENDENT_VALUES = 12
# The Bayes factor from which a suspect counts. In the table of faults a lower one enlarges the
# uncertainty of many sound sweeps, and a higher one lets more wrong lengths through.
FAVOURED = 2


class Suspicion(NamedTuple):
    """What the data say of one suspect. The arrays are shaped ``(repeat, ..., 1)``."""

    suspect: Suspect
    probability: RealArray  # that it is wrong; zero unless it is favoured and would matter
    change: RealArray  # of its value, if it is wrong
    uncertainty: RealArray  # of that change


@dataclass(frozen=True, eq=False)
class DirectedTest:
    """What the directed test adds to the sweeps that the test of fit leaves `undecided`."""

    setup: Setup
    residuals: Residuals
    refit: Refit
    undecided: BoolArray

    @cached_property
    def favoured(self) -> list[Suspicion]:
        """The suspects that any of those sweeps favour, the most probable first."""
        found = _suspicions(self.residuals, self.setup) if self.undecided.any() else ()
        kept = [each._replace(probability=each.probability * self.undecided) for each in found]
        kept = [each for each in kept if each.probability.any()]
        return sorted(kept, key=lambda each: -np.median(each.probability))

    def shifts(self) -> Iterator[ComplexArray]:
        """Yield the root mean square change of eps and mu that each of them would make."""
        for suspect, probability, change, uncertainty in self.favoured:
            setup, nudge = nudged(self.setup, suspect)
            size = np.sqrt(probability * (change**2 + uncertainty**2))[..., None] / nudge
            shift = finite(self.refit(setup, suspect).answer - self.residuals.answer) * size
            shift[..., self.residuals.jacobian.shape[-1] :] = 0  # a mu that is held
            yield shift

    def warnings(self) -> Iterator[Notice]:
        """Warn if the bench is more likely wrong than right."""
        words, chances = [], []
        for suspect, *arrays in self.favoured:
            chance, change, uncertainty = (float(np.median(each)) for each in arrays)
            stated = stated_value(self.setup, suspect)
            chances.append(chance)
            if chance > chances[0] / MODERATE:
                words.append(described(suspect, stated + change, uncertainty, stated))
        if sum(chances) > 0.5:
            yield Notice(
                "suspect",
                f"The data are near their stated errors, but favour {'; or '.join(words)}. The "
                "uncertainty is enlarged to allow for that. Check the value, or state its ±.",
            )


def _suspicions(own: Residuals, setup: Setup) -> Iterator[Suspicion]:
    if not own.directed or not own.counted.any():
        return
    points = np.maximum(own.counted.sum(axis=-1), 1)
    if not own.telling_spare and (
        own.constant or (squared_norm(own.rows(True)).sum(axis=-1) < NEXT_TO_NOTHING * points).all()
    ):
        return
    tested = own.directions
    suspects, data = tested[0].suspects, own.jacobian.shape[-2]
    typical = np.array([each.typical for each in suspects])
    changes = np.array([each.changes for each in tested]) * typical
    stated = np.array([stated_uncertainty(setup, each) for each in suspects]) / typical
    errors = np.array([each.errors for each in tested]), (changes * stated)[..., stated > 0]
    spare = np.array([each.spare for each in tested])
    rows, columns, priors = own.unexplained(spare, np.concatenate([changes, *errors], axis=-1))
    correlation = _correlation(tuple(own.frequency[own.picks].tolist()))
    likelihood = Likelihood.of(rows, columns, priors, correlation, points)
    factor, change, variance = likelihood.weighed(len(suspects), tested[0].occasional)
    factor *= np.abs(change) < 3  # beyond the prior, a strange material is the likelier cause
    # One bench in twenty is taken to have each fault.
    probability = factor / (CLEAR_ODDS + factor.sum(axis=-1, keepdims=True))
    # Suspects have like shapes, so once one is favoured, any that the data lean to counts too.
    doubted = (factor > FAVOURED).any(axis=-1, keepdims=True)
    for n, suspect in enumerate(suspects):
        here = np.s_[..., n, None]
        if not (favoured := doubted & (factor[here] > 1)).any():
            continue
        step = gauss_newton_step(own.jacobian[..., own.picks, :, :], changes[..., :data, n])
        moved = np.abs(step / own.answer[..., own.picks, : step.shape[-1]]).max(axis=-1)
        moved = finite(moved * own.counted).max(axis=-1, keepdims=True)
        # A smaller shift cannot make an answer notably wrong, and is mostly the calibration's own.
        favoured &= moved * np.sqrt(change[here] ** 2 + variance[here]) > NOTABLE_ERROR / 2
        if favoured.any():
            sizes = change[here] * typical[n], np.sqrt(variance[here]) * typical[n]
            yield Suspicion(suspect, probability[here] * favoured, *sizes)


@lru_cache(maxsize=4)
def _correlation(grid: tuple[float, ...]) -> RealArray:
    """Return the errors' covariance between the frequencies: that of evenly spread delays.

    As much again is white, or a shape that turns faster than they do would count as error-free.
    """
    x = (np.array(grid) - grid[0]) / max(grid[-1] - grid[0], 1)
    return np.sinc(INDEPENDENT_VALUES * (x[:, None] - x)) + np.eye(len(x))
