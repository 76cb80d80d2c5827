"""Faults on the bottom-filled guide, by the Fourier expansion, which no solver or twin runs."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from twin.base.arrays import Complex, ComplexArray, RealArray
from twin.base.constants import C0
from twin.fixtures.bottom_filled.model import Section, fourier
from twin.lab.trace import Sweep
from verification.faults.exposure import Hypotheses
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

WIDTH, HEIGHT, HOLDER = 22.86e-3, 10.16e-3, 30e-3
FAULTS = TWO_PORT_FAULTS | {
    "thickness two": ("Thickness 6 to 15 % wrong, two samples", True, "sample.thickness"),
    "length held": ("Length 6 to 15 % wrong, mu held", True, "sample.length"),
    "length free": ("Length 6 to 15 % wrong, mu free", False, "sample.length"),
    "holder held": ("Holder 0.1 to 0.5 mm wrong, mu held", True, "fixture.length"),
    "holder free": ("Holder 0.1 to 0.5 mm wrong, mu free", False, "fixture.length"),
}


def make(fault: str, rng: Generator) -> Case:
    """Return a measurement of one or two samples in WR-90."""
    f = np.linspace(8.2e9, 12.4e9, 21)
    free = "free" in fault or fault == "negative" or rng.random() < 0.6
    free = free and not ("held" in fault or fault == "mu")
    two = "two" in fault or (fault == "clean" and rng.random() < 0.25)
    truth, thickness = absorber(rng, f.mean(), fault, free), log_uniform(rng, 1.5e-3, 4e-3)
    lengths = log_uniform(rng, 4e-3, 8e-3) * np.array([1, 1.8][: 1 + two])
    true_thickness, offset = thickness + 5e-6 * rng.normal(), rng.uniform(5e-3, 10e-3)
    holder = HOLDER + 3e-6 * rng.normal() + ("holder" in fault) * either_way(rng, 1e-4, 5e-4)
    places = [(each + 1e-5 * rng.normal(), offset + 1e-4 * rng.normal()) for each in lengths]
    true = _Rig(f, true_thickness, holder, np.array(places))
    exact = true.scattering(*truth(f))
    steps = measured(rng, f, dict(zip(("sample", "sample_2"), exact, strict=False)))
    spoil(rng, f, steps, fault)
    error = either_way(rng, 0.06, 0.15)
    thickness *= 1 + error * ("thickness" in fault)
    lengths *= 1 + error * ("length" in fault)
    sample = {
        "thickness": metres(thickness, 5e-6),
        "length": [metres(each, 1e-5) for each in lengths],
        "offset": metres(offset, 1e-4),
        "magnetic": bool(free),
    }
    fixture = {"kind": "bottom-filled", "band": "WR-90", "length": metres(HOLDER, 3e-6)}

    def hypotheses() -> Hypotheses:
        few, faulty = f[::2], exact[:, ::2]
        stated = _Rig(few, thickness, HOLDER, np.c_[lengths, offset + 0 * lengths])
        here = true._replace(frequency=few)
        moved = [here._replace(thickness=here.thickness + 5e-8)]  # by a hundredth of each ±
        for unit in np.eye(2 * len(lengths)).reshape(-1, len(lengths), 2):
            moved += [here._replace(places=here.places + unit * [1e-7, 1e-6])]
        eps, mu = truth(few)
        shared = [100 * (each.scattering(eps, mu) - faulty) for each in moved]
        # The noise is the least that `measured` adds.
        return Hypotheses(few, faulty, stated.scattering, (eps, mu), bool(free), 2e-5, shared)

    traces = {key: Sweep(f, s) for key, s in steps.items()}
    dimension = any(word in fault for word in ("thickness", "length", "holder"))
    document = {"fixture": fixture, "sample": sample}
    return Case(document, traces, truth, hypotheses if dimension else None)


class _Rig(NamedTuple):
    frequency: RealArray
    thickness: float
    holder: float
    places: RealArray  # each sample's length and offset

    def scattering(self, eps: Complex, mu: Complex) -> ComplexArray:
        """Return each sample's S at the holder's ends."""
        f, steps = self.frequency, []
        gamma = 1j * np.sqrt((2 * np.pi * f / C0) ** 2 - (np.pi / WIDTH) ** 2)
        for length, before in self.places:
            section = Section(WIDTH, HEIGHT, self.thickness, length)
            points = zip(*np.broadcast_arrays(f, eps, mu), strict=True)
            s11, s21 = np.transpose(
                [fourier.scattering(x, section, e, m, 20) for x, e, m in points]
            )
            ways = np.exp(-np.outer(gamma, [before, self.holder - length - before]))
            s = np.array([[s11, s21], [s21, s11]]).transpose(2, 0, 1)
            steps.append(s * ways[:, None] * ways[..., None])
        return np.array(steps)


register("bottom-filled", make, FAULTS)
