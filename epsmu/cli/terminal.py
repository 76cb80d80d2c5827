"""What the commands print. Users' text is never taken for markup or for control codes."""

import os
import re
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table

from epsmu.cli.spelling import spelled_for
from epsmu.report.names import with_code

if TYPE_CHECKING:
    from epsmu.outcome import Outcome

LOG_WIDTH = 160
GUTTER = 3  # between two columns
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


class _Console(Console):
    def on_broken_pipe(self) -> None:
        """Go on unheard once `head` has had enough: the files and the exit status still count."""
        self.quiet = True
        with Path(os.devnull).open("w") as nowhere:
            os.dup2(nowhere.fileno(), self.file.fileno())


def console(stderr: bool = False) -> Console:
    """Return a console that prints text as it is, and does not fold it for a log."""
    width = None if (sys.stderr if stderr else sys.stdout).isatty() else LOG_WIDTH
    return _Console(stderr=stderr, markup=False, highlight=False, emoji=False, width=width)


def say(*lines: str, stderr: bool = False, style: str | None = None) -> None:
    for line in lines:
        console(stderr).print(_printable(line, stderr), style=style, soft_wrap=True)


def warn(*warnings: str) -> None:
    say(*(f"Warning: {with_code(warning)}" for warning in warnings), stderr=True, style="yellow")


def table(header: Sequence[str], rows: Iterable[Sequence[str]], numeric: bool = True) -> None:
    """Print a table. If it is `numeric`, the columns after the first are set to the right.

    A narrow terminal folds cells between words, but never within a number or a name.
    """
    cells = [[_printable(cell) for cell in row] for row in (header, *rows)]
    columns = [[row[n] for row in cells if n < len(row)] for n in range(len(header))]
    screen = console()
    drawn = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    widths = _widths(columns, screen.width - GUTTER * (len(header) - 1))
    for number, (name, width) in enumerate(zip(cells[0], widths, strict=True)):
        drawn.add_column(name, justify="right" if numeric and number else "left", width=width)
    for row in cells[1:]:
        drawn.add_row(*row)
    options = screen.options.update_width(sum(widths) + GUTTER * len(widths))
    lines = screen.render_lines(drawn, options, pad=False)
    say("", *("".join(part.text for part in line).rstrip() for line in lines), "")


def show(outcome: "Outcome", folder: Path, written: Sequence[str]) -> None:
    """Print a result's short table, its findings and its warnings."""
    from epsmu.outcome import assumptions_in_brief

    say(f"{outcome.bench.name}: {outcome.heading()}")
    table(*outcome.summary())
    say(*outcome.findings(), *assumptions_in_brief(outcome.result))
    warn(*outcome.result.warnings)
    wrote(folder, written)


def wrote(folder: Path, names: Sequence[str]) -> None:
    """Name the files that were written. The last is the page to open, and gets its whole path."""
    say(f"Wrote {', '.join(names[:-1])} and {folder / names[-1]}.")


def _widths(columns: Sequence[Sequence[str]], room: int) -> list[int]:
    """Return the columns' widths. The widest gives way first, as far as its longest word."""
    widths = [max(1, *map(cell_len, column)) for column in columns]
    least = [max(map(cell_len, [" ", *" ".join(column).split()])) for column in columns]
    while sum(widths) > room and widths != least:
        foldable = (n for n, width in enumerate(widths) if width > least[n])
        widths[max(foldable, key=widths.__getitem__)] -= 1
    return widths


def _printable(text: str, stderr: bool = False) -> str:
    inert = _CONTROL.sub(lambda code: ascii(code[0])[1:-1], text)
    return spelled_for(inert, getattr(sys.stderr if stderr else sys.stdout, "encoding", None))
