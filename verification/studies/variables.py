"""The keys that a design study varies, and the values that they may take."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Self

from twin.base import units
from twin.base.exceptions import InputError, located, suggestion
from twin.base.schema import leaves
from twin.truth.bench import TRUTH_KEYS, Bench

DIMENSIONS = [value for value in vars(units).values() if isinstance(value, units.Dimension)]
NUMBER = re.compile(r"\s*([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)\s*([^\d\s±+-][^\d±]*)?")
WIDE = 30  # a range whose ends are this far apart in ratio is searched on a log scale
USUAL_REACH = 3  # a key without a range goes from a third of its value to three times it
MOST_CANDIDATES = 20_000


@dataclass(frozen=True)
class Range:
    """The numbers from `low` to `high`, in one unit."""

    low: float
    high: float
    unit: str = ""
    whole: bool = False

    @classmethod
    def parse(cls, low: str, high: str, whole: bool) -> Self:
        (start, first_unit), (stop, unit) = split(low), split(high)
        if first_unit and unit and first_unit != unit:
            start = _converted(start, first_unit, unit)
        if start == stop:
            raise InputError("The ends of a range must differ.")
        return cls(min(start, stop), max(start, stop), unit or first_unit, whole)

    @property
    def logarithmic(self) -> bool:
        return 0 < WIDE * self.low <= self.high

    def at(self, share: float) -> object:
        """Return the value this far along, as a bench would write it."""
        number = self.low + share * (self.high - self.low)
        if self.logarithmic:
            number = self.low * (self.high / self.low) ** share
        if self.whole:
            return round(number)
        # Four digits, or as many more as a narrow range needs.
        digits = 4 + len(str(int(abs(number) / (self.high - self.low)))) - 1
        return f"{float(f'{number:.{digits}g}'):.12g} {self.unit}".strip()


@dataclass(frozen=True)
class Variable:
    """A key with either `choices`, which are all tried, or a `range` to search."""

    key: str
    choices: tuple[object, ...] = ()
    range: Range | None = None

    @classmethod
    def parse(cls, key: str, given: object, bench: Bench) -> Self:
        """Read ``low:high``, ``low:high:count``, a list of choices, or None for a usual range."""
        now = value_of(bench, key)
        whole = type(now) is int
        with located(key):
            if given is None:
                return cls(key, range=_about(now, bench, key))
            if isinstance(given, Sequence) and not isinstance(given, str):
                if not given:
                    raise InputError("Give at least one choice.")
                return cls(key, tuple(given))
            low, *rest = str(given).split(":")
            if not 1 <= len(rest) <= 2:
                raise InputError(f"Write {given!r} like 1mm:9mm, 1mm:9mm:17 or 1mm,2mm,5mm.")
            span = Range.parse(low, rest[0], whole)
            if len(rest) == 1:
                return cls(key, range=span)
            count = int(rest[1]) if re.fullmatch(r"\s*\d{1,99}\s*", rest[1]) else 0
            if not 2 <= count <= MOST_CANDIDATES:
                raise InputError(f"A sweep takes from 2 to {MOST_CANDIDATES:,} values.")
            return cls(key, tuple(dict.fromkeys(span.at(n / (count - 1)) for n in range(count))))


def value_of(bench: Bench, key: str) -> Any:
    """Return a key's value, whether written or by default; None if it has no plain value."""
    known = {f"sample.{name}": None for name in TRUTH_KEYS}
    known |= dict(leaves(bench.document)) | dict(leaves(bench.setup))
    known |= dict(leaves(bench.errors, "errors"))
    if key not in known and not any(name.startswith(f"{key}.") for name in known):
        raise InputError(f"{bench.name} has no key {key!r}. {suggestion(key, known)}")
    return known.get(key)


def with_tolerance(bench: Bench, key: str, value: object) -> object:
    """Return a new value with the ± that the key has now, unless it brings its own."""
    spread = getattr(value_of(bench, key), "uncertainty", 0)
    if not spread or isinstance(value, list | dict) or re.search(r"±|\+/?-", str(value)):
        return value
    plain = NUMBER.fullmatch(str(value))
    if plain and not plain[2] and value_of(bench, key).unit:
        return value  # it lacks its unit, and must not borrow that of the ±
    unit, size = written_unit(bench, key)
    return f"{value} ± {spread / size:.12g} {unit}".strip()


def written_unit(bench: Bench, key: str) -> tuple[str, float]:
    """Return the unit in which the bench writes a key, and its size in the key's base unit."""
    base = getattr(value_of(bench, key), "unit", "")
    written = str(dict(leaves(bench.document)).get(key) or _default(bench, key))
    scales = {unit: size for d in DIMENSIONS if d.base == base for unit, size in d.units.items()}
    unit = re.split(r"[\d\s.]+", written.strip())[-1]
    size = scales.get(unit)
    return (unit, size) if isinstance(size, int | float) else (base, 1.0)


def split(written: object) -> tuple[float, str]:
    """Return the number and the unit of a plain value."""
    if not (parts := NUMBER.fullmatch(str(written))) or abs(float(parts[1])) > 1e300:
        raise InputError(f"Cannot read {written!r} as a number with a unit, like 2.5mm.")
    return float(parts[1]), (parts[2] or "").strip()


def _default(bench: Bench, key: str) -> object:
    """Return a key's default as its table writes it, or None."""
    *path, name = key.split(".")
    table: Any = {**dict(bench.setup), "errors": bench.errors}
    for part in path:
        table = table.get(part) if isinstance(table, Mapping) else getattr(table, part, None)
    return getattr(getattr(type(table), "model_fields", {}).get(name), "default", None)


def _about(now: object, bench: Bench, key: str) -> Range:
    if isinstance(now, bool) or not isinstance(now, int | float) or not now:
        raise InputError("It has no size to search about. Give a range like 1mm:9mm, or choices.")
    unit, size = written_unit(bench, key)
    low, high = sorted((now / size / USUAL_REACH, now / size * USUAL_REACH))
    return Range(low, high, unit, isinstance(now, int))


def _converted(number: float, unit: str, into: str) -> float:
    for dimension in DIMENSIONS:
        with suppress(InputError):
            value, one, two = (
                units.parse_quantity(text, dimension)
                for text in (f"{number} {unit}", f"1 {into}", f"2 {into}")
            )
            if abs(two - 2 * one) < 1e-9 * abs(one):  # as decibels and kelvins are not
                return value / one
    raise InputError(f"Write both ends of the range in one unit, not in {unit} and {into}.")
