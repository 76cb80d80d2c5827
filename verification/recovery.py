"""The assertion that a solver gives back a bench's material."""

from collections.abc import Iterator, Sequence
from os import PathLike

import numpy as np
import tomli_w

from solvers.core.result import Result
from solvers.inversion import invert
from twin.base.arrays import BoolArray, ComplexArray, RealArray
from twin.base.exceptions import InputError
from twin.base.schema import FORMAT
from twin.base.units import hertz
from twin.lab.measurement import Measurement
from twin.truth.bench import Bench
from twin.truth.random_streams import RandomStreams
from twin.truth.rig import measure, realise
from verification.core.benches import AnyBench, virtual_bench
from verification.core.comparison import stacked
from verification.core.limits import Limit
from verification.scoring.answer import Answer, SolverFailure, answer_of, shown
from verification.scoring.command import Command
from verification.scoring.function import Function, checked
from verification.scoring.inputs import Inputs
from verification.scoring.ladder import case as ladder_bench
from verification.scoring.mistakes import likely_mistake
from verification.studies.nominal import result_frequency, truth_at

USUAL_LIMITS = ("eps=1%", "mu=1%")


def assert_recovers(
    solver: Function | str | Sequence[str | PathLike[str]],
    bench: AnyBench,
    *limits: str,
    seed: int = 0,
    answered: float = 0.5,
    case: str | None = None,
    timeout: float = 30,
) -> None:
    """Measure a virtual bench, and assert that `solver` gives back its eps and mu.

    Parameters
    ----------
    solver
        A plain function, as ``epsmu score`` takes; the name of a built-in method; or a list of
        a program and its arguments.
    bench
        A bench with a material: a ready-made one's name, a path, or one from `epsmu.load`, a
        fixture or a strategy.
    limits
        Such as ``"eps=0.5%"`` or ``"mu_loss=0.02"``; by default 1 % on eps and on mu. Each must
        hold at every point that the solver has not flagged or left as NaN.
    seed
        Of the measurement's draws.
    answered
        The least share of the points that must be left to judge.
    case
        A case of the bench's ladder to measure in its place, such as ``"thick"``.
    timeout
        The seconds that a program may take.
    """
    __tracebackhide__ = True
    bench = virtual_bench(bench) if case is None else ladder_bench(bench, case)
    if not 0 <= answered <= 1:
        raise InputError(f"answered is a share from 0 to 1, not {answered!r}.")
    parsed = [Limit.parse(str(limit)) for limit in limits or USUAL_LIMITS]
    realisation = realise(bench, RandomStreams(seed))
    measurement = measure(realisation)
    try:
        answer, frequency = _answered(solver, measurement, bench, timeout)
    except SolverFailure as failure:
        faults = [str(failure)]
    else:
        truth = np.array(truth_at(realisation, frequency))
        judged = ~answer.declined
        for error in bench.errors.values():
            judged &= ~error.spoiled(frequency)
        misses = list(_misses(answer, judged, truth, frequency, parsed))
        faults = [sentence for sentence, _ in misses]
        if misses:
            wrong = np.any([points for _, points in misses], axis=0)
            mistake = likely_mistake(answer, truth, wrong, Inputs(measurement, bench.setup))
            faults += [mistake] if mistake else []
        if np.mean(~answer.declined) < answered:
            count = f"{np.sum(~answer.declined)} of {len(answer.declined)}"
            faults.append(f"It answers only {count} points. The others are flagged or not finite.")
    if faults:
        name = getattr(solver, "__name__", solver)
        where = bench.name if case is None else f"{bench.name} in the case {case}"
        heading = f"{name} does not recover the material of {where}, with seed {seed}."
        raise AssertionError("\n".join([heading, *faults]))


def bench_text(bench: Bench) -> str:
    """Return a bench as the file that gives it."""
    tables = {name: table for name, table in bench.document.items() if table != {}}
    return tomli_w.dumps({"format": FORMAT, **tables})


def _answered(
    solver: Function | str | Sequence[str | PathLike[str]],
    measurement: Measurement,
    bench: Bench,
    timeout: float,
) -> tuple[Answer, RealArray]:
    """Return a solver's answer, and the frequencies at which it lies."""
    if isinstance(solver, str):
        returned = invert(measurement, solver)
    elif isinstance(solver, Sequence):
        frequency, command = result_frequency(bench), Command.parse(solver, timeout)
        return command.solve(Inputs(measurement, bench.setup), frequency)[0], frequency
    else:
        signed = checked(solver, bench.setup)
        returned = signed(signed.arguments(measurement, bench.setup))
    frequency = returned.frequency if isinstance(returned, Result) else result_frequency(bench)
    return answer_of(returned, len(frequency)), frequency


def _misses(
    answer: Answer,
    judged: BoolArray,
    truth: ComplexArray,
    frequency: RealArray,
    limits: list[Limit],
) -> Iterator[tuple[str, BoolArray]]:
    found = np.where(judged, [answer.eps, answer.mu], truth)
    for limit in limits:
        with np.errstate(over="ignore"):
            amount = limit.amount(stacked(*(found - truth)), *truth)
        if (beyond := frequency[amount > limit.most]).size:
            worst, row = np.argmax(amount), int(limit.quantity.startswith("mu"))
            span = f", from {hertz(beyond[0])} to {hertz(beyond[-1])}" * (beyond.size > 1)
            sentence = (
                f"Missed {limit} at {beyond.size} of {frequency.size} points{span}. It is off by "
                f"{limit.shown(amount[worst])} at {hertz(frequency[worst])}: "
                f"{shown(found[row, worst])} for {shown(truth[row, worst])}."
            )
            yield sentence, amount > limit.most
