"""A warning with a stable code."""

from typing import Any, Self


class Notice(str):
    """A warning's text, which also has a `code` for programs to test.

    The text may be reworded in any release. The code stays.
    """

    code: str

    def __new__(cls, code: str, text: str) -> Self:
        notice = super().__new__(cls, text)
        notice.code = code
        return notice

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self.code, str(self)


def code_of(warning: str) -> str:
    """Return a warning's code, or ``other`` for plain text such as a plugin may give."""
    return getattr(warning, "code", "other")


def coded(warning: str, code: str) -> Notice:
    """Return the warning with its own code, or with this one if it has none."""
    return warning if isinstance(warning, Notice) else Notice(code, warning)
