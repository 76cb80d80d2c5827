"""The error that bad input raises."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """Input that cannot be used. The message names the file, the line or key, and the remedy."""


def suggestion(word: str, choices: Iterable[str]) -> str:
    """Return a sentence that offers the nearest choice, or else all of them."""
    known = {choice.lower(): choice for choice in choices}
    if nearest := get_close_matches(word.lower(), known, n=1):
        return f"Did you mean {known[nearest[0]]!r}?"
    return f"Choose from: {', '.join(sorted(known.values()))}." if known else "None is allowed."


@contextmanager
def located(where: object) -> Iterator[None]:
    """Put a file's name or a key in front of any `InputError` raised inside."""
    try:
        yield
    except InputError as fault:
        prefix = f"{where}: "
        lines = [prefix + line.removeprefix(prefix) for line in str(fault).splitlines()]
        raise InputError("\n".join(lines)) from None
