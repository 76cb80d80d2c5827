"""The metals that a probe is made of, by typical handbook values near room temperature."""

from dataclasses import dataclass

import numpy as np

from twin.base.arrays import Real
from twin.base.exceptions import InputError, suggestion


@dataclass(frozen=True)
class Metal:
    """A metal's thermal and electrical properties."""

    expansion: float  # per kelvin
    heat_conductivity: float  # W/(m K)
    conductivity: float  # S/m at 20 °C
    resistance_slope: float  # per kelvin

    def conductivity_at(self, temperature: Real) -> Real:
        """Return the conductivity. The straight line fails in deep cold, so it is cut off."""
        return self.conductivity / np.maximum(1 + self.resistance_slope * (temperature - 20), 0.1)


METALS = {
    "steel": Metal(16e-6, 16.2, 1.351e6, 0.96e-3),  # 316: Grady 2010, and ITER's handbook
    "kovar": Metal(5.2e-6, 17, 2.04e6, 3.7e-3),  # taken as non-magnetic, as under a plating
    "brass": Metal(20.5e-6, 116, 15.1e6, 1.5e-3),  # free-cutting
    "copper": Metal(16.6e-6, 390, 58e6, 3.9e-3),  # annealed
    "gold": Metal(14.2e-6, 312, 44.64e6, 3.4e-3),
}


def metal(name: str) -> Metal:
    """Return a metal by its name."""
    if (key := name.strip().lower()) not in METALS:
        raise InputError(f"Unknown metal {name!r}. {suggestion(name, METALS)}")
    return METALS[key]
