"""The budget by Monte Carlo (GUM Supplement 1), through the whole chain.

Trials come in numbered blocks whose size depends on the bench alone, and the blocks are added up
in order. So the result does not depend on the workers, the batches or an interruption.
"""

import hashlib
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import islice
from numbers import Integral
from pathlib import Path

import numpy as np

from solvers.files.result_files import versions
from twin.base.arrays import RealArray
from twin.base.exceptions import InputError
from twin.lab.trace import Sweep
from twin.truth.bench import Bench
from twin.truth.random_streams import RandomStreams
from verification.studies.checkpoint import EVERYTHING, State
from verification.studies.draws import Draws
from verification.studies.nominal import Nominal
from verification.studies.pilot import Check, checked_surrogate
from verification.studies.tally import Reference
from verification.studies.trials import Chain
from verification.studies.workers import Workers

LEAST_TRIALS = 20
MOST_TRIALS = 10_000_000
MOST_TRIAL_POINTS = 10_000_000_000
LARGEST_BLOCK = 100
BLOCK_VALUES = 2_000_000  # recorded numbers; this bounds a worker's memory
LARGEST_BATCH = 2_000_000  # trials times points; this bounds the answers that wait to be added
SOURCE_SHARE = 50  # each source by itself gets one trial for every so many
LEAST_SOURCE_TRIALS = 200
SAVE_SECONDS = 2


