"""A report's building blocks, and the page that they make. All text in them is escaped."""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib.resources import files
from typing import TYPE_CHECKING, ClassVar

import jinja2
import tomli_w

from epsmu.report.plots import svg
from solvers.files.result_files import versions
from twin.base.io.document import Document

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Text:
    sort: ClassVar[str] = "text"
    text: str


@dataclass(frozen=True)
class Notes:
    """A list of sentences; warnings stand out."""

    sort: ClassVar[str] = "notes"
    lines: Sequence[str]
    warning: bool = False


@dataclass(frozen=True)
class Table:
    sort: ClassVar[str] = "table"
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


@dataclass(frozen=True)
class Plot:
    sort: ClassVar[str] = "plot"
    figure: "Figure"
    caption: str


@dataclass(frozen=True)
class Listing:
    """A bench's tables, as TOML."""

    sort: ClassVar[str] = "listing"
    document: Document


Block = Text | Notes | Table | Plot | Listing


def page(title: str, subtitle: str, sections: dict[str, Sequence[Block]]) -> str:
    """Return one HTML file that needs no network. Sections without blocks are left out."""
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters |= {"svg": svg, "toml": tomli_w.dumps}
    template = files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    return environment.from_string(template).render(
        title=title, subtitle=subtitle, sections=sections, version=versions()["epsmu"]
    )
