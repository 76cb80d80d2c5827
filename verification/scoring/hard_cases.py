"""The cases that expose what a solver assumes without saying: of the material, and of the sweep.

None has noise, so each has one right answer that the data determine.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from twin.base.constants import EPS0
from twin.truth.bench import Bench
from twin.truth.errors.bad_point import BadPoint
from verification.scoring.cases import depth, middle, plain_material, propagation, resized, written
from verification.scoring.ladder import Changes, ladder_case
from verification.scoring.roles import roles_of

MOST_ATTENUATION = 3.0  # nepers through the sample
LARGEST_STEP = 1.2  # radians of phase from one point to the next, so that it can be followed
PRINCIPAL = 2.5  # radians: a sample no deeper than this has no branch to choose
FOUR_TURNS = 8 * np.pi
FEWEST_POINTS = 7


@ladder_case("ferrite")
def ferrite(clean: Bench, given: Bench) -> Changes:
    """A mu above eps, so that the reflection at the face changes its sign in mid-sweep."""
    if not clean.setup.sample.magnetic:
        return None
    centre = middle(clean)
    line = clean.setup.port_line(np.array([centre]))
    cut = float(np.ravel(line.kc / line.k0)[0]) ** 2
    # At the centre mu is 4 - 0.6j. This eps gives the sample the empty line's impedance there.
    eps = 4.05 * (1 - cut) + cut / 4.05
    time = written(1 / (2 * np.pi * centre), "s")
    material = {
        "sample.eps": _wideband(round(eps, 2), clean),
        "sample.mu": {"law": "debye", "static": 4.6, "infinite": 3.4, "time": time},
    }
    return deepened(clean, material, 8.0)


@ladder_case("high-eps")
def high_eps(clean: Bench, given: Bench) -> Changes:
    """A ceramic with an eps of 100."""
    return limited(clean, plain_material(clean, 0.02) | {"sample.eps": _wideband(100, clean)}, 9)


@ladder_case("conductor")
def conductor(clean: Bench, given: Bench) -> Changes:
    """A composite whose conduction gives a loss tangent of 10 in mid-sweep."""
    conductivity = written(10 * 8 * 2 * np.pi * middle(clean) * EPS0, "S/m")
    eps = {"value": 8, "conductivity": conductivity}
    return limited(clean, plain_material(clean, 0.02) | {"sample.eps": eps}, PRINCIPAL)


@ladder_case("negative-eps")
def negative_eps(clean: Bench, given: Bench) -> Changes:
    """An electric resonance, above which eps' is negative."""
    material = plain_material(clean, 0.02) | {"sample.eps": _resonance(clean, 2)}
    return limited(clean, material, PRINCIPAL)


@ladder_case("negative-mu")
def negative_mu(clean: Bench, given: Bench) -> Changes:
    """A magnetic resonance, above which mu' is negative."""
    material = {"sample.eps": _wideband(4, clean), "sample.mu": _resonance(clean, 1)}
    return limited(clean, material, PRINCIPAL) if clean.setup.sample.magnetic else None


@ladder_case("negative-index")
def negative_index(clean: Bench, given: Bench) -> Changes:
    """Both resonances, so that the phase runs backwards through the sample."""
    material = {"sample.eps": _resonance(clean, 2), "sample.mu": _resonance(clean, 1)}
    return limited(clean, material, PRINCIPAL) if clean.setup.sample.magnetic else None


@ladder_case("log-sweep")
def log_sweep(clean: Bench, given: Bench) -> Changes:
    """Frequencies in even ratios, not even steps."""
    return _swept(clean, {"sweep.spacing": "log", "sweep.breaks": None})


@ladder_case("segmented")
def segmented(clean: Bench, given: Bench) -> Changes:
    """Three segments of the sweep, whose steps differ more than tenfold."""
    breaks = [_along(clean, share) for share in (0.05, 0.3)]
    return _swept(clean, {"sweep.spacing": "linear", "sweep.breaks": breaks})


@ladder_case("narrow")
def narrow(clean: Bench, given: Bench) -> Changes:
    """Only the top third of the band, so that nothing is known from low frequencies."""
    return _swept(clean, {"sweep.start": _along(clean, 2 / 3), "sweep.breaks": None})


@ladder_case("bad-point")
def bad_point(clean: Bench, given: Bench) -> Changes:
    """One point whose phase is half a turn out. It is not judged, but must not spoil the others."""
    return _swept(clean, {"errors.bad_point": {}}) if BadPoint.suits(clean.setup) else None


def deepest(bench: Bench, nepers: float = MOST_ATTENUATION, step: float = LARGEST_STEP) -> float:
    """Return the depth up to which a bench's material transmits, and its phase can be followed."""
    gamma = propagation(bench)
    steepest = np.max(np.abs(np.diff(np.abs(gamma.imag))), initial=0)
    return float(1 / max(np.abs(gamma.real).max() / nepers, steepest / step, 1e-12))


def limited(clean: Bench, changes: Mapping[str, Any], phase: float) -> Changes:
    """Return the changes, with a sample no deeper than before nor than this many radians."""
    return _sized(clean, changes, phase, depth(clean) or 0)


def deepened(clean: Bench, changes: Mapping[str, Any], phase: float) -> Changes:
    """Return the changes, with a sample this many radians deep if its phase is to be unwrapped."""
    return _sized(clean, changes, phase, np.inf) if roles_of(clean.setup).unwraps else changes


def _sized(clean: Bench, changes: Mapping[str, Any], phase: float, most: float) -> Changes:
    if depth(clean) is None:
        return changes
    changed = clean.with_values(changes)
    wanted = phase / np.abs(propagation(changed).imag).max()
    return {**changes, **(resized(clean, min(wanted, deepest(changed), most)) or {})}


def _swept(clean: Bench, changes: Mapping[str, Any]) -> Changes:
    if len(clean.setup.frequency) < FEWEST_POINTS:
        return None
    # A bench may leave its sweep to the fixture's default, which one key would displace whole.
    sweep = clean.setup.frequency
    ends = {"sweep.start": _along(clean, 0), "sweep.stop": _along(clean, 1)}
    whole = {} if "sweep" in clean.document else {**ends, "sweep.points": len(sweep)}
    material = plain_material(clean, 0.02) if roles_of(clean.setup).unwraps else {}
    return deepened(clean, {**whole, **material, **changes}, FOUR_TURNS)


def _along(bench: Bench, share: float) -> str:
    frequency = bench.setup.frequency
    return written(frequency[0] + share * (frequency[-1] - frequency[0]), "Hz", digits=6)


def _wideband(value: float, bench: Bench) -> dict[str, Any]:
    lossy = f"{value:g}-{value * 0.02:.3g}j"
    return {"law": "wideband", "value": lossy, "at": written(middle(bench), "Hz")}


def _resonance(bench: Bench, infinite: float) -> dict[str, Any]:
    """Return a law whose real part is negative over about the upper two thirds of the sweep."""
    centre, top = np.quantile(bench.setup.frequency, [0.25, 0.9])
    strength = infinite * np.clip((top / centre) ** 2 - 1, 3, 15)
    ends = {"static": round(float(infinite + strength), 1), "infinite": infinite}
    shape = {"centre": written(centre, "Hz"), "width": written(0.25 * centre, "Hz")}
    return {"law": "resonance", **ends, **shape}
