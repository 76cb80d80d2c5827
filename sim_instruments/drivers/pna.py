"""The driver of Keysight's PNA, and of the models that run its firmware."""

import re
from collections.abc import Sequence

from sim_instruments.drivers.analyser import Limits
from sim_instruments.drivers.scpi import NamedTraceDriver
from sim_instruments.vna.traces import Parameter
from twin.base.arrays import ComplexArray
from twin.lab.analysers import Correction

INDICATORS: dict[str, Correction] = {"MAST": "on", "INT": "interpolated", "DELT": "questionable"}
OLDEST_POINTS = 16_001  # of a firmware that cannot say


def pna_name(parameter: Parameter) -> str:
    """Return a parameter as the PNA writes it."""
    port = parameter.receiver
    return f"a{port}/b{port},{parameter.source}" if parameter.switch else parameter.name


class PnaDriver(NamedTraceDriver):
    recognised = r"(Keysight|Agilent).*,\s*(N52\d\d|E83[56]\d|E5080|[PM]937\d|P50\d\d|M98\d\d)"
    frequency_query = "SENS{}:X?"

    def locate(self) -> None:
        self.active = self.integer("SYST:ACT:CHAN?") or 1

    def read_limits(self) -> Limits:
        points = self.optional("SYST:CAP:POIN:MAX?") or ""
        return Limits(
            (1, int(points) if re.fullmatch(r"\+?[1-9]\d*", points) else OLDEST_POINTS),
            self.ask_range("SYST:CAP:FREQ:MIN?", "SYST:CAP:FREQ:MAX?"),
            self.ask_limits(f"SENS{self.active}:BWID"),
        )

    def read_correction(self) -> Correction:
        if not self.integer(f"SENS{self.active}:CORR?"):
            return "off"
        if not self.selection_state():  # each of epsmu's own traces is asked later
            return "on"
        state = INDICATORS.get(self.session.query(f"CALC{self.active}:CORR:IND?").upper(), "off")
        kind = self.session.query(f"CALC{self.active}:CORR:TYPE?")
        lesser = "Resp" in kind or (self.ports == 2 and "1 Port" in kind)
        return "partial" if lesser and state != "off" else state

    def read_averaging(self) -> tuple[int, int]:
        count, _ = super().read_averaging()
        mode = self.optional(f"SENS{self.active}:AVER:MODE?") if count > 1 else None
        return count, 1 if mode == "POIN" else count

    def remember(self) -> None:
        channels = self.listed("SYST:CHAN:CAT?")
        catalogues = (self.listed(f"CALC{n}:PAR:CAT:EXT?") for n in channels if n.isdigit())
        self.allocate(channels, [name for catalogue in catalogues for name in catalogue])
        super().remember()

    def read_state(self) -> list[str]:
        state = self.present("FORM", "FORM:BORD", "OUTP", "TRIG:SOUR")
        if self.own:
            sweep = f"SENS{self.active}:SWE"
            # A single sweep or a group that is under way would end in a hold.
            mode = "CONT" if self.session.query(f"{sweep}:MODE?") == "CONT" else "HOLD"
            state += [*self.present(f"{sweep}:GRO:COUN"), f"{sweep}:MODE {mode}"]
        return [*state, *self.selection_state()]

    def configure(self) -> None:
        self.session.write(
            *(f"CALC{self.used}:PAR:EXT '{name}','S11'" for name in self.names),
            f"SENS{self.used}:SWE:MODE HOLD",
            "TRIG:SOUR IMM",
            "OUTP ON",
            "FORM REAL,64;:FORM:BORD SWAP",
        )

    def removals(self) -> list[str]:
        if self.own:
            return [f"CALC{self.used}:PAR:DEL '{name}'" for name in self.names]
        return [f"SYST:CHAN:DEL {self.used}"]

    def measure(self, parameters: Sequence[Parameter]) -> list[ComplexArray]:
        calculate, sense = f"CALC{self.used}", f"SENS{self.used}"
        selects = [f"{calculate}:PAR:SEL '{name}'" for name in self.names[: len(parameters)]]
        for select, parameter in zip(selects, parameters, strict=True):
            self.session.write(f"{select};MOD:EXT '{pna_name(parameter)}'")
        self.session.write(f"{sense}:SWE:GRO:COUN {self.channel.sweeps};:{sense}:AVER:CLE")
        self.complete(f"{sense}:SWE:MODE GRO;*OPC?")
        return [self.read_trace(f"{select};:{calculate}:DATA? SDATA") for select in selects]
