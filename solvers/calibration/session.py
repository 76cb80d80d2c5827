"""One calibration of the analyser: its error terms, and how they depend on its standards."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import combinations

import numpy as np

from solvers.calibration.solt import solt_derivatives
from solvers.core.readings import Entry
from twin.base.arrays import BoolArray, Complex, ComplexArray, Real, RealArray, one_port, two_port
from twin.lab.kit import JOINING, REFLECTS, Kit, PortLine, air_line
from twin.physics.error_terms import Direction, ErrorTerms, corrected

LEAST_SEPARATION = 0.05  # between two raw standards, against the widest pair
NUDGE = 1e-7

Standards = Mapping[str, ComplexArray]


@dataclass(frozen=True, eq=False)
class Session:
    """Three known reflections at each port, and between two ports a known thru: SOL and SOLT.

    Another calibration overrides `solved` and `standards`, and its derivatives then follow.
    """

    kit: Kit
    frequency: RealArray
    raw: Standards
    line: PortLine = air_line

    def solved(self, seen: Standards) -> ErrorTerms:
        """Return the terms that these readings of the standards give."""
        return self.kit.error_terms(self.frequency, seen, self.line)

    @cached_property
    def terms(self) -> ErrorTerms:
        return self.solved(self.raw)

    def correct(self, raw: ComplexArray) -> ComplexArray:
        return corrected(self.terms, raw)

    @cached_property
    def standards(self) -> dict[str, ComplexArray]:
        """The standards at the reference planes: as defined, or as the calibration finds them."""
        first, second = self._known
        if "thru" not in self.raw:
            return {key: one_port(np.atleast_1d(value)) for key, value in first.items()}
        pairs = {key: two_port(np.atleast_1d(first[key]), 0, 0, second[key]) for key in first}
        return {**pairs, "thru": self.thru}

    @cached_property
    def thru(self) -> ComplexArray:
        return self.kit.thru_scattering(self.frequency, self.line)

    def term_derivatives(self) -> dict[Entry, ErrorTerms]:
        """Return how the terms that a calibration leaves over change with each entry it reads."""
        if "thru" in self.raw and (self.kit.thru or self.kit.port2):
            return self.differenced()
        thru = self.kit.plain_thru(self.frequency) if "thru" in self.raw else None
        return solt_derivatives(self._known[0], thru)

    def differenced(self) -> dict[Entry, ErrorTerms]:
        """Return `term_derivatives` by calibrating a perfect analyser with each entry perturbed."""
        perfect, derivatives = self.solved(self.standards), {}
        for key, s in self.standards.items():
            for i, j in np.ndindex(2, 2) if key in JOINING else ((0, 0), (1, 1)):
                moved = s.copy(order="K")
                moved[..., i, j] += NUDGE
                derivatives[key, i, j] = tuple(
                    Direction(*((new - old) / NUDGE for new, old in zip(*ways, strict=True)))
                    for ways in zip(
                        self.solved({**self.standards, key: moved}), perfect, strict=True
                    )
                )
        return derivatives

    def magnification(self, s: ComplexArray) -> RealArray:
        """Return how much correction enlarges a small error in each raw entry of `s`."""
        echoes = [np.abs(1 - way.source_match * s[..., p, p]) for p, way in enumerate(self.terms)]
        sizes = [
            echoes[i] * echoes[j] / np.abs(way.tracking if i == j else way.transmission)
            for i in range(len(echoes))
            for j, way in enumerate(self.terms)
        ]
        stacked = np.stack(np.broadcast_arrays(*sizes), axis=-1)
        return stacked.reshape(*stacked.shape[:-1], len(echoes), len(echoes))

    def doubtful(self) -> BoolArray:
        """Return where the standards are too much alike to calibrate by."""
        ports = self.raw["short"].shape[-1]
        return self._alike(slice(ports))

    def unknown_switch_terms(self) -> tuple[Real, Real] | None:
        """Return how large those may be, at each idle port, if the calibration needs them."""
        return None

    def _alike(self, ports: slice) -> BoolArray:
        read = (np.diagonal(self.raw[key], 0, -2, -1)[..., ports].mT for key in self._reflects)
        gaps = [np.abs(a - b) for a, b in combinations(read, 2)]
        apart = reduce(np.minimum, gaps) > LEAST_SEPARATION * reduce(np.maximum, gaps)
        return np.asarray(~apart.all(axis=-2))

    @property
    def _reflects(self) -> list[str]:
        return [key for key in REFLECTS if key in self.raw]

    @cached_property
    def _known(self) -> tuple[dict[str, Complex], dict[str, Complex]]:
        """What the standards reflect, at each port."""

        def at(port: int) -> dict[str, Complex]:
            kit, where = self.kit, (self.frequency, port, self.line)
            return {key: kit.reflection(key, *where) for key in self._reflects}

        first = at(0)
        return first, at(1) if self.kit.port2 else first
