"""The driver of a furnace: the emulator's, one that the bench describes, or one set by hand."""

import time
from collections.abc import Iterator, Sequence
from typing import Protocol, cast

from sim_instruments.core.device import MARK
from sim_instruments.drivers.driver import Driver
from sim_instruments.drivers.session import Session
from twin.base.exceptions import InputError
from twin.fixtures.probe.setup import Furnace
from twin.lab.furnace_controller import ControllerCommands
from twin.lab.setup import Setup
from twin.lab.steps import Step

RANGE = (-70, 1200)  # °C, of the emulator
RAMPS = (0.01, 100)  # kelvins a minute
POLL = 60  # seconds between the readings of the emulator's temperature
SETTLING_LIMIT = 8 * 3600  # seconds that it waits beyond the ramp and the soak
AMBIENT_MARGIN = 5  # kelvins from the room's temperature within which it needs no warning

EMULATORS_COMMANDS = {
    "set": "SOUR:TEMP {value:.17G}",
    "read": "MEAS:TEMP?",
    "read_set_point": "SOUR:TEMP?",
    "ramp": "SOUR:TEMP:RAMP {value:.17G}",
    "poll": f"{POLL} s",
}


class Heated(Protocol):
    """A setup whose steps can be taken in a furnace."""

    furnace: Furnace | None

    def temperature(self, key: str) -> float:
        """Return a step's temperature, in °C."""


def takes_furnace(setup: Setup) -> bool:
    """Say whether a setup can have a ``[furnace]`` table."""
    return hasattr(setup, "temperature") and hasattr(setup, "furnace")


def has_furnace(setup: Setup) -> bool:
    """Say whether a setup has a ``[furnace]`` table."""
    return takes_furnace(setup) and isinstance(cast(Heated, setup).furnace, Furnace)


def furnace_of(setup: Setup) -> Furnace:
    """Return the ``[furnace]`` table of a setup that has one."""
    furnace = cast(Heated, setup).furnace
    assert furnace
    return furnace


