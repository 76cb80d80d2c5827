"""Hewlett-Packard's 4396B in network analyser mode, with a reflection test set."""

from functools import partial

from sim_instruments.core.blocks import definite_block
from sim_instruments.core.commands import Commands
from sim_instruments.core.common import BYTE, IEEE_488, next_error
from sim_instruments.core.device import MARK
from sim_instruments.core.status import Register
from sim_instruments.core.values import Boolean, Choice, Integer
from sim_instruments.drivers.hp4396b import Hp4396Driver
from sim_instruments.models import MODELS, Model
from sim_instruments.vna.channel import Channel
from sim_instruments.vna.emulator import AVERAGES, BANDWIDTH, FREQUENCY, POINTS, POWER, SPAN
from sim_instruments.vna.hp import FORMAT_CODES, HP, HpAnalyser

COMMANDS = Commands(IEEE_488, HP)
FORMATS = FORMAT_CODES | {"EXPP": "UPH", "POLA": "POL", "SMITH": "SMIT"}
REGISTER_B = 4  # its summary in the status byte, where SCPI has the error queue
SWEEP_DONE = 1


class Hp4396(HpAnalyser):
    model = "hp4396b"
    commands = COMMANDS
    identity = f"HEWLETT-PACKARD,4396B,{MARK},REV1.16"
    binary_block = staticmethod(partial(definite_block, digits=6))
    point_limits = (2, 801)
    bandwidth_limits = (10, 40e3)
    power_limits = (-60, 20)
    most_averages = 999

    def reset(self) -> None:
        super().reset()
        self.status.queue_bit = 0
        self.register_b = self.status.summarised.setdefault(REGISTER_B, Register())

    def sweep(self, channel: Channel, sweeps: int = 1) -> None:
        super().sweep(channel, sweeps)
        if not channel.continuous and not channel.armed:
            self.register_b.event |= SWEEP_DONE


for _code, _kind, _name in [
    ("STAR", FREQUENCY, "start"),
    ("STOP", FREQUENCY, "stop"),
    ("CENT", FREQUENCY, "centre"),
    ("SPAN", SPAN, "span"),
    ("POIN", POINTS, "points"),
    ("BW", BANDWIDTH, "if_bandwidth"),
    ("POWE", POWER, "power"),
    ("AVERFACT", AVERAGES, "averages"),
]:
    COMMANDS.setting(_code, _kind, _name, Hp4396.channel)
COMMANDS.setting("AVER", Boolean(), "averaging", Hp4396.channel)
COMMANDS.add("CORR", Boolean())(lambda vna, on: vna.set_correction(vna.channel(), on))
COMMANDS.add("CORR?")(lambda vna: vna.channel().corrected)
COMMANDS.setting("ESNB", BYTE, "enable", lambda vna: vna.register_b)
COMMANDS.inert("NA")
COMMANDS.add("NA?")(lambda vna: True)
COMMANDS.inert("MEAS", Choice("S11"), default="S11")
COMMANDS.add("NUMG", Integer((1, 999)))(Hp4396.take)
COMMANDS.add("AVERREST")(Hp4396.restart_average)
COMMANDS.add("HOLD?")(lambda vna: not (vna.channel().continuous or vna.channel().armed))
COMMANDS.add("SWET?")(lambda vna: vna.channel().sweep_time)
COMMANDS.add("ESB?")(lambda vna: vna.register_b.take())
COMMANDS.add("OUTPERRO?")(next_error)
COMMANDS.add("OUTPDATA?")(Hp4396.complex_data)
COMMANDS.add("OUTPRAW1?")(lambda vna: vna.complex_data(raw=True))
COMMANDS.add("OUTPDTRC?")(Hp4396.formatted_data)
COMMANDS.add("OUTPSWPRM?")(lambda vna: vna.block(vna.channel().frequency))
COMMANDS.add("SWPT?")(lambda vna: vna.channel().spacing + "F")
COMMANDS.add("TRGS?")(lambda vna: "INT" if vna.channel().trigger_source == "IMM" else "BUS")


@COMMANDS.add("SWPT", Choice("LINF", "LOGF"))
def set_spacing(vna: Hp4396, spacing: str) -> None:
    vna.channel().spacing = spacing.removesuffix("F")


@COMMANDS.add("TRGS", Choice("INT", "BUS"))
def set_trigger_source(vna: Hp4396, source: str) -> None:
    vna.set_trigger_source(vna.channel(), "IMM" if source == "INT" else source)


@COMMANDS.add("FMT", Choice(*FORMATS))
def set_format(vna: Hp4396, code: str) -> None:
    vna.selected().format = FORMATS[code]


@COMMANDS.add("FMT?")
def format_code(vna: Hp4396) -> str:
    return next(code for code, name in FORMATS.items() if name == vna.selected().format)


MODELS.add(
    "hp4396b",
    Model(
        "HP 4396B",
        Hp4396,
        Hp4396Driver,
        gpib=18,
        source="The four forms are confirmed by its GPIB programming manual, and the byte order of "
        "`FORM5` is the 4294A's. The other codes are inferred from scripts for its siblings, such "
        "as the 4395A, and its error numbers are SCPI's.",
        confirmed=r"^(FORM|POIN\??)$",
        seen={
            "scripts for siblings": r"^OUTP(DATA|DTRC|SWPRM)",
            "drivers of the 8753": r"^(STAR|STOP|POWE|AVERFACT|AVERREST|CORR|HOLD|CONT|NUMG)\??$",
        },
    ),
)
