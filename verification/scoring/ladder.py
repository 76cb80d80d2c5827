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
from verification.core.benches import AnyBench, virtual_bench
from verification.scoring.roles import EXTREME_CASES, SWEEP_CASES, roles_of, value_at
from verification.studies.draws import held

# The keys to set on the clean bench, or a whole bench; None where the case has no meaning.
Changes = Mapping[str, object] | Bench | None
Rule = Callable[[Bench, Bench], Changes]

EVERY_KIND = "*"
ORDER = (
    *("clean", "thick", "resonant", "lossy", "thin", "noisy", "misplaced", "gapped", "ferrite"),
    *EXTREME_CASES,
    *SWEEP_CASES,
)
LAST = "realistic"

RULES: Registry[Rule] = Registry(
    "case",
    "verification.scoring.cases",
    "verification.scoring.hard_cases",
    "verification.fixtures.*.cases",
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
    named: bool = False  # whether its cases were chosen by name


def ladder(bench: Bench, names: Iterable[str] | None = None) -> Ladder:
    """Return a virtual bench's cases, or only those named."""
    realise(bench, held())  # it refuses a bench without a truth
    clean, rules = cleaned(bench), _rules(bench)
    wanted = None if names is None else [name.strip().lower() for name in names]
    for name in set(wanted or ()) - rules.keys():
        raise InputError(f"There is no case {name!r} for this fixture. {suggestion(name, rules)}")
    rungs, left_out = [], {}
    for name, rule in rules.items():
        if wanted is not None and name not in wanted:
            continue
        try:
            rung = _case(name, rule, clean, bench)
        except InputError as fault:
            if wanted or name in (ORDER[0], LAST):  # the fault is the given bench's own
                raise
            left_out[name] = str(fault).removeprefix(f"{bench.name}: ")
            continue
        if rung:
            rungs.append(rung)
        elif wanted:
            raise InputError(f"{bench.name}: The case {name!r} has no meaning on this bench.")
    return Ladder(bench, rungs, left_out, named=wanted is not None)


def case(bench: AnyBench, name: str) -> Bench:
    """Return one case of a bench's ladder, as a bench of its own.

    Parameters
    ----------
    bench : str, path, Bench or dict
        A virtual bench, as for `epsmu.load`.
    name
        The case, such as ``"thick"``.

    Returns
    -------
    Bench
    """
    return ladder(virtual_bench(bench), [str(name)]).cases[0].bench


def cases(bench: AnyBench) -> dict[str, Bench]:
    """Return every case of a bench's ladder, from the simplest up.

    Parameters
    ----------
    bench : str, path, Bench or dict
        A virtual bench, as for `epsmu.load`.

    Returns
    -------
    dict
        Each case's bench, by the case's name.
    """
    return {each.name: each.bench for each in ladder(virtual_bench(bench)).cases}


def _case(name: str, rule: Rule, clean: Bench, given: Bench) -> Case | None:
    if (changes := rule(clean, given)) is None:
        return None
    bench, draws = changes if isinstance(changes, Bench) else clean.with_values(changes), held()
    realisation = realise(bench, draws)
    with located(given.name):
        measure(realisation)
    return Case(name, (inspect.getdoc(rule) or "").partition("\n")[0], bench, bool(draws.asked))


def _rules(bench: Bench) -> dict[str, Rule]:
    shared, own = (
        {key.partition("/")[2]: rule for key, rule in RULES.all().items() if key.startswith(owner)}
        for owner in (f"{EVERY_KIND}/", f"{bench.setup.kind}/")
    )
    omitted = roles_of(bench.setup).omitted
    rules = {name: rule for name, rule in shared.items() if name not in omitted} | own
    added = sorted(rules.keys() - {*ORDER, LAST})
    return {name: rules[name] for name in (*ORDER, *added, LAST) if name in rules}


def cleaned(bench: Bench) -> Bench:
    """Return the bench without errors, tolerances, repeats, wall loss or gaps."""
    clean = bench.only().with_values({"sample.repeats": None, "uncertainty": None})
    roles = roles_of(bench.setup)
    for key in filter(None, (roles.gap, *roles.refinements)):
        table, _, name = key.rpartition(".")
        field = getattr(type(value_at(clean.setup, table)), "model_fields", {}).get(name)
        if field and not field.is_required():
            try:
                clean = clean.with_values({key: None})
            except InputError:  # another key depends on it
                continue
    return matched(clean)


def matched(bench: Bench) -> Bench:
    """Return the bench with its line matched to the ports, as a textbook has it."""
    changes = roles_of(bench.setup).matched(bench.setup)
    return bench.with_values(changes) if changes else bench