class FurnaceDriver(Driver):
    """It brings the furnace to each step's temperature, and waits for the soak.

    Attributes
    ----------
    targets
        The temperature of each step that is taken in the furnace, in °C.
    log
        The temperature at each reading.
    """

    recognised = r",Furnace,"
    hazard = "It may still be heating."

    def __init__(self, session: Session, setup: Setup) -> None:
        super().__init__(session, setup)
        self.furnace = furnace = furnace_of(setup)
        self.log: list[float] = []
        self.targets = {
            step.name: float(cast(Heated, setup).temperature(step.key))
            for step in setup.steps()
            if not step.standard
        }
        self._native, self._manual = furnace.controller is None, furnace.controller == "manual"
        self._at_room = False
        self._last_target = self._set_point = float(furnace.room)
        if isinstance(furnace.controller, ControllerCommands):
            self.commands, self.identity_query = furnace.controller, ""
            session.termination, session.baud = self.commands.termination, self.commands.baud
        else:
            self.commands = ControllerCommands.parse(EMULATORS_COMMANDS)
        if self._native:
            self._check_limits()

    def errors(self) -> Iterator[str]:
        return super().errors() if self._native else iter(())

    def inspect(self) -> None:
        if not self._manual:
            self._read(self.commands.read)

    def changes(self) -> list[str]:
        targets = " °C, then ".join(f"{each:g}" for each in dict.fromkeys(self.targets.values()))
        return [f"{'You are asked to set it' if self._manual else 'It is set'} to {targets} °C."]

    def read_state(self) -> list[str]:
        if self._manual or not self.commands.read_set_point:
            return []
        set_point = self._read(self.commands.read_set_point)
        if self.saved is None:
            self._set_point = set_point
        ramp = self.present("SOUR:TEMP:RAMP") if self._native else []
        return [self.commands.set_point(set_point), *ramp]

    def undo(self) -> Sequence[str | bytes]:
        if self._manual:
            return []
        commands = [self.commands.off, *(self.saved or [self.commands.set_point(self._set_point)])]
        return [command for command in commands if command]

    def send(self, *commands: str | bytes) -> None:
        for command in map(str, commands):
            (self.session.query if self.commands.acknowledges else self.session.write)(command)

    def configure(self) -> None:
        if self.commands.ramp and not self._manual:
            self.send(self.commands.ramp.format(value=float(self.furnace.ramp)))

    def left_running(self) -> list[str]:
        def away(*temperatures: float) -> bool:
            return any(abs(each - self.furnace.room) > AMBIENT_MARGIN for each in temperatures)

        if self._manual:
            asked = f"The furnace was last asked for {self._last_target:g} °C."
            return [f"{asked} Switch it off yourself."] if away(self._last_target) else []
        reading = self._read(self.commands.read)
        now = "is switched off" if self.commands.off else f"is set to {self._set_point:g} °C again"
        still = f"The furnace is still at {reading:.0f} °C. It {now}."
        return [still] if away(reading, self._set_point) else []

    def instruction(self, step: Step) -> str:
        if not (self._manual and self._soaks(step)):
            return ""
        self._last_target = self.targets[step.name]
        return f"Bring the furnace to {self._last_target:g} °C, and let it hold {self._soak()}."

    def delay(self, step: Step) -> str:
        if self._manual or not self._soaks(step):
            return ""
        return f"Waiting for the furnace to hold {self.targets[step.name]:g} °C {self._soak()}."

    def prepare(self, step: Step) -> None:
        """Go to the step's temperature, and wait until it has held for the soak."""
        if (target := self.targets.get(step.name)) is None:
            return
        if not self._manual:
            self.send(*filter(None, [self.commands.set_point(target), self.commands.on]))
            reading = self._read(self.commands.read)
            if self._soaks(step) or abs(reading - target) > self.furnace.band:
                self._at_room = False
                self._settle(target, reading)
        self._at_room = target == self.furnace.room

    def _soaks(self, step: Step) -> bool:
        """What was just mounted comes from the room, so only there is a second soak not needed."""
        target = self.targets.get(step.name)
        return target is not None and not (self._at_room and target == self.furnace.room)

    def _soak(self) -> str:
        return f"for {self.furnace.soak / 60:g} min"

    def _read(self, query: str) -> float:
        reply = self.session.query(query)
        if (celsius := self.commands.celsius(reply)) is None:
            raise self.session.failure(
                f"answered {query} with {reply[:40]!r}, which does not hold one number. "
                "furnace.controller.reply can say where the number is"
            )
        return celsius

    def _settle(self, target: float, reading: float) -> None:
        furnace, poll = self.furnace, max(float(self.commands.poll), 0.01)
        allowed = 60 * abs(target - reading) / furnace.ramp + furnace.soak + SETTLING_LIMIT
        waited = held = 0.0
        while held < max(furnace.soak, poll) and not self.session.muted:
            if waited > allowed:
                raise InputError(
                    f"The furnace has not settled at {target:g} °C after {waited / 3600:.1f} h; it "
                    f"reads {reading:.1f} °C. Raise furnace.damping or furnace.band."
                )
            if MARK in self.identity:
                self.session.write(f"SIM:WAIT {poll:g}")
            else:
                time.sleep(poll)
            reading = self._read(self.commands.read)
            waited += poll
            held = held + poll if abs(reading - target) <= furnace.band else 0
            self.log.append(reading)

    def _check_limits(self) -> None:
        if not RAMPS[0] <= self.furnace.ramp <= RAMPS[1]:
            raise InputError(f"furnace.ramp: The furnace takes {RAMPS[0]} to {RAMPS[1]} K/min.")
        for target in self.targets.values():
            if not RANGE[0] <= target <= RANGE[1]:
                covered = f"{RANGE[0]} to {RANGE[1]} °C"
                raise InputError(f"The furnace covers {covered}, not {target:g} °C.")
