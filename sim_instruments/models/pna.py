"""Keysight's PNA, as a two-port N5245A."""

import re
from dataclasses import replace

import numpy as np

from sim_instruments.core.blocks import Block
from sim_instruments.core.commands import Commands
from sim_instruments.core.device import MARK
from sim_instruments.core.status import CommandError, Error
from sim_instruments.core.values import Boolean, Choice, Integer, Text, quoted
from sim_instruments.drivers.pna import PnaDriver
from sim_instruments.models import MODELS, Model
from sim_instruments.vna.channel import Channel
from sim_instruments.vna.emulator import MOST_CHANNELS, MOST_TRACES, Analyser
from sim_instruments.vna.scpi import (
    AVERAGE_MODE,
    DELAY,
    FORMAT_NAMES,
    NAME,
    NAMED_TRACES,
    PARAMETER,
    TRIGGER_SOURCE,
    ScpiAnalyser,
)
from sim_instruments.vna.traces import Parameter, Trace, decibels

COMMANDS = Commands(NAMED_TRACES)
CHANNEL = Integer((1, MOST_CHANNELS))
FAST = Choice("FAST")
FORMAT = Choice(*FORMAT_NAMES)


class Pna(ScpiAnalyser):
    model = "pna"
    commands = COMMANDS
    identity = f"Keysight Technologies,N5245A,{MARK},A.10.49.11"
    integer_format = "+d"
    preset_byte_order = "NORM"
    point_limits = (1, 100_001)
    bandwidth_limits = (1, 15e6)
    power_limits = (-90, 20)
    most_averages = 65_536
    spare_ports = 2  # QCoDeS's driver takes every N5245A to have four
    first_trace = ("CH1_S11_1", Parameter(1, 1))

    def reset(self) -> None:
        self.trigger_source = "IMM"
        self.snp_format = "AUTO"
        self.displayed = {(1, 1): "CH1_S11_1"}  # by window and place in it
        super().reset()

    def preset(self) -> None:
        bits = self.bits  # which only *RST changes
        self.reset()
        self.bits = bits

    def open_channel(self, number: int) -> Channel:
        channel = super().open_channel(number)
        channel.trigger_source = self.trigger_source  # one source serves them all
        return channel

    def numbered(self, number: int, trace_number: int) -> Trace:
        for trace in self.channel(number).traces:
            if trace.number == trace_number:
                return trace
        missing = f"channel {number} has no measurement {trace_number}"
        raise CommandError(Error.ILLEGAL_PARAMETER_VALUE, missing)


COMMANDS.add("*OPT?")(lambda vna: quoted("200,219"))
COMMANDS.add("SYSTem:CAPability:HARDware:PORTs:COUNt?")(lambda vna: vna.ports)
COMMANDS.add("SYSTem:CAPability:FREQuency:MINimum?")(lambda vna: vna.band[0])
COMMANDS.add("SYSTem:CAPability:FREQuency:MAXimum?")(lambda vna: vna.band[1])
COMMANDS.add("SYSTem:CAPability:POINts:MAXimum?")(lambda vna: vna.point_limits[1])
COMMANDS.add("SYSTem:ACTive:CHANnel?")(lambda vna: vna.active)
COMMANDS.add("SYSTem:ACTive:MEASurement?")(lambda vna: quoted(vna.selected(vna.active).name))
COMMANDS.add("SYSTem:CHANnels:CATalog?")(lambda vna: vna.listed(sorted(vna.channels)))
COMMANDS.setting("OUTPut[:STATe]", Boolean(), "source_on")
COMMANDS.setting(
    "[:SENSe#]:SWEep:TYPE", Choice("LINear", "LOGarithmic", "CW"), "spacing", Analyser.channel
)
COMMANDS.setting("[:SENSe#]:AVERage:MODE", AVERAGE_MODE, "average_mode", Analyser.channel)
COMMANDS.setting("[:SENSe#]:SWEep:GROups:COUNt", Integer((1, 2e6)), "group", Analyser.channel)


@COMMANDS.add("SYSTem:FPReset")
def preset_without_traces(vna: Pna) -> None:
    vna.preset()
    vna.delete(1, *vna.traces())


@COMMANDS.add("SYSTem:CHANnels:DELete", CHANNEL)
def delete_channel(vna: Pna, number: int) -> None:
    vna.channel(number)
    del vna.channels[number]
    vna.active = min(vna.channels, default=1)


@COMMANDS.add("SYSTem:MEASurement:CATalog?", CHANNEL, optional=1)
def trace_numbers(vna: Pna, number: int = 0) -> str:
    traces = vna.channel(number).traces if number else vna.traces()
    return vna.listed(trace.number for trace in traces)


