"""What a data set draws, and between which ends."""

from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from itertools import product

import numpy as np

from twin.base.arrays import RealArray
from twin.base.exceptions import InputError, located, suggestion
from twin.base.units import FREQUENCY, NUMBER, Quantity, parse_quantity
from twin.truth.bench import TRUTH_KEYS, Bench
from twin.truth.rig import realise
from verification.studies.draws import held
from verification.studies.variables import WIDE, value_of

MOST_KEYS = 8  # of the bench, since every corner of their ranges is checked
# Each parameter of the material: its usual range, and the least and the most that it can be.
# Frequencies are multiples of the sweep's middle, where eps, mu and their loss tangents hold.
MATERIAL = {
    "eps": ((1.5, 20), (1, 1e5)),
    "eps_loss_tangent": ((0.001, 0.5), (0, 1e4)),
    "eps_relaxation": ((0.1, 10), (1e-6, 1e6)),
    "eps_alpha": ((0, 0.4), (0, 0.95)),
    "eps_conduction": ((0, 0.3), (0, 1)),
    "mu": ((1, 4), (1, 1e4)),
    "mu_loss_tangent": ((0.001, 0.5), (0, 1e2)),
    "mu_resonance": ((0.3, 3), (1e-6, 1e6)),
    "mu_damping": ((0.5, 3), (0.01, 1e3)),
}
FREQUENCIES = ("eps_relaxation", "mu_resonance")


@dataclass(frozen=True)
class Span:
    """The values from `low` to `high`, in SI: uniform, or on a log scale if they are far apart."""

    low: float
    high: float
    unit: str = ""

    def at(self, share: RealArray) -> RealArray:
        if 0 < WIDE * self.low <= self.high:
            return self.low * (self.high / self.low) ** share
        return self.low + share * (self.high - self.low)


def spans_of(bench: Bench, given: Mapping[str, object]) -> dict[str, Span]:
    """Return the checked range of every parameter of the material, and of each key in `given`."""
    middle, magnetic = float(np.median(bench.setup.frequency)), bench.setup.sample.magnetic
    spans = {
        name: Span(low * middle, high * middle, "Hz") if name in FREQUENCIES else Span(low, high)
        for name, ((low, high), _) in MATERIAL.items()
        if magnetic or not name.startswith("mu")
    }
    for written, ends in given.items():
        with located(key := str(written).strip().lower()):
            if key in MATERIAL and key not in spans:
                raise InputError("This bench holds mu at 1. Set sample.magnetic = true to draw mu.")
            spans[key] = (
                _of_material(key, _ends(ends), middle)
                if key in MATERIAL
                else _of_bench(key, _ends(ends), bench)
            )
    _check_corners(bench, {key: span for key, span in spans.items() if key not in MATERIAL})
    return spans


def with_drawn(bench: Bench, spans: Mapping[str, Span], values: Mapping[str, float]) -> Bench:
    """Return the bench with these values in SI, each keeping the tolerance that its key has."""
    changes = {}
    for key, value in values.items():
        spread, unit = getattr(value_of(bench, key), "uncertainty", 0), spans[key].unit
        changes[key] = f"{float(value)!r} {unit}".strip() + f" ± {spread!r} {unit}" * bool(spread)
    return bench.with_values(changes)


def _ends(given: object) -> Sequence[object]:
    ends = given.split(":") if isinstance(given, str) else given
    ends = list(ends) if isinstance(ends, Sequence | np.ndarray) else [ends]
    if len(ends) not in (1, 2):
        raise InputError(f"Write the range {given!r} like 1mm:9mm, or give one value.")
    return ends


def _of_material(name: str, ends: Sequence[object], middle: float) -> Span:
    size, dimension = (middle, FREQUENCY) if name in FREQUENCIES else (1, NUMBER)
    values = [
        float(parse_quantity(end if isinstance(end, str) else f"{end} {dimension.base}", dimension))
        for end in ends
    ]
    least, most = (size * each for each in MATERIAL[name][1])
    if not least <= min(values) <= max(values) <= most:
        raise InputError(f"It must lie from {least:g} to {most:g} {dimension.base}".strip() + ".")
    return Span(min(values), max(values), dimension.base)


def _of_bench(key: str, ends: Sequence[object], bench: Bench) -> Span:
    table, _, name = key.partition(".")
    if not name or (table == "sample" and name.partition(".")[0] in TRUTH_KEYS):
        raise InputError(
            "This is neither a dimension nor a parameter of the random material. "
            + suggestion(name or key, MATERIAL)
        )
    if table == "sweep":
        raise InputError("All the measurements of a data set share one sweep.")
    value_of(bench, key)
    values = [value_of(bench.with_values({key: end}), key) for end in ends]
    if not all(isinstance(value, Quantity) for value in values):
        raise InputError("Only a real quantity, such as a length, can be drawn from a range.")
    if any("±" in str(end) for end in ends):
        raise InputError("A range takes no ±. Each draw keeps the one that the bench has.")
    return Span(float(min(values)), float(max(values)), values[0].unit)


def _check_corners(bench: Bench, spans: Mapping[str, Span]) -> None:
    """Refuse ranges that hold a bench which cannot be built. Fits are linear, so corners tell."""
    if len(spans) > MOST_KEYS:
        raise InputError(f"At most {MOST_KEYS} of the bench's keys can be drawn from ranges.")
    for corner in product(*({span.low, span.high} for span in spans.values())):
        values = dict(zip(spans, corner, strict=True))
        where = ", ".join(f"{k} = {v:g} {spans[k].unit}".strip() for k, v in values.items())
        with located(f"The ranges reach {where}") if values else nullcontext():
            realise(with_drawn(bench, spans, values), held())
