"""hypothesis strategies that vary a bench, of any kind of fixture.

`benches` draws whole benches. The others draw dotted keys, as `epsmu.load` and ``--set`` take
them. Every value has a few digits, and shrinks towards the plainest: a lossless eps of 2, the
bench's own dimensions and band, few points, and no errors.
"""

from functools import partial
from typing import Any

import numpy as np
from hypothesis import note, reject
from hypothesis import strategies as st

from twin.base.exceptions import InputError
from twin.base.schema import leaves
from twin.base.units import Quantity
from twin.truth.bench import Bench
from twin.truth.realisation import ErrorSource
from twin.truth.rig import realise
from verification.recovery import bench_text
from verification.scoring.cases import depth, middle, resized, written
from verification.scoring.ladder import cleaned
from verification.studies.draws import held

__all__ = ["benches", "error_levels", "geometries", "materials", "sweeps"]

Values = dict[str, Any]

FEWEST_POINTS = 11


def materials(bench: Bench) -> st.SearchStrategy[Values]:
    """Return passive, causal materials whose relaxations and resonances are near the band.

    They are magnetic only if ``sample.magnetic`` is true.
    """
    centre = middle(_checked(bench))
    eps = _laws(centre, _tenths(2, 1, 20), conducts=True)
    mu = _laws(centre, _tenths(1, 1, 3), conducts=False)
    return st.fixed_dictionaries(
        {"sample.eps": eps, "sample.mu": mu if bench.setup.sample.magnetic else st.just(1)}
    )


def geometries(bench: Bench) -> st.SearchStrategy[Values]:
    """Return valid dimensions around those that the bench writes, without their tolerances.

    The sample's depth goes from a quarter to four times, its other lengths from half to one and
    a half times, and the fixture's by 5 % each way.
    """
    values = dict(leaves(_checked(bench).setup))
    lengths = {
        key: values[key]
        for key, _ in leaves(bench.setup.document)
        if key.startswith(("fixture.", "sample.")) and getattr(values.get(key), "unit", "") == "m"
    }

    @st.composite
    def geometry(draw: st.DrawFn) -> Values:
        factor = draw(_octaves(2))
        deeper = resized(bench, (depth(bench) or 0) * factor) or {}
        changes = {} if factor == 1 else dict(deeper)
        for key, value in lengths.items():
            most = 50 if key.startswith("sample.") else 5
            if key not in deeper and (percent := draw(st.integers(-most, most))):
                changes[key] = written(value * (100 + percent) / 100, "m", digits=5)
        return changes

    return geometry().filter(lambda changes: _valid(bench, changes) is not None)


def sweeps(bench: Bench, most_points: int = 101) -> st.SearchStrategy[Values]:
    """Return linear or logarithmic sweeps over at least a fifth of the bench's band."""
    frequency = _checked(bench).setup.frequency
    if most_points < 2 or len(frequency) < 2:
        raise InputError("Sweeps need a band to lie in, and most_points of at least 2.")
    span = frequency[-1] - frequency[0]
    trims = st.integers(0, 40).map(lambda percent: span * percent / 100)
    return st.fixed_dictionaries(
        {
            "sweep.start": trims.map(lambda trim: written(frequency[0] + trim, "Hz", 12)),
            "sweep.stop": trims.map(lambda trim: written(frequency[-1] - trim, "Hz", 12)),
            "sweep.points": st.integers(min(FEWEST_POINTS, most_points), most_points),
            "sweep.spacing": st.sampled_from(["linear", "log"]),
        }
    )


def error_levels(bench: Bench) -> st.SearchStrategy[Values]:
    """Return each of the bench's random error sources off, or at a quarter to four times its size.

    These are the errors whose sizes a solver is told, so its uncertainty should cover them.
    """
    tables = {
        f"errors.{name}": st.none() | _octaves(2).map(partial(_scaled, error))
        for name, error in _checked(bench).errors.items()
        if error.random
    }
    return st.fixed_dictionaries(tables)


def benches(
    bench: Bench, *, errors: bool = False, most_points: int = 101
) -> st.SearchStrategy[Bench]:
    """Return benches like this one, with a drawn material, geometry and sweep.

    They have no tolerances, wall loss or gaps, and no errors unless `errors` is true. When a test
    fails, its simplest bench is printed as a file that gives the same measurement.
    """
    clean = cleaned(_checked(bench))
    parts = [materials(clean), geometries(clean), sweeps(clean, most_points)]
    parts += [error_levels(bench)] if errors else []

    def built(drawn: tuple[Values, ...]) -> Bench:
        varied = _valid(clean, {key: value for part in drawn for key, value in part.items()})
        if varied is None:
            reject()
        note(f"# Save as failing.toml, and open it with epsmu.load.\n{bench_text(varied)}")
        return varied

    return st.tuples(*parts).map(built)


def _checked(bench: Bench) -> Bench:
    if not isinstance(bench, Bench):
        raise InputError(f"{bench!r} is no bench. Open a name or a path with epsmu.load.")
    return bench


def _valid(bench: Bench, changes: Values) -> Bench | None:
    try:
        changed = bench.with_values({"sample.eps": 1} | changes)
        realise(changed, held())
    except InputError:
        return None
    return changed


def _tenths(simplest: int, least: int, most: int) -> st.SearchStrategy[float]:
    steps = st.integers(10 * (least - simplest), 10 * (most - simplest))
    return steps.map(lambda step: (10 * simplest + step) / 10)


def _octaves(most: int) -> st.SearchStrategy[float]:
    return st.integers(-8 * most, 8 * most).map(lambda step: 2 ** (step / 8))


def _laws(
    centre: float, base: st.SearchStrategy[float], conducts: bool
) -> st.SearchStrategy[object]:
    """Return laws that end at `base`, which is at least 1, so that no signal outruns light."""

    @st.composite
    def law(draw: st.DrawFn) -> object:
        value = draw(base)
        sorts = ["lossless", "wideband", "debye", "cole-cole", "resonance", "conducting"]
        sort = draw(st.sampled_from(sorts if conducts else sorts[:-1]))
        if sort == "lossless":
            return value
        if sort == "wideband":
            loss = (value - 1) * draw(st.sampled_from([0.01, 0.001, 0.1]))
            return {"law": sort, "value": f"{value:g}-{loss:.3g}j", "at": written(centre, "Hz")}
        near = centre * draw(_octaves(2))
        if sort == "conducting":  # the loss tangent is 0.1 at `near`
            return {"value": value, "conductivity": written(5.56e-12 * near * value, "S/m")}
        ends = {"static": round(value * draw(_tenths(2, 1, 3)), 2), "infinite": value}
        if sort == "resonance":
            width = written(near * draw(_octaves(1)), "Hz")
            return {"law": sort, **ends, "centre": written(near, "Hz"), "width": width}
        shape = {"alpha": draw(st.integers(1, 5)) / 10} if sort == "cole-cole" else {}
        return {"law": sort, **ends, "time": written(1 / (2 * np.pi * near), "s"), **shape}

    return law()


def _scaled(error: ErrorSource, factor: float) -> Values:
    """Return an error source's table with each of its sizes multiplied."""
    return {
        key: written(value * factor, value.unit) if isinstance(value, Quantity) else value
        for key, value in leaves(error)
        if key != "enabled" and value is not None
    }