# Triggering

COMMANDS.add("TRIGger[:SEQuence]:SOURce?")(lambda vna: vna.trigger_source)
COMMANDS.add("INITiate:CONTinuous?")(lambda vna: vna.trigger_source == "IMM")


@COMMANDS.add("INITiate#[:IMMediate]")
def initiate(vna: Pna, number: int) -> None:
    channel = vna.channel(number)
    if vna.trigger_source != "MAN":
        raise CommandError(Error.INIT_IGNORED, "send INIT:CONT OFF or TRIG:SOUR MAN first")
    vna.sweep(channel)


@COMMANDS.add("TRIGger[:SEQuence]:SOURce", TRIGGER_SOURCE)
def set_trigger_source(vna: Pna, source: str) -> None:
    vna.trigger_source = source
    for channel in vna.channels.values():
        vna.set_trigger_source(channel, source)


@COMMANDS.add("INITiate:CONTinuous", Boolean())
def set_continuous(vna: Pna, on: bool) -> None:
    set_trigger_source(vna, "IMM" if on else "MAN")


@COMMANDS.add("[:SENSe#]:SWEep:MODE", Choice("HOLD", "CONTinuous", "GROups", "SINGle"))
def set_sweep_mode(vna: Pna, number: int, mode: str) -> None:
    channel = vna.channel(number)
    if mode in ("HOLD", "CONT"):
        vna.set_continuous(channel, mode == "CONT")
    else:
        vna.arm(channel, channel.group if mode == "GRO" else 1)


@COMMANDS.add("[:SENSe#]:SWEep:MODE?")
def sweep_mode(vna: Pna, number: int) -> str:
    channel = vna.channel(number)
    return "CONT" if channel.continuous else {0: "HOLD", 1: "SING"}.get(channel.armed, "GRO")


# Measurements

COMMANDS.add("CALCulate#:PARameter:MNUMber[:SELect]?")(lambda vna, n: vna.selected(n).number)
COMMANDS.setting("CALCulate#:FORMat", FORMAT, "format", Analyser.selected)
COMMANDS.setting("CALCulate#:MEASure#:FORMat", FORMAT, "format", Pna.numbered)
COMMANDS.setting("CALCulate#:CORRection:EDELay[:TIME]", DELAY, "delay", Analyser.selected)


@COMMANDS.add("CALCulate#:PARameter[:DEFine][:EXTended]", NAME, PARAMETER)
def define(vna: Pna, number: int, name: str, parameter: str) -> None:
    vna.define(number, name, vna.parameter(parameter))


@COMMANDS.add("CALCulate#:PARameter:MODify[:EXTended]", PARAMETER)
def modify(vna: Pna, number: int, parameter: str) -> None:
    vna.selected(number).parameter = vna.parameter(parameter)


@COMMANDS.add("CALCulate#:MEASure#:PARameter?")
def measured_parameter(vna: Pna, number: int, trace: int) -> str:
    return quoted(vna.spelt(vna.numbered(number, trace).parameter))


@COMMANDS.add("CALCulate#:PARameter:CATalog[:EXTended]?")
def catalogue(vna: Pna, number: int) -> str:
    traces = vna.channel(number).traces
    pairs = [f"{trace.name},{vna.spelt(trace.parameter).replace(',', '_')}" for trace in traces]
    return vna.listed(pairs, empty="NO CATALOG")


@COMMANDS.add("CALCulate#:PARameter:SELect", NAME, FAST, optional=1)
def select_by_name(vna: Pna, number: int, name: str, _: str = "") -> None:
    vna.select(number, vna.named(number, name))


@COMMANDS.add("CALCulate#:PARameter:MNUMber[:SELect]", Integer((1, MOST_TRACES)), FAST, optional=1)
def select_by_number(vna: Pna, number: int, trace: int, _: str = "") -> None:
    vna.select(number, vna.numbered(number, trace))


@COMMANDS.add("CALCulate#:CORRection[:STATe]:INDicator?")
def correction_indicator(vna: Pna, number: int) -> str:
    channel = vna.channel(number)
    if vna.correction(channel, channel.selected.parameter) == "off":
        return "NONE"
    assert channel.calibration
    return "MAST" if channel.calibration.stimulus == channel.stimulus else "INT"


@COMMANDS.add("CALCulate#:CORRection:TYPE?")
def calibration_type(vna: Pna, number: int) -> str:
    calibration = vna.channel(number).calibration
    types = ("", "Full 1 Port(1)", "Full 2 Port(1,2)")
    return quoted(types[calibration.ports if calibration else 0])


