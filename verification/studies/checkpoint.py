"""A study's progress on disk, so that it can go on after an interruption."""

import io
import zipfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

import numpy as np

from twin.base.io.output import write_files
from verification.studies.tally import Histogram, Moments, Reference
from verification.studies.trials import Block

FORMAT = 1
EVERYTHING = ""  # the name of the run in which every source varies


@dataclass(frozen=True, eq=False)
class State:
    """All that the blocks so far have given. It never changes, so it can be saved at any time."""

    blocks: int = 0
    moments: dict[str, Moments] = field(default_factory=dict)  # by the source that varies
    spread: Histogram | None = None
    fault: str = ""

    def adding(self, run: str, block: Block, reference: Reference) -> "State":
        with np.errstate(all="ignore"):
            moments, spread = Moments.of(block, reference), self.spread
        if run in self.moments:
            moments = self.moments[run] + moments
        if run == EVERYTHING:
            spread = (spread or Histogram.begun(block, reference)).adding(block, reference)
        together = {**self.moments, run: moments}
        return State(self.blocks + 1, together, spread, self.fault or block.fault)

    def save(self, path: Path, study: str) -> None:
        """Write the state, marked as that of `study`."""
        if self.spread is None:
            return
        stream = io.BytesIO()
        np.savez(
            stream,
            study=f"{FORMAT}/{study}",
            blocks=self.blocks,
            fault=self.fault,
            runs=list(self.moments),
            sums=[moments.sums for moments in self.moments.values()],
            **vars(self.spread),
        )
        write_files(path.parent, {path.name: stream.getvalue()})

    @classmethod
    def load(cls, path: Path, study: str) -> Self:
        """Return what was saved of `study`. Another study's file, or a damaged one, holds none."""
        try:
            with path.open("rb") as stream, np.load(stream) as saved:
                if saved["study"] != f"{FORMAT}/{study}":
                    return cls()
                runs = zip(saved["runs"].tolist(), map(Moments, saved["sums"]), strict=True)
                spread = Histogram(saved["scale"], saved["histogram"], saved["counts"])
                return cls(int(saved["blocks"]), dict(runs), spread, str(saved["fault"]))
        except (OSError, EOFError, KeyError, TypeError, ValueError, zipfile.BadZipFile):
            return cls()
