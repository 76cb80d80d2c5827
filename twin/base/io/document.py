"""A bench file's text to its tables, within limits, and with its typing slips explained."""

import re
import tomllib
from pathlib import Path
from typing import Any

from twin.base.exceptions import InputError, located
from twin.base.io.text import excerpt, read_text

Document = dict[str, Any]

MAX_BENCH_BYTES = 20_000_000  # a saved measurement holds its materials' tables
MAX_NESTING = 32
TOO_DEEP = f"It nests deeper than the limit of {MAX_NESTING} levels. Flatten it."
BACKSLASH = "A backslash in double quotes is an escape. Write paths with /, or in single quotes."

# What a line that is not TOML looks like, and the remedy.
SLIPS = {
    "[\u201c\u201d\u201e\u2018\u2019]": 'It has typographic quotes. Use straight ones: ".',
    "[\xa0\u3000]": "It has a non-breaking or wide space. Type the line again.",
    r'"[^"]*\\': BACKSLASH,
    r"=\s*(?:True|TRUE|False|FALSE|[Yy]es|[Nn]o)\s*(?:#|$)": "Write true or false, in lower case.",
    r"^\s*[\w.-]+\s*:": "Write key = value, with an equals sign.",
    r"^\s*[;%!/]": "A comment begins with #.",
    r"=\s*[^\s\"'\[{][^\"'#]*(?:#|$)": 'Text and values with units need quotes, as in "2 mm".',
}


def read_document(path: Path) -> Document:
    """Return a bench file's tables, with their keys in lower case."""
    text = read_text(path, MAX_BENCH_BYTES)
    with located(path):
        return _lowered(_parsed(text), MAX_NESTING)  # type: ignore[no-any-return]


def is_bench(text: str) -> bool:
    """Tell a bench from a data file, by a table or a key that only a bench has."""
    opening = r"^[ \t]*(?:\[[ \t]*(?:fixture|sample)[ \t]*\]|fixture[ \t]*(?:\.\w+[ \t]*)?=)"
    marked = "[" in text or "=" in text  # most data are not, and the search is slow
    return marked and re.search(opening, text, re.IGNORECASE | re.MULTILINE) is not None


def _parsed(text: str) -> Document:
    # The parser's time grows as the square of a dotted key's length, so look before it does.
    part = r"""(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')"""
    if re.search(rf"(?m)(?:^|[\[{{,])[ \t]*+(?:{part}[ \t]*+\.[ \t]*+){{{MAX_NESTING}}}", text):
        raise InputError(TOO_DEEP)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(TOO_DEEP) from None
    except ValueError as fault:
        raise InputError(_explained(str(fault), text.split("\n"))) from None


def _explained(fault: str, lines: list[str]) -> str:
    found = re.search(r"\(at line (\d+)", fault)
    number = int(found[1]) if found else len(lines)
    line, cause = lines[number - 1][:1000], fault.partition(" (at ")[0][:200]
    remedies = (remedy for slip, remedy in SLIPS.items() if re.search(slip, line))
    twice = re.search("overwrite|twice", cause)
    remedy = "Give each key and table once." if twice else next(remedies, "Mend the line.")
    return f"line {number}: {excerpt(line)} is not valid TOML ({cause}). {remedy}"


def _lowered(node: Any, levels: int) -> Any:
    if isinstance(node, str) and re.search(r"[\b\t\n\f\r]\w", node) and "." in node[-5:]:
        raise InputError(f"{excerpt(node)} holds a control character. {BACKSLASH}")
    if not isinstance(node, dict | list):
        return node
    if not levels:
        raise InputError(TOO_DEEP)
    if isinstance(node, list):
        return [_lowered(item, levels - 1) for item in node]
    table = {}
    for key, value in node.items():
        if key.lower() in table:
            raise InputError(f"{excerpt(key)} is given twice, in different cases. Keep one.")
        table[key.lower()] = _lowered(value, levels - 1)
    return table
