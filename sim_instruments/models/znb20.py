"""Rohde & Schwarz's ZNB20, with two ports."""

from typing import Any

from sim_instruments.core.blocks import Block
from sim_instruments.core.commands import Commands
from sim_instruments.core.device import MARK
from sim_instruments.core.status import CommandError, Error
from sim_instruments.core.values import Boolean, Choice, Integer, Number, quoted
from sim_instruments.drivers.znb import ZnbDriver, znb_name
from sim_instruments.models import MODELS, Model
from sim_instruments.vna.emulator import MOST_CHANNELS, Analyser
from sim_instruments.vna.scpi import (
    DELAY,
    FORMAT_NAMES,
    NAME,
    NAMED_TRACES,
    PARAMETER,
    TRIGGER_SOURCE,
    ScpiAnalyser,
)
from sim_instruments.vna.traces import Parameter, Trace, s_parameters

COMMANDS = Commands(NAMED_TRACES)
PORT = Integer(lambda vna: (1, vna.ports))
DATA = Choice("SDATa", "FDATa")
LABELS = {"on": "Cal", "interpolated": "Cal int", "questionable": "Ca?", "off": "Cal Off"}


class Znb(ScpiAnalyser):
    """Its S-parameters pass through the factory correction, and its wave ratios never do."""

    model = "znb20"
    commands = COMMANDS
    identity = f"Rohde-Schwarz,ZNB20-2Port,{MARK},3.45"
    quotation_mark = "'"
    point_limits = (1, 100_001)
    bandwidth_limits = (1, 1e6)
    power_limits = (-60, 25)
    most_averages = 5000
    first_trace = ("Trc1", Parameter(2, 1))
    loses_correction = ()  # outside the calibrated band it only suspends it
    factory_corrected = True
    spelt = staticmethod(znb_name)

    def reset(self) -> None:
        super().reset()
        self.groups: dict[int, list[Trace]] = {}

    def parameters(self) -> tuple[Parameter, ...]:
        ratios = (each._replace(ratio=True) for each in s_parameters(self.ports))
        return (*super().parameters(), *ratios)

    def shared_by(self, number: int) -> "Znb":
        """Return the analyser, for a setting that any channel changes for them all."""
        self.channel(number)
        return self

    def replace(self, number: int, name: str, parameter: Parameter) -> Trace:
        """Define a trace in place of any that has its name, and select it."""
        self.open_channel(number)
        for other, channel in self.channels.items():
            self.delete(other, *(trace for trace in channel.traces if trace.name == name))
        self.select(number, trace := self.define(number, name, parameter))
        return trace


COMMANDS.add("*OPT?")(lambda vna: 0)
COMMANDS.add("INSTrument:PORT:COUNt?")(lambda vna: vna.ports)
COMMANDS.add("SYSTem:FREQuency?", Choice("MINimum", "MAXimum"))(
    lambda vna, end: vna.band[end == "MAX"]
)
COMMANDS.add("INSTrument:NSELect?")(lambda vna: vna.active)
COMMANDS.add("STATus:QUEStionable:INTegrity:HARDware[:EVENt]?")(lambda vna: 0)
COMMANDS.setting("OUTPut#[:STATe]", Boolean(), "source_on", Znb.shared_by)
COMMANDS.setting(
    "[:SENSe#]:SWEep:TYPE",
    Choice("LINear", "LOGarithmic", "CW", "POINt"),
    "spacing",
    Analyser.channel,
)
COMMANDS.setting("[:SENSe#]:SWEep:COUNt", Integer((1, 100_000)), "group", Analyser.channel)
COMMANDS.inert(
    "[:SENSe#]:AVERage:MODE",
    Choice("AUTO", "FLATten", "REDuce", "MOVing"),
    default="AUTO",
    owner=Analyser.channel,
)
COMMANDS.inert("[:SENSe]:ROSCillator[:SOURce]", Choice("INTernal", "EXTernal"), default="INT")
COMMANDS.inert("[:SENSe]:ROSCillator:EXTernal:FREQuency", Number((1e6, 20e6), "Hz"), default=10e6)
COMMANDS.inert("CONFigure:CHANnel#:MEASure[:STATe]", Boolean(), default=True, owner=Znb.channel)
COMMANDS.inert("SYSTem:DISPlay:UPDate", Choice("ON", "OFF", "ONCE", "1", "0"))
COMMANDS.inert("SYSTem:ERRor:DISPlay", Boolean(), default=False)
COMMANDS.inert("DISPlay:LAYout", Choice("LINeup", "STACk", "HORizontal", "VERTical", "GRID"))
COMMANDS.inert("DISPlay:LAYout:GRID", Integer((1, 16)), Integer((1, 16)))
COMMANDS.inert("DISPlay[:WINDow#]:STATe", Boolean(), default=True)


