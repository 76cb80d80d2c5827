"""The coverage of the stated uncertainty: seeded measurements against their truths."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from solvers.core.result import QUANTITIES
from solvers.inversion import invert
from twin.base.arrays import RealArray
from twin.base.exceptions import InputError
from twin.truth.bench import Bench
from twin.truth.random_streams import RandomStreams
from twin.truth.rig import measure, realise
from verification.core.comparison import Comparison
from verification.studies.nominal import Nominal, truth_at, uncertainties, without_biases
from verification.studies.trials import TRIAL_FAULTS
from verification.studies.workers import Workers

HONEST = (0.93, 0.98)  # a normal error is within two standard uncertainties 95.4 % of the time
LEAST_UNFLAGGED = 0.8
MOST_SEEDS = 100_000
SEEDS_A_JOB = 10


@dataclass(frozen=True)
class Coverage:
    """How often the truth lay within two standard uncertainties of `invert`'s result."""

    bench: str
    seeds: int
    points: int
    within: dict[str, float]  # the share of the unflagged points, by measured quantity
    unflagged: float  # the share of all points; a measurement that was refused has none
    refused: int

    @property
    def honest(self) -> bool:
        low, high = HONEST
        covered = [low <= share <= high for share in self.within.values()]
        return bool(covered) and all(covered) and self.unflagged >= LEAST_UNFLAGGED


def seeded_coverage(bench: Bench, seeds: int, workers: Workers) -> Coverage:
    """Measure and invert at the seeds from 0 up, with only the declared random errors on."""
    if not 1 <= seeds <= MOST_SEEDS:
        raise InputError(f"The number of seeds must be from 1 to {MOST_SEEDS:,}, not {seeds:,}.")
    bench = without_biases(bench)
    nominal = Nominal(bench)
    points = len(nominal.frequency)
    if not nominal.drawing:
        raise InputError(f"{bench.name} has no random errors to cover. Add some, or a ±.")
    parts = (range(seeds)[n : n + SEEDS_A_JOB] for n in range(0, seeds, SEEDS_A_JOB))
    jobs = [partial(_counts, bench, some) for some in parts]
    *within, unflagged, refused = np.sum(workers.gather(bench.name, jobs), axis=0).tolist()
    measured = QUANTITIES if bench.setup.sample.magnetic else QUANTITIES[:2]
    shares = {name: n / max(unflagged, 1) for name, n in zip(measured, within, strict=False)}
    return Coverage(bench.name, seeds, points, shares, unflagged / seeds / points, int(refused))


def _counts(bench: Bench, seeds: range) -> RealArray:
    """Return the points within 2u by quantity, the unflagged points, and the refusals."""
    counts = np.zeros(6)
    for seed in seeds:
        realisation = realise(bench, RandomStreams(seed))
        try:
            result = invert(measure(realisation))
        except TRIAL_FAULTS:
            counts[5] += 1
            continue
        errors = Comparison(result, *truth_at(realisation, result.frequency)).errors
        counts[:4] += (np.abs(errors) <= 2 * uncertainties(result))[:, ~result.flagged].sum(axis=1)
        counts[4] += np.sum(~result.flagged)
    return counts
