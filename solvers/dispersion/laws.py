"""The twin's dispersion laws in the form that a fit needs.

Every law is a level plus terms, and each term is a strength times a curve of some shape. The
strengths enter linearly, so only the shapes need a search.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple, Self

import numpy as np

from twin.base.arrays import Complex, ComplexArray, RealArray
from twin.base.exceptions import InputError, suggestion
from twin.materials import laws

BEYOND_BAND = 1e3  # how far outside the band, as a factor, a relaxation or a resonance may lie
MOST_TERMS = 4
MOST_STARTS = 300
UNITS = {"time": "s", "centre": "Hz", "width": "Hz", "conductivity": "S/m"}
EXPONENTS = {"alpha": (0.0, 0.9), "beta": (0.1, 1.0)}


class Term(NamedTuple):
    strength: str
    shape: tuple[str, ...]
    curve: Callable[..., Complex]  # of unit strength, from the frequency and the shape


def _falling(law: Callable[..., Complex], *shape: str) -> Term:
    return Term("step", shape, lambda frequency, *values: law(frequency, 1, 0, *values))


TERMS = {
    "constant": Term("loss", (), lambda frequency: 0 * frequency - 1j),
    "wideband": Term("loss", (), lambda f: laws.wideband(f, -1j, middle(f))),
    "debye": _falling(laws.debye, "time"),
    "cole-cole": _falling(laws.cole_cole, "time", "alpha"),
    "havriliak-negami": _falling(laws.havriliak_negami, "time", "alpha", "beta"),
    "resonance": _falling(laws.resonance, "centre", "width"),
    "conductivity": Term("conductivity", (), lambda frequency: laws.conduction(frequency, 1)),
}
_SINGLE = tuple(name for name in TERMS if name != "conductivity")
_CONDUCTING = ("conductivity", "debye+conductivity", "cole-cole+conductivity")
USUAL = {"eps": (*_SINGLE, "debye+debye", *_CONDUCTING), "mu": _SINGLE}


@dataclass(frozen=True)
class Parameter:
    """A fitted value and its standard uncertainty, in SI."""

    name: str
    value: float
    uncertainty: float

    @property
    def unit(self) -> str:
        return UNITS.get(self.name.partition("_")[0], "")

    @property
    def loose(self) -> bool:
        """Whether it is so uncertain that linear propagation says little about it."""
        scale = abs(self.value) if self.unit in ("s", "Hz") else max(abs(self.value), 1)
        return not self.uncertainty < 0.3 * scale


@dataclass(frozen=True)
class Sum:
    """A level and some terms. Its values are the level, then each term's strength and shape."""

    laws: tuple[str, ...]

    @classmethod
    def parse(cls, written: str) -> Self:
        names = tuple(name.strip().lower() for name in written.split("+"))
        for name in names:
            if name not in TERMS:
                raise InputError(f"Unknown law {name!r}. {suggestion(name, TERMS)}")
        if len(names) > MOST_TERMS:
            raise InputError(f"A fit takes at most {MOST_TERMS} terms, not {len(names)}.")
        if any(names.count(name) > 1 and not TERMS[name].shape for name in names):
            raise InputError(f"{written!r} has the same curve twice, which no data can part.")
        # The level goes with the first term, which a bench cannot write as a conductivity.
        return cls(tuple(sorted(names, key=lambda name: name == "conductivity")))

    @property
    def name(self) -> str:
        return "+".join(self.laws)

    @property
    def names(self) -> list[str]:
        """The name of each value."""
        terms = [TERMS[law] for law in self.laws]
        level = "infinite" if terms[0].shape else "real"
        return [level, *(name for term in terms for name in (term.strength, *term.shape))]

    @property
    def complexity(self) -> float:
        """The count of values. A constant loss is not causal, so it loses a tie."""
        return len(self.names) + 0.1 * ("constant" in self.laws)

    def starts(self, frequency: RealArray) -> tuple[RealArray, tuple[RealArray, RealArray]]:
        """Return shapes to start from, and their bounds. Scales are searched by their logs."""
        low, high = np.log(frequency[0]), np.log(frequency[-1])
        reach = np.log(BEYOND_BAND)
        scales = sum(name in UNITS for name in self._shape_names)
        count = min(24, int(MOST_STARTS ** (1 / max(scales, 1))))
        grids, bounds = [], []
        for name in self._shape_names:
            least, most = EXPONENTS.get(name, (low - reach, high + reach))
            bounds.append((least, most))
            inside = [0.1 if name == "alpha" else 0.9]
            grids.append(inside if name in EXPONENTS else np.linspace(low - 2, high + 2, count))
        ends: RealArray = np.array(bounds).reshape(-1, 2)
        return np.array(list(product(*grids))), (ends[:, 0], ends[:, 1])

    def basis(self, frequency: RealArray, shape: RealArray) -> ComplexArray:
        """Return the level's curve and each term's, at unit strength."""
        values = self.values(shape, np.ones(1 + len(self.laws)))
        curves = [TERMS[law].curve(frequency, *own[1:]) for law, own in self._split(values)]
        return np.array([np.ones(len(frequency)), *curves])

    def values(self, shape: RealArray, strengths: RealArray) -> RealArray:
        """Return the values, from a searched shape and the strengths that go with it."""
        searched, values = iter(shape), [strengths[0]]
        for law, strength in zip(self.laws, strengths[1:], strict=True):
            values += [strength, *(_unlogged(name, next(searched)) for name in TERMS[law].shape)]
        return np.array(values)

    def ordered(self, values: RealArray) -> RealArray:
        """Return the values with terms of one law in the order of their times or centres."""
        terms = list(self._split(values))
        ranked = {
            law: iter(sorted((own for name, own in terms if name == law), key=lambda x: [*x[1:]]))
            for law in self.laws
        }
        return np.concatenate([values[:1], *(next(ranked[law]) for law in self.laws)])

    def curve(self, frequency: RealArray, values: RealArray) -> ComplexArray:
        terms = (own[0] * TERMS[law].curve(frequency, *own[1:]) for law, own in self._split(values))
        return np.asarray(values[0] + sum(terms))

    def derivatives(self, frequency: RealArray, values: RealArray) -> ComplexArray:
        """Return the curve's derivative by each value."""
        scaled = [name in UNITS and name != "conductivity" for name in self.names]
        steps = np.diag(1e-5 * np.where(scaled, values, 1))
        return np.array(
            [
                (self.curve(frequency, values + step) - self.curve(frequency, values - step))
                / (2 * step.sum())
                for step in steps
            ]
        )

    def reported(self) -> tuple[list[str], RealArray]:
        """Return the parameters' names, and the matrix that makes them from the values.

        A law with one step is reported as a bench writes it, by `static` and `infinite`.
        """
        names, matrix = self.names, np.eye(len(self.names))
        if names.count("step") == 1 and names[0] == "infinite":
            names[1], matrix[1, 0] = "static", 1
        return [
            f"{name}_{names[: n + 1].count(name)}" if names.count(name) > 1 else name
            for n, name in enumerate(names)
        ], matrix

    def written(self, frequency: RealArray, values: RealArray) -> list[dict[str, Any]]:
        """Return the terms as a bench writes them."""
        terms: list[dict[str, Any]] = []
        for law, (strength, *shape) in self._split(values):
            level = 0.0 if terms else float(values[0])
            if shape:
                pairs = zip(TERMS[law].shape, shape, strict=True)
                ends = {"static": level + float(strength), "infinite": level}
                terms.append({"law": law, **ends, **{k: _with_unit(k, v) for k, v in pairs}})
            elif not terms or (strength and law != "conductivity"):
                loss = 0 if law == "conductivity" else strength
                terms.append({"law": "constant", "value": f"{level:.12g}-{loss:.12g}j"})
                if law == "wideband":
                    terms[-1] |= {"law": law, "at": f"{middle(frequency):.12g} Hz"}
            if law == "conductivity" and strength:
                terms[0][law] = _with_unit(law, strength)
        return terms

    @property
    def _shape_names(self) -> list[str]:
        return [name for law in self.laws for name in TERMS[law].shape]

    def _split(self, values: RealArray) -> Iterator[tuple[str, RealArray]]:
        ends = np.cumsum([1 + len(TERMS[law].shape) for law in self.laws])
        return zip(self.laws, np.split(values[1:], ends[:-1]), strict=True)


def middle(frequency: RealArray) -> float:
    """Return the round frequency at which a wideband law is stated."""
    return float(f"{np.sqrt(frequency[0] * frequency[-1]):.2g}")


def _unlogged(name: str, searched: float) -> float:
    if name in EXPONENTS:
        return searched
    return float(np.exp(-searched) / (2 * np.pi) if name == "time" else np.exp(searched))


def _with_unit(name: str, value: float) -> object:
    return f"{value:.12g} {UNITS[name]}" if name in UNITS else float(value)
