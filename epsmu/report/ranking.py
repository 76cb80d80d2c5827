"""The order of the designs tried, and what to know before trusting the first."""

from collections.abc import Iterator, Sequence

import numpy as np

from twin.base.exceptions import InputError
from verification.studies.budget import percent
from verification.studies.design import Design
from verification.studies.merit import Candidate
from verification.studies.variables import Variable, split

MOST_ROWS = 8
TIED = 0.02  # of the error: the linear budget cannot tell designs apart more finely
NEAR = 0.03  # of a searched range: closer designs are one design
MISMATCH = 0.05  # between the impedances of the lines compared


def ranked(design: Design) -> list[Candidate]:
    """Return the designs that could be measured, the best first."""
    return sorted((c for c in design.tried if not c.refusal), key=lambda c: c.rank)


def leaders(design: Design) -> list[Candidate]:
    """Return the best design and its runners-up, without a search's small steps round each."""
    shown: list[Candidate] = []
    for candidate in ranked(design):
        if len(shown) < MOST_ROWS and not any(_alike(design, candidate, x) for x in shown):
            shown.append(candidate)
    return shown


def ties(design: Design) -> Iterator[str]:
    """Yield a sentence if other designs are as good as the best."""
    best, *others = ranked(design)
    level = [c for c in others if is_tied(c, best) and not _alike(design, c, best)]
    if level:
        spans = ", ".join(_span(v.key, [best, *level]) for v in design.variables)
        count = "One other design ties" if len(level) == 1 else f"{len(level)} other designs tie"
        yield f"{count} with it, to within {percent(TIED)} of its error: {spans}."


def is_tied(candidate: Candidate, best: Candidate) -> bool:
    """Return whether a design is as good as the best."""
    return candidate.rank <= (best.rank[0], best.error * (1 + TIED) + 1e-9)


def doubts(design: Design) -> Iterator[str]:
    """Yield a warning for a best value at an edge, and for lines of different impedance."""
    for variable in design.variables:
        if _at_edge(variable, design.best.values[variable.key]):
            yield (
                f"The best {variable.key} is at the end of its range, so a wider range may do "
                "better."
            )
    for line in zip(*(candidate.impedances for candidate in ranked(design)), strict=False):
        if max(line) > min(line) * (1 + MISMATCH):
            yield (
                f"These designs have lines of {min(line):.3g} to {max(line):.3g} ohm. To compare "
                "them at one impedance, tie the other diameter: --tie KEY=50ohm."
            )


def numbers(values: Sequence[object]) -> list[float] | None:
    """Return values as numbers, if they are numbers in one unit."""
    try:
        found, units = zip(*map(split, values), strict=True)
    except InputError:
        return None
    return list(found) if len(set(units)) == 1 else None


def _share(variable: Variable, value: object) -> float:
    """Return how far along its searched range a value lies."""
    assert variable.range is not None
    scale = np.log if variable.range.logarithmic else np.asarray
    low, high, here = scale([variable.range.low, variable.range.high, split(value)[0]])
    return float((here - low) / (high - low))


def _alike(design: Design, one: Candidate, other: Candidate) -> bool:
    return all(
        abs(_share(v, one.values[v.key]) - _share(v, other.values[v.key])) < NEAR
        if v.range
        else one.values[v.key] == other.values[v.key]
        for v in design.variables
    )


def _at_edge(variable: Variable, best: object) -> bool:
    if variable.range:
        return not NEAR / 3 < _share(variable, best) < 1 - NEAR / 3
    tried = numbers(variable.choices) if len(variable.choices) > 2 else None
    return tried is not None and split(best)[0] in (min(tried), max(tried))


def _span(key: str, candidates: Sequence[Candidate]) -> str:
    values = list(dict.fromkeys(str(candidate.values[key]) for candidate in candidates))
    if len(values) > 2 and (sizes := numbers(values)):
        return f"{key} from {values[np.argmin(sizes)]} to {values[np.argmax(sizes)]}"
    return f"{key} = {' or '.join(values)}"
