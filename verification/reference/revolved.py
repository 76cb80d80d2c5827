"""The stored cases as bodies of revolution, for the field solver."""

from math import inf
from typing import Any

import numpy as np

from twin.base.arrays import ComplexArray
from twin.fields import Body, Box, Port

Row = dict[str, Any]


def body_of(row: Row) -> Body:
    """Return the body of a row of ``revolved.json``, ``probe.json`` or ``triaxial.json``."""
    if "apertures" in row:
        return _flanged(row)
    boxes = tuple(
        Box(
            _bounds(*box["r"]),
            _bounds(*box["z"]),
            complex(*box.get("eps", [1])),
            complex(*box.get("mu", [1])),
            box.get("metal", False),
        )
        for box in row["boxes"]
    )
    ports = tuple(Port(*(port[key] for key in Port._fields)) for port in row.get("ports", ()))
    return Body(boxes, ports)


def s_of(row: Row) -> ComplexArray:
    """Return a row's S matrix."""
    if "s" in row:
        return np.asarray(np.array(row["s"]) @ [1, 1j])
    keys = [["s11", "s21"], ["s21", "s22"]] if "s21" in row else [["s11"]]
    return np.array([[complex(*row[key]) for key in line] for line in keys])


def _bounds(low: float | None, high: float | None) -> tuple[float, float]:
    return -inf if low is None else low, inf if high is None else high


def _flanged(row: Row) -> Body:
    boxes, ports, top = [], [], 0.0
    for layer in row["layers"]:
        bottom, top = top, top + (layer["thickness"] or inf)
        boxes.append(Box((0, inf), (bottom, top), complex(*layer["eps"]), complex(*layer["mu"])))
    end = -row["apertures"][0]["outer_radius"] / 2
    for aperture in row["apertures"]:
        radii = aperture["inner_radius"], aperture["outer_radius"]
        boxes.append(Box(radii, (end, 0), aperture["fill_eps"]))
        ports.append(Port(*radii, end, 0))
    return Body(tuple(boxes), tuple(ports))
