"""The functions in which the field across a coaxial aperture is expanded, and their transforms.

With u = ln(rho/a) / ln(b/a) = sin²(theta/2), the functions are

    rho e_0 = 1 / sqrt(ln(b/a)),        rho e_n = P_n(2 theta/pi - 1) / sqrt(u (1 - u)).

The first is the TEM mode and the others carry no voltage. The field grows towards an edge as a
power between 0 and -1/2 of the distance, which depends on the media. Polynomials in theta hold
both extremes exactly and crowd their detail at the edges, so a dozen suffice for any contrast.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial.legendre import leggauss, legvander
from numpy.typing import ArrayLike, NDArray

from twin.base.arrays import ComplexArray, RealArray

_gauss_legendre = cache(leggauss)


def gauss(corners: ArrayLike, order: int) -> tuple[NDArray[Any], NDArray[Any]]:
    """Return Gauss-Legendre nodes and weights along the straight pieces that join `corners`."""
    nodes, weights = _gauss_legendre(order)
    start, half = np.asarray(corners)[:-1, None], np.diff(corners)[:, None] / 2
    return (start + half * (1 + nodes)).ravel(), (half * weights).ravel()


@dataclass(frozen=True)
class Annulus:
    """The first `terms` functions on the aperture between two radii."""

    inner: float
    outer: float
    terms: int

    @property
    def log_ratio(self) -> float:
        return float(np.log(self.outer / self.inner))

    def functions(self, theta: NDArray[Any]) -> NDArray[Any]:
        """Return rho e_n, with n along a new last axis. `theta` may be complex."""
        values = legvander(2 * theta / np.pi - 1, self.terms - 1) * (2 / np.sin(theta))[..., None]
        values[..., 0] = 1 / np.sqrt(self.log_ratio)
        return np.asarray(values)

    def sampled(self, highest: float) -> tuple[RealArray, RealArray]:
        """Return radii, and e_n rho d(rho) there, fine enough for wavenumbers up to `highest`."""
        turns = highest * self.outer * self.log_ratio / 2 + 2 * self.terms
        theta, step = gauss(np.linspace(0, np.pi, 2 + int(turns / 10)), 20)
        rho = self.inner * np.exp(self.log_ratio * np.sin(theta / 2) ** 2)
        d_rho = rho * self.log_ratio * np.sin(theta) / 2 * step
        return rho, self.functions(theta) * d_rho[:, None]

    def transform(self, zeta: NDArray[Any]) -> NDArray[Any]:
        """Return D_n(zeta), the integral of e_n J1(zeta rho) rho over the aperture."""
        from scipy.special import j1, jv

        rows = []
        for part in np.array_split(zeta, 1 + len(zeta) // 256):
            rho, weighted = self.sampled(np.abs(part).max())
            phase = np.outer(part, rho)
            rows.append((jv(1, phase) if np.iscomplexobj(phase) else j1(phase)) @ weighted)
        return np.concatenate(rows)

    def edge_wave(self, edge: float, zeta: RealArray) -> ComplexArray:
        """Return the share T of one edge in D_n = Re(T_a exp(j zeta a) - T_b exp(j zeta b)).

        It is the integral of e_n H1(zeta rho) rho up the path of steepest descent,
        rho = edge + j s²/zeta. Unlike D_n, it does not oscillate with zeta.
        """
        from scipy.special import hankel1e

        s, step = gauss([0, 6], 24)
        rise = 1j * s**2 / zeta[:, None]
        inward = 1 if edge == self.inner else -1
        angle = 2 * np.arcsin(np.sqrt(inward * np.log1p(rise / edge) / self.log_ratio))
        functions = self.functions(angle if inward == 1 else np.pi - angle)
        wave = hankel1e(1, zeta[:, None] * (edge + rise)) * np.exp(-(s**2))
        return np.asarray(np.einsum("zs,zsn->zn", wave * 2 * rise / s * step, functions))

    def modes(self, highest: float) -> tuple[RealArray, RealArray]:
        """Return the cut-off wavenumbers of the line's TM0k modes, and each e_n's part in them.

        A mode's E_z vanishes on both conductors, so the phase of H0 turns by k pi between them.
        """
        from scipy.special import hankel1, j1, y1

        width = self.outer - self.inner
        k = np.arange(1, 1 + int(highest * width / np.pi))
        cutoff = k * np.pi / width
        for _ in range(6):  # Newton's method
            at_inner, at_outer = hankel1(0, cutoff * self.inner), hankel1(0, cutoff * self.outer)
            turning = 2 / (np.pi * cutoff) * (np.abs(at_outer) ** -2 - np.abs(at_inner) ** -2)
            cutoff = cutoff - np.angle(at_outer / at_inner * (-1.0) ** k) / turning
        rho, weighted = self.sampled(highest)
        phase, start = np.outer(cutoff, rho), np.angle(at_inner)[:, None]
        shape = y1(phase) * np.cos(start) - j1(phase) * np.sin(start)
        return cutoff, shape @ weighted * np.sqrt(np.pi * cutoff / turning)[:, None]
