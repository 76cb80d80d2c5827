"""Whether any solver at all could have seen a fault. Nothing here runs one of ours.

A faulty measurement is set against the sound one that is most like it: that of some other causal
material, on the bench as it is stated. With normal errors, the most powerful test between the two
is known (Neyman and Pearson 1933). Its power depends only on their separation, which is the
Mahalanobis distance between their error-free data.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import nnls

from twin.base.arrays import Complex, ComplexArray, RealArray

# In each part of the directivity, the one-way tracking and the match that a calibration leaves.
RESIDUAL_ERRORS = 3e-3, 1e-3, 5e-3
TURNS = 4  # the most that such an error makes along a sweep, by its delay
# Below this separation, the best test that doubts one sound sweep in twenty misses the fault more
# often than it finds it.
HIDDEN = 1.645


@dataclass(frozen=True, eq=False)
class Hypotheses:
    """Error-free S with and without a fault, shaped ``(step, frequency, port, port)``."""

    frequency: RealArray
    faulty: ComplexArray
    sound: Callable[[Complex, Complex], ComplexArray]  # from eps and mu, on the stated bench
    material: tuple[Complex, Complex]  # the true one, or its eps and the mu that is held
    magnetic: bool
    noise: float  # in each part of each entry
    # The change by one standard deviation of each real error that the whole sweep shares.
    shared: Sequence[ComplexArray] = ()

    def separation(self) -> float:
        """Return the distance to the nearest sound measurement, in standard deviations.

        The search may stop short of the nearest, so a fault is never called hidden by mistake.
        """
        factor = cholesky(self._covariance(), lower=True)

        def whitened(change: ComplexArray) -> Any:
            flat = change.reshape(*change.shape[: -self.faulty.ndim], -1)
            return solve_triangular(factor, _parts(flat).T, lower=True)

        material = np.array([each + 0j * self.frequency for each in self.material])
        free = range(1 + self.magnetic)
        bases = [_causal_terms(self.frequency, material[n]) for n in free]
        least = np.inf
        for _ in range(5):
            here, columns, linear = self.sound(*material), [], 0
            least = min(least, float(np.linalg.norm(whitened(self.faulty - here))))
            for n, basis in zip(free, bases, strict=True):
                nudge = 1e-6 * material * (np.arange(2) == n)[:, None]
                rate = (self.sound(*material + nudge) - here) / nudge[n, :, None, None]
                columns.append(rate * basis[:, None, :, None, None])
                linear = linear + rate * (material[n, :, None, None] - 1)
            design = whitened(np.concatenate(columns))
            sizes = np.linalg.norm(design, axis=0)
            target = whitened(self.faulty - here + linear)
            weights = nnls(design / sizes, target, maxiter=100 * len(sizes))[0] / sizes
            for n, own in enumerate(np.split(weights, len(bases))):
                material[n] = 1 + own @ bases[n]
        return least

    def _covariance(self) -> RealArray:
        """Return that of the real parts of all the data, followed by their imaginary parts."""
        s, along = self.faulty, (self.frequency - self.frequency[0]) / np.ptp(self.frequency)
        place = np.broadcast_to(along[:, None, None], s.shape).ravel()
        changes = np.array(list(_port_changes(s))).reshape(-1, s.size)
        turns = TURNS * (place[:, None] - place)
        ripples = changes.T @ changes.conj() * np.sinc(turns) * np.exp(-1j * np.pi * turns)
        shared = _parts(np.reshape(self.shared, (-1, s.size)))
        total = np.block([[ripples.real, -ripples.imag], [ripples.imag, ripples.real]])
        return np.asarray(total + shared.T @ shared + self.noise**2 * np.eye(len(total)))


def _port_changes(s: ComplexArray) -> Any:
    """Yield the change of S for each residual error of each port, to first order."""
    directivity, tracking, match = RESIDUAL_ERRORS
    for port in map(np.diag, np.eye(s.shape[-1])):
        yield directivity * port + 0 * s
        yield tracking * (port @ s + s @ port)
        yield match * s @ port @ s


def _causal_terms(frequency: RealArray, true: ComplexArray) -> ComplexArray:
    """Return passive, causal terms as rows: the true material's, conduction, and relaxations."""
    x = frequency / np.geomspace(frequency[0] / 10, frequency[-1] * 30, 24)[:, None]
    return np.vstack([true - 1 + 1e-9, x[:1] ** 0, -1j / x[:1], 1 / (1 + 1j * x)])


def _parts(values: ComplexArray) -> RealArray:
    return np.concatenate([values.real, values.imag], axis=-1)
