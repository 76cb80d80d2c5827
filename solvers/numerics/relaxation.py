"""Whether a sweep of eps can be one material's, which tells a wrong branch from the right one.

Any sum of relaxations and conduction obeys |d eps / d ln f| <= eps'', and |eps| never rises. A
wrong branch has to imitate another electrical size at each frequency, so it drifts regardless.
"""

import numpy as np

from twin.base.arrays import BoolArray, ComplexArray, RealArray

ANCHORS = 21


def erratic(frequency: RealArray, eps: ComplexArray, slack: float) -> BoolArray:
    """Return where eps breaks those bounds against most of the sweep. NaN counts neither way.

    `slack` is the relative change that the measurement's errors may explain.
    """
    logs = np.log(eps)
    loss = np.nan_to_num(np.maximum(-np.sin(logs.imag), 0))
    steps = np.maximum(loss[..., 1:], loss[..., :-1]) * np.diff(np.log(frequency))
    allowed = np.concatenate([0 * loss[..., :1], np.cumsum(steps, axis=-1)], axis=-1)
    votes = np.zeros(logs.shape)
    for anchor in np.unique(np.linspace(0, len(frequency) - 1, ANCHORS).round().astype(int)):
        change, limit = (each - each[..., anchor, None] for each in (logs, allowed))
        rise = change.real * np.sign(frequency - frequency[anchor])
        votes += np.nan_to_num(np.sign(np.maximum(np.abs(change) - np.abs(limit), rise) - slack))
    return votes > 0
