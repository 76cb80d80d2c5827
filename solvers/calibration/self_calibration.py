"""Calibrations that find some of their own standards. They need the switch terms removed."""

from functools import cached_property, reduce
from itertools import combinations

import numpy as np

from solvers.calibration.session import Session, Standards
from solvers.calibration.trl import Trl, multiline_trl, trl, trl_derivatives
from solvers.core.readings import Entry
from twin.base.arrays import BoolArray, Complex, ComplexArray, Real, RealArray, two_port
from twin.lab.kit import LINES
from twin.physics.error_terms import Direction, ErrorTerms, corrected, unswitched, with_switch

LEAST_LINE_PHASE = np.radians(20)  # from 0 or 180 degrees; the usual rule for TRL
USUAL_SWITCH_TERM = 0.1  # our choice, as in the twin's analyser


class EightTerm(Session):
    """A calibration of two error boxes. `solved` takes readings without switch terms."""

    @cached_property
    def terms(self) -> ErrorTerms:
        (forward, reverse), (onward, back) = self._boxes, self._switch
        return with_switch(forward, reverse, onward), with_switch(reverse, forward, back)

    def term_derivatives(self) -> dict[Entry, ErrorTerms]:
        return self.differenced()

    @cached_property
    def _boxes(self) -> ErrorTerms:
        return self.solved(self._seen)

    @cached_property
    def _switch(self) -> tuple[Complex, Complex]:
        """The forward and the reverse switch term."""
        switch = self.raw.get("switch_terms")
        return (0, 0) if switch is None else (switch[..., 1, 0], switch[..., 0, 1])

    @cached_property
    def _seen(self) -> dict[str, ComplexArray]:
        standards = (key for key in self.raw if key != "switch_terms")
        return {key: unswitched(self.raw[key], *self._switch) for key in standards}


class ThruReflectLine(EightTerm):
    """TRL, with one line or several."""

    def solved(self, seen: Standards) -> ErrorTerms:
        return self._solution(seen, self._found.reflection).terms

    @cached_property
    def standards(self) -> dict[str, ComplexArray]:
        reflection = self._found.reflection
        return {
            "thru": two_port(np.zeros(1), 1, 1, 0),
            "reflect": two_port(reflection, 0, 0, reflection),
            **{key: two_port(0, each, each, 0) for key, each in self._transmissions.items()},
        }

    def term_derivatives(self) -> dict[Entry, ErrorTerms]:
        if len(self._transmissions) > 1:
            return self.differenced()
        return trl_derivatives(self._found.transmission, self._found.reflection)

    def doubtful(self) -> BoolArray:
        pairs = combinations([1, *self._transmissions.values()], 2)
        spread = reduce(np.maximum, (np.abs(a / b - b / a) for a, b in pairs)) / 2
        weak = ~(np.abs(self._found.reflection) > 0.5)
        return np.asarray(~(spread >= np.sin(LEAST_LINE_PHASE)) | weak)

    def _solution(self, seen: Standards, expected: Complex) -> Trl:
        lines = [seen[key] for key in LINES if key in seen]
        if len(lines) == 1:
            return trl(seen["thru"], seen["reflect"], lines[0], expected)
        return multiline_trl(seen["thru"], seen["reflect"], lines, expected)

    @cached_property
    def _found(self) -> Trl:
        kit = self.kit
        return self._solution(self._seen, kit.reflection(kit.reflect, self.frequency, 0, self.line))

    @cached_property
    def _boxes(self) -> ErrorTerms:
        return self._found.terms

    @cached_property
    def _transmissions(self) -> dict[str, Complex]:
        others = (key for key in LINES[1:] if key in self.raw)
        found = {key: corrected(self._boxes, self._seen[key])[..., 1, 0] for key in others}
        return {"line": self._found.transmission, **found}


class UnknownThru(EightTerm):
    """SOLR: SOL at each port, and any reciprocal thru. Ferrero and Pisani (1992), second-hand."""

    def solved(self, seen: Standards) -> ErrorTerms:
        return self._signed(seen, self.thru[..., 1, 0])

    @cached_property
    def thru(self) -> ComplexArray:
        return corrected(self._boxes, self._seen["thru"])

    def doubtful(self) -> BoolArray:
        return np.asarray(super().doubtful() | ~self._followed[1])

    def unknown_switch_terms(self) -> tuple[Real, Real] | None:
        if "switch_terms" in self.raw:
            return None
        # A switch term that was left in passes for a reflection off the thru.
        thru = self.thru
        echoes = (np.abs(thru[..., p, p] / thru[..., 1, 0] ** 2) for p in (1, 0))
        first, second = (np.minimum(each, USUAL_SWITCH_TERM) / np.sqrt(2) for each in echoes)
        return first, second

    @cached_property
    def _boxes(self) -> ErrorTerms:
        return self._signed(self._seen, self._followed[0])

    @cached_property
    def _followed(self) -> tuple[Complex, BoolArray]:
        """The thru's transmission with its sign, and whether that sign is sure."""
        guess = self.kit.thru_scattering(self.frequency, self.line)[..., 1, 0]
        either = corrected(self._either(self._seen), self._seen["thru"])[..., 1, 0]
        root, sure = continuous_root((either / guess) ** 2, self.line(self.frequency).empty.imag)
        return guess * root, sure

    def _either(self, seen: Standards) -> ErrorTerms:
        """Return the terms, but for the sign of the transmissions."""
        first, second = (self.kit.port_terms(self.frequency, seen, p, self.line) for p in (0, 1))
        both, thru = first[1] * second[1], seen["thru"]
        onward = np.sqrt(both * thru[..., 1, 0] / thru[..., 0, 1] + 0j)
        return Direction(*first, second[2], onward), Direction(*second, first[2], both / onward)

    def _signed(self, seen: Standards, expected: Complex) -> ErrorTerms:
        terms = self._either(seen)
        found = corrected(terms, seen["thru"])[..., 1, 0]
        sign = np.where((found * np.conj(expected)).real < 0, -1, 1)
        return tuple(way._replace(transmission=sign * way.transmission) for way in terms)


def continuous_root(square: ComplexArray, beta: RealArray) -> tuple[ComplexArray, BoolArray]:
    """Return a line's transmission from its square, and whether its sign is sure.

    The phase is followed along the sweep, and must extrapolate to zero where `beta` does.
    """
    phase = np.unwrap(np.angle(square)) / 2
    intercept = np.zeros((*phase.shape[:-1], 1))
    if np.ptp(beta) > 0:
        centred = beta - beta.mean()
        slope = np.sum(phase * centred, axis=-1, keepdims=True) / np.sum(centred**2)
        intercept = phase.mean(axis=-1, keepdims=True) - slope * beta.mean()
    turns = np.round(intercept / np.pi)
    smooth = (
        np.median(np.abs(np.diff(phase, prepend=phase[..., :1])), -1, keepdims=True) < np.pi / 3
    )
    sure = smooth & (np.abs(intercept / np.pi - turns) < 0.25)
    return np.sqrt(np.abs(square)) * np.exp(1j * (phase - np.pi * turns)), sure
