"""A furnace's controller on a simulated clock."""

from operator import attrgetter

from sim_instruments.core.commands import Commands
from sim_instruments.core.common import SCPI
from sim_instruments.core.device import MARK
from sim_instruments.core.emulator import Emulator, Surroundings
from sim_instruments.core.values import Number
from sim_instruments.drivers.furnace import RAMPS, RANGE, FurnaceDriver, furnace_of, has_furnace
from sim_instruments.models import MODELS, Model
from twin.fixtures.probe.model.furnace import Heat, after

COMMANDS = Commands(SCPI)
COMMANDS.setting("SOURce:TEMPerature", Number(RANGE, "CEL"), "set_point")
COMMANDS.setting("SOURce:TEMPerature:RAMP", Number(RAMPS), "ramp")
COMMANDS.add("SOURce:TEMPerature:WORKing?")(attrgetter("heat.working"))
COMMANDS.add("MEASure:TEMPerature?")(attrgetter("heat.air"))
COMMANDS.add("MEASure:TEMPerature:SAMPle?")(attrgetter("heat.load"))
COMMANDS.add("SIMulation:TIME?")(attrgetter("clock"))
COMMANDS.add("SIMulation:WAIT", Number((0, 1e6), "S"))(lambda device, span: device.wait(span))


class Controller(Emulator):
    """Time passes only by ``SIM:WAIT``. It starts at room temperature, as the bench then is."""

    commands = COMMANDS
    identity = f"epsmu,Furnace,{MARK},1"

    def __init__(self, lab: Surroundings) -> None:
        self.furnace = furnace_of(lab.setup)
        room = float(self.furnace.room)
        self.heat, self.clock = Heat(room, room, 0.0, room), 0.0
        super().__init__(lab)
        lab.rig.conditions["furnace"] = room

    def reset(self) -> None:
        """Return the settings to the bench's. The heat that is there stays."""
        super().reset()
        self.set_point, self.ramp = float(self.furnace.room), float(self.furnace.ramp)

    def wait(self, seconds: float) -> None:
        self.lab.settle()
        loop = self.furnace.period, self.furnace.damping, self.furnace.lag
        self.heat = after(self.heat, seconds, self.set_point, self.ramp / 60, *loop)
        self.clock += seconds
        self.lab.rig.conditions["furnace"] = self.heat.load


MODELS.add(
    "furnace",
    Model(
        "Furnace controller",
        Controller,
        FurnaceDriver,
        gpib=5,
        source="The commands are epsmu's own, in SCPI's style, since Grady does not name his "
        "furnace. Temperatures are in °C, and the ramp is in kelvins a minute.",
        needed=has_furnace,
        emulated=lambda setup: furnace_of(setup).controller is None,
        remote=lambda setup: furnace_of(setup).controller != "manual",
    ),
)
