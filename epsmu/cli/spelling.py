"""Symbols spelled out, for a console or a pipe whose encoding does not have them."""

import codecs
import re
import unicodedata

ERRORS = "epsmu.spell"  # the name of the handler, for a stream's `errors`
SPELLINGS = {
    "ε": "eps",
    "µ": "mu",
    "μ": "mu",
    "Ω": "ohm",
    "′": "'",
    "″": "''",
    "±": "+/-",
    "°": "deg",
    "−": "-",
    "–": "-",
    "×": "x",
    "≥": ">=",
    "≤": "<=",
    "≈": "~",
    "∞": "inf",
    "√": "sqrt",
    "²": "^2",
    "─": "-",
    "━": "-",
    "→": "->",
}


def spelled_for(text: str, encoding: str | None) -> str:
    """Return text that an encoding can hold. Where it has no ε, µ is spelled out as well."""
    if text.isascii() or not encoding or encoding.lower().startswith("utf"):
        return text
    if not "ε".encode(encoding, "ignore"):
        text = re.sub(r"[µμ](?![a-zA-Z])", "mu", text)
    if not "µ".encode(encoding, "ignore"):
        text = re.sub(r"[µμ](?=[a-zA-Z])", "u", text)  # the prefix of a unit
    return text.encode(encoding, ERRORS).decode(encoding)


def _spelled(letter: str) -> str:
    if letter in SPELLINGS:
        return SPELLINGS[letter]
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(letter, "")):
        return greek[2].lower() if greek[1] == "SMALL" else greek[2].title()
    plain = unicodedata.normalize("NFKD", letter).encode("ascii", "ignore").decode()
    return plain or ascii(letter)[1:-1]


def _handle(fault: UnicodeError) -> tuple[str, int]:
    if not isinstance(fault, UnicodeEncodeError):
        raise fault
    return "".join(map(_spelled, fault.object[fault.start : fault.end])), fault.end


codecs.register_error(ERRORS, _handle)
