"""What the families of the probe, the applicator, the loaded guide and the pulse line share."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
from numpy.random import Generator

from twin.base.arrays import Complex, ComplexArray, RealArray
from verification.faults.harness import CLEAN, Case, Truth, complex_normal, family, log_uniform

# The faults that `absorber` and `spoil` make on any two-port: their words, whether the data can
# expose them, and what a message should mention.
TWO_PORT_FAULTS = {
    "clean": (CLEAN, True, ""),
    "thickness held": ("Thickness 6 to 15 % wrong, mu held", True, "sample.thickness"),
    "thickness free": ("Thickness 6 to 15 % wrong, mu free", False, "sample.thickness"),
    "mu": ("mu of 1.15 to 1.4, held at 1", True, "magnetic"),
    "leak": ("-70 to -60 dB leaks between the ports", True, ""),
    "point": ("One bad point", True, ""),
    "sign": ("S21 has the wrong sign", True, "sign"),
    "copy": ("S21 is a copy of S11", True, "copy"),
    "ports": ("The ports are swapped", True, ""),
    "negative": ("eps and mu are negative", True, ""),
}


def register(
    fixture: str,
    make: Callable[[str, Generator], Case],
    faults: Mapping[str, tuple[str, bool, str]],
) -> None:
    """Register ``make(key, rng)`` for each fault's words, exposure and culprit."""
    for key, (words, exposed, culprit) in faults.items():
        family(fixture, words, exposed, culprit)(partial(make, key))


def metres(value: float, u: float = 0) -> str:
    """Return a length as a bench has it."""
    return f"{value:.9f} ± {u:.9f} m" if u else f"{value:.9f} m"


def either_way(rng: Generator, low: float, high: float) -> float:
    """Return a number between the limits, with either sign."""
    return float(rng.uniform(low, high) * rng.choice([-1, 1]))


def absorber(rng: Generator, middle: float, fault: str, magnetic: bool) -> Truth:
    """Return a causal coating with its features near `middle`, or the one that `fault` names."""
    static, tangent = log_uniform(rng, 2, 25), log_uniform(rng, 1e-3, 0.3)
    relaxes, stays = middle * log_uniform(rng, 0.2, 10), rng.uniform(0.4, 0.95)
    excess, falls = magnetic * log_uniform(rng, 0.2, 4), middle * log_uniform(rng, 0.3, 10)
    law, held = rng.integers(3), rng.uniform(1.15, 1.4) if fault == "mu" else 1
    plasma, damping = middle * rng.uniform(2, 4, (2, 1)), middle * rng.uniform(0.05, 0.3, (2, 1))

    def truth(f: RealArray) -> tuple[Complex, Complex]:
        if fault == "negative":
            eps, mu = 1 - plasma**2 / (f * (f - 1j * damping))
            return eps, mu
        laws = [
            1 + (static - 1) * (1j * f / middle) ** (-2 / np.pi * tangent),
            1 + (static - 1) * (stays + (1 - stays) / (1 + 1j * f / relaxes)),
            static * (1 + tangent * middle / (1j * f)),
        ]
        return laws[law], held + excess / (1 + 1j * f / falls)

    return truth


def embedded(s: ComplexArray, outward: Complex, through: Complex, inward: Complex) -> ComplexArray:
    """Return S behind a reciprocal two-port at each port. Its terms are ``(frequency, port)``."""
    unit = np.eye(s.shape[-1])
    a, t, b = (np.asarray(each)[..., None] * unit for each in (outward, through, inward))
    return np.asarray(a + t @ s @ np.linalg.inv(unit - b @ s) @ t)


def measured(
    rng: Generator, f: RealArray, steps: Mapping[str, ComplexArray], residual: bool = True
) -> dict[str, ComplexArray]:
    """Return the steps with noise, drift and residual errors of the default stated sizes."""
    ports = steps["sample"].shape[-1]
    turns = rng.uniform(0, 4, (3, 1, ports)) * np.linspace(0, 1, len(f))[:, None]
    sizes = residual * np.reshape([3e-3, 1e-3, 5e-3], (3, 1, 1))
    left = sizes * complex_normal(rng, 3, 1, ports) * np.exp(-2j * np.pi * turns)
    gain, phase = rng.normal(size=(2, ports))
    creep = 2e-4 * gain - 1j * np.radians(0.05) * phase * f[:, None] / 10e9
    leak, noise = 2e-4 * complex_normal(rng, ports), log_uniform(rng, 3e-5, 2e-4)
    return {
        key: embedded(s, left[0] + age * leak, 1 + left[1] + age * creep, left[2])
        + noise * complex_normal(rng, *s.shape)
        for age, (key, s) in enumerate(steps.items(), 1)
    }


def spoil(rng: Generator, f: RealArray, steps: Mapping[str, ComplexArray], fault: str) -> None:
    """Change the traces in place, if `fault` is one of the files or of the analyser."""
    s = steps["sample"]
    across = 1 - np.eye(s.shape[-1])
    if fault == "point":  # a reversed sign, a row of zeros, a dropout or a spike, in any step
        s, at = steps[rng.choice(["sample", *steps])], rng.integers(len(f))
        spike = s[at] + 0.1 * complex_normal(rng, *s[at].shape)
        s[at] = [-s[at], 0 * s[at], s[at] / 2, spike][rng.integers(4)]
    elif fault == "leak":
        leak = 10 ** (rng.uniform(-70, -60) / 20) * np.exp(2j * np.pi * (rng.random() - f * 2e-9))
        for each in steps.values():
            each += across * leak[:, None, None]
    elif fault == "sign":
        s *= 1 - 2 * across
    elif fault == "copy":
        s[:, 1, 0] = s[:, 0, 1] = s[:, 0, 0]
    elif fault == "ports":
        for each in steps.values():
            each[:] = each[:, ::-1, ::-1].copy()
