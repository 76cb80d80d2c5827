"""The resonators' models, against the stored resonances."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from twin.lab.resonator import ResonatorSetup
from twin.physics.modal_sums import secant
from twin.truth.bench import parse_bench
from verification.core.references import compares, rows


def stored_resonators() -> Iterator[tuple[dict[str, Any], complex, complex]]:
    """Yield each loaded resonator's tables, with its eps and its complex frequency."""
    for row in rows("revolved"):
        if "family" not in row or (eps := complex(*row["boxes"][-1]["eps"])) == 1:
            continue
        cavity, *_, sample = boxes = row["boxes"]
        sizes = {"diameter": 2 * cavity["r"][1]}
        if row["family"] == "TE":
            kind, size = "split-cylinder", {"thickness": f"{sample['z'][1]} m"}
            sizes |= {"half_length": -cavity["z"][0], "flange_diameter": 2 * sample["r"][1]}
        else:
            kind, size = "cavity", {"diameter": f"{2 * sample['r'][1]} m"}
            sizes |= {"height": cavity["z"][1], "hole_diameter": 2 * boxes[1]["r"][1]}
        fixture = {"kind": kind, "air": cavity["eps"][0], "conductivity": "1e24 S/m"}
        fixture |= {key: f"{value} m" for key, value in sizes.items()}
        yield {"fixture": fixture, "sample": size}, eps, complex(*row["complex_frequency"])


def _inverted(document: dict[str, Any], frequency: complex) -> complex:
    setup = parse_bench(document, "reference").setup
    assert isinstance(setup, ResonatorSetup)
    (mode,) = setup.modes
    start = setup.rough_eps(mode, frequency.real)
    return complex(secant(lambda eps: setup.mismatch(mode, frequency, (eps, 1)), start, 0.5))


def _ratios(part: Any) -> list[float]:
    return [part(_inverted(tables, f)) / part(eps) - 1 for tables, eps, f in stored_resonators()]


compares("Finite elements: eps' from a resonator's frequency", 3e-4)(lambda: _ratios(np.real))
compares("Finite elements: eps'' from a resonator's Q", 2e-3)(lambda: _ratios(np.imag))
