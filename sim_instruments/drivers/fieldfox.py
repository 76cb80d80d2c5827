"""The driver of Keysight's FieldFox."""

from collections.abc import Sequence

import numpy as np

from sim_instruments.drivers.analyser import Limits
from sim_instruments.drivers.interrupts import uninterrupted
from sim_instruments.drivers.scpi import ScpiDriver
from sim_instruments.vna.traces import Parameter
from twin.base.arrays import ComplexArray
from twin.base.exceptions import InputError
from twin.lab.analysers import Correction


class FieldFoxDriver(ScpiDriver):
    """It has no switch terms. For TRL its factory correction, CalReady, removes them instead."""

    recognised = r"(Keysight|Agilent).*,\s*N99\d\d"
    frequency_query = "SENS:FREQ:DATA?"
    sweeps_log = False
    seconds_per_point = 5e-3

    _traces = 1  # how many the user has
    _selected: int | None = None
    _shown: tuple[str, bytes] | None = None  # what the user's selected trace holds

    def locate(self) -> None:
        if (mode := self.session.query("INST?").strip("\"'")) != "NA":
            raise InputError(f"The FieldFox is in the mode {mode}. Switch it to NA, and run again.")

    def read_limits(self) -> Limits:
        band = self.ask_range("SENS:FREQ:STAR? MIN", "SENS:FREQ:STOP? MAX")
        bandwidth, power = (band and self.ask_limits(each) for each in ("SENS:BWID", "SOUR:POW"))
        return Limits((2, 10_001), band, bandwidth, power, averages=(1, 100))

    def changes(self) -> list[str]:
        factory = "Its factory correction is switched on, to remove the switch terms."
        return [*super().changes(), *([factory] if self.needs_switch_terms else [])]

    def read_correction(self) -> Correction:
        return "on" if self.integer("SENS:CORR:USER?") else "off"

    def sweep_type(self) -> str:
        return "LIN"

    def read_averaging(self) -> tuple[int, int]:
        count = self.integer("SENS:AVER:COUN?")
        return count, count if self.session.query("SENS:AVER:MODE?").startswith("SWE") else 1

    def remember(self) -> None:
        self._traces = self.integer("CALC:PAR:COUN?")
        super().remember()

    def read_state(self) -> list[str]:
        traces = (f"CALC:PAR{place + 1}:DEF" for place in range(self._traces))
        state = self.present("CALC:PAR:COUN", *traces, "DISP:WIND:SPL", "FORM")
        if not self.own:
            state += self.sweep_state("AVER:MODE")
            # Setting a power leaves the levelling on manual.
            state += [f"SOUR:POW:ALC {mode}" for mode in [self.optional("SOUR:POW:ALC?")] if mode]
            state += self.present("SENS:CORR", "SENS:CORR:USER")
        return [*state, *self.present("INIT:CONT")]

    def undo(self) -> Sequence[str | bytes]:
        return [*super().undo(), *([f"CALC:PAR{self._selected}:SEL"] if self._selected else [])]

    def configure(self) -> None:
        self.session.write("INIT:CONT OFF", "FORM REAL,64")
        if self._selected is None:
            self._find_selection()
        self.session.write(f"CALC:PAR:COUN {max(self._traces, self.ports**2)}")
        if self.needs_switch_terms:
            self.session.write("SENS:CORR ON")

    def raw_commands(self) -> Sequence[str]:
        return f"SENS:CORR{':USER' * self.needs_switch_terms} OFF", "SENS:AVER:MODE POINT"

    def measure(self, parameters: Sequence[Parameter]) -> list[ComplexArray]:
        if parameters[0].switch:
            return [np.zeros(len(self.read_frequency()), complex)] * 2
        places = range(1, len(parameters) + 1)
        self.session.write(
            *(f"CALC:PAR{place}:DEF {parameters[place - 1].name}" for place in places),
            "SENS:AVER:CLE",
        )
        for _ in range(self.channel.sweeps if self.own else 1):
            self.complete("INIT;*OPC?")
        return [self.read_trace(f"CALC:PAR{place}:SEL;:CALC:DATA:SDAT?") for place in places]

    def _find_selection(self) -> None:
        """Find which trace is selected by what it holds, since no query says so."""
        if self._traces == 1:
            self._selected = 1
            return
        if self._shown is None:
            users = self.read_channel()
            seconds = users.points * users.averages * (4 / users.if_bandwidth + 0.01)
            self.session.number("INIT;*OPC?", seconds)
            self._shown = self._contents()
        with uninterrupted():
            for place in range(1, self._traces + 1):
                self.session.write(f"CALC:PAR{place}:SEL")
                if self._contents() == self._shown:
                    break
            self._selected = place

    def _contents(self) -> tuple[str, bytes]:
        return self.session.query("CALC:FORM?"), self.session.block_bytes("CALC:DATA:SDAT?")
