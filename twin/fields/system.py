"""The finite-element system, as a sum of fixed matrices with coefficients that vary by point.

The unknown is u = r H_phi for TM fields. Maxwell's equations then give, for every test function v,

    ∫ [∇u·∇v / eps - k0² mu u v] / r dr dz + ∫ c u v / r ds = 0,

where the second integral runs over the boundary. On a perfect conductor c = 0. On a lossy wall
c = j k0 Zs / eta0, which is Leontovich's condition. On a port c = γ / eps, for each of its modes.
For TE fields u = r E_phi, eps and mu change places, and a wall's impedance becomes its admittance.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin.base.arrays import BoolArray, ComplexArray, RealArray
from twin.base.constants import ETA0
from twin.fields.elements import Elements, assemble
from twin.fields.layout import BACKGROUND, Layout
from twin.fields.mesh import MOST_DEGREE, Mesh

Sparse = Any  # scipy.sparse has no types
LEAST_SHARED = 1e-3  # a material whose weight is below this keeps a term of its own


class Term(NamedTuple):
    """A matrix, and its coefficient at each point."""

    matrix: Sparse
    factor: ComplexArray
    # The vertices of each region in which a constant u has no gradient: a steady current.
    floating: tuple[NDArray[np.int32], ...] = ()

    def apply(self, fields: ComplexArray) -> ComplexArray:
        """Return the matrix times some columns, with exactly nothing from a constant.

        At low frequency u is nearly constant, and rounding in the thinnest elements would
        otherwise swamp the terms that matter.
        """
        if self.floating:
            fields = fields.copy()
        for vertices in self.floating:
            fields[vertices] -= fields[vertices[0]].copy()
        product: ComplexArray = self.matrix @ fields
        for vertices in self.floating:
            product[vertices[0]] -= product[vertices].sum(axis=0)
        return product


def wall_impedance(layout: Layout, owner: int, k0: RealArray) -> ComplexArray | None:
    """Return a metal's surface impedance over that of vacuum, or None if it is perfect."""
    body = layout.body
    own = None if owner == BACKGROUND else body.boxes[owner].conductivity
    conductivity = body.conductivity if own is None else own
    return None if conductivity is None else np.sqrt(1j * k0 / (ETA0 * conductivity))


