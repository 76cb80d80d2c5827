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

from twin.base.constants import EPS0
from twin.base.exceptions import InputError
from twin.base.schema import leaves
from twin.base.units import Quantity
from twin.truth.bench import Bench
from twin.truth.realisation import ErrorSource
from twin.truth.rig import realise
from verification.core.benches import AnyBench, virtual_bench
from verification.recovery import bench_text
from verification.scoring.cases import depth, middle, resized, written
from verification.scoring.hard_cases import deepest
from verification.scoring.ladder import cleaned, matched
from verification.scoring.roles import EXTREME_CASES, roles_of
from verification.studies.draws import held

__all__ = ["benches", "error_levels", "geometries", "materials", "sweeps"]

Values = dict[str, Any]

FEWEST_POINTS = 11
# An extreme sample is cut to these, so that the data still determine it.
MOST_ATTENUATION = 6.0  # nepers
LARGEST_STEP = 2.0  # radians from one point to the next


def materials(bench: AnyBench, extreme: bool = True) -> st.SearchStrategy[Values]:
    """Return passive, causal materials whose relaxations and resonances are near the band.

    They are magnetic only if ``sample.magnetic`` is true. With `extreme`, about half are far from
    an everyday dielectric: a high or negative eps, a conductor, a plasma, or a mu that is negative
    or above eps.
    """
    bench = virtual_bench(bench)
    centre, magnetic = middle(bench), bench.setup.sample.magnetic
    eps = _laws(centre, _tenths(2, 1, 20), conducts=True)
    mu = _laws(centre, _tenths(1, 1, 3), conducts=False) if magnetic else st.just(1)
    everyday = st.fixed_dictionaries({"sample.eps": eps, "sample.mu": mu})
    if not extreme or set(EXTREME_CASES) <= set(roles_of(bench.setup).omitted):
        return everyday
    high, negative = _laws(centre, st.integers(20, 200), conducts=False), _strong_resonances(centre)
    rare_eps = high | _conductors(centre) | _plasmas(bench.setup.frequency[0])
    pairs = [(negative, mu), (rare_eps, mu)]
    if magnetic:
        low_eps = _laws(centre, _tenths(2, 1, 4), conducts=False)
        high_mu = _laws(centre, _tenths(5, 4, 20), conducts=False)
        pairs += [(low_eps, high_mu), (eps | negative, negative)]
    rare = [st.fixed_dictionaries({"sample.eps": one, "sample.mu": other}) for one, other in pairs]
    return st.booleans().flatmap(lambda is_rare: st.one_of(rare) if is_rare else everyday)


def geometries(bench: AnyBench) -> st.SearchStrategy[Values]:
    """Return valid dimensions around those that the bench writes, without their tolerances.

    The sample's depth goes from a quarter to four times, its other lengths from half to one and
    a half times, and the fixture's by 5 % each way.
    """
    base = virtual_bench(bench)
    values = dict(leaves(base.setup))
    lengths = {
        key: values[key]
        for key, _ in leaves(base.setup.document)
        if key.startswith(("fixture.", "sample.")) and getattr(values.get(key), "unit", "") == "m"
    }

    @st.composite
    def geometry(draw: st.DrawFn) -> Values:
        factor = draw(_octaves(2))
        deeper = resized(base, (depth(base) or 0) * factor) or {}
        changes = {} if factor == 1 else dict(deeper)
        for key, value in lengths.items():
            most = 50 if key.startswith("sample.") else 5
            if key not in deeper and (percent := draw(st.integers(-most, most))):
                changes[key] = written(value * (100 + percent) / 100, "m", digits=5)
        return changes

    return geometry().filter(lambda changes: _valid(base, changes) is not None)