# The display

COMMANDS.inert("DISPlay:ENABle", Boolean(), default=True)
COMMANDS.inert("DISPlay:WINDow#[:STATe]", Boolean(), default=True)
COMMANDS.inert("DISPlay:WINDow#:TRACe#:Y[:SCALe]:AUTO")


@COMMANDS.add("DISPlay:WINDow#:TRACe#:FEED", NAME, inert=True)
def display(vna: Pna, window: int, place: int, name: str) -> None:
    vna.check_trace(name)
    others = {trace.name for trace in vna.traces()} - {name}
    vna.displayed = {key: shown for key, shown in vna.displayed.items() if shown in others}
    vna.displayed[window, place] = name


@COMMANDS.add("DISPlay:WINDow#:CATalog?", inert=True)
def displayed(vna: Pna, window: int) -> str:
    names = {trace.name for trace in vna.traces()}
    places = [key[1] for key, name in vna.displayed.items() if key[0] == window and name in names]
    return vna.listed(sorted(places), empty="EMPTY")


# Data

COMMANDS.setting("MMEMory:STORe:TRACe:FORMat:SNP", Choice("RI", "MA", "DB", "AUTO"), "snp_format")


@COMMANDS.add("[:SENSe#]:X[:VALues]?")
@COMMANDS.add("CALCulate#:X[:VALues]?")
@COMMANDS.add("CALCulate#:MEASure#:X[:VALues]?")
def frequencies(vna: Pna, number: int, trace: int = 0) -> Block:
    if trace:
        vna.numbered(number, trace)
    return vna.block(vna.channel(number).frequency)


@COMMANDS.add("CALCulate#:DATA?", Choice("SDATa", "FDATa", "RDATa"))
def selected_data(vna: Pna, number: int, kind: str) -> Block:
    if kind == "FDAT":
        return vna.formatted_data(number, vna.selected(number))
    return vna.complex_data(number, vna.selected(number), raw=kind == "RDAT")


@COMMANDS.add("CALCulate#:MEASure#:DATA:SDATa?")
def complex_data(vna: Pna, number: int, trace: int) -> Block:
    return vna.complex_data(number, vna.numbered(number, trace))


@COMMANDS.add("CALCulate#:MEASure#:DATA:FDATa?")
def formatted_data(vna: Pna, number: int, trace: int) -> Block:
    return vna.formatted_data(number, vna.numbered(number, trace))


@COMMANDS.add("CALCulate#:DATA:SNP:PORTs?", Text("ports"), FAST, optional=1)
def touchstone_columns(vna: Pna, number: int, listed: str, _: str = "") -> Block:
    """Send the columns of a Touchstone file one after another: S21 comes before S12."""
    channel, ports = vna.channel(number), re.split("[ ,]+", listed.strip())
    vna.check_ports(ports)
    if len(ports) > vna.ports:
        raise CommandError(Error.ILLEGAL_PARAMETER_VALUE, f"there are {vna.ports} ports")
    wanted = [vna.parameter(f"S{receiver}{source}") for source in ports for receiver in ports]
    columns = [channel.frequency]
    for s in vna.fetch(channel, *wanted):
        size = np.abs(s) if vna.snp_format == "MA" else decibels(s)
        columns += [s.real, s.imag] if vna.snp_format == "RI" else [size, np.angle(s, deg=True)]
    return vna.block(np.array(columns))


class MillimetrePna(Pna):
    model = "pna110"
    identity = f"Keysight Technologies,N5291A,{MARK},A.10.49.11"


PNA = MODELS.add(
    "pna",
    Model(
        "Keysight PNA (N5245A)",
        Pna,
        PnaDriver,
        gpib=16,
        source="Confirmed in the SCPI reference of Keysight's VNA help, in the edition for the "
        "later N524xB. The others are what the drivers of scikit-rf, QCoDeS and PyMeasure send, "
        "or what the standards require.",
        confirmed=r"SENSe#\]:(FREQ|AVER|BAND|BWID|CORR|SWE|X)|^(FORM|INIT|TRIG|SOUR|OUTP)"
        r"|^CALCulate#?:(PAR|DATA|CORR)|:FEED$|:FPReset$|"
        r":CAPability:(FREQ|POIN)|^SYSTem:(ACTive:CHAN|CHAN)",
        seen={"scikit-rf": "^SYSTem:(MEAS|ACT|CAP.*PORT)|^MMEM"},
    ),
)
MODELS.add(
    "pna110",
    replace(PNA, title="Keysight PNA to 110 GHz (N5291A)", emulator=MillimetrePna, gpib=26),
)
