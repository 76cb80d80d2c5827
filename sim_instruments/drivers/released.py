"""The analyser's driver as the first release defined it, for the plugins that subclass it."""

from abc import ABC
from typing import Any, ClassVar

from sim_instruments.drivers.analyser import AnalyserDriver, ChannelSettings, Limits
from sim_instruments.drivers.driver import Driver
from sim_instruments.drivers.session import Session
from twin.base.exceptions import InputError
from twin.lab.analysers import Correction
from twin.lab.setup import Setup


class PresettingDriver(AnalyserDriver, ABC):
    """It has its emulator's limits, always sets the bench's sweep, and restores nothing."""

    emulator: ClassVar[Any]

    def __init__(self, session: Session, setup: Setup) -> None:
        super().__init__(session, setup)
        self.calibrates = setup.calibration_method != "none"
        self.spacing = self.spacing if self.emulator.sweeps_log else "LIN"

    def read_limits(self) -> Limits:
        model, analyser = self.emulator, self.setup.instrument.analyser
        receiver = model.bandwidth_limits, model.power_limits, (1, model.most_averages)
        return Limits(model.point_limits, analyser.frequencies, *receiver, ports=analyser.ports)

    def read_correction(self) -> Correction:
        ask = getattr(type(self), "correction", None)
        return "on" if ask and ask(self) else "off"

    def read_channel(self) -> ChannelSettings:
        raise InputError("This driver cannot read the analyser's own sweep. Add [sweep].")

    def keeps_own_sweep(self) -> bool:
        return False

    def changes(self) -> list[str]:
        return Driver.changes(self)
