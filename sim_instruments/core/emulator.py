"""An instrument that computes its replies from the twin."""

from typing import ClassVar, Protocol

import numpy as np

from sim_instruments.core.device import Device
from sim_instruments.core.faults import Faults
from sim_instruments.core.link import Link
from twin.lab.setup import Setup
from twin.truth.rig import Rig


class Surroundings(Protocol):
    """What an emulator may use of its laboratory."""

    setup: Setup
    rig: Rig
    faults: Faults
    random: np.random.Generator

    def settle(self) -> None:
        """Have every instrument finish its sweep, before the rig changes."""


class Emulator(Device):
    """An instrument that stands in a laboratory, and reaches the twin through `lab.rig`."""

    link: ClassVar[type[Link]] = Link  # which divides its input into messages

    def __init__(self, lab: Surroundings) -> None:
        self.lab = lab
        super().__init__(lab.faults)
