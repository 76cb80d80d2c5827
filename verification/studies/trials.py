"""One block of trials through the whole chain: twin, instrument, calibration and inversion."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from solvers.inversion import solve
from twin.base.arrays import RealArray
from twin.base.exceptions import InputError
from twin.truth.bench import Bench
from twin.truth.rig import measure, realise
from verification.core.comparison import stacked
from verification.studies.draws import Draws
from verification.studies.nominal import errors_of, truth_at
from verification.studies.surrogate import Surrogate

# What a draw can cause, such as a sample that no longer fits. Any other exception is a bug.
TRIAL_FAULTS = (InputError, np.linalg.LinAlgError)


@dataclass(frozen=True, eq=False)
class Block:
    """Some trials' results less their truths. A trial that failed is NaN."""

    errors: RealArray  # (4, trials, frequency)
    flagged: RealArray  # how many trials are flagged at each frequency
    fault: str = ""  # why a whole trial failed, if one did


@dataclass(frozen=True, eq=False)
class Chain:
    """What a worker needs to run trials."""

    bench: Bench
    frequency: RealArray
    surrogate: Surrogate | None = None

    def run(self, blocks: Sequence[Draws]) -> list[Block]:
        return [self.block(draws) for draws in blocks]

    def block(self, draws: Draws) -> Block:
        """Return the block. If one trial spoils it, the others are run one at a time."""
        count = 1 if draws.row is not None else draws.trials or 1
        shape = count, len(self.frequency)
        try:
            errors, flagged = self._attempt(draws)
        except TRIAL_FAULTS as fault:
            if count == 1:
                return Block(np.full((4, *shape), np.nan), np.ones(shape[1]), str(fault))
            rows = [self.block(replace(draws, row=row)) for row in range(count)]
            return Block(
                np.concatenate([row.errors for row in rows], axis=1),
                np.sum([row.flagged for row in rows], axis=0),
                next((row.fault for row in rows if row.fault), ""),
            )
        errors = np.broadcast_to(errors.reshape(4, -1, shape[1]), (4, *shape))
        return Block(errors, np.broadcast_to(flagged, shape).sum(axis=0))

    @np.errstate(all="ignore")
    def _attempt(self, draws: Draws) -> tuple[RealArray, RealArray]:
        realisation = realise(self.bench, draws)
        if self.surrogate is None:
            solved = solve(measure(realisation))
            return errors_of(solved, realisation), np.any(list(solved.flags.values()), axis=0) * 1.0
        eps, mu = self.surrogate.solve(realisation)
        true_eps, true_mu = truth_at(realisation, self.frequency)
        return stacked(eps - true_eps, mu - true_mu), np.zeros(1)
