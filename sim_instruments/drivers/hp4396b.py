"""The driver of the HP 4396B."""

from collections.abc import Iterator, Sequence

from sim_instruments.drivers.analyser import AnalyserDriver, ChannelSettings, Limits
from sim_instruments.vna.traces import Parameter
from twin.base.arrays import ComplexArray, RealArray
from twin.base.exceptions import InputError
from twin.lab.analysers import Correction

SWEEP = ("SWPT", "STAR", "STOP", "POIN", "BW", "POWE", "AVERFACT", "AVER", "CORR")


class Hp4396Driver(AnalyserDriver):
    recognised = r",\s*(HP)?4396B"
    dtype = ">f8"

    def errors(self) -> Iterator[str]:
        return self.queued("OUTPERRO?")

    def locate(self) -> None:
        if not self.session.number("NA?"):
            raise InputError("The 4396B's channel is not a network analyser. Switch it to that.")

    def read_limits(self) -> Limits:
        return Limits((2, 801), (100e3, 1.82e9), (10, 40e3), (-60, 20), (1, 999), ports=1)

    def changes(self) -> list[str]:
        return [*super().changes(), "Its data format cannot be read, and is left at FORM4."]

    def read_correction(self) -> Correction:
        return "on" if self.session.number("CORR?") else "off"

    def read_channel(self) -> ChannelSettings:
        self.require_frequency_sweep(self.session.query("SWPT?"), ("LINF", "LOGF", "LIST"))
        start, stop, points, if_bandwidth, factor, on = (
            self.session.number(f"{code}?")
            for code in ("STAR", "STOP", "POIN", "BW", "AVERFACT", "AVER")
        )
        averages = round(factor) if on else 1
        return ChannelSettings(start, stop, round(points), if_bandwidth, averages, averages)

    def read_state(self) -> list[str]:
        state = self.present("MEAS", *(() if self.own else SWEEP), "TRGS")
        return [*state, "HOLD" if self.session.number("HOLD?") else "CONT", "FORM4"]

    def configure(self) -> None:
        self.session.write("HOLD;TRGS INT;MEAS S11;FORM3")

    def set_sweep(self, frequency: RealArray) -> None:
        receiver = self.setup.instrument
        self.session.write(
            f"CORR OFF;SWPT {self.spacing}F",
            f"STAR {frequency[0]:.17G};STOP {frequency[-1]:.17G};POIN {len(frequency)}",
            f"BW {receiver.if_bandwidth:.17G};POWE {receiver.power:.17G}",
            f"AVERFACT {receiver.averages};AVER {'ON' if receiver.averages > 1 else 'OFF'}",
        )

    def measure(self, parameters: Sequence[Parameter]) -> list[ComplexArray]:
        self.complete(f"AVERREST;NUMG {self.channel.sweeps};*OPC?")
        return [self.read_trace("OUTPDATA?")]

    def read_frequency(self) -> RealArray:
        return self.session.block("OUTPSWPRM?", self.dtype)
