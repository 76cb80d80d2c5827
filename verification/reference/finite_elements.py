"""The full-wave models against the stored cases, at the twin's resolution and at the solver's."""

from functools import partial
from typing import Any

import numpy as np

from twin.fixtures.bottom_filled.model import MODES, Section, scattering
from twin.fixtures.bottom_filled.response import FINER
from twin.physics.flange.model import DEFAULT, FINE, Flange, Layer, Resolution
from verification.core.references import compares, rows

PLACES = {"s11": (0, 0), "s21": (1, 0), "s22": (1, 1)}
WITHIN = 6e-5  # the most by which the two methods behind a stored case differ


def _flange(name: str, resolution: Resolution) -> list[float]:
    misses = []
    for row in rows(name):
        apertures = row["apertures"]
        radii = tuple(each[key] for each in apertures for key in ("inner_radius", "outer_radius"))
        fills = [each["fill_eps"] for each in apertures]
        layers = [
            Layer(complex(*each["eps"]), complex(*each["mu"]), each["thickness"])
            for each in row["layers"]
        ]
        s = Flange(radii, resolution).scattering(row["frequency"], layers, fills)
        misses.append(_miss(s, row))
    return misses


def _bottom_filled(modes: int) -> list[float]:
    misses = []
    for row in rows("bottom_filled"):
        eps, mu, filler = (complex(*row[key]) for key in ("eps", "mu", "filler_eps"))
        section = Section(row["width"], row["height"], row["thickness"], row["length"], filler)
        misses.append(_miss(scattering(row["frequency"], section, eps, mu, modes).s, row))
    return misses


def _miss(s: Any, row: dict[str, Any]) -> float:
    misses = [s[place] - complex(*row[key]) for key, place in PLACES.items() if key in row]
    return float(np.abs(misses).max())


for _model, _misses in {
    "probe's twin": partial(_flange, "probe", FINE),
    "probe's solver": partial(_flange, "probe", DEFAULT),
    "triaxial twin": partial(_flange, "triaxial", FINE),
    "triaxial solver": partial(_flange, "triaxial", DEFAULT),
    "bottom-filled twin": partial(_bottom_filled, round(FINER * MODES)),
    "bottom-filled solver": partial(_bottom_filled, MODES),
}.items():
    compares(f"Finite elements: S of the {_model}", WITHIN)(_misses)
