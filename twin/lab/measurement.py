"""A measurement: raw traces and what the laboratory knows, with no truth inside."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from twin.lab.setup import Setup
from twin.lab.trace import Trace


@dataclass(frozen=True, eq=False)
class Measurement:
    """One trace for each of ``setup.steps()``, by the step's name."""

    setup: Setup
    traces: Mapping[str, Trace]
    files: Mapping[str, str] = field(default_factory=dict)  # where each trace was read from
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        # Every way to a solver leads through here, so this is where the twin's own keys stop.
        object.__setattr__(self, "setup", self.setup.known())

    def origin(self, name: str) -> str:
        """Return what to call a trace in a message."""
        return self.files.get(name, f"the step {name!r}")
