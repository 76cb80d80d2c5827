"""The cases that any bench gives, by the roles that its family gives its keys."""

from typing import Any

import numpy as np

from twin.base.arrays import ComplexArray
from twin.base.constants import C0
from twin.truth.bench import Bench
from twin.truth.realisation import ERRORS
from verification.scoring.ladder import Changes, ladder_case
from verification.scoring.roles import roles_of, value_at

NOISE_STAGE = 50
NOISE = 1e-3  # in each part of a raw S-parameter
MOST_ATTENUATION = 3.0  # nepers through the lossy sample
READABLE = {"m": ("mm", 1e-3), "Hz": ("GHz", 1e9), "s": ("ps", 1e-12)}


@ladder_case("clean")
def as_in_a_textbook(clean: Bench, given: Bench) -> Changes:
    """The bench's own sample, without errors, tolerances, wall loss or gaps."""
    return clean


@ladder_case("thick")
def thick(clean: Bench, given: Bench) -> Changes:
    """A sample over two wavelengths deep, so that the phase has whole turns in it."""
    index = np.sqrt(np.prod(plain_values(clean)))
    wanted = 2.25 * C0 / (index * clean.setup.frequency[-1])
    deeper = resized(clean, max(wanted, 1.5 * (depth(clean) or 0)))
    return deeper and deeper | plain_material(clean, 0.02)


@ladder_case("resonant")
def resonant(clean: Bench, given: Bench) -> Changes:
    """A sample of low loss that is half a wavelength deep in mid-sweep, with noise."""
    gamma = clean.setup.port_line(np.array([middle(clean)])).gamma(*plain_values(clean))
    half_wave = resized(clean, np.pi / gamma.imag[0])
    return half_wave and half_wave | plain_material(clean, 0.001) | noise(clean)


@ladder_case("lossy")
def lossy(clean: Bench, given: Bench) -> Changes:
    """A relaxation with a loss tangent of 1."""
    eps = min(plain_values(clean)[0], 10)
    time = np.sqrt(6) / (2 * np.pi * middle(clean))  # the loss tangent then peaks in mid-sweep
    law = {"law": "debye", "static": 6 * eps, "infinite": eps, "time": written(time, "s")}
    changes = plain_material(clean, 0.1) | {"sample.eps": law}
    deepest = MOST_ATTENUATION / propagation(clean.with_values(changes)).real.max()
    return changes | (resized(clean, min(depth(clean) or 0, deepest)) or {})


@ladder_case("thin")
def thin(clean: Bench, given: Bench) -> Changes:
    """A tenth of the sample's depth."""
    return resized(clean, (depth(clean) or 0) / 10)


@ladder_case("noisy")
def noisy(clean: Bench, given: Bench) -> Changes:
    """Receiver noise alone, which tests a stated uncertainty most sharply."""
    return noise(clean) or None


@ladder_case("misplaced")
def misplaced(clean: Bench, given: Bench) -> Changes:
    """The sample's place is uncertain by a hundredth of the shortest wavelength."""
    key = roles_of(clean.setup).position
    if key is None or not isinstance(offset := value_at(clean.setup, key), float):
        return None
    spread = C0 / clean.setup.frequency[-1] / 100
    return {key: f"{written(offset, 'm', digits=12)} ± {written(spread, 'm')}"}


@ladder_case("gapped")
def gapped(clean: Bench, given: Bench) -> Changes:
    """An air gap of 50 µm at the sample, which the setup declares."""
    key = roles_of(clean.setup).gap
    return {key: "50 um"} if key else None


@ladder_case("realistic")
def realistic(clean: Bench, given: Bench) -> Changes:
    """The bench as it is written, with all its errors and tolerances."""
    return given


def written(value: float, unit: str, digits: int = 3) -> str:
    """Return a value in SI as a bench would write it, rounded so that every machine agrees."""
    unit, size = READABLE.get(unit, (unit, 1))
    return f"{float(f'{value / size:.{digits}g}'):.{max(digits, 6)}g} {unit}".strip()


def middle(bench: Bench) -> float:
    """Return the median frequency of a bench's sweep."""
    return float(np.median(bench.setup.frequency))


def plain_values(bench: Bench) -> tuple[float, float]:
    """Return a real eps like the bench's own, and a mu that is 1 only if it is held there."""
    assert bench.material is not None
    eps = bench.material.eps(np.array([middle(bench)]), bench.setup.sample.temperature)
    return float(max(round(eps.real[0]), 2)), 1.5 if bench.setup.sample.magnetic else 1.0


def plain_material(bench: Bench, tangent: float) -> dict[str, Any]:
    """Return the keys of a causal material with the `plain_values` and this loss tangent."""

    def law(value: float) -> object:
        lossy = f"{value:g}-{value * tangent:.3g}j"
        at = written(middle(bench), "Hz")
        return 1 if value == 1 else {"law": "wideband", "value": lossy, "at": at}

    return dict(zip(("sample.eps", "sample.mu"), map(law, plain_values(bench)), strict=True))


def propagation(bench: Bench) -> ComplexArray:
    """Return the propagation constant of the ports' line, filled with the bench's material."""
    assert bench.material is not None
    conditions = bench.setup.frequency, bench.setup.sample.temperature
    line = bench.setup.port_line(bench.setup.frequency)
    return np.asarray(line.gamma(bench.material.eps(*conditions), bench.material.mu(*conditions)))


def depth(bench: Bench) -> float | None:
    """Return the sample's size along the wave, unless it is endless or comes in pieces."""
    size = value_at(bench.setup, roles_of(bench.setup).depth)
    return size if isinstance(size, float) else None


def resized(bench: Bench, size: float) -> dict[str, Any] | None:
    """Return the keys that give the sample this depth. A holder grows with what it holds."""
    roles = roles_of(bench.setup)
    if roles.depth is None or (before := depth(bench)) is None:
        return None
    size = float(f"{size:.3g}")
    changes = {roles.depth: written(size, "m")}
    if roles.holder and (holder := value_at(bench.setup, roles.holder)):
        changes[roles.holder] = written(holder + size - before, "m", digits=12)
    return changes


def noise(bench: Bench) -> dict[str, Any]:
    """Return the keys that switch the receiver's noise on. A floor in S is raised to NOISE."""
    changes: dict[str, Any] = {}
    for name, error in ERRORS.all().items():
        if error.stage == NOISE_STAGE and error.suits(bench.setup):
            floor = error().stated(bench.setup).get("noise_floor")
            changes[f"errors.{name}"] = {"floor": float(f"{NOISE / floor:.3g}")} if floor else {}
    return changes
