"""A fixture added from outside: a flat slab in the focused beam between two horns."""

import numpy as np

from epsmu.extend import (
    AMBIGUOUS,
    RESONANCE,
    ErrorSource,
    Fixture,
    Length,
    Line,
    Sample,
    Setup,
    Solution,
    error_source,
    filled_section,
    kind,
    method,
    propagation,
    reflection_and_transmission,
    response,
    shift_planes,
    two_port,
    wavenumber,
)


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
def plane_wave(step, realisation):
    air = Line(wavenumber(realisation.frequency))
    thickness = realisation.setup(step).sample.thickness
    faces = filled_section(air, *realisation.truth, thickness)
    return shift_planes(faces, air, 0, -thickness)  # the slab takes the place of that much air


@error_source("spill")
class Spill(ErrorSource):
    """The skirt of the beam, which passes round the slab's edge."""

    kinds = ("free-space",)
    random = False  # a bias: the solver is told nothing of it

    def disturb(self, signal, step, realisation):
        if step.standard:
            return signal
        setup = realisation.setup(step)
        missed = np.exp(-0.5 * (setup.sample.diameter / setup.fixture.waist) ** 2)
        return signal + two_port(missed, missed, missed, missed) * (np.eye(2)[::-1] - signal)


@method("auto", "free-space")
def nicolson_ross_weir(readings, setup):
    """Nicolson-Ross-Weir, on the reflection from the front and the transmission."""
    air = Line(wavenumber(readings.frequency))

    def at_faces(s, thickness):
        s21 = s["sample"][..., 1, 0] * np.exp(-air.empty * thickness)
        return reflection_and_transmission(s["sample"][..., 0, 0], s21)

    _, transmission = at_faces(readings.s, setup.sample.thickness)
    gamma, doubtful = propagation(air, transmission, setup.sample.thickness)
    exponent = gamma * setup.sample.thickness

    def near(s, setup):
        reflection, moved = at_faces(s, setup.sample.thickness)
        gamma = (exponent - np.log(moved / transmission)) / setup.sample.thickness
        mu = air.mu(gamma, reflection) if setup.sample.magnetic else 1
        return air.eps(gamma, mu), mu

    resonant = (np.abs(1 - transmission**2) < 0.3) & setup.sample.magnetic
    flags = {AMBIGUOUS: doubtful, RESONANCE: resonant}
    return Solution(*near(readings.s, setup), near, flags=flags)
