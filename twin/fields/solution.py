"""A solved field, which can be sampled anywhere."""

from dataclasses import dataclass

import numpy as np

from twin.base.arrays import ComplexArray, RealArray
from twin.base.constants import ETA0
from twin.fields.body import Body
from twin.fields.system import System


@dataclass(frozen=True, eq=False)
class Field:
    """The TM field in a body when one watt is incident on a port. Amplitudes are peak values."""

    system: System
    k0: float
    amounts: ComplexArray  # of each unknown

    @property
    def body(self) -> Body:
        """The body, with its materials at this frequency."""
        return self.system.layout.body

    @property
    def extent(self) -> tuple[tuple[float, float], tuple[float, float]]:
        """The ranges of r and of z in which the field is known: the body, and some open space."""
        r, z = (np.clip(axis.nodes[[0, -1]], *axis.physical) for axis in self.system.mesh)
        return (r[0], r[1]), (z[0], z[1])

    def at(self, r: RealArray, z: RealArray) -> tuple[ComplexArray, ComplexArray, ComplexArray]:
        """Return the field on a grid.

        Parameters
        ----------
        r, z
            The grid's radii and heights, in metres.

        Returns
        -------
        E_r, E_z, H_phi
            In V/m and A/m, shaped ``(len(r), len(z))``. They are NaN in metal and beyond `extent`.
        """
        system, layout = self.system, self.system.layout
        r = np.maximum(np.atleast_1d(r), 1e-9 * layout.size)  # the limit on the axis is finite
        z = np.atleast_1d(z).astype(float)
        known = np.outer(
            *((low <= x) & (x <= high) for x, (low, high) in zip((r, z), self.extent, strict=True))
        )
        cells = np.ix_(
            *(
                np.searchsorted(lines[1:-1], x, side="right")
                for lines, x in ((layout.r, r), (layout.z, z))
            )
        )
        blank = np.where(known & layout.filled[cells], 1, np.nan) / r[:, None]
        eps = np.array([1 if box.metal else np.ravel(box.eps)[0] for box in self.body.boxes])
        electric = blank * (ETA0 / (1j * self.k0 * eps[layout.owner[cells]]))

        u = np.append(self.amounts, 0)[system.numbers]
        (along_r, by_r), (along_z, by_z) = system.r.sampled(r), system.z.sampled(z)
        return (
            -electric * (along_r @ u @ by_z.T),
            electric * (by_r @ u @ along_z.T),
            blank * (along_r @ u @ along_z.T),
        )
