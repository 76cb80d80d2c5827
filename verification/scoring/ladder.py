"""The ladder of cases that a bench gives.

The cases for every kind of fixture are derived from the bench alone. A kind registers a case of
the same name to replace one, or of a new name to add one.
"""

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

from twin.base.exceptions import InputError, located, suggestion
from twin.base.registry import Registry
from twin.truth.bench import Bench
from twin.truth.rig import measure, realise
from verification.studies.draws import held

# The keys to set on the clean bench, or a whole bench; None where the case has no meaning.
Changes = Mapping[str, object] | Bench | None
Rule = Callable[[Bench, Bench], Changes]

EVERY_KIND = "*"
ORDER = ("clean", "thick", "resonant", "lossy", "thin", "noisy", "misplaced", "gapped")
LAST = "realistic"
# What a textbook leaves out. A bench is without them unless it names them.
REFINEMENTS = ("fixture.conductivity", "sample.gap", "sample.outer_gap", "sample.lift_off")

RULES: Registry[Rule] = Registry(
    "case", "verification.scoring.cases", "verification.fixtures.*.cases"
)


def ladder_case(name: str, *kinds: str) -> Callable[[Rule], Rule]:
    """Register the decorated function as a case for these kinds of fixture, or else for all.

    It gets the clean bench and the bench as given. It returns the keys to set on the clean one,
    or None to leave the case out. The first line of its docstring describes the case.

    Parameters
    ----------
    name
        The case's name, as ``--cases`` takes it.
    *kinds
        The kinds of fixture that it applies to.
    """

    def register(rule: Rule) -> Rule:
        for kind in kinds or (EVERY_KIND,):
            RULES.add(f"{kind}/{name}", rule)
        return rule

    return register


@dataclass(frozen=True, eq=False)
class Case:
    """One bench of the ladder."""

    name: str
    summary: str
    bench: Bench
    random: bool  # whether one measurement differs from the next


@dataclass(frozen=True, eq=False)
class Ladder:
    """The cases that a bench gives, from the simplest up."""

    bench: Bench
    cases: list[Case]
    left_out: dict[str, str]  # why this bench cannot take a case, by the case's name


def ladder(bench: Bench, names: Iterable[str] | None = None) -> Ladder:
    """Return a virtual bench's cases, or only those named."""
    realise(bench, held())  # it refuses a bench without a truth
    clean, rules = cleaned(bench), _rules(bench.setup.kind)
    wanted = None if names is None else [name.strip().lower() for name in names]
    for name in set(wanted or ()) - rules.keys():
        raise InputError(f"There is no case {name!r} for this fixture. {suggestion(name, rules)}")
    cases, left_out = [], {}
    for name, rule in rules.items():
        if wanted is not None and name not in wanted:
            continue
        try:
            case = _case(name, rule, clean, bench)
        except InputError as fault:
            if wanted or name in (ORDER[0], LAST):  # the fault is the given bench's own
                raise
            left_out[name] = str(fault).removeprefix(f"{bench.name}: ")
            continue
        if case:
            cases.append(case)
        elif wanted:
            raise InputError(f"{bench.name}: The case {name!r} has no meaning on this bench.")
    return Ladder(bench, cases, left_out)


def _case(name: str, rule: Rule, clean: Bench, given: Bench) -> Case | None:
    if (changes := rule(clean, given)) is None:
        return None
    bench, draws = changes if isinstance(changes, Bench) else clean.with_values(changes), held()
    realisation = realise(bench, draws)
    with located(given.name):
        measure(realisation)
    return Case(name, (inspect.getdoc(rule) or "").partition("\n")[0], bench, bool(draws.asked))


def _rules(kind: str) -> dict[str, Rule]:
    rules = {
        key.partition("/")[2]: rule
        for owner in (EVERY_KIND, kind)
        for key, rule in RULES.all().items()
        if key.startswith(f"{owner}/")
    }
    own = sorted(rules.keys() - {*ORDER, LAST})
    return {name: rules[name] for name in (*ORDER, *own, LAST)}


def cleaned(bench: Bench) -> Bench:
    """Return the bench without errors, tolerances, repeats, wall loss or gaps."""
    clean = bench.only().with_values({"sample.repeats": None, "uncertainty": None})
    for key in REFINEMENTS:
        table, name = key.split(".")
        field = type(getattr(clean.setup, table)).model_fields.get(name)
        if field and not field.is_required():
            try:
                clean = clean.with_values({key: None})
            except InputError:  # another key depends on it
                continue
    return clean
