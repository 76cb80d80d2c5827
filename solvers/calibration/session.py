"""One calibration of the analyser: its error terms, and how they depend on its standards."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvers.calibration.solt import solt_slopes
from solvers.calibration.trl import Trl, trl, trl_derivatives
from solvers.core.readings import Entry
from twin.base.arrays import BoolArray, Complex, ComplexArray, RealArray, one_port, two_port
from twin.lab.kit import Kit
from twin.physics.error_terms import ErrorTerms, corrected, unswitched, with_switch

LEAST_LINE_PHASE = np.radians(20)  # from 0 or 180 degrees; the usual rule for TRL
LEAST_SEPARATION = 0.05  # between two raw standards, against the widest pair


@dataclass(frozen=True, eq=False)
class Session:
    """A SOL, SOLT or TRL, chosen by which standards `raw` holds."""

    kit: Kit
    frequency: RealArray
    raw: Mapping[str, ComplexArray]

    @cached_property
    def terms(self) -> ErrorTerms:
        if "line" not in self.raw:
            return self.kit.error_terms(self.frequency, self.raw)
        forward, reverse = self._trl.terms
        onward, back = self._switch
        return with_switch(forward, reverse, onward), with_switch(reverse, forward, back)

    def correct(self, raw: ComplexArray) -> ComplexArray:
        return corrected(self.terms, raw)

    @cached_property
    def standards(self) -> dict[str, ComplexArray]:
        """The standards at the reference planes: as defined, or as TRL finds them."""
        if "line" in self.raw:
            _, line_transmission, reflection = self._trl
            return {
                "thru": two_port(np.zeros(1), 1, 1, 0),
                "reflect": two_port(reflection, 0, 0, reflection),
                "line": two_port(0, line_transmission, line_transmission, 0),
            }
        defined = {key: np.atleast_1d(value) for key, value in self._known.items()}
        if "thru" not in self.raw:
            return {key: one_port(value) for key, value in defined.items()}
        thru = np.atleast_1d(self.kit.thru(self.frequency))
        pairs = {key: two_port(value, 0, 0, value) for key, value in defined.items()}
        return {**pairs, "thru": two_port(0, thru, thru, 0)}

    def term_slopes(self) -> dict[Entry, ErrorTerms]:
        """Return how the terms that a calibration leaves over change with each entry it reads."""
        if "line" in self.raw:
            return trl_derivatives(self._trl.transmission, self._trl.reflection)
        return solt_slopes(
            self._known, self.kit.thru(self.frequency) if "thru" in self.raw else None
        )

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
        if "line" in self.raw:
            _, line_transmission, reflection = self._trl
            spread = np.abs(line_transmission - 1 / line_transmission) / 2
            return np.asarray(~(spread >= np.sin(LEAST_LINE_PHASE)) | ~(np.abs(reflection) > 0.5))
        short, opened, load = (
            np.diagonal(self.raw[key], axis1=-2, axis2=-1) for key in ("short", "open", "load")
        )
        gaps: Complex = np.abs(np.broadcast_arrays(short - opened, short - load, opened - load))
        return np.asarray(np.any(~(gaps.min(axis=0) > LEAST_SEPARATION * gaps.max(axis=0)), -1))

    @cached_property
    def _known(self) -> dict[str, Complex]:
        return {key: self.kit.reflection(key, self.frequency) for key in ("short", "open", "load")}

    @cached_property
    def _switch(self) -> tuple[Complex, Complex]:
        """The forward and the reverse switch term."""
        switch = self.raw.get("switch_terms")
        return (0, 0) if switch is None else (switch[..., 1, 0], switch[..., 0, 1])

    @cached_property
    def _trl(self) -> Trl:
        thru, reflect, line = (
            unswitched(self.raw[key], *self._switch) for key in ("thru", "reflect", "line")
        )
        return trl(thru, reflect, line, self.kit.reflection(self.kit.reflect, self.frequency))
