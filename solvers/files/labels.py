"""What the label of a column says, in the spellings of the analysers' makers."""

import re
from dataclasses import dataclass

from solvers.files.layout import Entry

PARAMETER = re.compile(r"s[\[(_]?([1-9])[,_ ]?([1-9])(?![0-9])[\])]?")
RECEIVERS = re.compile(r"(a|b|r1),1")  # a PNA's waves with port 1 driven
# A loss in dB is the level of an S-parameter with its sign reversed.
LOSSES = {
    (0, 0): re.compile(r"(?:return|reflection)[\W_]*loss|(?<![a-z])rl(?![a-z])"),
    (1, 0): re.compile(r"(?:insertion|transmission)[\W_]*loss|(?<![a-z])il(?![a-z])"),
}
TRACE_NAME = re.compile(r"(?:trc|trace|tr|mem|ch)\d+")
# In order of precedence: "Mag (dB)" is in dB, and "Phase (rad)" in radians.
PARTS = {
    "other": r"v?swr|delay|loss|gain|ohms?|[zy]|impedance|admittance",
    "rad": r"rad|radians?",
    "deg": r"deg|degrees?|°",
    "phase": r"phase|pha?|ang|angle|arg",  # in a unit that is yet to be settled
    "db": r"db|log|logmag|logm|mlog",
    "re": r"re|real|r",
    "im": r"im|imag|imaginary|i",
    "mag": r"mag|magnitude|lin|linmag|linear|mlin|abs|amp|amplitude|\|",
}


@dataclass(frozen=True)
class Label:
    """A column's quantity, such as (1, 0) for S21, and its part, such as "db"."""

    quantity: Entry | str | None
    part: str | None
    uncertainty: bool
    memory: bool

    @classmethod
    def parse(cls, text: str) -> "Label":
        quantity: Entry | str | None = None
        if found := PARAMETER.search(text):
            quantity = (int(found[1]) - 1, int(found[2]) - 1)
        elif found := RECEIVERS.match(text):
            quantity = found[1]
        rest = text.replace(found[0], " ") if found else text
        lost = next((entry for entry, name in LOSSES.items() if name.search(rest)), None)
        if lost:
            rest = LOSSES[lost].sub(" ", rest)
            quantity = quantity or (lost[::-1] if "revers" in rest else lost)
            if not found and lost == (0, 0) and re.search(r"output|port\W*2|revers", rest):
                quantity = (1, 1)
        rest = re.sub(r"^ang(?=:|trc)", "deg", rest)  # Rohde & Schwarz
        words = re.findall(r"[a-z]+|[°|]", TRACE_NAME.sub(" ", rest))
        parts = (
            part for part, names in PARTS.items() if any(re.fullmatch(names, w) for w in words)
        )
        uncertainty = re.search(r"(?<![a-z])(?:u[(_]|unc|std)", text) is not None
        part = next(parts, None)
        if lost and part in (None, "db", "mag"):
            part = "loss"
        return cls(quantity, part, uncertainty, "mem" in text)
