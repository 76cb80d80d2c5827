"""The cross-sections of lines: coaxial and rectangular."""

import re
from typing import Self

import numpy as np
from pydantic import field_validator, model_validator

from twin.base.arrays import Real, RealArray
from twin.base.constants import C0
from twin.base.exceptions import InputError, suggestion
from twin.base.schema import Conductivity, Frequency, Length
from twin.base.units import hertz
from twin.lab.setup import Fixture
from twin.physics.lines import (
    Line,
    coaxial_line,
    coaxial_te11_cutoff,
    rectangular_guide,
    wavenumber,
)

INCH = 0.0254

# The inside width and height of the EIA bands, in inches.
BANDS = {
    "WR-975": (9.75, 4.875),
    "WR-770": (7.7, 3.85),
    "WR-650": (6.5, 3.25),
    "WR-510": (5.1, 2.55),
    "WR-430": (4.3, 2.15),
    "WR-340": (3.4, 1.7),
    "WR-284": (2.84, 1.34),
    "WR-229": (2.29, 1.145),
    "WR-187": (1.872, 0.872),
    "WR-159": (1.59, 0.795),
    "WR-137": (1.372, 0.622),
    "WR-112": (1.122, 0.497),
    "WR-90": (0.9, 0.4),
    "WR-75": (0.75, 0.375),
    "WR-62": (0.622, 0.311),
    "WR-51": (0.51, 0.255),
    "WR-42": (0.42, 0.17),
    "WR-34": (0.34, 0.17),
    "WR-28": (0.28, 0.14),
    "WR-22": (0.224, 0.112),
    "WR-19": (0.188, 0.094),
    "WR-15": (0.148, 0.074),
    "WR-12": (0.122, 0.061),
    "WR-10": (0.1, 0.05),
    "WR-8": (0.08, 0.04),
    "WR-6": (0.065, 0.0325),
    "WR-5": (0.051, 0.0255),
    "WR-4": (0.043, 0.0215),
    "WR-3": (0.034, 0.017),
}


class Section(Fixture):
    """A fixture made of a uniform line."""

    conductivity: Conductivity | None = None

    def line(self, frequency: RealArray) -> Line:
        """Return the dominant mode."""
        raise NotImplementedError

    def higher_mode(self) -> tuple[str, float]:
        """Return the name of the first higher mode, and where it starts in the empty line."""
        raise NotImplementedError

    def air_share(self, gap: Real, outer_gap: Real) -> Real:
        """Return the share of the voltage across the empty line that falls in the gaps."""
        raise NotImplementedError

    def check_band(self, frequency: RealArray) -> list[str]:
        """Raise `InputError` below cut-off, and return a warning above the first higher mode."""
        mode, start = self.higher_mode()
        if frequency[-1] <= start:
            return []
        return [f"Above {hertz(start)} the {mode} mode can propagate in the empty line."]


class Coaxial(Section):
    """An air-filled coaxial line. Its diameters are needed only for loss, gaps and overmoding."""

    inner_diameter: Length | None = None
    outer_diameter: Length | None = None

    @model_validator(mode="after")
    def _is_a_line(self) -> Self:
        inner, outer = self.inner_diameter, self.outer_diameter
        if inner is None or outer is None:
            if inner or outer or self.conductivity:
                raise InputError("Give both inner_diameter and outer_diameter.")
        elif inner >= outer:
            raise InputError("inner_diameter must be below outer_diameter. Are they swapped?")
        return self

    def line(self, frequency: RealArray) -> Line:
        if self.conductivity is None:
            return Line(wavenumber(frequency))
        assert self.inner_diameter is not None
        assert self.outer_diameter is not None
        return coaxial_line(frequency, self.inner_diameter, self.outer_diameter, self.conductivity)

    def higher_mode(self) -> tuple[str, float]:
        if self.inner_diameter is None or self.outer_diameter is None:
            return "TE11", np.inf
        return "TE11", coaxial_te11_cutoff(self.inner_diameter, self.outer_diameter)

    def air_share(self, gap: Real, outer_gap: Real) -> Real:
        inner, outer = self.inner_diameter, self.outer_diameter
        if inner is None or outer is None:
            raise InputError("An air gap needs fixture.inner_diameter and fixture.outer_diameter.")
        bore, rim = inner + 2 * gap, outer - 2 * outer_gap
        share: Real = 1 - np.log(np.maximum(rim / bore, 1)) / np.log(outer / inner)
        return share


class Rectangular(Section):
    """A rectangular guide, given by its band, its width and height, or its cut-off alone."""

    band: str | None = None
    width: Length | None = None
    height: Length | None = None
    cutoff: Frequency | None = None

    @field_validator("band")
    @classmethod
    def _is_standard(cls, band: str | None) -> str | None:
        name = band and re.sub(r"^WR[\s_-]*", "WR-", band.strip().upper())
        if name is not None and name not in BANDS:
            raise InputError(f"Unknown band {band!r}. {suggestion(name, BANDS)}")
        return name

    @model_validator(mode="after")
    def _is_given_once(self) -> Self:
        ways = [self.band, self.width or self.height, self.cutoff]
        if sum(map(bool, ways)) != 1 or bool(self.width) != bool(self.height):
            raise InputError("Give one of: band; width and height; or cutoff.")
        if self.width and self.height and self.height > self.width:
            raise InputError("height must not be above width. Are they swapped?")
        if self.cutoff and self.conductivity:
            raise InputError("Wall loss needs the guide's size: give band, or width and height.")
        return self

    @property
    def size(self) -> tuple[float, float]:
        """The inside width and height."""
        if self.cutoff is not None:
            raise InputError("This needs the guide's size: give fixture.band, or width and height.")
        if self.band is None:
            assert self.width is not None
            assert self.height is not None
            return self.width, self.height
        return BANDS[self.band][0] * INCH, BANDS[self.band][1] * INCH

    @property
    def te10_cutoff(self) -> float:
        return C0 / (2 * self.size[0]) if self.cutoff is None else self.cutoff

    def line(self, frequency: RealArray) -> Line:
        if self.cutoff is not None:
            return Line(wavenumber(frequency), wavenumber(self.cutoff))
        return rectangular_guide(frequency, *self.size, self.conductivity)

    def higher_mode(self) -> tuple[str, float]:
        if self.cutoff is None and 2 * self.size[1] > self.size[0] * (1 + 1e-9):
            return "TE01", C0 / (2 * self.size[1])
        return "TE20", 2 * self.te10_cutoff

    def air_share(self, gap: Real, outer_gap: Real) -> Real:
        return (gap + outer_gap) / self.size[1]

    def check_band(self, frequency: RealArray) -> list[str]:
        if frequency[0] <= self.te10_cutoff:
            raise InputError(
                f"The sweep starts at {hertz(frequency[0])}, below the guide's cut-off of "
                f"{hertz(self.te10_cutoff)}. Raise the start, or check the guide's size."
            )
        return super().check_band(frequency)
