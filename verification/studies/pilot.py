"""The exact trials that train a surrogate, and the others that check it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from solvers.inversion import solve
from twin.base.arrays import RealArray
from twin.truth.rig import realise
from verification.studies.draws import Draws
from verification.studies.nominal import Call, Nominal, errors_of, measure_recording
from verification.studies.surrogate import (
    ModelSurrogate,
    Surrogate,
    as_real,
    features,
    inversion_surrogate,
)
from verification.studies.trials import TRIAL_FAULTS, Chain
from verification.studies.workers import Workers

PILOT_BLOCK = 8
MOST_SHARE = 0.1  # of the study's trials: a longer training would not pay
MOST_TRAINING_POINTS = 100_000  # trials times points; this bounds the memory
# Of the scatter. An independent error of this size changes a standard deviation by 3 %.
LARGEST_ERROR = 0.25
STALLED = 0.7  # of the last round's error: above it, more training will not help


@dataclass(frozen=True)
class _Schedule:
    """How long a surrogate is trained, and what it must reach."""

    training_blocks: tuple[int, ...]  # in each round, until one is good enough
    checking_blocks: int
    good_error: float  # of the scatter
    good_points: float  # the share of the points that must be within the error
    step: float  # of an argument's scatter, for the Jacobian


_ANALYTIC = _Schedule((2, 6, 14, 30), 2, 0.1, 0.95, 0.02)
# Each trial on the fields costs a sweep of its own mesh, so exact trials are no way out: a few poor
# points are named in a warning instead. The step is long enough to stand above the mesh's error.
_FIELDS = _Schedule((1, 3, 7), 1, LARGEST_ERROR, 0.75, 0.3)


@dataclass(frozen=True, eq=False)
class Check:
    """How a surrogate did on exact trials that it had not seen."""

    error: RealArray  # by frequency: the rms difference over the scatter, in the worst quantity
    flagged: RealArray  # the share of all the exact trials that was flagged, by frequency
    passed: bool
    trials: int


@dataclass(frozen=True, eq=False)
class _TrainingBatch:
    """One block of exact trials."""

    draws: Draws
    calls: list[Call]
    x: RealArray  # the inversion's features
    y: RealArray  # its eps and mu
    errors: RealArray
    flagged: RealArray


def checked_surrogate(
    nominal: Nominal, trials: int, seed: int, workers: Workers
) -> tuple[Chain, Check]:
    """Return a chain with a surrogate if that passes its check, or else an exact one.

    Each round is checked on new trials, which then join the next round's training.
    """
    exact = Chain(nominal.bench, nominal.frequency)
    most = min(MOST_SHARE * trials, MOST_TRAINING_POINTS / len(nominal.frequency)) / PILOT_BLOCK
    schedule = _FIELDS if nominal.on_fields else _ANALYTIC
    (first, *later), checking = schedule.training_blocks, schedule.checking_blocks
    batches: list[_TrainingBatch] = []
    level = np.inf
    for count in (first, *(count for count in later if count <= most)):
        # Negative numbers keep these blocks apart from the study's own.
        numbers = range(len(batches), count + checking)
        jobs = [
            partial(_training_batch, nominal, Draws(seed, PILOT_BLOCK, -1 - n)) for n in numbers
        ]
        try:
            batches += workers.gather("Training a surrogate", jobs)
            surrogate_chain = replace(
                exact, surrogate=_trained(nominal, batches, count, schedule.step, workers)
            )
        except TRIAL_FAULTS:  # only exact trials can count failures
            unknown = np.full(len(nominal.frequency), np.inf)
            return exact, Check(unknown, unknown, False, PILOT_BLOCK * checking)
        error = _error(surrogate_chain, batches, checking, nominal)
        before, level = level, _level(error[nominal.judged], schedule.good_points)
        passed = level <= LARGEST_ERROR
        if level <= schedule.good_error or (passed and level > STALLED * before):
            break
    flagged = np.mean([batch.flagged for batch in batches], axis=0)
    return surrogate_chain if passed else exact, Check(
        error, flagged, passed, PILOT_BLOCK * checking
    )


@np.errstate(all="ignore")
def _training_batch(nominal: Nominal, draws: Draws) -> _TrainingBatch:
    realisation = realise(nominal.bench, draws)
    measurement, calls = measure_recording(realisation)
    solved = solve(measurement)
    shape = PILOT_BLOCK, len(nominal.frequency)
    x, y = features(nominal, solved.calibrated), as_real(solved.eps, solved.mu)
    x, y = (np.broadcast_to(part, (*shape, part.shape[-1])) for part in (x, y))
    errors = np.broadcast_to(errors_of(solved, realisation).reshape(4, -1, shape[1]), (4, *shape))
    flagged = np.broadcast_to(np.any(list(solved.flags.values()), axis=0), shape)
    return _TrainingBatch(draws, calls, x, y, errors, flagged.mean(axis=0))


@np.errstate(all="ignore")
def _trained(
    nominal: Nominal, batches: Sequence[_TrainingBatch], count: int, step: float, workers: Workers
) -> Surrogate:
    calls = zip(*(batch.calls for batch in batches), strict=False)
    models = list(
        workers.stream(partial(ModelSurrogate.trained, same, count, step) for same in calls)
    )
    x = np.concatenate([batch.x for batch in batches[:count]])
    y = np.concatenate([batch.y for batch in batches[:count]])
    return Surrogate(models, inversion_surrogate(x, y), nominal)


@np.errstate(all="ignore")
def _error(
    surrogate_chain: Chain, batches: Sequence[_TrainingBatch], checking: int, nominal: Nominal
) -> RealArray:
    """Return how far the chain is from the last batches, as a share of the scatter in all."""
    residuals = [surrogate_chain.block(x.draws).errors - x.errors for x in batches[-checking:]]
    difference = np.sqrt(np.mean(np.concatenate(residuals, axis=1) ** 2, axis=1))
    scatter = np.concatenate([batch.errors for batch in batches], axis=1).std(axis=1)
    error = np.max(difference / (scatter + 1e-9 * nominal.size), axis=0)
    return np.where(np.isnan(error), np.inf, error)


def _level(error: RealArray, share: float) -> float:
    """Return the error that this share of the points is within."""
    if not np.isfinite(error).all():
        return np.inf
    return float(np.quantile(error, share, method="inverted_cdf"))
