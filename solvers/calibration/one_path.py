"""Analysers with a source at port 1 only, such as the NanoVNA."""

import numpy as np

from solvers.calibration.session import Session, Standards
from solvers.core.readings import Entry
from twin.base.arrays import BoolArray, Complex, ComplexArray, two_port
from twin.physics.error_terms import Direction, ErrorTerms


def forward_only(s: ComplexArray) -> bool:
    """Return whether a two-port holds only S11 and S21."""
    return s.shape[-1] == 2 and not (s[..., :1, :, 1].any() or s[..., 1].any())


def mirrored(s: ComplexArray) -> ComplexArray:
    """Return the symmetric two-port that has this S11 and S21."""
    return two_port(s[..., 0, 0], s[..., 1, 0], s[..., 1, 0], s[..., 0, 0])


def corrected_forward(way: Direction, raw: ComplexArray, symmetry: Complex) -> ComplexArray:
    """Return a reciprocal two-port from its raw S11 and S21, where S22 = `symmetry` S11.

    Port 2's mismatch returns a wave through the device, so S11 and S21 alone cannot be corrected.
    With S12 and S22 tied to them, b = S a is two equations for two unknowns.
    """
    b1, b2 = (raw[..., 0, 0] - way.directivity) / way.tracking, raw[..., 1, 0] / way.transmission
    a1, a2 = 1 + way.source_match * b1, way.load_match * b2
    scale = 1 / (a1 * a1 - symmetry * a2 * a2)
    s11, s21 = (b1 * a1 - b2 * a2) * scale, (b2 * a1 - symmetry * b1 * a2) * scale
    return two_port(s11, s21, s21, symmetry * s11)


class OnePath(Session):
    """SOLT in the forward direction. A device that is turned round meets the same terms again."""

    def solved(self, seen: Standards) -> ErrorTerms:
        return (self.kit.direction(self.frequency, seen, 0, self.line),) * 2

    def term_derivatives(self) -> dict[Entry, ErrorTerms]:
        slopes = super().term_derivatives().items()
        return {entry: (ways[0], ways[0]) for entry, ways in slopes if entry[2] == 0}

    def doubtful(self) -> BoolArray:
        return np.asarray(self._alike(slice(1)))
