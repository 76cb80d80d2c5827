"""A ninth kind of fixture, a plate in free space, which this module registers as it is imported."""

from twin.base.schema import Length
from twin.lab.setup import Sample, Setup, kind
from twin.physics.lines import Line, wavenumber
from twin.physics.slab import filled_section
from twin.truth.realisation import response
from verification import ladder_case


class Plate(Sample):
    thickness: Length


@kind("plate")
class InFreeSpace(Setup):
    sample: Plate


@response("plate")
def between_horns(step, realisation):
    line = Line(wavenumber(realisation.frequency))
    return filled_section(line, *realisation.truth, realisation.setup(step).sample.thickness)


@ladder_case("wet", "plate")
def wet(clean, given):
    """A plate that has soaked up water."""
    return {"sample.eps": "12-3j"}


def solve(s):
    s11, s21 = s[:, 0, 0], s[:, 1, 0]
    return ((1 - s11) ** 2 - s21**2) / ((1 + s11) ** 2 - s21**2)
