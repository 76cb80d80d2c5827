"""The named materials."""

import re

from twin.base.exceptions import InputError, suggestion
from twin.materials.laws import wideband
from twin.materials.liquids import LIQUIDS, WEI_ACETONE, saline
from twin.materials.material import Material

_GRADY = "Grady 2010"
_COURTNEY = "Courtney et al. 1996"
_ROTHWELL = "Rothwell and Karuppuswami 2019"


def _solid(name: str, eps: complex, at: float, band: tuple[float, float], source: str) -> Material:
    """Return a solid known by one value, spread over its band by the causal wideband law."""
    return Material(name, lambda f, t: wideband(f, eps, at), source=source, frequencies=band)


# Non-polar plastics and foams have no relaxation at these frequencies, so one value carries far.
_NON_POLAR = (0, 50e9)

LIBRARY = (
    Material("vacuum", lambda f, t: 1.0, source="by definition"),
    Material("air", lambda f, t: 1.00054, source=_GRADY),
    _solid("foam", 1.028 - 0.0006j, 10e9, _NON_POLAR, f"polystyrene; {_ROTHWELL}"),
    _solid("PTFE", 2.1 - 0.0003j, 1e9, _NON_POLAR, _GRADY),
    _solid("polyethylene", 2.25 - 0.0007j, 1e9, _NON_POLAR, f"Tivar; {_GRADY}"),
    _solid("polypropylene", 2.2 - 0.002j, 1e9, _NON_POLAR, f"as assumed by {_COURTNEY}"),
    _solid(
        "Rexolite", 2.53 - 0.00167j, 10e9, _NON_POLAR, "Rexolite 1422's data sheet, second-hand"
    ),
    _solid("polycarbonate", 2.85 - 0.003j, 1e9, (0, 8e9), _GRADY),
    _solid("Noryl", 2.6 - 0.03j, 4e9, (0, 8e9), f"{_COURTNEY}; the middle of their range of loss"),
    _solid("PVC", 2.75 - 0.1j, 4e9, (0, 8e9), f"{_COURTNEY}; the middle of their range of loss"),
    _solid("nylon", 3.065 - 0.197j, 0.5e9, (0, 3e9), f"{_COURTNEY}, who think its loss too high"),
    _solid("concrete", 5.31 - 0.386j, 9e9, (0, 20e9), "ITU-R P.2040-1, extended below 1 GHz"),
    _solid("FR-4", 4.29 - 0.14j, 10e9, (1e9, 20e9), "NanshuWu's WR-90 sample; boards vary"),
    Material(
        "FGM-125",
        lambda f, t: 7.32 - 0.0464j,
        lambda f, t: 0.576 - 0.484j,
        source=f"Eccosorb at 10 GHz, held constant; {_ROTHWELL}",
        frequencies=(8.2e9, 12.4e9),
        causal=False,
    ),
    *LIQUIDS,
)

# The values of the first release, where they have been corrected. A measurement that it saved was
# calibrated on them, so it still finds them, under a name such as "Rexolite (format 1)".
SUPERSEDED = (
    _solid("Rexolite", 2.4755 - 0.0019j, 4e9, _NON_POLAR, "permittivitycalc's airline sample"),
    WEI_ACETONE,
)

_OTHER_NAMES = {
    "teflon": "ptfe",
    "tivar": "polyethylene",
    "lexan": "polycarbonate",
    "styrofoam": "foam",
    "isopropanol": "2propanol",
    "saline": "saline0.154m",
}


def _plain(name: str) -> str:
    return re.sub(r"[\s_-]", "", name.lower())


_BY_NAME = {_plain(material.name): material for material in LIBRARY}
_BY_NAME |= {_plain(f"{material.name} (format 1)"): material for material in SUPERSEDED}


def in_format_1(name: str) -> str:
    """Return the name of the material that `name` stood for in a measurement of format 1."""
    corrected = _plain(name) in {_plain(material.name) for material in SUPERSEDED}
    return f"{name} (format 1)" if corrected else name


def named(name: str) -> Material:
    """Return a material of the library. ``saline 0.5 M`` gives any strength below 1 mol/L."""
    plain = _OTHER_NAMES.get(_plain(name), _plain(name))
    if plain in _BY_NAME:
        return _BY_NAME[plain]
    if strength := re.fullmatch(r"saline(\d*\.?\d+)(?:m|mol/l)", plain):
        if float(strength[1]) >= 1:
            raise InputError(f"{name!r} is outside saline's valid range, which is below 1 mol/L.")
        return saline(float(strength[1]))
    choices = [material.name for material in LIBRARY]
    raise InputError(f"Unknown material {name!r}. {suggestion(name, choices)}")
