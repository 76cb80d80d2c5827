"""A plugin whose methods use a whole sweep. None of them has any code for its uncertainty."""

import numpy as np

from epsmu.extend import (
    Features,
    Fixture,
    Frequency,
    Sample,
    Setup,
    Solution,
    kind,
    method,
    response,
    two_port,
)

COUPLING = 0.002  # the 1/Q that the two ports add


class Cavity(Fixture):
    resonance: Frequency  # when empty


@kind("filled-cavity")
class FilledCavity(Setup):
    """A cavity that the sample fills."""

    usual_calibration = "none"
    fixture: Cavity
    sample: Sample


@response("filled-cavity")
def lorentzian(step, realisation):
    empty = realisation.setup(step).fixture.resonance
    pole = empty / np.sqrt(realisation.truth[0]) * (1 + 0.5j * COUPLING)
    s21 = 0.5 * COUPLING * pole.real / (1j * (realisation.frequency - pole))
    return two_port(1 - s21, s21, s21, 1 - s21)


def fitted_pole(frequency, s, setup):
    """Fit the straight line that 1/S21 is, weighted by the fourth power of the size of S21."""
    s21, detuning = s[..., 1, 0], frequency - frequency.mean()
    weight = np.abs(s21) ** 4 / np.sum(np.abs(s21) ** 4, axis=-1, keepdims=True)
    x, y = (np.sum(weight * each, axis=-1, keepdims=True) for each in (detuning, 1 / s21))
    rise = np.sum(weight * (detuning - x) / s21, axis=-1, keepdims=True)
    run = np.sum(weight * (detuning - x) ** 2, axis=-1, keepdims=True)
    pole = frequency.mean() + x - y * run / rise
    return Features(pole.real, pole[..., None])


def eps_of(pole, setup):
    return (setup.fixture.resonance * (1 + 0.5j * COUPLING) / pole) ** 2


@method("auto", "filled-cavity", features=fitted_pole)
def from_the_pole(readings, setup):
    def near(s, setup):
        return eps_of(s["sample"][..., 0, 0], setup), 1

    return Solution(*near(readings.s, setup), near)


@method("inside", "filled-cavity")
def fit_inside_the_method(readings, setup):
    def near(s, setup):
        return eps_of(fitted_pole(readings.frequency, s["sample"], setup).values[..., 0], setup), 1

    return Solution(*near(readings.s, setup), near, analytic=False)


def pointwise(s, frequency, setup):
    return eps_of(frequency / (1 + 0.5 * COUPLING / (1j * s["sample"][..., 1, 0])), setup)


@method("magnitude", "filled-cavity")
def takes_a_magnitude(readings, setup):
    def near(s, setup):
        return np.abs(pointwise(s, readings.frequency, setup)), 1

    return Solution(*near(readings.s, setup), near)


@method("halved", "filled-cavity")
def every_other_point(readings, setup):
    def near(s, setup):
        return pointwise(s, readings.frequency, setup)[..., ::2], 1

    return Solution(*near(readings.s, setup), near)


def running_mean(frequency, s, setup):
    s21 = s[..., 1, 0]
    return Features(frequency[1:-1], (s21[..., :-2] + s21[..., 1:-1] + s21[..., 2:])[..., None] / 3)


@method("smoothed", "filled-cavity", features=running_mean)
def from_smoothed_points(readings, setup):
    def near(s, setup):
        return eps_of(readings.frequency / (1 - 0.5j * COUPLING / s["sample"][..., 0, 0]), setup), 1

    return Solution(*near(readings.s, setup), near)
