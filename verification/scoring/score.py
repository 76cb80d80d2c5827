"""Running a solver and the built-in methods up a ladder."""

from collections.abc import Callable, Sequence
from contextlib import redirect_stdout, suppress
from dataclasses import dataclass
from functools import partial
from io import StringIO
from time import perf_counter
from typing import Any

import numpy as np

from solvers.core.method import methods_of
from solvers.inversion import invert, solve
from twin.base.arrays import RealArray
from twin.base.exceptions import InputError, suggestion
from twin.base.io.document import Document
from twin.lab.measurement import Measurement
from twin.truth.bench import Bench
from twin.truth.random_streams import RandomStreams
from twin.truth.rig import measure, realise
from verification.scoring.answer import Answer, SolverFailure, answer_of
from verification.scoring.function import checked, expected, imported
from verification.scoring.grade import LEAST_ANSWERED, Attempt, Grade, Yardstick, grade, relative
from verification.scoring.ladder import Case, Ladder
from verification.scoring.process import SolverLost, SolverProcess
from verification.studies.bound import cramer_rao
from verification.studies.draws import held
from verification.studies.nominal import result_frequency, truth_at

Entrant = Callable[[Measurement], tuple[Answer, float]]
Progress = Callable[[str, int, int], None]


@dataclass(frozen=True)
class Terms:
    """What two scores must share to be compared, beside their bench."""

    seed: int = 0
    trials: int = 20
    tolerance: float = 0.01


@dataclass(frozen=True)
class CaseScore:
    """A solver's grade in one case, beside the built-in methods' grades."""

    name: str
    summary: str
    bench: Document
    frequency_hz: tuple[float, ...]
    bound: tuple[float | None, ...]  # None where a point is not judged
    allowed: tuple[float | None, ...]
    grade: Grade
    built_in: dict[str, Grade]

    @property
    def typical_bound(self) -> float:
        return float(np.median([each for each in self.bound if each is not None]))


@dataclass(frozen=True)
class Score:
    """A solver's grades over a whole ladder."""

    solver: str
    bench_name: str
    bench: Document
    terms: Terms
    cases: tuple[CaseScore, ...]
    left_out: dict[str, str]


def register_from(process: SolverProcess) -> None:
    """Import a solver here too, now that it is known to be safe, for what it registers."""
    with redirect_stdout(StringIO()):
        imported(process.name)


def entrant(solver: SolverProcess | str, bench: Bench) -> Entrant:
    """Return what answers a measurement: a solver's process, or a built-in method by name."""
    if isinstance(solver, str):
        if solver not in (known := methods_of(bench.setup.kind)):
            raise InputError(
                f"{solver!r} is neither module:function nor a method of the {bench.setup.kind} "
                f"fixture. {suggestion(solver, known)}\n{expected()}"
            )
        return partial(_built_in, solver)
    signed = checked(imported(solver.name), bench.setup)
    points = len(result_frequency(bench))

    def ask(measurement: Measurement) -> tuple[Answer, float]:
        try:
            arguments = signed.arguments(measurement, bench.setup)
        except InputError as fault:
            raise SolverFailure(f"Its inputs could not be made. {fault}") from None
        return solver.solve(arguments, points, bench.folder)

    return ask


def score(
    name: str,
    solver: Entrant,
    ladder: Ladder,
    terms: Terms,
    beside: Sequence[str],
    progress: Progress = lambda what, done, total: None,
) -> Score:
    """Return a solver's grade in each case, `beside` those of some built-in methods."""
    cases, left_out = [], dict(ladder.left_out)
    for number, case in enumerate(ladder.cases):
        progress("Cases", number, len(ladder.cases))
        try:
            yardstick = _yardstick(case, terms.tolerance)
        except InputError as fault:  # the calibration refuses what was derived
            left_out[case.name] = str(fault).removeprefix(f"{case.bench.name}: ")
            continue
        if yardstick.judged.any():
            cases.append(_scored(case, yardstick, solver, terms, beside))
        else:
            left_out[case.name] = "No method could be within 20 % at any frequency."
    if not cases:
        reasons = " ".join(dict.fromkeys(left_out.values()))
        raise InputError(f"{ladder.bench.name} gives no case to score. {reasons}")
    return Score(name, ladder.bench.name, ladder.bench.document, terms, tuple(cases), left_out)


