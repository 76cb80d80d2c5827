"""The coaxial ports: what they add to the system, and how a solution becomes S."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from twin.base.arrays import ComplexArray, RealArray
from twin.fields.layout import BACKGROUND, Feed, Layout
from twin.fields.system import System, Term, wall_impedance

EXACT_BELOW = 4  # a mode has its own term if its cut-off is below this many times the top frequency


@dataclass(frozen=True, eq=False)
class Ports:
    """The ports of a system at some points."""

    terms: list[Term]
    sources: RealArray  # the TEM mode of each port, by unknown and port
    roots: ComplexArray  # sqrt(γ / eps), signed by the port's direction, by point and port
    shifts: ComplexArray  # exp(γ l) from the end to the plane

    def scattering(self, response: ComplexArray) -> ComplexArray:
        """Return S from the projection of the inverse matrix on the sources.

        The unknown is a current, whose reflection is opposite to the voltage's.
        """
        at_ends = np.eye(self.roots.shape[1]) - 2 * _outer(self.roots) * response
        return np.asarray(at_ends * _outer(self.shifts))

    def at(self, points: NDArray[np.intp]) -> "Ports":
        """Return the ports at some of the points, without their terms."""
        return Ports([], self.sources, self.roots[points], self.shifts[points])


def leverage(s: ComplexArray) -> RealArray:
    """Return about how much S changes with a relative error in the body's admittance.

    That change is (1 - S²) / 2. It is small at low frequency, where S must be all the more exact.
    """
    return np.asarray(np.abs(np.eye(s.shape[-1]) - s @ s).max(axis=(1, 2)))


def connect(system: System, k0: RealArray) -> Ports:
    """Return the ports of a system. Their modes are those of the mesh across each line."""
    from scipy.linalg import eigh

    layout, r = system.layout, system.r
    terms, roots, shifts = [], [], []
    sources = np.zeros((system.size, len(layout.feeds)))
    for number, (feed, port) in enumerate(zip(layout.feeds, layout.body.ports, strict=True)):
        fill = layout.body.boxes[feed.box]
        on_end = system.numbers[:, system.z.at_line(feed.line)]
        across = np.arange(r.at_line(feed.columns.start), r.at_line(feed.columns.stop) + 1)
        across = across[on_end[across] >= 0]
        stiffness, mass = (
            r.matrix(entries[feed.columns].sum(axis=0))[np.ix_(across, across)].real
            for entries in (r.stiffness, r.mass)
        )
        # Solved for the reciprocals, so that rounding falls on the highest modes, not the lowest.
        shift = (port.outer_radius - port.inner_radius) ** -2
        reciprocals, modes = eigh(mass, stiffness + shift * mass)
        reciprocals = np.maximum(reciprocals[::-1], 1e-15 * reciprocals[-1])
        modes = mass @ modes[:, ::-1] / np.sqrt(reciprocals)
        cutoffs = np.sqrt(np.abs(1 / reciprocals - shift))
        constant = np.isin(across, r.vertices)
        modes[:, 0] = mass @ constant / np.sqrt(constant @ mass @ constant)

        square = k0**2 * fill.eps * fill.mu + 0j
        gamma = _tem_gamma(layout, feed, k0)
        exact = 1 + int(np.sum(cutoffs[1:] ** 2 < EXACT_BELOW**2 * np.abs(square).max()))
        parts = [(np.outer(modes[:, 0], modes[:, 0]), gamma)]
        for n in range(1, exact):
            parts.append((np.outer(modes[:, n], modes[:, n]), _gamma(square - cutoffs[n] ** 2)))
        # Far below its cut-off, a mode has γ = cutoff - k² / (2 cutoff).
        rest, beyond = modes[:, exact:], cutoffs[exact:]
        parts += [
            (rest * beyond @ rest.T, np.ones_like(square)),
            (rest / beyond @ rest.T, -square / 2),
        ]
        for block, factor in parts:
            along_r = np.zeros((r.axis.unknowns,) * 2, complex)
            along_r[np.ix_(across, across)] = block
            matrix = system.product(along_r, system.on_line(system.z, feed.line))
            terms.append(Term(matrix, factor / fill.eps + 0j))
        sources[on_end[across], number] = modes[:, 0]
        roots.append(feed.direction * np.sqrt(gamma / fill.eps))
        shifts.append(np.exp(gamma * feed.direction * (port.plane - port.end)))
    return Ports(terms, sources, np.transpose(roots), np.transpose(shifts))


def _tem_gamma(layout: Layout, feed: Feed, k0: RealArray) -> ComplexArray:
    """Return the TEM mode's propagation constant, with the walls' impedance in series."""
    fill, row = layout.body.boxes[feed.box], feed.line - (feed.direction < 0)
    owners = np.append(layout.owner[:, row], BACKGROUND)
    inner, outer = layout.r[feed.columns.start], layout.r[feed.columns.stop]
    mu = fill.mu + 0j
    for radius, column in ((inner, feed.columns.start - 1), (outer, feed.columns.stop)):
        if (impedance := wall_impedance(layout, owners[column], k0)) is not None:
            mu = mu + impedance / (1j * k0 * radius * np.log(outer / inner))
    return _gamma(k0**2 * fill.eps * mu)


def _gamma(square: ComplexArray) -> ComplexArray:
    """Return j sqrt(square), on the branch of a wave that leaves or decays."""
    return np.asarray(np.exp(0.25j * np.pi) * np.sqrt(1j * square))


def _outer(values: ComplexArray) -> ComplexArray:
    return values[:, :, None] * values[:, None, :]
