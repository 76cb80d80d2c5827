"""The analyser's calibration standards, as they are defined."""

import numpy as np

from twin.base.arrays import Complex, ComplexArray, one_port, two_port
from twin.lab.setup import Setup
from twin.lab.steps import Step
from twin.truth.realisation import Realisation


def standard(step: Step, realisation: Realisation[Setup]) -> ComplexArray:
    """Return a perfect standard at the reference planes."""
    kit, frequency = realisation.declared.calibration, realisation.frequency
    zero = np.zeros(len(frequency))
    if step.switch_terms:
        return two_port(zero, zero, zero, zero)
    if step.key in ("thru", "line"):
        transmission = _transmission(step, realisation)
        return two_port(zero, transmission, transmission, zero)
    reflection = zero + kit.reflection(
        kit.reflect if step.key == "reflect" else step.key, frequency
    )
    return one_port(reflection) if step.ports == 1 else two_port(reflection, 0, 0, reflection)


def _transmission(step: Step, realisation: Realisation[Setup]) -> Complex:
    setup = realisation.declared
    if step.key == "thru":
        return (
            setup.calibration.thru(realisation.frequency)
            if setup.calibration_method == "solt"
            else 1
        )
    length = setup.calibration.line_length
    if length is None:
        length = np.pi / 2 / setup.port_line(setup.frequency[[0, -1]]).empty.imag.mean()
    return np.exp(-realisation.drawn.port_line(realisation.frequency).empty * length)
