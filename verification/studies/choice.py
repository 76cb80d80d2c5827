"""Which fixture to build: each kind is sized for a need, and ranked by its linear budget."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from twin.base.arrays import RealArray
from twin.base.exceptions import InputError
from twin.truth.bench import TRUTH_KEYS, Bench
from verification.core.limits import Limit
from verification.studies.budget import expected_miss
from verification.studies.linear import linear_budget
from verification.studies.merit import Goal, bias_and_scatter
from verification.studies.nominal import Nominal, idealised
from verification.studies.sizing import SIZINGS, Keys, Need, Sized
from verification.studies.trials import TRIAL_FAULTS
from verification.studies.variables import with_tolerance
from verification.studies.workers import Workers

LEAST_ANSWERED = 0.5
FIGURES = {"eps_real": [0], "eps_loss": [1], "mu": [2, 3]}  # their rows among the four quantities


@dataclass(frozen=True, eq=False)
class Choice:
    """One kind, sized. Its figures are bias plus 2u, for the material that fares worst."""

    kind: str
    refusal: str = ""  # why it cannot serve
    bench: Bench | None = None  # with that material
    sample: str = ""
    band: tuple[float, float] = (np.nan, np.nan)  # in which it answers
    # Medians over the band, as shares of the size of eps or of mu.
    errors: Mapping[str, float] = field(default_factory=dict)
    flagged: float = 0
    merit: float = np.inf  # what is ranked: the worst error over its limit, or else the goal's
    misses: tuple[str, ...] = ()
    limited_by: Mapping[str, str] = field(default_factory=dict)  # each figure's largest source


def choose_fixture(
    need: Need,
    truths: Sequence[Keys],
    ready: Mapping[str, Bench],
    goal: Goal,
    limits: Sequence[Limit],
    workers: Workers,
) -> list[Choice]:
    """Return each kind's best design, the best first, and then the kinds that cannot serve.

    Parameters
    ----------
    need
        What is to be measured.
    truths
        The keys of a bench that give each of its materials.
    ready
        By kind, the bench whose tolerances and error sources each design keeps.
    goal, limits
        What ranks the designs: the limits, or the goal if there are none.
    workers
        Where the designs are tried.
    """
    asked = goal.quantity, *(limit.quantity for limit in limits)
    if not need.magnetic and any(name.startswith("mu") for name in asked):
        raise InputError(
            "mu is asked for, but no material is magnetic. Give one, as 4-0.1j/2-0.3j."
        )
    jobs, tried = [], []
    for kind, sizing in SIZINGS.all().items():
        try:
            designs = list(sizing(need, ready[kind])) if kind in ready else []
        except InputError as reason:
            designs = []
            tried.append(Choice(kind, _plain(reason, kind)))
        jobs += [
            partial(_tried, ready[kind], each, need.magnetic, truths, goal, limits)
            for each in designs
        ]
    best: dict[str, Choice] = {}
    for choice in sorted([*workers.gather("Fixtures", jobs), *tried], key=lambda each: each.merit):
        best.setdefault(choice.kind, choice)
    return [_with_causes(choice, workers) for choice in best.values()]


def _tried(
    ready: Bench,
    sized: Sized,
    magnetic: bool,
    truths: Sequence[Keys],
    goal: Goal,
    limits: Sequence[Limit],
) -> Choice:
    kind = ready.setup.kind
    try:
        keys = {
            k: with_tolerance(ready, k, v) if isinstance(v, str) else v
            for k, v in sized.keys.items()
        }
        bench = idealised(ready).with_values({"sample.magnetic": magnetic} | keys)
        each = [_judged(_holding(bench, truth), goal, limits) for truth in truths]
    except TRIAL_FAULTS as reason:
        return Choice(kind, _plain(reason, kind))
    worst = max(each, key=lambda choice: choice.merit)
    return replace(
        worst,
        sample=sized.sample,
        band=(min(x.band[0] for x in each), max(x.band[1] for x in each)),
        errors={name: max(x.errors[name] for x in each) for name in worst.errors},
    )


def _holding(bench: Bench, truth: Keys) -> Bench:
    others = [key for name in TRUTH_KEYS if (key := f"sample.{name}") not in truth]
    return bench.with_values(dict.fromkeys(others) | truth)


def _judged(bench: Bench, goal: Goal, limits: Sequence[Limit]) -> Choice:
    nominal = Nominal(bench)
    kept = ~nominal.result.flagged
    if kept.mean() < LEAST_ANSWERED:
        flags = ", ".join(flag.name for flag in nominal.result.raised)
        raise InputError(f"Its result is flagged {flags}.")
    bias, scatter = bias_and_scatter(nominal)
    error = np.abs(bias) + 2 * scatter
    if not np.isfinite(error[:, kept]).all():
        raise InputError("Some of its trials find no solution.")
    shares = {name: _figure(error, nominal, name) for name in _figures(bench)}
    beyond = [x.amount(error, *nominal.truth)[kept].max() / (x.most or 1e-300) for x in limits]
    merit = max(beyond) if limits else goal.relative(error, nominal)[kept].mean()
    misses = [expected_miss(limit, bias, scatter, nominal, kept) for limit in limits]
    low, high = nominal.frequency[kept][[0, -1]]
    return Choice(
        bench.setup.kind,
        bench=bench,
        band=(low, high),
        errors=shares,
        flagged=float(1 - kept.mean()),
        merit=float(merit / kept.mean()),  # so that a design cannot gain by its flags
        misses=tuple(filter(None, misses)),
    )


def _with_causes(choice: Choice, workers: Workers) -> Choice:
    if choice.bench is None:
        return choice
    nominal = Nominal(choice.bench)
    linear = linear_budget(nominal, workers)
    parts = {
        source: 2 * u for source, u in linear.contributions.items() if source in nominal.drawing
    }
    for source, bias in linear.biases.items():
        parts[source] = parts.get(source, 0) + np.abs(np.nan_to_num(bias))

    def largest(name: str) -> str:
        return max(parts, key=lambda source: _figure(parts[source], nominal, name))

    return replace(choice, limited_by={name: largest(name) for name in _figures(choice.bench)})


def _figures(bench: Bench) -> list[str]:
    return [name for name in FIGURES if name != "mu" or bench.setup.sample.magnetic]


def _figure(error: RealArray, nominal: Nominal, name: str) -> float:
    relative = np.linalg.norm((error / nominal.size)[FIGURES[name]], axis=0)
    return float(np.median(relative[nominal.judged]))


def _plain(reason: Exception, kind: str) -> str:
    return str(reason).removeprefix(f"{kind}: ").removeprefix("sample: ").partition("\n")[0]