@COMMANDS.add("DISPlay[:WINDow#]:TRACe#:FEED", NAME, inert=True)
@COMMANDS.add("DISPlay[:WINDow#]:TRACe:EFEed", NAME, inert=True)
def display(vna: Znb, *place_and_name: Any) -> None:
    vna.check_trace(place_and_name[-1])


@COMMANDS.add(
    "DISPlay[:WINDow#]:TRACe#:Y[:SCALe]:AUTO", Choice("ONCE"), NAME, optional=1, inert=True
)
def autoscale(vna: Znb, window: int, place: int, once: str, *names: str) -> None:
    for name in names:
        vna.check_trace(name)


@COMMANDS.add("INSTrument:NSELect", Integer((1, MOST_CHANNELS)))
def activate(vna: Znb, number: int) -> None:
    vna.channel(number)
    vna.active = number


@COMMANDS.add("CONFigure:CHANnel#[:STATe]", Boolean())
def switch_channel(vna: Znb, number: int, on: bool) -> None:
    if on:
        vna.open_channel(number)
    else:
        vna.channel(number)
        del vna.channels[number]
    vna.active = number if on else min(vna.channels, default=1)


@COMMANDS.add("CONFigure:CHANnel#:CATalog?")
def channel_catalogue(vna: Znb, _: int) -> str:
    return vna.listed(f"{number},Ch{number}" for number in sorted(vna.channels))


@COMMANDS.add("[:SENSe#]:CORRection:EDELay#[:TIME]", DELAY)
def set_port_delay(vna: Znb, number: int, port: int, delay: float) -> None:
    vna.channel_at_port(number, port).port_delays[port] = delay


@COMMANDS.add("[:SENSe#]:CORRection:EDELay#[:TIME]?")
def port_delay(vna: Znb, number: int, port: int) -> float:
    return vna.channel_at_port(number, port).port_delays.get(port, 0.0)


@COMMANDS.add("[:SENSe#]:CORRection:SSTate?")
def calibration_label(vna: Znb, number: int) -> str:
    channel = vna.channel(number)
    return quoted(LABELS[vna.correction(channel, channel.selected.parameter)], "'")


# Triggering

COMMANDS.add("TRIGger#[:SEQuence]:SOURce?")(lambda vna, n: vna.channel(n).trigger_source)
COMMANDS.add("INITiate#:CONTinuous?")(lambda vna, n: vna.channel(n).continuous)


@COMMANDS.add("TRIGger#[:SEQuence]:SOURce", TRIGGER_SOURCE)
def set_trigger_source(vna: Znb, number: int, source: str) -> None:
    vna.set_trigger_source(vna.channel(number), source)


@COMMANDS.add("INITiate#:CONTinuous", Boolean())
def set_continuous(vna: Znb, number: int, on: bool) -> None:
    vna.set_continuous(vna.channel(number), on)


@COMMANDS.add("INITiate:CONTinuous:ALL", Boolean())
def set_all_continuous(vna: Znb, on: bool) -> None:
    for number in vna.channels:
        set_continuous(vna, number, on)


@COMMANDS.add("INITiate#[:IMMediate]")
def initiate(vna: Znb, number: int) -> None:
    channel = vna.channel(number)
    if channel.continuous:
        raise CommandError(Error.INIT_IGNORED, "send INIT:CONT OFF first")
    vna.arm(channel, channel.group)


@COMMANDS.add("INITiate[:IMMediate]:ALL")
def initiate_all(vna: Znb) -> None:
    held = [number for number, channel in vna.channels.items() if not channel.continuous]
    for number in held or vna.channels:
        initiate(vna, number)


# Traces and their data

