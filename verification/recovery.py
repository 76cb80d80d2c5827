"""The assertion that a solver gives back a bench's material."""

from collections.abc import Iterator

import numpy as np
import tomli_w

from solvers.core.result import Result
from solvers.inversion import invert
from twin.base.arrays import ComplexArray, RealArray
from twin.base.exceptions import InputError
from twin.base.schema import FORMAT
from twin.base.units import hertz
from twin.truth.bench import Bench
from twin.truth.random_streams import RandomStreams
from twin.truth.rig import measure, realise
from verification.core.comparison import stacked
from verification.core.limits import Limit
from verification.scoring.answer import Answer, SolverFailure, answer_of, shown
from verification.scoring.function import Function, checked
from verification.studies.nominal import result_frequency, truth_at

USUAL_LIMITS = ("eps=1%", "mu=1%")


def assert_recovers(
    solver: Function | str, bench: Bench, *limits: str, seed: int = 0, answered: float = 0.5
) -> None:
    """Measure a virtual bench, and assert that `solver` gives back its eps and mu.

    Parameters
    ----------
    solver
        A plain function, as ``epsmu score`` takes, or the name of a built-in method.
    bench
        A bench with a material, from `epsmu.load`, a fixture or a strategy.
    limits
        Such as ``"eps=0.5%"`` or ``"mu_loss=0.02"``; by default 1 % on eps and on mu. Each must
        hold at every point that the solver has not flagged or left as NaN.
    seed
        Of the measurement's draws.
    answered
        The least share of the points that must be left to judge.
    """
    __tracebackhide__ = True
    if not isinstance(bench, Bench):
        raise InputError(f"{bench!r} is no bench. Open a name or a path with epsmu.load.")
    if not 0 <= answered <= 1:
        raise InputError(f"answered is a share from 0 to 1, not {answered!r}.")
    parsed = [Limit.parse(str(limit)) for limit in limits or USUAL_LIMITS]
    realisation = realise(bench, RandomStreams(seed))
    if isinstance(solver, str):
        returned = invert(measure(realisation), solver)
    else:
        signed = checked(solver, bench.setup)
        returned = signed(signed.arguments(measure(realisation), bench.setup))
    frequency = returned.frequency if isinstance(returned, Result) else result_frequency(bench)
    try:
        answer = answer_of(returned, len(frequency))
    except SolverFailure as failure:
        faults = [str(failure)]
    else:
        truth = np.array(truth_at(realisation, frequency))
        faults = list(_misses(answer, truth, frequency, parsed))
        if faults and (slip := answer.likely_slip(*truth)):
            faults.append(slip)
        if np.mean(~answer.declined) < answered:
            count = f"{np.sum(~answer.declined)} of {len(answer.declined)}"
            faults.append(f"It answers only {count} points. The others are flagged or not finite.")
    if faults:
        name = getattr(solver, "__name__", solver)
        heading = f"{name} does not recover the material of {bench.name}, with seed {seed}."
        raise AssertionError("\n".join([heading, *faults]))


def bench_text(bench: Bench) -> str:
    """Return a bench as the file that gives it."""
    tables = {name: table for name, table in bench.document.items() if table != {}}
    return tomli_w.dumps({"format": FORMAT, **tables})


def _misses(
    answer: Answer, truth: ComplexArray, frequency: RealArray, limits: list[Limit]
) -> Iterator[str]:
    found = np.where(answer.declined, truth, [answer.eps, answer.mu])
    for limit in limits:
        with np.errstate(over="ignore"):
            amount = limit.amount(stacked(*(found - truth)), *truth)
        if (beyond := frequency[amount > limit.most]).size:
            worst, row = np.argmax(amount), int(limit.quantity.startswith("mu"))
            span = f", from {hertz(beyond[0])} to {hertz(beyond[-1])}" * (beyond.size > 1)
            yield (
                f"Missed {limit} at {beyond.size} of {frequency.size} points{span}. It is off by "
                f"{limit.shown(amount[worst])} at {hertz(frequency[worst])}: "
                f"{shown(found[row, worst])} for {shown(truth[row, worst])}."
            )
