"""Keys that follow others while a design is varied, and the impedance of a fixture's lines."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from twin.base.constants import ETA0
from twin.base.exceptions import InputError, located
from twin.base.schema import leaves, replaced
from twin.base.units import RESISTANCE, Quantity, parse_complex, parse_quantity
from twin.lab.setup import Setup
from twin.truth.bench import Bench
from verification.studies.variables import DIMENSIONS, value_of, written_unit

FORMS = "Write it like OTHER, 0.3*OTHER, OTHER+2mm or 50ohm, where OTHER is a dotted key."
LINEAR = re.compile(
    r"(?:(?P<factor>[-+]?[\d.]+(?:e[-+]?\d+)?)\s*\*)?\s*(?P<other>[a-z_]+(?:\.\w+)+)"
    r"\s*(?:(?P<sign>[-+])\s*(?P<offset>.+))?"
)


@dataclass(frozen=True)
class Tie:
    """A key that is `factor` times another plus `offset`, or that gives its line an impedance."""

    key: str
    other: str = ""
    factor: float = 1.0
    offset: float = 0.0
    impedance: float = 0.0

    @classmethod
    def parse(cls, key: str, rule: object, bench: Bench) -> Self:
        """Read a rule. Another key alone keeps the ratio that the bench has between the two."""
        with located(f"The tie of {key}"):
            own = _quantity(bench, key)
            if not (parts := LINEAR.fullmatch(str(rule).strip())):
                try:
                    tie = cls(key, impedance=float(parse_quantity(rule, RESISTANCE)))
                except InputError:
                    raise InputError(f"Cannot read {rule!r}. {FORMS}") from None
                if not 1 <= tie.impedance <= 500:
                    raise InputError("A line's impedance must be from 1 to 500 ohm.")
                tie.value(bench.setup)
                return tie
            other = _quantity(bench, parts["other"])
            if other.unit != own.unit or parts["other"] == key:
                raise InputError(f"It must follow another key with the same unit. {FORMS}")
            if not parts["factor"] and not parts["offset"]:
                if not other:
                    raise InputError(f"{parts['other']} is zero, so there is no ratio to keep.")
                return cls(key, parts["other"], own / other)
            offset = in_si(parts["offset"], own) if parts["offset"] else 0.0
            factor = in_si(parts["factor"] or 1, None)
            return cls(key, parts["other"], factor, -offset if parts["sign"] == "-" else offset)

    def value(self, setup: Setup) -> float:
        """Return the key's value in SI, for a setup that need not be valid until it has it."""
        now = dict(leaves(setup))
        if not self.impedance:
            return float(self.factor * now[self.other] + self.offset)
        # A coaxial line's impedance is linear in the logarithm of either diameter.
        here, there = (
            np.array(impedances(replaced(setup, self.key, now[self.key] * factor)))
            for factor in (1, np.e)
        )
        if len(lines := np.flatnonzero(np.abs(there - here) > 1e-6)) != 1:
            raise InputError("Only a diameter of one coaxial line can be tied to an impedance.")
        (line,) = lines
        return float(now[self.key] * np.exp((self.impedance - here[line]) / (there - here)[line]))


def ties_of(bench: Bench, rules: Mapping[str, object], varied: Sequence[str]) -> list[Tie]:
    """Return the checked ties, in the order in which they are applied."""
    ties = [Tie.parse(key, rule, bench) for key, rule in rules.items()]
    for place, tie in enumerate(ties):
        if tie.key in varied:
            raise InputError(f"{tie.key} is both varied and tied. Keep one.")
        if tie.other in [later.key for later in ties[place:]]:
            raise InputError(f"{tie.key} follows {tie.other}, so give the tie of that first.")
    return ties


def tied(bench: Bench, values: Mapping[str, object], ties: Sequence[Tie]) -> dict[str, object]:
    """Return the values, and after them those of the tied keys as a bench would write them."""
    setup, known, found = bench.setup, dict(leaves(bench.setup)), dict(values)
    for key, value in values.items() if ties else ():
        if isinstance(known.get(key), Quantity):
            with located(key):
                setup = replaced(setup, key, in_si(value, known[key]))
        elif isinstance(known.get(key), complex):
            setup = replaced(setup, key, parse_complex(value))
    for tie in ties:
        unit, size = written_unit(bench, tie.key)
        setup = replaced(setup, tie.key, value := tie.value(setup))
        found[tie.key] = f"{value / size:.{4 if tie.impedance else 8}g} {unit}".strip()
    return found


def in_si(written: object, like: object) -> float:
    """Return a written value in SI, in the unit of the quantity `like`."""
    if isinstance(written, float | int):
        return float(written)
    base = getattr(like, "unit", "")
    return float(parse_quantity(written, next(d for d in DIMENSIONS if d.base == base)))


def impedances(setup: Setup) -> tuple[float, ...]:
    """Return the impedance in ohms of each different coaxial line that feeds the fixture."""
    body, found = setup.body(setup.frequency[:1], 1, 1), {}
    for port in body.ports if body else ():
        assert body is not None
        radii = float(port.inner_radius), float(port.outer_radius)
        fills = [
            np.ravel(box.eps)[0].real
            for box in body.boxes
            if np.allclose(np.array(box.r), radii, rtol=1e-9, atol=0) and port.end in box.z
        ]
        fill = fills[-1] if fills else 1
        found[radii] = float(ETA0 / (2 * np.pi) * np.log(radii[1] / radii[0]) / np.sqrt(fill))
    return tuple(found.values())


def _quantity(bench: Bench, key: str) -> Quantity:
    value = value_of(bench, key)
    if not isinstance(value, Quantity) or key not in dict(leaves(bench.setup)):
        raise InputError(f"{key} is not a dimension that this bench states.")
    return value
