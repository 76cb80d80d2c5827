"""Every format written as its instrument writes it, independently of the readers.

A sample is a list of lines. A line is text, or a list of cells; `Data` marks the rows of the
sweep, so that a form can change their separator, their decimal mark or their order.
"""

import numpy as np

from twin.base.arrays import two_port
from twin.base.constants import C0

ORDER = {"11": (0, 0), "21": (1, 0), "12": (0, 1), "22": (1, 1)}
FREQUENCY = np.linspace(1.25e9, 17.75e9, 12)


class Data(list):
    """A row of the sweep."""


def slab(frequency=FREQUENCY, eps=4.3 - 0.1j, length=2e-3, before=10e-3, after=18e-3):
    """Return S of a sample in an airline."""
    air = 2j * np.pi * frequency / C0
    face, passage = (1 - eps**0.5) / (1 + eps**0.5), np.exp(-air * eps**0.5 * length)
    echoes = 1 - (face * passage) ** 2
    s11, s21 = face * (1 - passage**2) / echoes, passage * (1 - face**2) / echoes
    one, two = np.exp(-air * before), np.exp(-air * after)
    return two_port(s11 * one**2, s21 * one * two, s21 * one * two, s11 * two**2)


def pair(z, form):
    if form == "RI":
        return [z.real, z.imag]
    return [20 * np.log10(abs(z)) if form == "DB" else abs(z), np.angle(z, deg=True)]


def rows(frequency, s, form="RI", names=ORDER):
    names = names if s.shape[-1] == 2 else ["11"]
    return [
        Data([f, *(x for name in names for x in pair(point[ORDER[name]], form))])
        for f, point in zip(frequency, s, strict=True)
    ]


def labels(s, *patterns):
    names = ORDER if s.shape[-1] == 2 else ["11"]
    return [pattern.format(*name) for name in names for pattern in patterns]


def touchstone_1(f, s):
    return " ", ["! 25 °C", ["#", "GHz", "S", "MA", "R", "50"], *rows(f / 1e9, s, "MA")]


def touchstone_2(f, s):
    head = ["[Version] 2.0", "# MHz S DB R 50", f"[Number of Ports] {s.shape[-1]}"]
    head += ["[Two-Port Data Order] 12_21", f"[Number of Frequencies] {len(f)}", "[Network Data]"]
    return " ", [*head, *rows(f / 1e6, s, "DB", ["11", "12", "21", "22"]), "[End]"]


def citi(f, s):
    names = ORDER if s.shape[-1] == 2 else ["11"]
    lines = ["CITIFILE A.01.01", "NAME DATA", f"VAR FREQ MAG {len(f)}"]
    lines += labels(s, "DATA S[{},{}] RI")
    lines += ["VAR_LIST_BEGIN", *(Data([x]) for x in f), "VAR_LIST_END"]
    for name in names:
        lines += ["BEGIN", *(Data(pair(point[ORDER[name]], "RI")) for point in s), "END"]
    return ",", lines


def pna(f, s):
    header = ["Freq(Hz)", *labels(s, "S{}{}(DB)", "S{}{}(DEG)")]
    return ",", ["!CSV A.01.01", "", "BEGIN CH1_DATA", header, *rows(f, s, "DB"), "END"]


def znb(f, s):
    header = ["freq[Hz]", *labels(s, "re:Trc1_S{}{}", "im:Trc1_S{}{}"), ""]
    return ";", ["# Version 1.00", "#", header, *(Data([*row, ""]) for row in rows(f, s))]


def copper_mountain(f, s):
    header = ["! Stimulus(Hz)", *labels(s, " S{}{} [Real]", " S{}{} [Imag]")]
    titles = ["! COPPER MOUNTAIN TECHNOLOGIES, S5085, 1, 21.1", "! Date: 01.02.2024 10:11:12"]
    return ",", [*titles, header, *rows(f, s)]


def metas(f, s):
    parts = ("Mag ", "u(Mag) ", "Phase (°)", "u(Phase) (°)")
    header = ["%Frequency (Hz)", *labels(s, *("S{},{} " + part for part in parts))]
    table = [
        Data(
            [
                row[0],
                *(x for m, p in zip(row[1::2], row[2::2], strict=True) for x in (m, 0.002, p, 0.5)),
            ]
        )
        for row in rows(f, s, "MA")
    ]
    return "\t", [header, *table]


def keysight_85071(f, s):
    titles = [
        ["Sample holder length =", "3.0000e-002 meters"],
        ["Sample thickness =", "2.0000e-003 meters"],
        ["Distance to sample =", "1.0000e-002 meters"],
        ["Sample holder Fco =", "0.0000e+000 GHz"],
    ]
    return "\t", [*titles, " ", ["frequency", *labels(s, "s{}{}r", "s{}{}i")], *rows(f, s)]


