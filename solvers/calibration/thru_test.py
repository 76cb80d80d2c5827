"""The one equation that SOLT has to spare, which tests its standards against each other."""

import numpy as np

from solvers.calibration.self_calibration import continuous_root
from solvers.calibration.session import Session
from twin.base.arrays import Complex
from twin.base.constants import C0
from twin.base.notices import Notice
from twin.lab.input_uncertainties import InputUncertainties, growth

POINTS = 64  # that stand for the sweep
DEVIATIONS = 5
FLOOR = 0.02  # for leakage and compression, which the equation leaves out


def thru_misfit(session: Session, stated: InputUncertainties) -> tuple[Notice, bool] | None:
    """Return a warning if the thru is not as defined, and whether the calibration is surely wrong.

    Both directions pass through the same two error boxes, so the product of the transmission
    trackings follows from the other ten terms. What is over is the thru's own round trip.
    """
    frequency = session.frequency
    every = slice(None, None, len(frequency) // POINTS + 1)
    first, second = (
        type(way)(*(np.asarray(term)[every] if np.ndim(term) else term for term in way))
        for way in session.terms
    )
    excess: Complex = 1.0
    for near, far in ((first, second), (second, first)):
        returned = far.tracking + far.directivity * (near.load_match - far.source_match)
        excess = excess * near.transmission / returned
    phases = np.hypot(stated.standard_phase, 4 * stated.connector_phase) * growth(frequency[every])
    limit = FLOOR + DEVIATIONS * (phases + stated.load + stated.connector_reflection)
    if not np.mean(np.abs(excess - 1) > limit) > 0.5:
        return None

    beta = session.line(frequency[every]).empty.imag
    root, sure = continuous_root(np.asarray(excess), beta)
    phase = np.unwrap(np.angle(root))
    text = "The thru does not transmit as the standards' definitions say"
    if np.all(sure) and np.ptp(beta):
        delay = -np.polyfit(beta, phase, 1)[0] / C0 * 1e12
        text += f": it seems {abs(delay):.3g} ps {'longer' if delay > 0 else 'shorter'}"
    text += (
        '. Check the definitions in [calibration]. For an unknown thru, set method = "solr" there.'
    )
    # A one-path analyser's two sweeps, saved as one two-port, need not obey the equation.
    alike = np.median(np.abs(first.tracking / second.tracking - 1)) < FLOOR
    if alike:
        text += ' If these are a one-path analyser\'s data, set instrument.model = "nanovna".'
    return Notice("thru-misfit", text), not alike
