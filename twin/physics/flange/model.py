"""Concentric coaxial apertures in an endless, perfectly conducting flange, facing flat layers.

The radial field in the apertures is a sum of c_n e_n. Matching H_phi on both sides gives

    (Y_layers + Y_lines) c = 2 Y_TEM a,     Y_layers[m, n] = integral of D_m D_n Y(zeta) zeta,

where a is the incident TEM wave, D_n is the Hankel transform of e_n, and Y_lines sums over each
line's TEM and TM0k modes. The system is symmetric, so its solution also gives the derivatives.

This is the spectral-domain Galerkin method. Karuppuswami et al. (2018) use it without printing it,
and with the TEM function alone it is the aperture admittance of Grady (2010), equation 6.1.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from twin.base.arrays import Complex, ComplexArray, Real, RealArray
from twin.base.exceptions import InputError
from twin.physics.flange import quadrature
from twin.physics.flange.basis import Annulus
from twin.physics.flange.layers import Layer, Parameter, decay, impedance
from twin.physics.flange.radial_line import edge_echo
from twin.physics.lines import wavenumber

__all__ = ["COARSE", "DEFAULT", "FINE", "TEM_ONLY", "Flange", "Layer", "Parameter", "Resolution"]

FINEST_DETAIL = 0.004  # of the outermost radius; the set-up grows as its inverse square
FARTHEST_REACH = 7  # the lifted path ends by 2^7, in units of the outermost radius
CLEARANCE = 0.7  # every |k| lies within this share of the lifted path
RESOLVED = 12  # the default holds 1e-4 while |k| times an aperture's width is below this
BATCH = 256  # points solved at once: the work stays in the processor's cache


@dataclass(frozen=True)
class Resolution:
    """The number of functions in each aperture, and of nodes in each panel of the integral."""

    terms: int
    order: int


TEM_ONLY = Resolution(1, 6)
COARSE = Resolution(5, 4)  # for searches
DEFAULT = Resolution(11, 6)
FINE = Resolution(15, 7)  # the twin's


@dataclass(frozen=True)
class Flange:
    """A flange's nominal radii from the inside out, two for each aperture.

    The set-up is kept for each shape and resolution, so a `Flange` costs nothing to make again.
    """

    radii: tuple[float, ...]
    resolution: Resolution = DEFAULT
    edge: float | None = None  # its own radius, for the edge's reflection; not in the derivatives

    def __post_init__(self) -> None:
        steps = self._steps
        if not steps or len(steps) % 2 or not all(step > 0 for step in steps):
            raise InputError(
                f"A flange needs two radii for each aperture, rising from the inside out; "
                f"got {self.radii} m."
            )
        if min(steps) < FINEST_DETAIL * self.radii[-1]:
            raise InputError(
                f"A conductor or gap of {min(steps) * 1e3:.3g} mm is too narrow for the flange "
                f"model: each must span {FINEST_DETAIL:.1%} of the outermost radius. "
                "Check the diameters and their units."
            )

    def scattering(
        self,
        frequency: Real,
        layers: Sequence[Layer],
        fills: Sequence[Complex] | None = None,
        radii: Sequence[Real] | None = None,
    ) -> ComplexArray:
        """Return S at the flange, shaped ``(..., port, port)``, each port normalised to its line.

        `fills` is each line's eps, air unless given. `radii` are the true ones, where they differ
        a little from the nominal: a change of size is exact, and one of shape is to first order.
        Every value may be an array, and all broadcast together. S is NaN where a value is not
        finite, or where an aperture is over 14 wavelengths in radius in a layer of low loss.
        """
        return self.with_derivatives(frequency, layers, (), fills, radii)[0]

    def with_derivatives(
        self,
        frequency: Real,
        layers: Sequence[Layer],
        by: Sequence[Parameter],
        fills: Sequence[Complex] | None = None,
        radii: Sequence[Real] | None = None,
    ) -> tuple[ComplexArray, ...]:
        """Return S, then its derivative by each of `by`, such as ``[(0, "eps"), (0, "mu")]``."""
        if any(layer.thickness is None for layer in layers[:-1]):
            raise ValueError("Only the last layer can be a half-space.")
        by = [(place % len(layers), name) for place, name in by]
        fills = [1] * len(self._annuli) if fills is None else fills
        radii = self.radii if radii is None else radii
        nominal = result = self._scaled(frequency, layers, by, fills, radii[-1])
        step = 1e-3 * min(self._steps)
        for index, radius in enumerate(self.radii[:-1]):
            change = np.asarray(radii[index] * (self.radii[-1] / radii[-1]) - radius) / step
            if (np.abs(change) > 1e-9).any():
                moved = (*self.radii[:index], radius + step, *self.radii[index + 1 :])
                other = replace(self, radii=moved)._scaled(frequency, layers, by, fills, radii[-1])
                result = result + (other - nominal) * change[..., None, None, None]
            elif change.ndim:
                result = result + np.zeros((*change.shape, 1, 1, 1))
        return tuple(result[..., index, :, :] for index in range(1 + len(by)))

    @property
    def _steps(self) -> list[float]:
        return [outer - inner for inner, outer in pairwise((0, *self.radii))]

    @cached_property
    def _annuli(self) -> tuple[Annulus, ...]:
        shape = [round(float(radius / self.radii[-1]), 12) for radius in self.radii]
        edges = zip(shape[::2], shape[1::2], strict=True)
        return tuple(Annulus(inner, outer, self.resolution.terms) for inner, outer in edges)

    def _scaled(
        self,
        frequency: Real,
        layers: Sequence[Layer],
        by: Sequence[Parameter],
        fills: Sequence[Complex],
        size: Real,
    ) -> ComplexArray:
        """Return S and its derivatives along axis -3, at the outermost radius `size`.

        Each point picks its own rule, so that its answer does not depend on its neighbours.
        """
        given = [value for layer in layers for value in layer if value is not None]
        shape = np.broadcast(frequency, size, *fills, *given).shape

        def column(value: Complex) -> NDArray[Any]:
            return np.full(shape, value).reshape(-1, 1)

        k0, filled = column(wavenumber(frequency) * size), [column(fill + 0j) for fill in fills]
        columns = [
            (column(eps + 0j), column(mu + 0j), None if d is None else column(d / size))
            for eps, mu, d in layers
        ]
        choice = _choose_rules(k0, columns)
        result = np.full((len(k0), 1 + len(by), len(fills), len(fills)), np.nan, dtype=complex)
        for code in sorted(set(choice.tolist()) - {0}):
            rule = quadrature.outside(self._annuli, *divmod(code, 100), self.resolution.order)
            points = np.flatnonzero(choice == code)
            for at in (points[start : start + BATCH] for start in range(0, len(points), BATCH)):
                some = [Layer(e[at], m[at], None if d is None else d[at]) for e, m, d in columns]
                result[at] = self._solve(rule, k0[at], some, by, [fill[at] for fill in filled])
        for index, (_, name) in enumerate(by, start=1):
            if name == "thickness":
                result[:, index] /= column(size)[..., None]
        return result.reshape(*shape, *result.shape[1:])

    def _solve(
        self,
        rule: quadrature.Rule,
        k0: RealArray,
        layers: Sequence[Layer],
        by: Sequence[Parameter],
        fills: Sequence[ComplexArray],
    ) -> ComplexArray:
        terms, ports = self.resolution.terms, len(fills)
        z, z_derivatives = impedance(rule.nodes, k0, layers, by)
        g = 1j * k0 * rule.nodes / z
        system = rule.integral(g)
        if self.edge is not None:
            k, weight = edge_echo(k0, self.edge / self.radii[-1], layers)
            rows = np.hstack([annulus.transform(k[:, 0]) for annulus in self._annuli])
            system += quadrature.pointwise(k, rows, weight[:, 0]).matrices
        source = np.zeros((len(k0), ports * terms, ports), dtype=complex)
        for port, (annulus, fill) in enumerate(zip(self._annuli, fills, strict=True)):
            line = quadrature.inside(annulus)
            cutoff = line.nodes
            modes = 1j * k0 * fill * cutoff / decay(cutoff, k0**2 * fill)
            tem, own = port * terms, slice(port * terms, (port + 1) * terms)
            system[:, own, own] += line.integral(modes)
            system[:, tem, tem] += np.sqrt(fill[:, 0])
            source[:, tem, port] = np.sqrt(np.sqrt(fill[:, 0]))
        field = np.linalg.solve(system, source)
        results = [2 * source.mT @ field - np.eye(ports)]
        for z_derivative in z_derivatives:
            results.append(2 * field.mT @ (rule.integral(g * z_derivative / z) @ field))
        return np.stack(results, axis=1)


def _choose_rules(
    k0: RealArray, layers: Sequence[tuple[ComplexArray, ComplexArray, RealArray | None]]
) -> NDArray[np.int_]:
    """Return 100 reach + depth for each point (see `quadrature.outside`), or 0 if none serves."""
    k = k0 * np.sqrt(np.hstack([eps * mu for eps, mu, _ in layers]))
    largest, first = np.abs(k).max(axis=1), layers[0][2]
    reach = np.clip(np.ceil(np.log2(np.maximum(largest / CLEARANCE, 1))), 1, FARTHEST_REACH)
    # Past 8/d, nothing behind the first layer shows.
    settled = np.maximum(2 * largest, 1 if first is None else 8 / np.maximum(first[:, 0], 1e-6))
    depth = np.clip(np.ceil((np.log2(settled) - reach - 1) / 2), 0, 11)
    uncleared = (np.abs(k) > CLEARANCE * 2**FARTHEST_REACH) & (np.abs(k.imag) < k.real / 2)
    usable = np.isfinite(reach + depth) & ~uncleared.any(axis=1) & (k != 0).all(axis=1)
    for _, _, thickness in layers:
        usable &= True if thickness is None else thickness[:, 0] >= 0
    return np.where(usable, 100 * reach + depth, 0).astype(int)