def hp_4396b(f, s):
    titles = ['"4396B REV1.00"', f'"NUMBER of POINTS: {len(f)}"']
    header = ['"Frequency"', *labels(s, '"Data Real"', '"Data Imag"')]
    return "\t", [*titles, header, *rows(f, s)]


def plain(f, s):
    return "\t", rows(f, s, "DB")


def scope(t, v):
    return ",", [["x-axis", "1"], ["second", "Volt"], *map(Data, zip(t, v, strict=True))]


def scope_in_nanoseconds(t, v):
    return ",", [["Time (ns)", "CH1 (mV)"], *map(Data, zip(t * 1e9, v * 1e3, strict=True))]


def lecroy(t, v):
    titles = [["LECROYWR104Xi", "23077", "Waveform"], ["Segments", "1", "SegmentSize", f"{len(t)}"]]
    return ",", [*titles, ["Time", "Ampl"], *map(Data, zip(t, v, strict=True))]


def rigol(t, v):
    titles = [["X", "CH1", "Start", "Increment", ""], ["Sequence", "Volt", t[0], t[1] - t[0], ""]]
    return ",", [*titles, *(Data([f"{n}", volts, ""]) for n, volts in enumerate(v))]


def tektronix(t, v):
    panel = [["Record Length", float(len(t)), ""], ["Source", "CH1", ""]] + [[""] * 3] * len(t)
    return ",", [[*side, x, y, ""] for side, x, y in zip(panel, t, v, strict=False)]


def material(f, eps, mu):
    table = zip(f / 1e9, eps.real, -eps.imag, mu.real, -mu.imag, strict=True)
    return ",", [["Frequency (GHz)", "e'", "e''", "µ'", "µ''"], *map(Data, table)]


def result_csv(f, eps, mu):
    header = "frequency_hz,eps_real,eps_loss,mu_real,mu_loss,u_eps_real,u_eps_loss,flags"
    table = enumerate(zip(f, eps.real, -eps.imag, mu.real, -mu.imag, strict=True))
    flagged = [Data([*row, 0.01, 0.02, "resonance" if n % 3 == 1 else ""]) for n, row in table]
    return ",", [header.split(","), *flagged]


SWEEPS = (
    *(touchstone_1, touchstone_2, citi, pna, znb, copper_mountain),
    *(metas, keysight_85071, hp_4396b, plain),
)
WAVEFORMS = (scope, scope_in_nanoseconds, lecroy, rigol, tektronix)
MATERIALS = (material, result_csv)


def saved(
    sample,
    separator=None,
    mark=".",
    quote="",
    ending="\n",
    encoding="utf-8",
    case=str,
    titles=(),
    gap=None,
    order=None,
):
    """Return the bytes of a sample in one form."""
    own, lines = sample
    separator = separator or own

    def cell(value):
        text = value if isinstance(value, str) else repr(float(value)).replace(".", mark)
        return text if text.startswith('"') else f"{quote}{text}{quote}"

    if order:
        runs = [[]]
        for line in lines:
            runs[-1].append(line) if isinstance(line, Data) else runs.extend([[line], []])
        lines = [x for run in runs for x in (order(run) if len(run) > 1 else run)]
    text = [line if isinstance(line, str) else separator.join(map(cell, line)) for line in lines]
    if gap is not None:
        text = [part for line in text for part in (gap, line)]
    return case(ending.join([*titles, *text, ""])).encode(encoding)


def shout(text):
    return "".join(letter.upper() if letter.isascii() else letter for letter in text)


FORMS = {
    "clean": {},
    **{name: {"encoding": name} for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")},
    **{name: {"encoding": name} for name in ("utf-32", "cp1252", "cp850", "mac_roman")},
    "CR LF": {"ending": "\r\n"},
    "CR": {"ending": "\r"},
    "CR CR LF": {"ending": "\r\r\n"},
    "tabs": {"separator": "\t"},
    "commas": {"separator": ","},
    "semicolons": {"separator": ";"},
    "spaces": {"separator": "   "},
    "decimal commas and semicolons": {"separator": ";", "mark": ","},
    "decimal commas and tabs": {"separator": "\t", "mark": ","},
    "decimal commas and spaces": {"separator": "   ", "mark": ","},
    "quoted decimal commas": {"separator": ",", "mark": ",", "quote": '"'},
    "titles": {"titles": ["Sample 7, second run", "2024-02-01", "25 C"]},
    "blank rows": {"gap": ""},
    "a spreadsheet's blank rows": {"separator": ";", "gap": ";;;"},
    "upper case": {"case": shout},
    "lower case": {"case": str.lower},
    "descending": {"order": lambda run: run[::-1]},
    "overlapping": {"order": lambda run: run[::2] + run[1::2]},
    "all at once": {
        "separator": ";",
        "mark": ",",
        "ending": "\r\n",
        "encoding": "utf-16",
        "gap": ";;",
        "titles": ["Messung 3"],
        "case": shout,
        "order": lambda run: run[::-1],
    },
}
