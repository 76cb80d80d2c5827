"""The driver of Rohde & Schwarz's ZNB and its family."""

from collections.abc import Sequence

from sim_instruments.core.device import MARK
from sim_instruments.drivers.analyser import Limits
from sim_instruments.drivers.scpi import NamedTraceDriver
from sim_instruments.vna.traces import Parameter
from twin.base.arrays import ComplexArray
from twin.lab.analysers import Correction

# By the label, in capitals. Any other, such as "Cal Off", is taken for off.
LABELS: dict[str, Correction] = {
    "CAL": "on",
    "CAL INT": "interpolated",
    "CAI": "interpolated",
    "CA?": "questionable",
    "CAV": "partial",
}
FEWEST_POINTS = 5001  # the most that the smallest of the family takes


def znb_name(parameter: Parameter) -> str:
    """Return a parameter as the ZNB writes it. D gives the port that is driven."""
    port, source = parameter.receiver, parameter.source
    if parameter.switch:
        return f"A{port}D{source}/B{port}D{source}"
    return f"B{port}D{source}/A{source}D{source}" if parameter.ratio else parameter.name


class ZnbDriver(NamedTraceDriver):
    """Raw traces are all taken as wave ratios.

    Its S-parameters have been through the factory correction, which has removed the switch
    terms. TRL would remove them a second time.
    """

    recognised = r"Rohde.*,\s*Z(N[ABCDL]|V[ABT])"
    frequency_query = "CALC{}:DATA:STIM?"

    def locate(self) -> None:
        self.active = self.integer("INST:NSEL?")

    def read_limits(self) -> Limits:
        points = self.ask_limits(f"SENS{self.active}:SWE:POIN")
        return Limits(
            (1, round(points[1]) if points else FEWEST_POINTS),
            self.ask_range("SYST:FREQ? MIN", "SYST:FREQ? MAX"),
            self.ask_limits(f"SENS{self.active}:BWID"),
            self.ask_limits(f"SOUR{self.active}:POW"),
        )

    def read_correction(self) -> Correction:
        if not self.integer(f"SENS{self.active}:CORR?"):
            return "off"
        label = self.session.query(f"SENS{self.active}:CORR:SST?")
        return LABELS.get(label.strip("\"' ").upper(), "off")

    def resumes_first_format(self) -> bool:
        return self.own or MARK in self.identity  # hardware's raw traces were S-parameters

    def remember(self) -> None:
        self.allocate(self.listed("CONF:CHAN:CAT?")[::2], self.listed("CONF:TRAC:CAT?"))
        super().remember()

    def read_state(self) -> list[str]:
        # On the older ZVA, continuous sweeping is one setting for all channels.
        own = [f"SENS{self.active}:SWE:COUN", f"TRIG{self.active}:SOUR"] if self.own else []
        state = self.present("FORM", "FORM:BORD", "OUTP", *own, f"INIT{self.active}:CONT")
        return [*state, *self.selection_state(), *self.present("INST:NSEL")]

    def configure(self) -> None:
        self.session.write(
            *(f"CALC{self.used}:PAR:SDEF '{name}','S11'" for name in self.names),
            f"INIT{self.used}:CONT OFF;:TRIG{self.used}:SOUR IMM",
            "OUTP ON",
            "FORM REAL,64;:FORM:BORD SWAP",
        )

    def removals(self) -> list[str]:
        if self.own:
            return [f"CALC{self.used}:PAR:DEL '{name}'" for name in self.names]
        return [f"CONF:CHAN{self.used} OFF"]

    def measure(self, parameters: Sequence[Parameter]) -> list[ComplexArray]:
        calculate, sense = f"CALC{self.used}:", f"SENS{self.used}"
        names = self.names[: len(parameters)]
        for name, parameter in zip(names, parameters, strict=True):
            wanted = znb_name(parameter._replace(ratio=not self.own))
            self.session.write(f"{calculate}PAR:MEAS '{name}','{wanted}'")
        self.session.write(f"{sense}:SWE:COUN {self.channel.sweeps};:{sense}:AVER:CLE")
        self.complete(f"INIT{self.used};*OPC?")
        fetch = f"{calculate}PAR:SEL '{{}}';:{calculate}DATA? SDAT"
        return [self.read_trace(fetch.format(name)) for name in names]
