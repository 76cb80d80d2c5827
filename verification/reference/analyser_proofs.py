"""The analyser's calibrations, against the signal-flow graph of its errors."""

from typing import Any

from twin.physics.error_terms import Direction, corrected_entries, three_terms, with_thru
from twin.physics.networks import load_behind, terminated
from verification.core.proofs import proves, rational_symbols


def _raw(way: Direction, s11: Any, s21: Any, s12: Any, s22: Any) -> tuple[Any, Any]:
    """Return the reflection and the transmission that one direction reads, by Mason's rule."""
    determinant = s11 * s22 - s21 * s12
    loops = 1 - way.source_match * s11 - way.load_match * s22
    loops += way.source_match * way.load_match * determinant
    reflected = way.directivity + way.tracking * (s11 - way.load_match * determinant) / loops
    return reflected, way.transmission * s21 / loops


@proves("Any three known reflections give a port's error terms, which then correct a fourth")
def three_term_calibration() -> list[Any]:
    unknown, *symbols = rational_symbols("G e0:3 k0:3")
    terms, known = (symbols[0], symbols[1], symbols[2]), symbols[3:]
    found = three_terms(known, [terminated(*terms, load) for load in known])
    return [
        *(each - true for each, true in zip(found, terms, strict=True)),
        load_behind(*terms, terminated(*terms, unknown)) - unknown,
    ]


@proves("SOLT's thru gives the load match and the transmission tracking")
def solt_thru() -> list[Any]:
    thru, *terms = rational_symbols("t e0:5")
    true = Direction(*terms)
    found = with_thru((terms[0], terms[1], terms[2]), *_raw(true, 0, thru, thru, 0), thru)
    return [found.load_match - true.load_match, found.transmission - true.transmission]


@proves("The ten error terms correct any two-port")
def two_port_correction() -> list[Any]:
    symbols = rational_symbols("e0:5 r0:5 S11 S21 S12 S22")
    forward, reverse = Direction(*symbols[:5]), Direction(*symbols[5:10])
    s11, s21, s12, s22 = true = symbols[10:]
    (m11, m21), (m22, m12) = _raw(forward, *true), _raw(reverse, s22, s12, s21, s11)
    found = corrected_entries(forward, reverse, m11, m21, m12, m22)
    return [each - entry for each, entry in zip(found, true, strict=True)]
