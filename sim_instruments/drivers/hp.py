"""The drivers of the HP 8510, 8720 and 8753, which are put back by their learn strings."""

import re
from collections.abc import Iterator, Sequence
from typing import ClassVar

import numpy as np

from sim_instruments.drivers.analyser import AnalyserDriver, ChannelSettings, Limits, Range
from sim_instruments.vna.traces import Parameter
from twin.base.arrays import ComplexArray, RealArray
from twin.lab.analysers import Correction

# They have no query of their band. Each is the widest that any option gives.
BANDS: dict[str, Range] = {
    "8753": (30e3, 6e9),
    "8719": (50e6, 13.51e9),
    "8720": (50e6, 20.05e9),
    "8722": (50e6, 40e9),
}


class HpDriver(AnalyserDriver):
    """What the three have in common. Only some numbers of points need no frequency list."""

    identity_query = "OUTPIDEN;"
    dtype = ">f8"
    own_changes = "Its triggering, its parameter and its data format are changed."
    sweep_points: ClassVar[tuple[int, ...]]
    list_points: ClassVar[int]

    _learned = b""

    def errors(self) -> Iterator[str]:
        return self.queued("OUTPERRO;")

    def value(self, code: str) -> float:
        """Return the value of a setting."""
        return self.session.number(f"{code};OUTPACTI;")

    def read_state(self) -> list[str]:
        return [f"{code} {self.value(code):.17G};" for code in ("STAR", "STOP", "POIN", "POWE")]

    def remember(self) -> None:
        self._learned = self.session.block_bytes("OUTPLEAS;")
        super().remember()

    def undo(self) -> Sequence[str | bytes]:
        block = b"#A" + len(self._learned).to_bytes(2, "big") + self._learned
        # The state is saved only to check the learn string by, but for the correction.
        corrections = (each for each in self.saved or () if each.startswith("CORR"))
        return [b"FORM1;INPULEAS;" + block + b";\n", *corrections]

    def configure(self) -> None:
        self.session.write("HOLD;FORM3;")

    def most_points(self) -> int:
        whole = self.channel.points in self.sweep_points
        return self.sweep_points[-1] if whole else self.list_points

    def sweep_commands(self, frequency: RealArray, plain: str) -> str:
        """Return the codes of a sweep: the `plain` kind, or else a list of one segment."""
        sweep = f"STAR {frequency[0]:.17G};STOP {frequency[-1]:.17G};POIN {len(frequency)};"
        if len(frequency) in self.sweep_points:
            return plain + sweep
        return f"{plain}EDITLIST;CLEL;SADD;{sweep}SDON;EDITDONE;LISFREQ;"

    def read_frequency(self) -> RealArray:
        return np.linspace(self.value("STAR"), self.value("STOP"), round(self.value("POIN")))


