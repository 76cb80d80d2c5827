"""Running a solver and the built-in methods up a ladder."""

from collections.abc import Callable, Sequence
from contextlib import redirect_stdout, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from io import StringIO
from time import perf_counter

import numpy as np

from solvers.core.method import methods_of
from solvers.inversion import invert, solve
from twin.base.arrays import ComplexArray, RealArray
from twin.base.exceptions import InputError, suggestion
from twin.base.io.document import Document
from twin.lab.measurement import Measurement
from twin.truth.bench import Bench
from twin.truth.random_streams import RandomStreams
from twin.truth.rig import measure, realise
from verification.scoring.answer import Answer, SolverFailure, SolverLost, answer_of
from verification.scoring.command import Command
from verification.scoring.function import Function, checked, expected, imported
from verification.scoring.grade import LEAST_ANSWERED, Allowance, Attempt, Grade, grade, relative
from verification.scoring.inputs import Inputs
from verification.scoring.ladder import Case, Ladder
from verification.scoring.mistakes import likely_mistake
from verification.scoring.process import SolverProcess
from verification.studies.bound import cramer_rao
from verification.studies.draws import held
from verification.studies.nominal import result_frequency, truth_at

# From a measurement and its case's bench to the answer, and the seconds that it took.
Contender = Callable[[Measurement, Bench], tuple[Answer, float]]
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
    named: bool = field(default=False, compare=False)  # whether --cases asked for it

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


def contender(solver: SolverProcess | Command | Function | str, bench: Bench) -> Contender:
    """Return what answers a measurement: a process, a command, a function or a built-in method."""
    if isinstance(solver, str):
        if solver not in (known := methods_of(bench.setup.kind)):
            raise InputError(
                f"{solver!r} is neither module:function nor a method of the {bench.setup.kind} "
                f"fixture. {suggestion(solver, known)} For a program, add --command.\n{expected()}"
            )
        return partial(_built_in, solver)
    if isinstance(solver, Command):
        return lambda measurement, case: solver.solve(
            Inputs(measurement, case.setup), result_frequency(case)
        )
    function = imported(solver.name) if isinstance(solver, SolverProcess) else solver
    signed = checked(function, bench.setup)

    def ask(measurement: Measurement, case: Bench) -> tuple[Answer, float]:
        arguments, points = signed.arguments(measurement, case.setup), len(result_frequency(case))
        if isinstance(solver, SolverProcess):
            return solver.solve(arguments, points, case.folder)
        start = perf_counter()
        return answer_of(signed(arguments), points), perf_counter() - start

    return ask


@dataclass(frozen=True, eq=False)
class Trials:
    """A case's measurements and what may be asked in it, which every solver gets alike."""

    case: Case
    terms: Terms

    @cached_property
    def allowance(self) -> Allowance:
        return _allowance(self.case, self.terms.tolerance)

    @cached_property
    def measured(self) -> list[tuple[Measurement, ComplexArray]]:
        """Each trial's measurement, and its true eps and mu."""
        realisations = [
            realise(self.case.bench, RandomStreams(self.terms.seed, block=trial))
            for trial in range(self.terms.trials if self.case.random else 1)
        ]
        frequency = self.allowance.frequency
        return [(measure(each), np.array(truth_at(each, frequency))) for each in realisations]

    def grade(self, solver: Contender) -> Grade:
        """Return a solver's grade over all the trials."""
        attempts: list[Attempt] = []
        for measurement, truth in self.measured:
            try:
                attempts.append(self._attempt(solver, measurement, truth))
            except SolverLost as lost:  # waiting for it again in each trial would take hours
                attempts += [Attempt(truth, failure=str(lost))] * (
                    len(self.measured) - len(attempts)
                )
                break
            except SolverFailure as failure:
                attempts.append(Attempt(truth, failure=str(failure)))
        return grade(attempts, self.allowance)

    def _attempt(self, solver: Contender, measurement: Measurement, truth: ComplexArray) -> Attempt:
        bench = self.case.bench
        try:
            answer, seconds = solver(measurement, bench)
        except InputError as fault:
            raise SolverFailure(f"Its inputs could not be made. {fault}") from None
        if len(answer.eps) != truth.shape[-1]:
            raise SolverFailure(
                "Its result lies on other frequencies than those of the bench's method. To "
                "score it, name it as solver.method."
            )
        mistake = partial(likely_mistake, answer, truth, inputs=Inputs(measurement, bench.setup))
        return Attempt(truth, answer, seconds, mistake=mistake)


def score(
    name: str,
    solver: Contender,
    ladder: Ladder,
    terms: Terms,
    beside: Sequence[str],
    progress: Progress = lambda what, done, total: None,
) -> Score:
    """Return a solver's grade in each case, `beside` those of some built-in methods."""
    cases, left_out = [], dict(ladder.left_out)
    for number, case in enumerate(ladder.cases):
        progress("Cases", number, len(ladder.cases))
        trials = Trials(case, terms)
        try:
            judged = trials.allowance.judged
        except InputError as fault:  # the calibration refuses what was derived
            left_out[case.name] = str(fault).removeprefix(f"{case.bench.name}: ")
            continue
        if judged.any():
            cases.append(replace(_scored(trials, solver, beside), named=ladder.named))
        else:
            left_out[case.name] = "No method could be within 20 % at any frequency."
    if not cases:
        reasons = " ".join(dict.fromkeys(left_out.values()))
        raise InputError(f"{ladder.bench.name} gives no case to score. {reasons}")
    return Score(name, ladder.bench.name, ladder.bench.document, terms, tuple(cases), left_out)


def _scored(trials: Trials, solver: Contender, beside: Sequence[str]) -> CaseScore:
    case, allowance = trials.case, trials.allowance
    chosen = _chosen(beside, trials.measured[0][0])
    grades = {
        name: trials.grade(partial(_built_in, name)) for name in dict.fromkeys(chosen.values())
    }

    def where_judged(values: RealArray) -> tuple[float | None, ...]:
        return tuple(np.where(allowance.judged, values, np.array(None)))

    return CaseScore(
        case.name,
        case.summary,
        case.bench.document,
        tuple(allowance.frequency.tolist()),
        where_judged(allowance.bound),
        where_judged(allowance.allowed),
        trials.grade(solver),
        {name: grades[method] for name, method in chosen.items()},
    )


def _built_in(method: str, measurement: Measurement, case: Bench) -> tuple[Answer, float]:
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


def _allowance(case: Case, tolerance: float) -> Allowance:
    bench = case.bench
    realisation = realise(bench, held())
    frequency = result_frequency(bench)
    truth, zero = np.array(truth_at(realisation, frequency)), np.zeros(len(frequency))
    least = cramer_rao(bench)
    with np.errstate(invalid="ignore"):
        bound = relative(np.hypot(least[::2], least[1::2]), np.abs(truth))
    biased = False
    for error in bench.errors.values():
        if (spoiled := error.spoiled(frequency)).any():  # no method can know the truth there
            bound = np.where(spoiled, np.inf, bound)
        else:
            biased |= not error.random
    systematic, least_answered = zero, LEAST_ANSWERED
    if biased:  # The bound excludes undeclared errors, so the built-in method sets the standard.
        with suppress(InputError):
            result = invert(measure(realisation))
            off = np.nan_to_num(relative(np.array([result.eps, result.mu]) - truth, truth))
            systematic = 2 * np.maximum(off, np.median(off))
            least_answered *= float(np.mean(~result.flagged))
    return Allowance(frequency, bound, systematic, tolerance, least_answered, case.random, biased)
