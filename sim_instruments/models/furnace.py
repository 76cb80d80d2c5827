"""A furnace's controller on a simulated clock, and the driver that waits for it to settle."""

import time
from operator import attrgetter

from sim_instruments.client.driver import Driver
from sim_instruments.client.session import Session
from sim_instruments.core.commands import Commands
from sim_instruments.core.common import SCPI
from sim_instruments.core.device import MARK
from sim_instruments.core.values import Number
from sim_instruments.laboratory import Emulator, Laboratory
from sim_instruments.models import MODELS, Model
from twin.base.exceptions import InputError
from twin.fixtures.probe.model.furnace import Heat, after
from twin.fixtures.probe.setup import Furnace, ProbeSetup
from twin.lab.setup import Setup
from twin.lab.steps import Step

RANGE = (-70, 1200)  # °C
RAMPS = (0.01, 100)  # kelvins a minute
POLL = 60  # seconds between the driver's readings
PATIENCE = 8 * 3600  # seconds that it waits beyond the ramp and the soak

COMMANDS = Commands(SCPI)
COMMANDS.setting("SOURce:TEMPerature", Number(RANGE, "CEL"), "set_point")
COMMANDS.setting("SOURce:TEMPerature:RAMP", Number(RAMPS), "ramp")
COMMANDS.add("SOURce:TEMPerature:WORKing?")(attrgetter("heat.working"))
COMMANDS.add("MEASure:TEMPerature?")(attrgetter("heat.air"))
COMMANDS.add("MEASure:TEMPerature:SAMPle?")(attrgetter("heat.load"))
COMMANDS.add("SIMulation:TIME?")(attrgetter("clock"))
COMMANDS.add("SIMulation:WAIT", Number((0, 1e6), "S"))(lambda device, span: device.wait(span))


def _furnace(setup: Setup) -> Furnace:
    assert isinstance(setup, ProbeSetup)
    assert setup.furnace
    return setup.furnace


class Controller(Emulator):
    """Time passes only by ``SIM:WAIT``. It starts at room temperature, as the bench then is."""

    commands = COMMANDS
    identity = f"epsmu,Furnace,{MARK},1"

    def __init__(self, lab: Laboratory) -> None:
        self.furnace = _furnace(lab.setup)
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


class ControllerDriver(Driver):
    recognised = r",Furnace,"
    setup: ProbeSetup

    def __init__(self, session: Session, setup: Setup) -> None:
        super().__init__(session, setup)
        self.furnace = _furnace(setup)
        self.log: list[float] = []  # the reading at each poll
        self._simulated = False
        self._at_room = False
        if not RAMPS[0] <= self.furnace.ramp <= RAMPS[1]:
            raise InputError(f"furnace.ramp: The furnace takes {RAMPS[0]} to {RAMPS[1]} K/min.")
        self._targets = {
            step.name: float(self.setup.temperature(step.key))
            for step in setup.steps()
            if not step.standard
        }
        for target in self._targets.values():
            if not RANGE[0] <= target <= RANGE[1]:
                covered = f"{RANGE[0]} to {RANGE[1]} °C"
                raise InputError(f"The furnace covers {covered}, not {target:g} °C.")

    def preset(self) -> None:
        self._simulated = MARK in self.session.query("*IDN?")
        self.session.write("*CLS", f"SOUR:TEMP:RAMP {self.furnace.ramp:.17G}")

    def prepare(self, step: Step) -> None:
        """Go to the step's temperature, and wait until it has held for the soak.

        What was just mounted comes from the room, so only there is a second soak not needed.
        """
        if (target := self._targets.get(step.name)) is None:
            return
        self.session.write(f"SOUR:TEMP {target:.17G}")
        reading, at_room = self.session.number("MEAS:TEMP?"), target == self.furnace.room
        if not (at_room and self._at_room and abs(reading - target) <= self.furnace.band):
            self._at_room = False
            self._settle(target, reading)
            self._at_room = at_room

    def delay(self, step: Step) -> str:
        target = self._targets.get(step.name)
        if target is None or (self._at_room and target == self.furnace.room):
            return ""
        return f"Waiting for the furnace to hold {target:g} °C for {self.furnace.soak / 60:g} min."

    def _settle(self, target: float, reading: float) -> None:
        furnace = self.furnace
        allowed = 60 * abs(target - reading) / furnace.ramp + furnace.soak + PATIENCE
        waited = held = 0.0
        while held < max(furnace.soak, POLL):
            if waited > allowed:
                raise InputError(
                    f"The furnace has not settled at {target:g} °C after {waited / 3600:.1f} h; it "
                    f"reads {reading:.1f} °C. Raise furnace.damping or furnace.band."
                )
            if self._simulated:
                self.session.write(f"SIM:WAIT {POLL}")
            else:
                time.sleep(POLL)
            reading = self.session.number("MEAS:TEMP?")
            waited += POLL
            held = held + POLL if abs(reading - target) <= furnace.band else 0
            self.log.append(reading)


MODELS.add(
    "furnace",
    Model(
        "Furnace controller",
        Controller,
        ControllerDriver,
        gpib=5,
        source="The commands are epsmu's own, in SCPI's style, since Grady does not name his "
        "furnace. Temperatures are in °C, and the ramp is in kelvins a minute.",
        needed=lambda setup: isinstance(setup, ProbeSetup) and setup.furnace is not None,
    ),
)
