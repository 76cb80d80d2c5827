"""Faults on the triaxial applicator, by plain mode matching."""

from typing import Any

import numpy as np
from numpy.random import Generator

from twin.base.constants import C0
from twin.lab.trace import Sweep
from verification.faults import apertures
from verification.faults.harness import Case, log_uniform
from verification.faults.parts import (
    TWO_PORT_FAULTS,
    absorber,
    either_way,
    embedded,
    measured,
    metres,
    register,
    spoil,
)

PROTOTYPE = np.array([6.25, 13.8, 15.8, 34.747]) * 1e-3
POINTS = 12  # just enough for a bad point to stand apart from its neighbours
FAULTS = TWO_PORT_FAULTS | {
    "thickness free": ("Thickness 6 to 15 % wrong, mu free", True, "sample.thickness"),
    "lifted": ("Lift-off of 50 to 200 µm", True, "sample.lift_off"),
    "short": ("A short 0.1 to 0.5 mm out of place", True, "short"),
    "plug": ("A centred plug with 10 to 50 µm of clearance", True, "plug"),
    "sign": ("S21 has the wrong sign", True, ""),
    "ports": ("The ports are swapped", True, "port"),
}


def make(fault: str, rng: Generator) -> Case:
    """Return a measurement on a scaled prototype, half of them calibrated by shorts."""
    scale = round(log_uniform(rng, 0.5, 1.2), 2)  # so that the shape is exact, and is set up once
    diameters, f = PROTOTYPE * scale, np.linspace(0.75e9, 3e9, POINTS) / scale
    free = fault in ("thickness free", "negative") or rng.random() < 0.7
    free = free and fault not in ("thickness held", "mu")
    truth, thickness = absorber(rng, f.mean(), fault, free), log_uniform(rng, 1.5e-3, 6e-3) * scale
    layers: list[Any] = [(*truth(f), thickness + 5e-6 * rng.normal())]
    if fault == "lifted":
        layers.insert(0, (1, 1, rng.uniform(50e-6, 200e-6)))
    if "thickness" in fault:
        thickness *= 1 + either_way(rng, 0.06, 0.15)
    document: dict[str, Any] = {
        "fixture": {"kind": "triaxial", "diameters": [metres(each) for each in diameters]},
        "sample": {"thickness": metres(thickness, 5e-6), "magnetic": bool(free)},
    }
    steps = {"sample": apertures.scattering(f, diameters / 2, layers)}
    if fault in ("short", "plug") or rng.random() < 0.5:
        k = 2 * np.pi * f[:, None] / C0
        stated = -scale * 1e-3 * np.array([5, 12.5, 25] if rng.random() < 0.5 else [5, 20, 35, 50])
        true = stated + 1e-5 * rng.normal(size=len(stated))
        true[rng.integers(len(true))] += (fault == "short") * either_way(rng, 0.1e-3, 0.5e-3)
        document["shorts"] = {"positions": [metres(each, 1e-5) for each in stated]}
        shorts = -np.exp(-2j * k * true[:, None, None])[..., None] * np.eye(2)
        if fault == "plug":  # its gap is a thin open stub in series, so no short loses anything
            thin = (
                rng.uniform(10e-6, 50e-6) / (diameters[3] / 2) / np.log(diameters[3] / diameters[2])
            )
            shorts[..., 1, 1] *= np.exp(2j * np.arctan(thin / np.tan(-k * true))).T
        steps = {f"short_{number}": s for number, s in enumerate(shorts, 1)} | steps
        # Each transition is a step of impedance and a length of line.
        step = np.array([0.025, 0.3 * rng.random()])
        delay = np.exp(-1j * k * scale * rng.uniform(0.15, 0.3, 2))
        transitions = step, np.sqrt(1 - step**2) * delay, -step * delay**2
        steps = {key: embedded(s, *transitions) for key, s in steps.items()}
    steps = measured(rng, f, steps)
    spoil(rng, f, steps, fault)
    return Case(document, {key: Sweep(f, s) for key, s in steps.items()}, truth)


register("triaxial", make, FAULTS)
