"""The instruments: one module each, with its command table, its emulator and its driver."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from twin.base.exceptions import InputError, suggestion
from twin.base.registry import Registry
from twin.lab.setup import Setup

if TYPE_CHECKING:
    from sim_instruments.client.driver import Driver
    from sim_instruments.laboratory import Emulator


@dataclass(frozen=True)
class Model:
    """One kind of instrument."""

    title: str
    emulator: type["Emulator"]
    driver: type["Driver"]
    gpib: int  # its address on the backend's bus, which no other model may share
    source: str  # a sentence or two for the list of commands: where they come from
    confirmed: str = ""  # a regular expression for the headers seen in its own manual
    # Whether a setup needs it beside the instrument that `[instrument]` names.
    needed: Callable[[Setup], bool] = lambda setup: False

    @property
    def address(self) -> str:
        return f"GPIB0::{self.gpib}::INSTR"


MODELS: Registry[Model] = Registry("instrument", "sim_instruments.models")


def models_for(setup: Setup) -> dict[str, Model]:
    """Return the instruments of a setup by name, with the one that records first."""
    further = {name: model for name, model in MODELS.all().items() if model.needed(setup)}
    return {setup.instrument.model: MODELS[setup.instrument.model], **further}


def by_instrument(written: Iterable[str], names: Sequence[str]) -> dict[str, str]:
    """Return addresses written ``NAME=ADDRESS`` by name. A bare one is the first instrument's."""
    addresses = {}
    for text in written:
        name, _, address = text.rpartition("=")
        name = name.strip().lower() or names[0]
        if name not in names:
            raise InputError(f"This bench has no instrument {name!r}. {suggestion(name, names)}")
        if name in addresses:
            raise InputError(f"The {name} has two addresses. Write the others as NAME=ADDRESS.")
        addresses[name] = address.strip()
    return addresses