@dataclass(frozen=True)
class Plan:
    """How to run the trials. Only `trials`, `seed` and `exact` bear on the result."""

    trials: int
    seed: int = 0
    exact: bool = False  # never use a surrogate
    batch: int = 500  # trials in one job, rounded to whole blocks
    checkpoint: Path | None = None

    def check(self, bench: Bench) -> None:
        """Raise `InputError` if this cannot be run on the bench."""
        RandomStreams(self.seed)
        points = len(Nominal(bench).realisation.frequency)
        most = min(MOST_TRIALS, MOST_TRIAL_POINTS // points)
        if self.trials > most:
            raise InputError(
                f"{self.trials:,} trials are too many: the limit is {most:,} at {points:,} points."
            )
        if not isinstance(self.trials, Integral) or 0 != self.trials < LEAST_TRIALS:
            raise InputError(f"Ask for at least {LEAST_TRIALS} trials, or 0 for the linear budget.")
        if self.batch < 1:
            raise InputError(f"A batch needs at least one trial, not {self.batch}.")


@dataclass(frozen=True, eq=False)
class MonteCarlo:
    """The errors of many whole measurements. Arrays by quantity are shaped (4, frequency)."""

    trials: int
    seed: int
    bias: RealArray  # the mean error
    u: RealArray  # its standard deviation, with the trials that jumped
    low: RealArray  # 95 % of the errors lie between low and high
    high: RealArray
    u_of_mean: RealArray  # of the mean over the unflagged points, shaped (4,)
    failed: RealArray  # shares of the trials, by frequency
    jumped: RealArray
    flagged: RealArray
    source_trials: int
    contributions: Mapping[str, RealArray]  # the standard deviation when one source varies
    shifts: Mapping[str, RealArray]  # how far its variation moves the mean
    fault: str  # why a whole trial failed, if one did
    check: Check | None  # of the surrogate, if one was tried
    resumed: int  # how many trials were taken from a checkpoint

    @property
    def surrogate(self) -> Check | None:
        """The check of the surrogate, if one was used."""
        return self.check if self.check and self.check.passed else None


def monte_carlo(nominal: Nominal, linear_u: RealArray, plan: Plan, workers: Workers) -> MonteCarlo:
    """Run the trials with everything varying, and then fewer with each source by itself."""
    reference = Reference(nominal.error, linear_u, nominal.size, nominal.judged)
    each = max(plan.trials // SOURCE_SHARE, min(plan.trials, LEAST_SOURCE_TRIALS))
    runs = {EVERYTHING: plan.trials} | dict.fromkeys(nominal.drawing, each)
    chain, check = Chain(nominal.bench, nominal.frequency), None
    if nominal.costly and not plan.exact:
        chain, check = checked_surrogate(nominal, sum(runs.values()), plan.seed, workers)
    state, resumed = _run(nominal, chain, runs, reference, plan, workers)

    assert state.spread is not None
    whole = state.moments[EVERYTHING]
    alone = {source: state.moments[source] for source in nominal.drawing}
    failed, jumped, flagged = state.spread.counts / plan.trials
    return MonteCarlo(
        plan.trials,
        plan.seed,
        bias=nominal.error + whole.mean[:, :-1],
        u=whole.deviation[:, :-1],
        low=nominal.error + state.spread.quantile(0.025),
        high=nominal.error + state.spread.quantile(0.975),
        u_of_mean=whole.deviation[:, -1],
        failed=failed,
        jumped=jumped,
        flagged=check.flagged if check and check.passed else flagged,
        source_trials=each,
        contributions={source: moments.deviation[:, :-1] for source, moments in alone.items()},
        shifts={source: moments.mean[:, :-1] for source, moments in alone.items()},
        fault=state.fault,
        check=check,
        resumed=resumed,
    )


def _run(
    nominal: Nominal,
    chain: Chain,
    runs: Mapping[str, int],
    reference: Reference,
    plan: Plan,
    workers: Workers,
) -> tuple[State, int]:
    """Return the sums of every block, and how many trials a checkpoint already held."""
    size = block_size(nominal)
    study = _fingerprint(nominal, plan)
    state = State.load(plan.checkpoint, study) if plan.checkpoint else State()
    blocks = partial(_blocks, runs, size, plan.seed)
    done = resumed = sum(draws.trials or 0 for _, draws in islice(blocks(), state.blocks))
    batch = max(1, min(plan.batch, LARGEST_BATCH // len(nominal.frequency)) // size)

    waiting = (draws for _, draws in islice(blocks(), state.blocks, None))
    jobs = (partial(chain.run, some) for some in iter(lambda: list(islice(waiting, batch)), []))
    answers = (block for some in workers.stream(jobs) for block in some)
    saved = time.monotonic()
    try:
        workers.progress("Trials", done, sum(runs.values()))
        for (run, draws), block in zip(islice(blocks(), state.blocks, None), answers, strict=True):
            state = state.adding(run, block, reference)
            done += draws.trials or 0
            workers.progress("Trials", done, sum(runs.values()))
            if plan.checkpoint and time.monotonic() > saved + SAVE_SECONDS:
                state.save(plan.checkpoint, study)
                saved = time.monotonic()
    finally:
        if plan.checkpoint:
            state.save(plan.checkpoint, study)
    return state, resumed


def block_size(nominal: Nominal) -> int:
    """Return how many trials are run as one array."""
    traces = nominal.measurement.traces.values()
    values = sum((trace.s if isinstance(trace, Sweep) else trace.volts).size for trace in traces)
    return int(np.clip(BLOCK_VALUES // values, 1, LARGEST_BLOCK))


def _blocks(runs: Mapping[str, int], size: int, seed: int) -> Iterator[tuple[str, Draws]]:
    for run, trials in runs.items():
        live = None if run == EVERYTHING else frozenset([run])
        for number, start in enumerate(range(0, trials, size)):
            yield run, Draws(seed, min(size, trials - start), number, live, balanced=bool(live))


def _fingerprint(nominal: Nominal, plan: Plan) -> str:
    """Return what tells one study from another. The truth stands in for a material's file."""
    study = nominal.bench.document, plan.trials, plan.seed, plan.exact, versions()
    numbers = np.array(nominal.truth).tobytes() + nominal.error.tobytes()
    return hashlib.sha256(repr(study).encode() + numbers).hexdigest()
