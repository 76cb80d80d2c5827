"""The form of a table: as a user states it, or as physics settles it."""

import re
from dataclasses import dataclass

import numpy as np

from twin.base.arrays import ComplexArray, RealArray
from twin.base.exceptions import InputError, suggestion
from twin.base.io.tabular import HERTZ
from twin.base.io.text import excerpt

Entry = tuple[int, int]  # S21 is (1, 0)
TOUCHSTONE_ORDER = ((0, 0), (1, 0), (0, 1), (1, 1))
FORMS = {"RI": "real and imaginary parts", "MA": "magnitude and angle", "DB": "dB and angle"}
WORDS = (*HERTZ, "RI", "MA", "dB", "deg", "rad", "S11", "S21", "S12", "S22", "loss", "conjugate")


def how_to_state(example: str) -> str:
    return f'State it under [data], as in layout = "{example}", or give the table a header.'


@dataclass(frozen=True)
class Layout:
    """What a user says of a table. The file's own header, where it has one, comes first."""

    unit: str | None = None
    form: str | None = None
    angle: str | None = None  # "deg" or "rad"
    entries: tuple[Entry, ...] = ()
    conjugate: bool = False  # the data follow exp(-jwt)
    loss: bool = False  # its dB are losses, which are positive
    partial: bool = False  # S21 alone, or magnitudes alone, will do, as they do for a resonator

    @classmethod
    def parse(cls, text: str) -> "Layout":
        """Read words in any order and case, such as "GHz dB S11 S21"."""
        known = {word.lower(): word for word in WORDS}
        words = []
        for word in re.findall(r"[^\s,;]+", text):
            if word.lower() not in known:
                raise InputError(f"layout: {excerpt(word)} is unknown. {suggestion(word, WORDS)}")
            words.append(known[word.lower()])
        units = [word for word in words if word in HERTZ]
        forms = [word.upper() for word in words if word.upper() in FORMS]
        twice = len(set(words)) < len(words) or {"deg", "rad"} <= set(words)
        if twice or len(units) > 1 or len(forms) > 1:
            raise InputError(
                f"layout: {excerpt(text)} says something twice. Give one unit, one form and "
                'each parameter once, as in "GHz dB S11 S21".'
            )
        return cls(
            unit=next(iter(units), None),
            form=next(iter(forms), "DB" if "loss" in words else None),
            angle=next((word for word in words if word in ("deg", "rad")), None),
            entries=tuple((int(w[1]) - 1, int(w[2]) - 1) for w in words if w[0] == "S"),
            conjugate="conjugate" in words,
            loss="loss" in words,
        )


def to_complex(first: RealArray, second: RealArray, form: str) -> ComplexArray:
    """Join two columns in one of the FORMS, with angles in degrees. A bad pair gives NaN."""
    if form == "RI":
        joined = first.astype(complex)
        joined.imag = second
        return joined
    with np.errstate(all="ignore"):
        magnitude = 10 ** (first / 20) if form == "DB" else first
        angle = np.where(np.abs(second) < 1e30, np.radians(second), np.nan)
        return np.asarray(magnitude * np.exp(1j * angle))


def check_form(first: RealArray, second: RealArray, form: str, notes: list[str]) -> None:
    """Hold pairs of columns, a row to a frequency, against the form that a header gives them."""
    if form == "MA" and (first < -1e-3).any():
        raise InputError(
            f"its header gives linear magnitudes, but they include {np.nanmin(first):g}. They may "
            "be dB or real parts: correct the header."
        )
    within_pi = form != "RI" and (np.abs(second) < 3.15).all()
    if within_pi and (np.abs(np.diff(second, axis=0)) > 5).any():
        notes.append(
            "Its angles were read as degrees, as its header says, but they wrap at ±π like "
            "radians. If they are radians, the result is wrong."
        )


def infer_form(first: RealArray, second: RealArray, from_analyser: bool) -> str:
    """Return the only one of the FORMS in which these columns, ``(row, entry)``, are passive.

    An analyser's own export is known not to be in radians, which settles more cases.
    """
    if not second.any():
        raise InputError(
            "its second column of each pair is zero, so it holds magnitudes without phase. "
            "Save real and imaginary parts, or dB and degrees."
        )

    def passive(form: str, slack: float) -> bool:
        with np.errstate(over="ignore"):
            power = np.abs(to_complex(first, second, form)[:, :2]) ** 2  # of a wave into port 1
        return bool(np.quantile(np.minimum(power.sum(axis=1), 9), 0.9) <= slack)

    angles = np.abs(second).max() > 2 * np.pi
    possible = [
        form
        for form, holds in {
            "RI": np.abs(second).max() < 1.5 and passive("RI", 1.2),
            "MA": first.min() >= 0 and passive("MA", 1.2),
            "DB": passive("DB", 1.07 if angles else 1.005),
        }.items()
        if holds
    ]
    if from_analyser and "RI" in possible:
        return "RI"  # no sweep keeps its phase within a degree of zero
    if possible == ["DB"] and not from_analyser and _may_be_levels(first, second):
        doubt = "they may be dB and angle, or magnitudes without phase"
    elif possible == ["RI"] or (len(possible) == 1 and (angles or from_analyser)):
        return possible[0]
    elif len(possible) == 1:
        doubt = "its angles may be degrees or radians"
    elif possible:
        doubt = "they may be " + ", or ".join(FORMS[form] for form in possible)
    else:
        doubt = "they are passive in no usual form"
    example = f"Hz {(possible or ['RI'])[0]}"
    raise InputError(
        f"no header gives the form of its columns, and {doubt}. {how_to_state(example)}"
    )


def _may_be_levels(first: RealArray, second: RealArray) -> bool:
    """Tell whether a lone pair would also do as a passive sample's S11 and S21, both in dB."""
    levels = np.hstack([first, second]).clip(max=10)
    power = (10 ** (levels / 10)).sum(axis=1)
    return bool(levels.shape[1] == 2 and levels.min() > -100 and power.max() < 1.05)
