"""The drivers of Keysight's ENA, and of Copper Mountain's analysers, which share its commands."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sim_instruments.drivers.analyser import BLIND_TO_EXTRAPOLATION, Limits
from sim_instruments.drivers.scpi import ScpiDriver
from sim_instruments.vna.traces import Parameter
from twin.base.arrays import ComplexArray
from twin.lab.analysers import Correction

# The waves a2, b2, a1 and b1 at the idle port, each with the port that is driven.
IDLE_RECEIVERS = (("R2", 1), ("B", 1), ("R1", 2), ("A", 2))
STATUSES: dict[str, Correction] = {"INT": "interpolated", "EXT": "extrapolated"}


class EnaDriver(ScpiDriver):
    """It works in the user's active channel, because only a channel on the screen is swept."""

    recognised = r"(Keysight|Agilent).*,\s*E50[67]\d"
    frequency_query = "SENS{}:FREQ:DATA?"

    _traces = 1  # how many the user has

    def locate(self) -> None:
        self.active = self.used = self.integer("SERV:CHAN:ACT?")

    def read_limits(self) -> Limits:
        points = self.optional("SERV:SWE:POIN?") or ""
        return Limits(
            (2, round(float(points)) if re.fullmatch(r"\+?\d[\d.]*([eE]\+?\d)?", points) else 1601),
            self.ask_range("SERV:SWE:FREQ:MIN?", "SERV:SWE:FREQ:MAX?"),
            averages=(1, 999),
            ports=self.integer("SERV:PORT:COUN?"),
            switch_terms=not re.search("E506[123]A", self.identity),
        )

    def inspect(self) -> None:
        super().inspect()
        if self.own and self.correction != "off" and self.read_status() is None:
            self.notes.append(BLIND_TO_EXTRAPOLATION)

    def changes(self) -> list[str]:
        return [*super().changes(), "Its source is switched on."]

    def read_status(self) -> Correction | None:
        """Return whether the correction is interpolated or extrapolated, if it can say."""
        return None

    def read_correction(self) -> Correction:
        if not self.integer(f"SENS{self.active}:CORR:STAT?"):
            return "off"
        kind, *ports = self.listed(f"SENS{self.active}:CORR:TYPE{self._selected()}?")
        if kind == "NONE":
            return "off"
        calibrated = {port.lstrip("+") for port in ports} >= {"1", str(self.ports)}
        full = calibrated and kind.startswith(("SOLT", "TRL"))
        return (self.read_status() or "on") if full else "partial"

    def remember(self) -> None:
        self._traces = self.integer(f"CALC{self.active}:PAR:COUN?")
        super().remember()

    def read_state(self) -> list[str]:
        traces = f"CALC{self.active}:PAR"
        state = self.present(f"{traces}:COUN")
        for place in range(1, min(self._traces, self.ports**2) + 1):
            name = self.session.query(f"{traces}{place}:DEF?").partition("(")[0]
            state.append(f"{traces}{place}:DEF {name}")
            if name in dict(IDLE_RECEIVERS):
                state += self.present(f"{traces}{place}:SPOR")
        state.append(f"{traces}{self._selected()}:SEL")
        if not self.own:
            state += self.sweep_state("SWE:TYPE", "AVER")
            state += self.present(f"SENS{self.active}:CORR:STAT")
        triggering = f"INIT{self.active}:CONT", "TRIG:SOUR"
        return [*state, *self.present("FORM:DATA", "FORM:BORD", "OUTP", *triggering)]

    def configure(self) -> None:
        self.session.write(
            "TRIG:SOUR BUS",
            f"INIT{self.used}:CONT ON",
            f"CALC{self.used}:PAR:COUN {max(self._traces, self.ports**2)}",
            "OUTP ON",
            "FORM:DATA REAL;BORD SWAP",
        )

    def measure(self, parameters: Sequence[Parameter]) -> list[ComplexArray]:
        traces, switch = f"CALC{self.used}:PAR", parameters[0].switch
        definitions = [f"DEF {parameter.name}" for parameter in parameters]
        if switch:
            definitions = [f"DEF {name};SPOR {port}" for name, port in IDLE_RECEIVERS]
        self.session.write(
            *(f"{traces}{place}:{each}" for place, each in enumerate(definitions, 1)),
            f"SENS{self.used}:AVER:CLE",
        )
        sweeps = self.channel.sweeps
        if sweeps > 1 and (self.optional("TRIG:AVER?") or "0").lstrip("+") == "1":
            sweeps = 1  # one trigger then fills the average
        for _ in range(sweeps):
            self.complete("TRIG:SING;*OPC?")
        fetch = f"{traces}{{}}:SEL;:CALC{self.used}:DATA:SDAT?"
        rows = [self.read_trace(fetch.format(place + 1)) for place in range(len(definitions))]
        if not switch:
            return rows
        if len(set(map(len, rows))) > 1 or not np.all([rows[1], rows[3]]):
            raise self.session.failure("received nothing through the thru")
        return [rows[0] / rows[1], rows[2] / rows[3]]

    def _selected(self) -> int:
        return self.integer(f"SERV:CHAN{self.active}:TRAC:ACT?")


class CopperMountainDriver(EnaDriver):
    recognised = r"(?i)^\s*(CMT|Copper Mountain[^,]*|Planar)\s*,"

    def read_limits(self) -> Limits:
        power = self.ask_range("SERV:SWE:POW:MIN?", "SERV:SWE:POW:MAX?")
        return replace(super().read_limits(), power=power)

    def read_status(self) -> Correction | None:
        reply = self.optional(f"CALC{self.active}:CORR:STAT?") or ""
        return STATUSES.get(reply[:3], "on" if reply.startswith("COR") else None)
