"""Quantities as people type them: ``2 ± 0.01 mm``, ``8.2ghz``, ``4.3-j0.1``."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial

from twin.base.exceptions import InputError
from twin.base.io.text import excerpt


class Quantity(float):
    """A value in SI that remembers its standard uncertainty and its unit."""

    uncertainty: float = 0.0
    unit: str = ""


class ComplexQuantity(complex):
    """A relative permittivity or permeability. The uncertainty is that of its real part."""

    uncertainty: float = 0.0
    unit: str = ""


class SIValue(float):
    """A number from Python, where a bare one is in SI. Parsing it tells it its unit."""

    def __init__(self, number: float) -> None:
        self.number = number
        self.unit = ""

    def __repr__(self) -> str:
        return repr(self.number)

    def written(self) -> str | float:
        """Return it as a bench file would write it."""
        return f"{self.number!r} {self.unit}" if self.unit else self.number


@dataclass(frozen=True, eq=False)
class Dimension:
    """What is measured, and the units it may come in: a factor to SI, or a conversion."""

    noun: str
    example: str
    units: Mapping[str, float | Callable[[float], float]]

    @cached_property
    def base(self) -> str:
        """The unit that values are held in."""
        return next(iter(self.units))

    def convert(self, number: float, unit: str) -> float:
        """Return a number of one of its units in the base unit."""
        scale = self.units[unit]
        if callable(scale):
            return scale(number)
        # Rounding to 15 digits makes 8.2 GHz exactly 8200000000 Hz.
        return number if scale == 1 else float(f"{number * scale:.15g}")


LENGTH = Dimension(
    "length",
    "2 mm",
    {"m": 1, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "nm": 1e-9, "in": 0.0254, "mil": 2.54e-5},
)
FREQUENCY = Dimension(
    "frequency", "10 GHz", {"Hz": 1, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9, "THz": 1e12}
)
TIME = Dimension(
    "time",
    "8 ps",
    {"s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12, "fs": 1e-15, "min": 60, "h": 3600},
)
TEMPERATURE = Dimension(
    "temperature",
    "25 degC",
    {"degC": 1, "K": lambda t: t - 273.15, "degF": lambda t: (t - 32) / 1.8},
)
ANGLE = Dimension("angle", "0.5 deg", {"rad": 1, "mrad": 1e-3, "deg": math.pi / 180})
CONDUCTIVITY = Dimension("conductivity", "1.6e7 S/m", {"S/m": 1, "mS/m": 1e-3, "MS/m": 1e6})
CAPACITANCE = Dimension("capacitance", "50 fF", {"F": 1, "nF": 1e-9, "pF": 1e-12, "fF": 1e-15})
RESISTANCE = Dimension("resistance", "50 ohm", {"ohm": 1, "kohm": 1e3})
VOLTAGE = Dimension("voltage", "10 V", {"V": 1, "mV": 1e-3, "uV": 1e-6})
POWER = Dimension("power", "-10 dBm", {"dBm": 1})
RATIO = Dimension(
    "ratio",
    "-60 dB",
    {"": 1, "%": 1e-2, "dB": lambda level: 10 ** (level / 20) if level < 6000 else math.inf},
)
NUMBER = Dimension("number", "2.1", {"": 1})
KELVINS = Dimension("difference of temperature", "2 K", {"": 1, "K": 1, "degC": 1})
PPM = Dimension("coefficient", "40 ppm/K", {"": 1, "ppm": 1, "ppm/K": 1, "ppm/degC": 1})

_UNSIGNED = r"(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?"
_AMOUNT = re.compile(rf"([+-]?{_UNSIGNED})(?:/([1-9]\d{{0,2}}))?\s*(.*)", re.IGNORECASE)
_COMPLEX = re.compile(
    rf"(?P<real>[+-]?{_UNSIGNED})"
    rf"(?:(?P<sign>[+-])(?:[ij]\*?(?P<after>{_UNSIGNED})|(?P<before>{_UNSIGNED})\*?[ij]))?"
)
_PLUS_MINUS = re.compile(r"±|\+/?-")
_SPELLINGS = str.maketrans({"μ": "u", "°": "deg", "−": "-", "–": "-", "Ω": "ohm"})
_LOOKALIKES = str.maketrans({"º": "°", "˚": "°", "″": '"', "”": '"'})
_PREFIXES = {
    "nano": "n",
    "micro": "u",
    "milli": "m",
    "centi": "c",
    "kilo": "k",
    "mega": "M",
    "giga": "G",
}
# Other names of a unit, as patterns. A prefix in words may come before any of them.
_NAMES = {
    "m": "met(?:er|re)s?",
    "um": "microns?",
    "in": 'inch(?:es)?|in\\.|"',
    "mil": "mils|thou",
    "Hz": "hertz",
    "s": "sec(?:ond)?s?",
    "degC": "(?:deg(?:rees?)?)?c(?:elsius)?",
    "degF": "(?:deg(?:rees?)?)?f(?:ahrenheit)?",
    "K": "kelvin",
    "deg": "degrees?",
    "ohm": "ohms",
    "V": "volts?",
}


def parse_quantity(written: object, dimension: Dimension) -> Quantity:
    """Return ``value [± uncertainty] unit``. The uncertainty may have a unit of its own, or %."""
    # 25 might be in kelvins or in degrees Celsius, and a power in watts or in dBm.
    if isinstance(written, SIValue) and dimension not in (TEMPERATURE, POWER):
        written.unit = dimension.base
        written = written.written()
    # Most texts recur, as defaults and in each changed copy of a bench.
    parse = _remembered if type(written) in (str, int, float) else _value_and_uncertainty
    value, uncertainty = parse(written, dimension)
    quantity = Quantity(value)
    quantity.uncertainty, quantity.unit = uncertainty, dimension.base
    return quantity


def _value_and_uncertainty(written: object, dimension: Dimension) -> tuple[float, float]:
    value_text, spread_text = _split(written, dimension.example)
    number, unit = _amount(value_text, written, dimension)
    spread, spread_unit = _amount(spread_text, written, dimension) if spread_text else (0.0, "")
    convert = _converter(unit or spread_unit, written, dimension)
    value, uncertainty = convert(number), 0.0
    if spread_unit == "%" and unit:
        uncertainty = abs(value) * spread / 100
    elif spread:
        convert = _converter(spread_unit or unit, written, dimension)
        uncertainty = convert(spread) - convert(0)
    if not math.isfinite(value + uncertainty) or spread < 0:
        raise InputError(f"{written!r} must be finite, with a positive uncertainty.")
    return value, uncertainty


_remembered = lru_cache(maxsize=1024, typed=True)(_value_and_uncertainty)


def parse_complex(written: object) -> ComplexQuantity:
    """Return a passive eps or mu, such as ``4.3-0.1j`` or ``1.028-j0.0006 ± 0.001``."""
    parse = _remembered_complex if type(written) is str else _complex_and_uncertainty
    value, uncertainty = parse(written)
    quantity = ComplexQuantity(value)
    quantity.uncertainty = uncertainty
    return quantity


def _complex_and_uncertainty(written: object) -> tuple[complex, float]:
    value_text, spread_text = _split(written, "4.3-0.1j")
    parts = _COMPLEX.fullmatch(
        re.sub(r"(?<![\d.])\s+|\s+(?![\d.])", "", value_text.lower()).strip("()")
    )
    if parts is None:
        raise InputError(f'Cannot read {written!r} as a complex number. Write it like "4.3-0.1j".')
    real, loss = float(parts["real"]), float(parts["after"] or parts["before"] or 0)
    if not math.isfinite(real + loss) or real == loss == 0:
        raise InputError(f"{written!r} must be finite, and not zero.")
    if loss and parts["sign"] == "+":
        raise InputError(
            f"{written!r} has gain. Time goes as exp(+jwt) here, so loss is a negative imaginary "
            f'part: write "{real:g}-{loss:g}j".'
        )
    return complex(real, -loss), abs(parse_quantity(spread_text, NUMBER)) if spread_text else 0.0


_remembered_complex = lru_cache(maxsize=64)(_complex_and_uncertainty)


def hertz(frequency: float) -> str:
    """Return a frequency in the unit that suits it."""
    for unit, size in (("GHz", 1e9), ("MHz", 1e6), ("kHz", 1e3)):
        if frequency >= size:
            return f"{frequency / size:.5g} {unit}"
    return f"{frequency:.5g} Hz"


def _split(written: object, example: str) -> tuple[str, str]:
    if isinstance(written, bool) or not isinstance(written, str | int | float | complex):
        raise InputError(f'Expected a value like "{example}", not {written!r}.')
    text = str(written).translate(_LOOKALIKES)
    # Normalising would turn 10² into 102.
    if len(text) > 200 or any(unicodedata.category(letter) == "No" for letter in text):
        raise InputError(f'Cannot read {excerpt(text)}. Write it like "{example}".')
    text = unicodedata.normalize("NFKC", text).translate(_SPELLINGS).strip()
    if re.search(r"(?<![\d.])[1-9]\d{0,2},\d{3}(?!\d)", text):
        raise InputError(
            f"The comma in {written!r} is ambiguous: it may mark decimals or thousands. "
            "Use a decimal point, and no thousands mark."
        )
    text = re.sub(r"(?<=\d),(?=\d)", ".", text)
    text = re.sub(r"^\((.*(?:±|\+/?-).*)\)", r"\1", text)  # as in (2 ± 0.01) mm
    value, *spread = _PLUS_MINUS.split(text, maxsplit=1)
    return value.strip(), "".join(spread).strip()


def _amount(text: str, written: object, dimension: Dimension) -> tuple[float, str]:
    if parts := _AMOUNT.fullmatch(text):
        return float(parts[1]) / int(parts[2] or 1), parts[3].replace(" ", "")
    raise InputError(
        f'Cannot read {written!r} as a {dimension.noun}. Write it like "{dimension.example}".'
    )


def _converter(unit: str, written: object, dimension: Dimension) -> Callable[[float], float]:
    units = dimension.units
    # Case matters only where it tells two units apart, as in mS/m and MS/m.
    matches = [unit] if unit in units else [name for name in units if name.lower() == unit.lower()]
    matches = matches or [name for name in _short_names(unit.lower()) if name in units]
    if len(matches) != 1:
        fault = f"has the unknown unit {unit!r}" if unit else "has no unit"
        choices = ", ".join(name or "none" for name in units)
        raise InputError(
            f'{written!r} {fault}. Write a {dimension.noun} like "{dimension.example}" '
            f"(units: {choices})."
        )
    return partial(dimension.convert, unit=matches[0])


def _short_names(unit: str) -> Iterator[str]:
    """Yield the symbols that a unit in words, such as millimetres, may stand for."""
    for word, prefix in {"": "", **_PREFIXES}.items():
        for symbol, pattern in _NAMES.items():
            if re.fullmatch(f"{word}(?:{pattern})", unit):
                yield prefix + symbol
