"""The instruments: one module each, with its command table and its emulator."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from sim_instruments.core.emulator import Emulator
from sim_instruments.drivers.driver import Driver
from twin.base.exceptions import InputError, suggestion
from twin.base.registry import Registry
from twin.lab.setup import Setup


@dataclass(frozen=True)
class Model:
    """One kind of instrument.

    Parameters
    ----------
    title
        Its heading in the list of commands.
    emulator, driver
        The classes of the emulated instrument, and of the client that controls it.
    gpib
        Its address on the backend's bus, or its serial port's number. No two models share one.
    source
        A sentence or two for the list of commands, on where they come from.
    confirmed
        A regular expression for the headers that were seen in its own manual.
    needed
        Whether a setup needs it, beside the instrument that ``[instrument]`` names.
    emulated
        Whether the emulator stands on that setup's bench.
    remote
        Whether it has an address in that setup, or else is worked by hand.
    serial
        Whether it is on a serial port.
    seen
        For each other source, a regular expression for the headers that were seen in it.
    """

    title: str
    emulator: type[Emulator]
    driver: type[Driver]
    gpib: int
    source: str
    confirmed: str = ""
    needed: Callable[[Setup], bool] = lambda setup: False
    emulated: Callable[[Setup], bool] = lambda setup: True
    remote: Callable[[Setup], bool] = lambda setup: True
    serial: bool = False
    seen: Mapping[str, str] = field(default_factory=dict)

    @property
    def address(self) -> str:
        """Its VISA address on the pyvisa backend."""
        return f"ASRL{self.gpib}::INSTR" if self.serial else f"GPIB0::{self.gpib}::INSTR"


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
