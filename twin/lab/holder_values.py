"""What checks may give of a holder: its electrical length, its wall loss and its impedance."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from twin.base.constants import ETA0
from twin.lab.check import Measurable

COPPER = 5.8e7  # S/m
# How far each may be from what a bench says without a ±, as a standard deviation: our choice.
LENGTH_SPREAD, LOSS_SPREAD, IMPEDANCE_SPREAD = 0.5e-3, 5, 2


def holder_values(holder: Any) -> Iterator[Measurable]:
    """Yield those that the holder's keys can state. Loss and impedance need its cross-section."""

    def length(value: float, u: float) -> dict[str, Any]:
        return {"fixture.length": f"{value * 1e3:.9g} ± {u * 1e3:.3g} mm"}

    def loss(value: float, u: float) -> dict[str, Any]:
        return {"fixture.conductivity": f"{COPPER / value**2:.7g} S/m ± {200 * u / value:.3g} %"}

    def impedance(value: float, u: float) -> dict[str, Any]:
        inner = holder.outer_diameter * np.exp(-value / per_neper) * 1e3
        return {"fixture.inner_diameter": f"{inner:.9g} ± {inner * u / per_neper:.3g} mm"}

    spread = getattr(holder.length, "uncertainty", 0) or LENGTH_SPREAD
    yield Measurable("length", "m", float(holder.length), spread, length, ("fixture.length",))
    if holder.revolved or getattr(holder, "cutoff", 0) is None:
        # The walls' surface resistance over copper's, in which the loss is linear.
        stated = (COPPER / holder.conductivity) ** 0.5 if holder.conductivity else 1e-3
        sources = ("fixture.conductivity",)
        yield Measurable("wall loss", "times copper's", stated, LOSS_SPREAD, loss, sources, 1e-3)
    if holder.revolved:
        per_neper, inner = ETA0 / (2 * np.pi), holder.inner_diameter
        stated = float(per_neper * np.log(holder.outer_diameter / inner))
        spread = per_neper * getattr(inner, "uncertainty", 0) / inner or IMPEDANCE_SPREAD
        yield Measurable("impedance", "ohm", stated, spread, impedance, ("fixture.inner_diameter",))