def sweeps(bench: AnyBench, most_points: int = 101) -> st.SearchStrategy[Values]:
    """Return linear, logarithmic or segmented sweeps over at least a fifth of the bench's band."""
    frequency = virtual_bench(bench).setup.frequency
    if most_points < 2 or len(frequency) < 2:
        raise InputError("Sweeps need a band to lie in, and most_points of at least 2.")
    span = frequency[-1] - frequency[0]
    trims = st.integers(0, 40).map(lambda percent: span * percent / 100)

    @st.composite
    def sweep(draw: st.DrawFn) -> Values:
        start, stop = frequency[0] + draw(trims), frequency[-1] - draw(trims)
        share = draw(st.sampled_from([None, None, 0.05, 0.2, 0.9]))
        return {
            "sweep.start": written(start, "Hz", 12),
            "sweep.stop": written(stop, "Hz", 12),
            "sweep.points": draw(st.integers(min(FEWEST_POINTS, most_points), most_points)),
            "sweep.spacing": draw(st.sampled_from(["linear", "log"])),
            "sweep.breaks": share and [written(start + share * (stop - start), "Hz", 12)],
        }

    return sweep()


def error_levels(bench: AnyBench) -> st.SearchStrategy[Values]:
    """Return each of the bench's random error sources off, or at a quarter to four times its size.

    These are the errors whose sizes a solver is told, so its uncertainty should cover them.
    """
    tables = {
        f"errors.{name}": st.none() | _octaves(2).map(partial(_scaled, error))
        for name, error in virtual_bench(bench).errors.items()
        if error.random
    }
    return st.fixed_dictionaries(tables)


def benches(
    bench: AnyBench, *, errors: bool = False, most_points: int = 101, extreme: bool = True
) -> st.SearchStrategy[Bench]:
    """Return benches like this one, with a drawn material, geometry and sweep.

    They have no tolerances, wall loss or gaps, and no errors unless `errors` is true. When a test
    fails, its simplest bench is printed as a file that gives the same measurement.

    `extreme` is as for `materials`. With it, a sample is cut to a depth that still transmits, and
    whose phase can be followed from point to point.
    """
    clean = cleaned(virtual_bench(bench))
    parts = [materials(clean, extreme), geometries(clean), sweeps(clean, most_points)]
    parts += [error_levels(bench)] if errors else []

    def built(drawn: tuple[Values, ...]) -> Bench:
        varied = _valid(clean, {key: value for part in drawn for key, value in part.items()})
        if extreme and varied is not None:
            varied = _measurable(varied)
        if varied is None:
            reject()
        varied = matched(varied)
        note(f"# Save as failing.toml, and open it with epsmu.load.\n{bench_text(varied)}")
        return varied

    return st.tuples(*parts).map(built)


def _measurable(bench: Bench) -> Bench | None:
    most = deepest(bench, MOST_ATTENUATION, LARGEST_STEP)
    if (depth(bench) or 0) <= most:
        return bench
    try:
        return bench.with_values(resized(bench, most) or {})
    except InputError:
        return None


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


def _conductors(centre: float) -> st.SearchStrategy[object]:
    """Return an eps' of 5 with a loss tangent from 1 to 256 at `centre`."""
    unit = 2 * np.pi * centre * EPS0 * 5 * 16
    return _octaves(4).map(lambda x: {"value": 5, "conductivity": written(unit * x, "S/m")})


@st.composite
def _strong_resonances(draw: st.DrawFn, centre: float) -> object:
    """Return a resonance, above which the real part is negative."""
    near = centre / 1.25 * draw(_octaves(1))
    shape = {"centre": written(near, "Hz"), "width": written(near / 4 * draw(_octaves(1)), "Hz")}
    return {"law": "resonance", "static": draw(st.integers(4, 12)), "infinite": 1, **shape}


def _plasmas(start: float) -> st.SearchStrategy[object]:
    """Return Drude's law, as a resonance far below the band, with eps' from 0.75 to 0.95 there."""
    shape = {"centre": written(start / 100, "Hz"), "width": written(start / 10, "Hz")}
    strengths = st.integers(5, 25)
    return strengths.map(lambda x: {"law": "resonance", "static": 100 * x, "infinite": 1, **shape})


def _scaled(error: ErrorSource, factor: float) -> Values:
    """Return an error source's table with each of its sizes multiplied."""
    return {
        key: written(value * factor, value.unit) if isinstance(value, Quantity) else value
        for key, value in leaves(error)
        if key != "enabled" and value is not None
    }
