"""A family of faulty measurements, its score, and the ingredients that families share."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any
from zlib import crc32

import numpy as np
from numpy.random import Generator

from solvers.core.checks import DEVIATIONS, NOTABLE_ERROR
from solvers.inversion import invert
from twin.base.arrays import Complex, ComplexArray, RealArray
from twin.base.exceptions import InputError
from twin.base.registry import Registry
from twin.lab.measurement import Measurement
from twin.lab.setup import kind_of
from verification.faults.exposure import HIDDEN, RESIDUAL_ERRORS, TURNS, Hypotheses

CLEAN = "None"

Truth = Callable[[RealArray], tuple[Complex, Complex]]


@dataclass(frozen=True, eq=False)
class Case:
    """A bench's tables as its user would write them, the traces by step, and eps and mu."""

    document: Mapping[str, Any]
    traces: Mapping[str, Any]
    truth: Truth
    hypotheses: Callable[[], Hypotheses] | None = None  # for a fault that may be hidden

    def measurement(self) -> Measurement:
        """Return the measurement. Unless the bench says otherwise, its traces are calibrated."""
        document = {"calibration": {"method": "none"}, **self.document}
        return Measurement(kind_of(document).from_document(document), self.traces)


Make = Callable[[Generator], Case]


@dataclass(frozen=True)
class Family:
    """Random measurements on one fixture with one fault."""

    fixture: str
    fault: str
    make: Make
    exposed: bool = True  # whether the data can show the fault
    culprit: str = ""  # what a warning or a refusal should mention

    def case(self, seed: int) -> Case:
        """Return one of its measurements."""
        return self.make(np.random.default_rng([seed, crc32(self.fault.encode())]))


@dataclass(frozen=True)
class Score:
    """How a family fared. The first three are shares of its sweeps."""

    wrong: float  # has a confidently wrong point
    refused: float
    named: float  # the culprit is mentioned
    kept: float  # the share of points that are not flagged
    u: float  # the median relative uncertainty of the kept eps
    coverage: float  # the share of kept values within 2u
    wrong_seeds: tuple[int, ...]
    hidden: float | None = None  # the share that is wrong, but whose fault no test could see


FAMILIES: Registry[Family] = Registry("family of faults", "verification.faults")


def family(
    fixture: str, fault: str, exposed: bool = True, culprit: str = ""
) -> Callable[[Make], Make]:
    """Register the decorated function as the maker of a family's cases."""

    def register(make: Make) -> Make:
        FAMILIES.add(f"{fixture}/{fault}".lower(), Family(fixture, fault, make, exposed, culprit))
        return make

    return register


def score(family: Family, sweeps: int, first: int = 0) -> Score:
    """Invert so many of a family's cases, from the seed `first` on."""
    wrong, refused, named, kept = [], 0, 0, 0.0
    hidden: list[bool | None] = []
    sizes: list[Any] = [np.zeros(0)]
    covered: list[Any] = [np.zeros(0)]
    for seed in range(first, first + sweeps):
        case = family.case(seed)
        try:
            result = invert(case.measurement())
        except InputError as refusal:
            refused, named = refused + 1, named + (family.culprit in str(refusal))
            continue
        keep = ~result.flagged
        truth = np.array(np.broadcast_arrays(*case.truth(result.frequency), keep)[:2])[:, keep]
        error = np.array([result.eps, result.mu])[:, keep] - truth
        u = np.array([[result.u_eps_real, result.u_mu_real], [result.u_eps_loss, result.u_mu_loss]])
        u, parts = u[..., keep], np.abs([error.real, error.imag])
        # A mu that is held at 1 is the user's word and no result.
        found = u.any(axis=0)
        if np.any(found & (parts > DEVIATIONS * u) & (parts > NOTABLE_ERROR * np.abs(truth))):
            wrong.append(seed)
            hidden.append(case.hypotheses and case.hypotheses().separation() < HIDDEN)
        named += family.culprit in " ".join(result.warnings)
        kept += keep.mean()
        sizes.append(u[0, 0] / np.abs(truth[0]))
        covered.append((parts < 2 * u)[:, found].ravel())
    size, inside = np.concatenate(sizes), np.concatenate(covered)
    typical = (np.median(size), inside.mean()) if inside.size else (np.nan, np.nan)
    shares = (count / sweeps for count in (len(wrong), refused, named, kept))
    unseen = None if None in hidden else hidden.count(True) / sweeps
    return Score(*shares, *typical, tuple(wrong), unseen)  # type: ignore[call-arg, arg-type]


def log_uniform(rng: Generator, low: float, high: float) -> float:
    """Return a number whose logarithm is uniform between those of the limits."""
    return float(low * (high / low) ** rng.random())


def complex_normal(rng: Generator, *shape: int) -> ComplexArray:
    """Return noise with unit deviation in each part."""
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def material(rng: Generator, middle: float, magnetic: bool) -> Truth:
    """Return a random causal material, with its features near the frequency `middle`."""
    static, tangent = log_uniform(rng, 1.5, 30), log_uniform(rng, 1e-4, 0.3)
    relaxes, stays = middle * log_uniform(rng, 0.1, 20), rng.uniform(0.3, 0.95)
    laws: list[Callable[[RealArray], Complex]] = [
        lambda f: 1 + (static - 1) * (1j * f / middle) ** (-2 / np.pi * tangent),
        lambda f: 1 + (static - 1) * (stays + (1 - stays) / (1 + 1j * f / relaxes)),
        lambda f: static * (1 + tangent * middle / (1j * f)),
    ]
    eps, excess = laws[rng.integers(3)], magnetic * log_uniform(rng, 0.01, 4)
    falls = middle * log_uniform(rng, 0.1, 20)
    return lambda f: (eps(f), 1 + excess / (1 + 1j * f / falls))


def port_residue(rng: Generator, points: int) -> ComplexArray:
    """Return the two-port that a calibration leaves at one port, of the default stated sizes."""
    ripples = np.exp(-2j * np.pi * rng.uniform(0, TURNS, (3, 1)) * np.linspace(0, 1, points))
    outward, through, inward = np.c_[[*RESIDUAL_ERRORS]] * complex_normal(rng, 3, 1) * ripples
    return np.array([[outward, 1 + through], [1 + through, inward]]).transpose(2, 0, 1)
