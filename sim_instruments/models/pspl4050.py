"""The pulse line's generator, after Picosecond Pulse Labs' 4050B."""

from sim_instruments.core.commands import Commands
from sim_instruments.core.common import SCPI
from sim_instruments.core.device import MARK
from sim_instruments.core.emulator import Emulator
from sim_instruments.core.values import Boolean, Number
from sim_instruments.drivers.pspl4050 import Pspl4050Driver
from sim_instruments.models import MODELS, Model
from twin.fixtures.pulse_line.setup import LIMITS, PulseLine
from twin.lab.setup import Setup

COMMANDS = Commands(SCPI)


def _condition(name: str) -> property:
    """Return an attribute that is kept in the rig, where the twin reads it."""

    def change(generator: Emulator, value: float) -> None:
        generator.lab.rig.conditions[name] = value

    return property(lambda generator: generator.lab.rig.conditions[name], change)


class Pspl4050(Emulator):
    """Its settings are conditions of the rig. It starts as the bench says, and running."""

    commands = COMMANDS
    identity = f"Picosecond Pulse Labs,4050B,{MARK},1"
    amplitude = _condition("pulse_amplitude")
    width = _condition("pulse_width")
    running = _condition("pulse_running")

    def reset(self) -> None:
        super().reset()
        assert isinstance(self.lab.setup, PulseLine)
        pulse = self.lab.setup.pulse
        self.amplitude, self.width, self.running = pulse.amplitude, pulse.width, True


COMMANDS.setting("[:SOURce]:VOLTage", Number(LIMITS["pulse.amplitude"], "V"), "amplitude")
COMMANDS.setting("[:SOURce]:PULSe:WIDTh", Number(LIMITS["pulse.width"], "s"), "width")
COMMANDS.setting("OUTPut[:STATe]", Boolean(), "running")
COMMANDS.inert("[:SOURce]:FREQuency", Number((1, 1e6), "Hz"), default=1e5)


def _is_remote(setup: Setup) -> bool:
    return isinstance(setup, PulseLine) and setup.pulse.remote


MODELS.add(
    "pspl4050",
    Model(
        "Pulse generator, after the PSPL 4050B",
        Pspl4050,
        Pspl4050Driver,
        gpib=2,
        source="Courtney et al. set theirs from its front panel, so these commands are epsmu's "
        "own, in SCPI's style. For a real generator, set `pulse.remote = false`.",
        needed=lambda setup: isinstance(setup, PulseLine),
        emulated=_is_remote,
        remote=_is_remote,
    ),
)
