"""The values of a bench's suspects: reading them, changing them, and fitting them to the data."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, TypeVar

import numpy as np

from solvers.core.checks import Suspect
from solvers.core.residuals import Residuals
from solvers.numerics.goodness import shared_fit, trimmed_mean
from solvers.numerics.least_squares import squared_norm
from solvers.numerics.outliers import OUTLYING
from twin.base.arrays import ComplexArray, RealArray
from twin.base.schema import replaced
from twin.lab.setup import Setup

NUDGE = 0.01  # of a typical error, for derivatives; a fit ends when its step is a tenth of this
STEPS = 8  # of at most a typical error each; the fits of the table of faults take about three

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
