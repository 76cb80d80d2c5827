"""What a calibration leaves at the reference planes, in closed form, to whiten a test of fit.

The uncertainty of a result comes from the exact effects. Carrying all of those forwards to each
reading would double the cost of an inversion, and a test of fit needs only their sizes.
"""

import numpy as np

from twin.base.arrays import Complex, Real, RealArray
from twin.lab.input_uncertainties import growth
from twin.lab.setup import Setup

# The model's own error in S. A step of 5 µm in a 7 mm line's outer radius reflects this much.
MODEL_FLOOR = 1e-3
# In S, or in radians of a transmission: the default residual errors of both ports together.
CALIBRATION_ERROR = 0.01


def port_variances(
    setup: Setup, frequency: RealArray, cables: bool = True
) -> tuple[Real, Real, Real]:
    """Return the mean squares of one port's directivity, one-way tracking and match errors.

    Without `cables`, their movement is left out, for a test of fit that takes it as shared.
    """
    stated, rise = setup.uncertainty, growth(frequency) ** 2
    # With standards, the connection has also changed since the calibration's own.
    joints = 1 if setup.calibration_method == "none" else 2
    mismatch = joints * stated.connector_reflection**2 * rise
    tracking = (joints * stated.connector_phase**2 + stated.drift_phase**2) * rise
    tracking = tracking + stated.cable_flex**2 * rise if cables and stated.cable_flex else tracking
    tracking = tracking + stated.drift_gain**2
    directivity = mismatch + 2 * stated.drift_directivity**2
    if setup.calibration_method == "none":
        directivity = directivity + 2 * stated.residual_directivity**2
        tracking = tracking + stated.residual_tracking**2 / 2
        return directivity, tracking, mismatch + 2 * stated.residual_match**2
    standard = stated.line**2 if setup.calibration_method == "trl" else 2 * stated.load**2
    reflects = stated.standard_phase**2 * rise / 2
    return directivity + standard, tracking + reflects / 4, mismatch + standard + reflects


def cable_turn(setup: Setup, frequency: RealArray) -> Complex:
    """Return the relative change of a wave that passes once through a cable that has moved by u."""
    return -1j * setup.uncertainty.cable_flex * growth(frequency)


def entry_variances(
    setup: Setup,
    frequency: RealArray,
    reflection: Complex,
    transmission: Complex = 0,
    cables: bool = True,
) -> tuple[RealArray, RealArray]:
    """Return the mean squared errors of a symmetric device's S11 and S21, without the noise."""
    directivity, tracking, match = port_variances(setup, frequency, cables)
    r, t = np.abs(reflection) ** 2, np.abs(transmission) ** 2
    return (
        directivity + MODEL_FLOOR**2 + 4 * tracking * r + match * (r * r + t * t),
        t * (MODEL_FLOOR**2 + 2 * tracking + 2 * match * r),
    )
