"""The one place where a user's file becomes text."""

import codecs
import re
import stat
import tomllib
from collections.abc import Mapping
from difflib import get_close_matches
from pathlib import Path

from twin.base.exceptions import InputError, located
from twin.base.io.output import held_open
from twin.base.memory import check_memory

MAX_BYTES = 500_000_000
BYTES_TO_READ_ONE = 6  # of memory, for each byte of a file of numbers

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
NOT_TEXT = {
    b"PK\x03\x04": "a workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "an old Excel workbook (.xls), a locked one, or a Word document",
    b"\x1f\x8b": "a gzip archive",
    b"%PDF": "a PDF document",
    b"{\\rtf": "a rich-text document",
    b"MATLAB 5": "a MATLAB file",
    **{bytes([0x80, protocol]): "a Python pickle, which is never loaded" for protocol in range(6)},
}
# Western Windows, DOS and Mac; Japanese, Chinese and Korean Windows; UTF-8 with a stray byte.
CODE_PAGES = ("cp1252", "cp850", "mac_roman", "cp932", "gbk", "cp949", "utf-8")
IN_PLACE = re.compile(r"(?<=[\d (\[])(?:± ?\d|[µμ][ms]|°[CF)\]]|℃)|(?<!\w)[µμ]'")


def read_text(path: Path, limit: int = MAX_BYTES) -> str:
    """Return the text of a file of at most `limit` bytes, with every line ending as a newline."""
    with located(path):
        return decoded(read_bytes(Path(path), limit))


def decoded(data: bytes) -> str:
    """Return a text file's bytes as text, with every line ending as a newline."""
    text = _decode(data)
    # A file transfer or a Windows program in text mode turns CR LF into CR CR LF.
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    text = text.replace("\ufeff", "").rstrip("\x1a\0")  # DOS ends a file with Ctrl-Z
    if "\0" in text:
        raise InputError("this is not a text file. Save the data as Touchstone or CSV.")
    return text


class _Typed(float):
    """A number that a user typed. Unlike a float from Python, it is not taken to be in SI."""


def parse_value(text: str) -> object:
    """Return a typed value as TOML would read it, or else as the text that it is."""
    try:
        return tomllib.loads(f"value = {text}", parse_float=_Typed)["value"]
    except (RecursionError, ValueError):
        return text.strip()


def excerpt(text: str) -> str:
    """Return the start of a user's text, quoted so that it is safe to print."""
    text = text.strip()
    return repr(text if len(text) <= 40 else text[:40] + "...")


def read_bytes(path: Path, limit: int, by_signature: Mapping[bytes, int] | None = None) -> bytes:
    """Return a file of at most `limit` bytes; fewer, if it begins with one of the signatures."""
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError("this is a folder. Name a file in it.")
        with path.open("rb") as file:
            start = file.peek(16)
            limit = min(
                [limit, *(n for s, n in (by_signature or {}).items() if start.startswith(s))]
            )
            if status.st_size <= limit:
                check_memory(BYTES_TO_READ_ONE * status.st_size, "Reading it", "Save fewer points.")
                # A pipe states no size, so the reading itself is bounded too.
                data = file.read(status.st_size or limit + 1)
                if len(data) <= limit:
                    return data
    except FileNotFoundError:
        raise InputError(f"there is no such file.{_similar_name(path)}") from None
    except InputError:
        raise
    except (OSError, ValueError) as error:
        if held_open(path, error):
            raise InputError(
                "it is open in another program, such as a spreadsheet. Close it there."
            ) from None
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"it cannot be read ({reason}). Check its path and rights.") from None
    raise InputError(
        f"it is larger than the limit of {limit / 1e6:g} MB. Check that it is the right file."
    )


def _similar_name(path: Path) -> str:
    try:
        names = {entry.name.lower(): entry.name for entry in path.parent.iterdir()}
    except OSError:
        names = {}
    nearest = get_close_matches(path.name.lower(), names, n=1, cutoff=0.75)
    return f" Did you mean {names[nearest[0]]!r}?" if nearest else " Check its name and folder."


def _decode(data: bytes) -> str:
    for signature, kind in NOT_TEXT.items():
        if data.startswith(signature):
            raise InputError(f"this is {kind}. Save it as plain text, such as CSV.")
    if encoding := _wide_encoding(data):
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            raise InputError(
                f"it is not whole {encoding.upper()} text: it is cut short, or is not a text file."
            ) from None
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode(_code_page(data[:65536]), errors="replace")


def _wide_encoding(data: bytes) -> str | None:
    """Tell UTF-16 and UTF-32 by their mark, or UTF-16 by the zero in each Latin character."""
    for mark, encoding in MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[0:4096:2], data[1:4096:2]
    for low, high, encoding in ((even, odd, "utf-16-le"), (odd, even, "utf-16-be")):
        if 2 * high.count(0) > len(high) > 10 * low.count(0):
            return encoding
    return None


def _code_page(start: bytes) -> str:
    """Choose the code page that spells the most unit symbols.

    Digits are the same in all of them, so a wrong choice can garble a comment or have a unit
    refused, but cannot change a number.
    """
    return max(CODE_PAGES, key=lambda page: len(IN_PLACE.findall(start.decode(page, "replace"))))
