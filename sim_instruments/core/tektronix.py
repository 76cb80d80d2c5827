"""Tektronix's language from before SCPI, as in ``TBMAIN TIME:1E-9,LENGTH:512``."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from sim_instruments.core.commands import Commands
from sim_instruments.core.status import CommandError, Error
from sim_instruments.core.syntax import Call, split
from sim_instruments.core.values import Choice, Kind, short_form


def abbreviates(word: str, mnemonic: str) -> bool:
    """Say whether `word` is anything from a mnemonic's capitals to the whole of it."""
    return mnemonic.upper().startswith(word.upper()) and len(word) >= len(short_form(mnemonic))


def language(table: Commands, message: str) -> Iterator[Call]:
    """Read a message. All that follows a header is one parameter."""
    for unit in filter(None, split(message, ";")):
        word, *rest = unit.split(maxsplit=1)
        name = word.removesuffix("?")
        for command in table:
            mnemonic = command.header.removesuffix("?")
            spelt = f":{mnemonic.upper()}{word[len(name) :]}"
            if abbreviates(name, mnemonic) and (found := command.pattern.fullmatch(spelt)):
                yield command, found, rest
                break
        else:
            raise CommandError(Error.UNDEFINED_HEADER, word)


class Word(Choice):
    """One of some mnemonics, however far it is spelt out. Its value is the whole, in capitals."""

    def parse(self, text: str, device: Any) -> str:
        for mnemonic in self.mnemonics:
            if abbreviates(text, mnemonic):
                return mnemonic.upper()
        raise CommandError(Error.ILLEGAL_PARAMETER_VALUE, f"{text} is not one of {self}")


class Links:
    """Arguments between commas, in any order: ``NAME:value``, or a bare name if it has no kind."""

    def __init__(self, kinds: Mapping[str, Kind | None]) -> None:
        self.kinds = kinds

    def parse(self, text: str, device: Any) -> dict[str, Any]:
        names, kinds = Word(*self.kinds), {name.upper(): k for name, k in self.kinds.items()}
        values = {}
        for link in split(text, ","):
            word, _, value = (part.strip() for part in link.partition(":"))
            kind = kinds[name := names.parse(word, device)]
            if name in values:
                raise CommandError(Error.PARAMETER_NOT_ALLOWED, f"{name} is given twice")
            if bool(kind) != bool(value):
                fault = Error.MISSING_PARAMETER if kind else Error.PARAMETER_NOT_ALLOWED
                raise CommandError(fault, link)
            values[name] = kind and kind.parse(value, device)
        return values

    def __str__(self) -> str:
        return ",".join(f"{name}:{kind}" if kind else name for name, kind in self.kinds.items())


def links_in(reply: str) -> dict[str, str]:
    """Return the values in a reply, by name."""
    return dict(re.findall(r"([A-Z./]+):([^,;]*)", reply))


def checksum(data: bytes) -> bytes:
    """Return the byte that brings the sum of a block to a multiple of 256."""
    return bytes([-sum(data) % 256])


def percent_block(data: bytes) -> bytes:
    """Return ``%``, a count with its high byte first, the data and a checksum."""
    counted = (len(data) + 1).to_bytes(2, "big") + data
    return b"%" + counted + checksum(counted)
