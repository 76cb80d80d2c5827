"""A ninth fixture, added from outside: a flat slab in the focused beam between two horns."""

import numpy as np

from solvers.core.flags import AMBIGUOUS, RESONANCE
from solvers.core.method import Solution, method
from solvers.fixtures.line.nrw import face_and_passage
from solvers.numerics.branch import propagation
from twin.base.arrays import two_port
from twin.base.schema import Length
from twin.lab.setup import Fixture, Sample, Setup, kind
from twin.physics.lines import Line, wavenumber
from twin.physics.slab import filled_section, padded
from twin.truth.realisation import Imperfection, error_source, response


class Horns(Fixture):
    waist: Length  # the beam's radius at the focus, where its field is down by 1/e


class Slab(Sample):
    thickness: Length
    diameter: Length


@kind("free-space")
class FreeSpace(Setup):
    """A slab at the focus of two horns, with its front face on the reference plane."""

    usual_calibration = "trl"

    fixture: Horns
    sample: Slab

    def check_band(self, frequency):
        if self.sample.diameter < 5 * self.fixture.waist:
            return ["The slab is under five waists wide, so some of the beam misses it."]
        return []


@response("free-space")
def plane_wave(step, world):
    air, thickness = Line(wavenumber(world.frequency)), world.setup(step).sample.thickness
    faces = filled_section(air, *world.truth, thickness)
    return padded(faces, air, 0, -thickness)  # the slab takes the place of that much air


@error_source("spill")
class Spill(Imperfection):
    """The skirt of the beam, which passes round the slab's edge."""

    kinds = ("free-space",)
    random = False  # a bias: the solver is told nothing of it

    def disturb(self, signal, step, world):
        if step.standard:
            return signal
        setup = world.setup(step)
        missed = np.exp(-0.5 * (setup.sample.diameter / setup.fixture.waist) ** 2)
        return signal + two_port(missed, missed, missed, missed) * (np.eye(2)[::-1] - signal)


@method("auto", "free-space")
def nicolson_ross_weir(readings, setup):
    """Nicolson-Ross-Weir, on the reflection from the front and the transmission."""
    air = Line(wavenumber(readings.frequency))

    def unravel(s, thickness):
        s21 = s["sample"][..., 1, 0] * np.exp(-air.empty * thickness)
        return face_and_passage(s["sample"][..., 0, 0], s21)

    _, passage = unravel(readings.s, setup.sample.thickness)
    gamma, doubtful = propagation(air, passage, setup.sample.thickness)
    exponent = gamma * setup.sample.thickness

    def near(s, setup):
        face, moved = unravel(s, setup.sample.thickness)
        gamma = (exponent - np.log(moved / passage)) / setup.sample.thickness
        mu = air.mu(gamma, face) if setup.sample.magnetic else 1
        return air.eps(gamma, mu), mu

    resonant = (np.abs(1 - passage**2) < 0.3) & setup.sample.magnetic
    flags = {AMBIGUOUS: doubtful, RESONANCE: resonant}
    return Solution(*near(readings.s, setup), near, flags=flags)
