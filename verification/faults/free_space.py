"""Faults on a slab in free space, from the textbook's ABCD matrix of a plane wave."""

import numpy as np
from numpy.random import Generator

from twin.base.constants import C0
from twin.lab.trace import Sweep
from verification.faults.harness import Case, log_uniform
from verification.faults.parts import (
    TWO_PORT_FAULTS,
    absorber,
    either_way,
    measured,
    metres,
    register,
    spoil,
)

BANDS = (8.2e9, 12.4e9), (18e9, 26.5e9), (26.5e9, 40e9), (75e9, 110e9)
FAULTS = TWO_PORT_FAULTS | {
    "leak": ("-70 to -60 dB leaks past an opaque slab", True, ""),
}


def make(fault: str, rng: Generator) -> Case:
    """Return both directions of a slab, corrected to its faces."""
    f = np.linspace(*BANDS[rng.integers(len(BANDS))], 101)
    free = "free" in fault or fault == "negative" or rng.random() < 0.5
    free = free and not ("held" in fault or fault == "mu")
    k0, opaque = 2 * np.pi * f / C0, fault == "leak"
    while True:
        truth = absorber(rng, f.mean(), fault, free)
        eps, mu = np.broadcast_arrays(*truth(f))
        impedance = np.sqrt(mu / eps + 0j)
        gamma = 1j * k0 * mu / impedance
        thickness = log_uniform(rng, *((4, 12) if opaque else (0.4, 4))) / k0.mean()
        if not opaque or 6 < gamma.real.max() * thickness < 12:
            break
    x = gamma * thickness * (1 + 1e-3 * rng.normal())
    b, c = np.sinh(x) * impedance, np.sinh(x) / impedance
    s11, s21 = np.array([b - c, 2 + 0 * b]) / (2 * np.cosh(x) + b + c)
    turn = np.exp(0.04j * k0 / k0.mean() * rng.normal())  # it stands 0.1 mm off, at 10 GHz
    s = np.array([[s11 * turn, s21], [s21, s11 / turn]]).transpose(2, 0, 1)
    steps = measured(rng, f, {"sample": s})
    spoil(rng, f, steps, fault)
    stated = thickness * (1 + ("thickness" in fault) * either_way(rng, 0.06, 0.15))
    document = {
        "fixture": {"kind": "free-space"},
        "sample": {"thickness": metres(stated, 1e-3 * stated), "magnetic": bool(free)},
        "calibration": {"method": "none", "path": "none"},
    }
    return Case(document, {"sample": Sweep(f, steps["sample"])}, truth)


register("free-space", make, FAULTS)
