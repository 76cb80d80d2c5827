"""Hewlett-Packard's 8753E and 8720D, which share their codes. Each has three receivers."""

from sim_instruments.core.commands import Commands
from sim_instruments.core.device import MARK
from sim_instruments.core.values import Boolean
from sim_instruments.drivers.hp import Hp8720Driver, Hp8753Driver
from sim_instruments.models import MODELS, Model
from sim_instruments.vna.emulator import AVERAGES, BANDWIDTH
from sim_instruments.vna.hp_two_port import FUNCTIONS, HP_TWO_PORT, HpTwoPort, assign
from sim_instruments.vna.traces import s_parameters

COMMANDS = Commands(HP_TWO_PORT)


class Hp8753(HpTwoPort):
    """Its interpolation is off, so any change of the sweep switches the correction off."""

    model = "hp8753"
    commands = COMMANDS
    identity = f"HEWLETT PACKARD,8753E,{MARK},7.48"
    point_limits = (1, 1601)
    sweep_points = (3, 11, 21, 26, 51, 101, 201, 401, 801, 1601)
    list_points = 1601
    bandwidth_limits = (10, 6000)
    power_limits = (-85, 10)
    most_averages = 999

    def calibrated_ports(self) -> int:
        calibration = self.channel().calibration
        return calibration.ports if calibration else 0


class Hp8720(Hp8753):
    model = "hp8720"
    identity = f"HEWLETT PACKARD,8720D,{MARK},7.48"
    power_limits = (-70, 5)


for _code, (_, _name) in FUNCTIONS.items():
    COMMANDS.add(f"{_code}?")(lambda vna, name=_name: vna.value_of(name))
for _each in s_parameters(2):
    COMMANDS.add(f"{_each.name}?")(lambda vna, each=_each: vna.selected().parameter == each)
for _spacing in ("LIN", "LOG"):
    assign(COMMANDS, f"{_spacing}FREQ", Hp8753.channel, spacing=_spacing)
    COMMANDS.add(f"{_spacing}FREQ?")(lambda vna, each=_spacing: vna.channel().spacing == each)
assign(COMMANDS, "AVERON", Hp8753.channel, averaging=True)
COMMANDS.setting("AVERO", Boolean(), "averaging", Hp8753.channel)
COMMANDS.setting("AVERFACT", AVERAGES, "averages", Hp8753.channel)
COMMANDS.setting("IFBW", BANDWIDTH, "if_bandwidth", Hp8753.channel)
COMMANDS.setting("SOUP", Boolean(), "source_on")
COMMANDS.inert("DEBU", Boolean())
COMMANDS.add("*IDN?")(lambda vna: vna.identity)
COMMANDS.add("IDN?")(lambda vna: vna.identity)
COMMANDS.add("OPC?")(lambda vna: 1)
COMMANDS.add("AVERREST")(Hp8753.restart_average)
COMMANDS.add("SDEL")(lambda vna: vna.segments.__delitem__(slice(-1, None)))
COMMANDS.add("SWET?")(lambda vna: vna.channel().sweep_time)
COMMANDS.add("CONT?")(lambda vna: vna.channel().continuous)
COMMANDS.add("HOLD?")(lambda vna: not vna.channel().continuous)
COMMANDS.add("TRIG?")(lambda vna: not vna.channel().continuous)
COMMANDS.add("CORR", Boolean())(lambda vna, on: vna.set_correction(vna.channel(), on))
COMMANDS.add("CORR?")(lambda vna: vna.channel().corrected)
COMMANDS.add("CALIS111?")(lambda vna: vna.calibrated_ports() == 1)
COMMANDS.add("CALIFUL2?")(lambda vna: vna.calibrated_ports() == 2)
for _code in ("CALIRESP?", "CALIRAI?", "CALIS221?"):
    COMMANDS.add(_code)(lambda vna: False)

_SEEN = {
    "scikit-rf": r"^(OUTP(IDEN|ACTI|DATA|ERRO)|EDIT.*|CLEL|SADD|SDEL|SDON|LISFREQ|CWFREQ|FORM|PRES"
    r"|TRIG.|DEBU|AVERO(N|FF))$",
    "PyMeasure or QCoDeS": r"^(STAR|STOP|CENT|SPAN|POIN|POWE|IFBW|AVERO|AVERFACT|AVERREST|CORR|SOUP"
    r"|HOLD|CONT|SING|NUMG|SWET|S[12]{2}|OPC|\*IDN|OUTPFORM)\??$",
    "public scripts": r"^(CALI.*|L(IN|OG)FREQ.?|(OUTP|INPU)LEAS)$",
}
MODELS.add(
    "hp8753",
    Model(
        "HP 8753E",
        Hp8753,
        Hp8753Driver,
        gpib=14,
        source="Of its programming guide, only the page on its identity was opened. Its error "
        "numbers are SCPI's. Its learn string is valid only on the emulator that sent it.",
        confirmed=r"^IDN",
        seen=_SEEN,
    ),
)
MODELS.add(
    "hp8720",
    Model(
        "HP 8720D",
        Hp8720,
        Hp8720Driver,
        gpib=13,
        source="Its manual was not opened. Only scikit-rf's driver is for the 8720 itself.",
        seen=_SEEN,
    ),
)