COMMANDS.setting(
    "CALCulate#:FORMat", Choice(*FORMAT_NAMES, "ISMith", "COMPlex"), "format", Analyser.selected
)
COMMANDS.add("CALCulate#:DATA:STIMulus?")(lambda vna, n: vna.block(vna.channel(n).frequency))
COMMANDS.add("CALCulate#:PARameter:SELect", NAME)(
    lambda vna, number, name: vna.select(number, vna.named(number, name))
)


@COMMANDS.add("CALCulate#:PARameter:SDEFine", NAME, PARAMETER)
def define(vna: Znb, number: int, name: str, parameter: str) -> None:
    vna.replace(number, name, vna.parameter(parameter))


@COMMANDS.add("CALCulate#:PARameter:MEASure", NAME, PARAMETER)
def modify(vna: Znb, number: int, name: str, parameter: str) -> None:
    vna.named(number, name).parameter = vna.parameter(parameter)


@COMMANDS.add("CALCulate#:PARameter:MEASure?", NAME)
def measured_parameter(vna: Znb, number: int, name: str) -> str:
    return quoted(vna.spelt(vna.named(number, name).parameter), "'")


@COMMANDS.add("CALCulate#:PARameter:CATalog?")
def catalogue(vna: Znb, number: int) -> str:
    traces = vna.channel(number).traces
    return vna.listed(f"{trace.name},{vna.spelt(trace.parameter)}" for trace in traces)


@COMMANDS.add("CONFigure:TRACe:CATalog?")
def trace_catalogue(vna: Znb) -> str:
    return vna.listed(f"{trace.number},{trace.name}" for trace in vna.traces())


@COMMANDS.add("CALCulate#:PARameter:DEFine:SGRoup", PORT, PORT, optional=1)
def define_group(vna: Znb, number: int, *ports: int) -> None:
    """Define S row by row: S12 comes before S21."""
    vna.check_ports(list(ports))
    vna.delete(number, *vna.groups.pop(number, []))
    wanted = [Parameter(receiver, source) for receiver in ports for source in ports]
    vna.groups[number] = [vna.replace(number, f"Ch{number}_SG_{p.name}", p) for p in wanted]


@COMMANDS.add("CALCulate#:DATA:SGRoup?", Choice("SDATa"))
def group_data(vna: Znb, number: int, _: str) -> Block:
    channel, group = vna.channel(number), vna.groups.get(number)
    if not group or not set(group) <= set(channel.traces):
        raise CommandError(Error.SETTINGS_CONFLICT, f"channel {number} has no S-parameter group")
    return vna.block(vna.fetch(channel, *(trace.parameter for trace in group)))


@COMMANDS.add("CALCulate#:DATA:TRACe?", NAME, DATA)
def named_data(vna: Znb, number: int, name: str, kind: str) -> Block:
    send = vna.complex_data if kind == "SDAT" else vna.formatted_data
    return send(number, vna.named(number, name))


@COMMANDS.add("CALCulate#:DATA?", DATA)
def selected_data(vna: Znb, number: int, kind: str) -> Block:
    return named_data(vna, number, vna.selected(number).name, kind)


MODELS.add(
    "znb20",
    Model(
        "Rohde & Schwarz ZNB20",
        Znb,
        ZnbDriver,
        gpib=20,
        source="Only some pages of the user manuals of the ZNB and its family were opened, with "
        "Rohde & Schwarz's note on `SSTate?`. A public driver spells a wave ratio as `B2D1/A1D1`, "
        "and the switch terms, such as `A2D1/B2D1`, are spelt by analogy.",
        confirmed=r"CORRection(:SSTate|\[:STATe\])|PARameter:(SDEF|MEAS)|DATA:STIM|^FORMat\[",
        seen={
            "scikit-rf or QCoDeS": r"FREQuency:(STAR|STOP|CENT|SPAN)|SWEep:(POIN|TYPE)|BWID"
            r"|BAND|AVERage(\[|:COUN|:CLE)|^SOURce|^OUTP|^INITiate#|^FORMat:BORD|^INST|^TRIG"
            r"|PARameter:(CAT|SEL|DEL|DEF)|^CALCulate#:DATA(\?|:SGR)|^CONFigure:(CHAN|TRAC)",
            "public scripts": "^SYSTem:FREQ",
        },
    ),
)