@dataclass(frozen=True, eq=False)
class System:
    """The matrices of one layout on one mesh."""

    layout: Layout
    mesh: Mesh
    transverse_electric: bool = False

    @cached_property
    def r(self) -> Elements:
        return assemble(self.mesh.r, radial=True)

    @cached_property
    def z(self) -> Elements:
        return assemble(self.mesh.z, radial=False)

    @cached_property
    def numbers(self) -> NDArray[np.int32]:
        """The unknown of each product of an r function and a z function, or -1 if it has none."""
        layout, along_r, along_z = self.layout, self.r.support(), self.z.support()
        free = (along_r @ layout.filled @ along_z.T) & self._wanted()
        if self.transverse_electric:  # E_phi vanishes on a perfect conductor
            metals = np.unique(layout.owner[~layout.filled])
            perfect = [n for n in metals if wall_impedance(layout, n, np.ones(1)) is None]
            free &= ~(along_r @ (~layout.filled & np.isin(layout.owner, perfect)) @ along_z.T)
        # The field vanishes on the axis and behind the absorbing layers.
        walled = self.transverse_electric and layout.body.conductivity is None
        free[0] = False
        free[-1] &= not (walled or np.isinf(layout.r[-1]))
        free[:, 0] &= not (walled or np.isinf(layout.z[0]))
        free[:, -1] &= not (walled or np.isinf(layout.z[-1]))
        numbers = np.full(free.shape, -1, np.int32)
        numbers[free] = np.arange(free.sum())
        return numbers

    def _wanted(self) -> BoolArray:
        """Return which products lie within the degrees of some element that they reach into."""
        r, z = self.r.numbers[:, None, :, None], self.z.numbers[None, :, None, :]
        order = np.arange(MOST_DEGREE + 1)  # the two vertices' functions count as the first degree
        along_r = order[:, None] <= self.mesh.r.local_degrees[..., None, None]
        along_z = order <= self.mesh.z.local_degrees.T[..., None, None]
        within = along_r & along_z
        wanted = np.zeros((self.mesh.r.unknowns, self.mesh.z.unknowns), bool)
        wanted[tuple(np.broadcast_to(each, within.shape)[within] for each in (r, z))] = True
        return wanted

    @cached_property
    def size(self) -> int:
        return int(self.numbers.max()) + 1

    def stiffness(self, points: int) -> list[Term]:
        """Return the terms of ∇u·∇v, over eps for TM fields and over mu for TE."""
        r, z = self.r, self.z
        return [
            Term(
                self._volume(r.stiffness.T @ cells @ z.mass + r.mass.T @ cells @ z.stiffness),
                factor,
                self._floating(cells != 0),
            )
            for cells, factor in self._grouped(points, self.transverse_electric, -1)
        ]

    def mass(self, points: int) -> list[Term]:
        """Return the terms of u v, times mu for TM fields and times eps for TE."""
        return [
            Term(self._volume(self.r.mass.T @ cells @ self.z.mass), factor)
            for cells, factor in self._grouped(points, not self.transverse_electric, 1)
        ]

    def walls(self, k0: RealArray) -> list[Term]:
        """Return the terms of the lossy walls, one for each metal."""
        faces: dict[int, list[tuple[ComplexArray, ComplexArray]]] = {}
        for owner, face in self._faces():
            faces.setdefault(owner, []).append(face)
        terms = []
        for owner, group in faces.items():
            impedance = wall_impedance(self.layout, owner, k0)
            assert impedance is not None
            matrix = sum(self.product(*face) for face in group)
            terms.append(
                Term(matrix, 1j * k0 * impedance ** (-1 if self.transverse_electric else 1))
            )
        return terms

    def product(self, along_r: ComplexArray, along_z: ComplexArray) -> Sparse:
        """Return the Kronecker product of two dense matrices of the axes, which are mostly zero."""
        from scipy.sparse import csc_array

        (i, k), (j, m) = np.nonzero(along_r), np.nonzero(along_z)
        rows, columns = self.numbers[i[:, None], j], self.numbers[k[:, None], m]
        free = (rows >= 0) & (columns >= 0)
        entries = np.outer(along_r[i, k], along_z[j, m])[free]
        return csc_array((entries, (rows[free], columns[free])), shape=(self.size,) * 2)

    def on_line(self, elements: Elements, line: int) -> ComplexArray:
        """Return an axis's matrix of the product of two functions' values on a line."""
        matrix = np.zeros((elements.axis.unknowns,) * 2, complex)
        matrix[elements.at_line(line), elements.at_line(line)] = 1
        return matrix

    def _grouped(
        self, points: int, magnetic: bool, power: int
    ) -> Iterator[tuple[ComplexArray, ComplexArray]]:
        """Yield weights by cell with their coefficient. Constant materials share one term."""
        layout = self.layout
        constant = np.zeros(layout.owner.shape, complex)
        for number in layout.media:
            box = layout.body.boxes[number]
            value = (
                np.broadcast_to(box.mu if magnetic else box.eps, points).astype(complex) ** power
            )
            cells = layout.filled & (layout.owner == number)
            if np.all(value == value[0]) and abs(value[0]) > LEAST_SHARED:
                constant[cells] = value[0]
            else:
                yield cells.astype(complex), value
        if constant.any():
            yield constant, np.ones(points, complex)

    def _floating(self, cells: BoolArray) -> tuple[NDArray[np.int32], ...]:
        """Return the vertices of each connected part of some cells that is nowhere held at zero."""
        from scipy.ndimage import label

        parts, count = label(cells, np.ones((3, 3)))
        along_r, along_z = (each.support()[each.vertices] for each in (self.r, self.z))
        numbers = self.numbers[np.ix_(self.r.vertices, self.z.vertices)]
        regions = [numbers[along_r @ (parts == n + 1) @ along_z.T] for n in range(count)]
        return tuple(region for region in regions if region.min() >= 0)

    @cached_property
    def _pattern(self) -> tuple[NDArray[np.int32], NDArray[np.int32], NDArray[np.int32]]:
        """The sparse form of every volume term: where its entries come from, and its indices."""
        from scipy.sparse import csc_array

        rows = self.numbers[self.r.rows[:, None], self.z.rows].ravel()
        columns = self.numbers[self.r.columns[:, None], self.z.columns].ravel()
        places = np.flatnonzero((rows >= 0) & (columns >= 0)).astype(np.int32)
        pattern = csc_array((places, (rows[places], columns[places])), shape=(self.size,) * 2)
        return pattern.data, pattern.indices, pattern.indptr

    def _volume(self, entries: ComplexArray) -> Sparse:
        from scipy.sparse import csc_array

        places, indices, starts = self._pattern
        matrix = csc_array(
            (entries.ravel()[places], indices.copy(), starts.copy()), shape=(self.size,) * 2
        )
        matrix.eliminate_zeros()
        return matrix

    def _faces(self) -> Iterator[tuple[int, tuple[ComplexArray, ComplexArray]]]:
        """Yield the owner of each face of lossy metal, with the face's matrices along r and z."""
        layout, r, z = self.layout, self.r, self.z
        filled, owner = (
            np.pad(layout.filled, 1),
            np.pad(layout.owner, 1, constant_values=BACKGROUND),
        )
        ports = {(i, feed.line) for feed in layout.feeds for i in feed.columns}
        for i, j in np.argwhere(layout.filled):
            for di, dj in ((-1, 0), (1, 0), (0, -1), (0, 1)):
                beside = i + 1 + di, j + 1 + dj
                if filled[beside] or wall_impedance(layout, owner[beside], np.ones(1)) is None:
                    continue
                line = i + (di > 0) if di else j + (dj > 0)
                if di and 0 < layout.r[line] < np.inf:
                    face = self.on_line(r, line) / layout.r[line], z.matrix(z.mass[j])
                    yield int(owner[beside]), face
                elif dj and np.isfinite(layout.z[line]) and (i, line) not in ports:
                    yield int(owner[beside]), (r.matrix(r.mass[i]), self.on_line(z, line))


def factorised(matrix: Sparse) -> Any:
    """Return the LU factors of a symmetric system. Pivoting would spoil their sparsity."""
    from scipy.sparse.linalg import splu

    options = {"SymmetricMode": True}
    return splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options=options)