class Hp8510Driver(HpDriver):
    recognised = "HP8510"
    sweeps_log = False
    sweep_points = (51, 101, 201, 401, 801)
    list_points = 792

    def read_limits(self) -> Limits:
        return Limits((1, 801), averages=(1, 4096))  # its band is its source's and its test set's

    def read_correction(self) -> Correction:
        if not self.session.number("CALS?;"):
            return "off"
        kind = self.session.query("CALI?;").upper()
        lesser = "RESP" in kind or ("1-PORT" in kind and (self.ports == 2 or "S22" in kind))
        return "partial" if lesser else "on"

    def read_channel(self) -> ChannelSettings:
        averages = round(self.value("AVERON")) if self.session.number("AVER?;") else 1
        # A stepped sweep averages at each point. A ramp takes one sweep more than its factor.
        ramped = averages > 1 and "RAMP" in (self.optional("SWEM?;") or "RAMP")
        start, stop, points = map(self.value, ("STAR", "STOP", "POIN"))
        sweeps = averages + 1 if ramped else 1
        return ChannelSettings(start, stop, round(points), np.inf, averages, sweeps)

    def read_state(self) -> list[str]:
        number = round(self.session.number("CALS?;"))
        return [*super().read_state(), f"CORRON;CALS{number};" if number else "CORROFF;"]

    def sweep_seconds(self) -> float:
        """Return the time of stepped sweeps of all four parameters, which a calibration takes."""
        sweeps = self.channel.sweeps if self.own else 1
        each = 0.075 * sweeps + 0.4e-3 * self.channel.averages
        return 4 * min(self.channel.points, self.most_points()) * each

    def set_sweep(self, frequency: RealArray) -> None:
        receiver = self.setup.instrument
        self.session.write(
            "CORROFF;" + self.sweep_commands(frequency, "STEP;"),
            f"POWE {receiver.power:.17G};",
            f"AVERON {receiver.averages};" if receiver.averages > 1 else "AVEROFF;",
        )

    def measure(self, parameters: Sequence[Parameter]) -> list[ComplexArray]:
        rows, sweeps = [], self.channel.sweeps if self.own else 1
        for parameter in parameters:
            port, source = parameter[:2]
            ratio = f"USER{port};DRIVPORT{source};LOCKA{source};NUMEB{port};DENOA{port};CONV1S"
            chosen = ratio if parameter.switch else parameter.name
            # It takes no further code until the sweep is done, so any reply marks the end.
            self.complete(f"{chosen};{f'NUMG {sweeps}' if sweeps > 1 else 'SING'};POIN;OUTPACTI;")
            rows.append(self.read_trace("OUTPDATA;"))
        return rows

    def read_frequency(self) -> RealArray:
        return self.session.block("OUTPFREL;", self.dtype) if self.own else super().read_frequency()


class Hp8753Driver(HpDriver):
    recognised = r",\s*8753"
    sweeps_log = False  # with any number of points
    seconds_per_point = 5e-3
    sweep_points = (3, 11, 21, 51, 101, 201, 401, 801, 1601)
    list_points = 1601

    def read_limits(self) -> Limits:
        model = re.search(r"87\d\d", self.identity)
        band = BANDS.get(model[0]) if model else None
        return Limits((1, 1601), band, (10, 6000), averages=(1, 999), switch_terms=False)

    def is_on(self, code: str) -> bool:
        """Return the state of a switch."""
        return bool(self.session.number(f"{code}?;"))

    def read_correction(self) -> Correction:
        if not self.is_on("CORR"):
            return "off"
        lesser = ("CALIRESP", "CALIRAI", "CALIS221", "CALIS111")[: 2 + self.ports]
        return "partial" if any(map(self.is_on, lesser)) else "on"

    def read_channel(self) -> ChannelSettings:
        plain = self.is_on("LINFREQ") or self.is_on("LOGFREQ")
        self.require_frequency_sweep("LIN" if plain else "list, power or time", ["LIN"])
        averages = round(self.session.number("AVERFACT?;")) if self.is_on("AVERO") else 1
        start, stop, points = map(self.value, ("STAR", "STOP", "POIN"))
        if_bandwidth = self.session.number("IFBW?;")
        return ChannelSettings(start, stop, round(points), if_bandwidth, averages, averages)

    def read_state(self) -> list[str]:
        return [*super().read_state(), "CORRON;" if self.is_on("CORR") else "CORROFF;"]

    def set_sweep(self, frequency: RealArray) -> None:
        receiver = self.setup.instrument
        self.session.write(
            "CORROFF;" + self.sweep_commands(frequency, "LINFREQ;"),
            f"IFBW {receiver.if_bandwidth:.17G};POWE {receiver.power:.17G};",
            f"AVERFACT {receiver.averages};AVERO{int(receiver.averages > 1)};",
        )

    def measure(self, parameters: Sequence[Parameter]) -> list[ComplexArray]:
        rows = []
        for parameter in parameters:
            self.complete(f"{parameter.name};AVERREST;OPC?;NUMG {self.channel.sweeps};")
            rows.append(self.read_trace("OUTPDATA;"))
        return rows

    def read_frequency(self) -> RealArray:
        linear = super().read_frequency()
        if self.own and self.is_on("LOGFREQ"):
            return np.asarray(np.geomspace(linear[0], linear[-1], len(linear)))
        return linear


class Hp8720Driver(Hp8753Driver):
    recognised = r",\s*87(19|2[02])"