def _scored(
    case: Case, yardstick: Yardstick, solver: Entrant, terms: Terms, beside: Sequence[str]
) -> CaseScore:
    realisations = [
        realise(case.bench, RandomStreams(terms.seed, block=trial))
        for trial in range(terms.trials if case.random else 1)
    ]
    trials = [
        (measure(realisation), np.array(truth_at(realisation, yardstick.frequency)))
        for realisation in realisations
    ]
    chosen = _chosen(beside, trials[0][0])
    grades = {
        method: grade(_attempts(partial(_built_in, method), trials), yardstick)
        for method in dict.fromkeys(chosen.values())
    }

    def where_judged(values: RealArray) -> tuple[float | None, ...]:
        return tuple(np.where(yardstick.judged, values, np.array(None)))

    return CaseScore(
        case.name,
        case.summary,
        case.bench.document,
        tuple(yardstick.frequency.tolist()),
        where_judged(yardstick.bound),
        where_judged(yardstick.allowed),
        grade(_attempts(solver, trials), yardstick),
        {name: grades[method] for name, method in chosen.items()},
    )


def _attempts(solver: Entrant, trials: Sequence[tuple[Measurement, Any]]) -> list[Attempt]:
    attempts: list[Attempt] = []
    for number, (measurement, truth) in enumerate(trials):
        try:
            answer, seconds = solver(measurement)
            if len(answer.eps) != truth.shape[-1]:
                raise SolverFailure(
                    "Its result lies on other frequencies than those of the bench's method. To "
                    "score it, name it as solver.method."
                )
            attempts.append(Attempt(truth, answer, seconds))
        except SolverLost as lost:  # waiting for it again in each trial would take hours
            return attempts + [Attempt(truth, failure=str(lost))] * (len(trials) - number)
        except SolverFailure as failure:
            attempts.append(Attempt(truth, failure=str(failure)))
    return attempts


def _built_in(method: str, measurement: Measurement) -> tuple[Answer, float]:
    start = perf_counter()
    try:
        result = invert(measurement, method)
    except InputError as refusal:
        raise SolverFailure(f"It refused: {refusal}") from None
    return answer_of(result, len(result.frequency)), perf_counter() - start


def _chosen(methods: Sequence[str], measurement: Measurement) -> dict[str, str]:
    """Return the methods that take this measurement, each with the one that it stands for."""
    chosen, known = {}, methods_of(measurement.setup.kind)
    for name in methods:
        with suppress(InputError):
            method = solve(measurement, name).parts[0][1].method
            chosen[name] = method if method in known else name
    return chosen


def _yardstick(case: Case, tolerance: float) -> Yardstick:
    bench = case.bench
    realisation = realise(bench, held())
    frequency = result_frequency(bench)
    truth, zero = np.array(truth_at(realisation, frequency)), np.zeros(len(frequency))
    least = cramer_rao(bench)
    with np.errstate(invalid="ignore"):
        bound = relative(np.hypot(least[::2], least[1::2]), np.abs(truth))
    biased = not all(error.random for error in bench.errors.values())
    slack, least_answered = zero, LEAST_ANSWERED
    if biased:  # The bound excludes undeclared errors, so the built-in method sets the standard.
        with suppress(InputError):
            result = invert(measure(realisation))
            off = np.nan_to_num(relative(np.array([result.eps, result.mu]) - truth, truth))
            slack = 2 * np.maximum(off, np.median(off))
            least_answered *= float(np.mean(~result.flagged))
    return Yardstick(frequency, bound, slack, tolerance, least_answered, case.random, biased)
