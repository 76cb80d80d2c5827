"""A bench's emulated instruments, round one rig, with an operator to change what is mounted."""

import threading
from collections.abc import Iterable

import numpy as np

from sim_instruments.core.commands import Commands
from sim_instruments.core.common import SCPI
from sim_instruments.core.device import MARK
from sim_instruments.core.emulator import Emulator
from sim_instruments.core.faults import FAULTS, Faults
from sim_instruments.core.link import Link
from sim_instruments.core.values import Choice, Integer, Number, Text, quoted
from sim_instruments.models import MODELS, models_for
from twin.truth.bench import Bench
from twin.truth.rig import Rig

OPERATOR = "operator"
OPERATOR_ADDRESS = "GPIB0::30::INSTR"


class Laboratory:
    """The state behind every transport.

    `devices` holds the instruments by name: first the one that records, and last the operator.
    """

    def __init__(self, bench: Bench, seed: int = 0, faults: Iterable[str] = ()) -> None:
        self.setup = bench.setup
        self.rig = Rig(bench, seed)
        self.faults = Faults(seed, faults)
        self.random = np.random.default_rng([seed, *b"instruments"])
        self.lock = threading.RLock()  # a transport holds it while it uses any device
        self.devices: dict[str, Emulator] = {}
        for name, model in models_for(self.setup).items():
            if model.emulated(self.setup):
                self.devices[name] = model.emulator(self)
        self.devices[OPERATOR] = Operator(self)

    @property
    def addresses(self) -> dict[str, str]:
        """The VISA address of each device on the pyvisa backend."""
        return {
            name: OPERATOR_ADDRESS if name == OPERATOR else MODELS[name].address
            for name in self.devices
        }

    @property
    def steps(self) -> list[str]:
        """The names of what can be mounted, in the order of the procedure."""
        return [step.name for step in self.rig.steps]

    def mount(self, name: str) -> None:
        """Mount a standard or the sample."""
        self.settle()
        self.rig.mount(name)

    def reverse(self) -> None:
        """Turn what is mounted end for end, for a one-path analyser."""
        self.settle()
        self.rig.reverse()

    def calibrate(self, ports: int = 2) -> None:
        """Calibrate the recording instrument as it is now set, and switch its correction on."""
        next(iter(self.devices.values())).calibrate(ports)

    def settle(self) -> None:
        """Call before changing the rig, so that a sweep already triggered keeps what it saw."""
        for device in self.devices.values():
            device.settle()

    def connect(self, name: str) -> Link:
        """Return a new connection to a device."""
        device, operator = self.devices[name], Operator(self)
        operator.status = device.status  # a step that cannot be mounted shows where scripts look
        return device.link(device, operator)


class Operator(Emulator):
    """The person at the bench, as a device that takes commands. No fault strikes it."""

    commands = Commands(SCPI)
    identity = f"epsmu,Operator,{MARK},1"
    lab: Laboratory

    def __init__(self, lab: Laboratory) -> None:
        super().__init__(lab)
        self.faults = Faults()


_FAULT = Choice(*map(str.upper, FAULTS))
_add = Operator.commands.add
_add("BENCH:STEPs?")(lambda operator: tuple(map(quoted, operator.lab.steps)))
_add("BENCH:MOUNt", Text("step"))(lambda operator, name: operator.lab.mount(name))
_add("BENCH:MOUNt?")(lambda operator: quoted(operator.lab.rig.mounted.name))
_add("BENCH:REVerse")(lambda operator: operator.lab.reverse())
_add("BENCH:REVerse?")(lambda operator: operator.lab.rig.reversed)
_add("BENCH:CALibrate", Integer((1, 2)), optional=1)(
    lambda operator, ports=2: operator.lab.calibrate(ports)
)
_add("BENCH:FAULt:CLEar")(lambda operator: operator.lab.faults.clear())


@_add("BENCH:FAULt:RATE", _FAULT, Number((0, 1)))
def set_rate(operator: Operator, name: str, rate: float) -> None:
    operator.lab.faults.set_rate(name, rate)


@_add("BENCH:FAULt:INJect", _FAULT, Integer((0, 1e9)), optional=1)
def inject(operator: Operator, name: str, after: int = 0) -> None:
    operator.lab.faults.inject(name, after)
