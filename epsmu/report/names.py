"""Sources of error, keys of a bench and warnings, as a reader sees them."""

import re

from twin.base.notices import Notice

# Those whose own name says too little. Any other name is spelled out as it stands.
WORDS = {
    "air_gap": "Undeclared air gap",
    "analyser": "Analyser's error terms",
    "calibration": "Residual calibration errors",
    "connector": "Connector repeatability",
    "drift": "Drift since calibration",
    "fields": "The real shape, against the method's model",
    "file": "Uncertainty stated in the file",
    "gap model": "The model of the air gap",
    "jitter": "Trigger jitter",
    "lift_off": "Lift-off",
    "mesh": "The field solver's mesh",
    "model": "The method's model",
    "noise": "Receiver noise",
    "standards": "Calibration standards",
    "fixture.conductivity": "Wall conductivity",
    "sample.gap": "Air gap",
    "sample.offset": "Sample position",
    "sample.outer_gap": "Outer air gap",
}
TERMS = {"eps": "permittivity", "mu": "permeability", "if": "IF"}


def with_code(warning: str) -> str:
    """Return a warning with its stable code after it, if it has one."""
    return f"{warning} [{warning.code}]" if isinstance(warning, Notice) else warning


def source_name(key: str) -> str:
    """Return an error source or a dotted key in words, such as "Sample length"."""
    if key in WORDS:
        return WORDS[key]
    # An item of a list is counted from one, and makes the list's name singular.
    counted = re.sub(r"s?\.(\d+)", lambda item: f" {int(item[1]) + 1}", key.removeprefix("errors."))
    words = " ".join(TERMS.get(word, word) for word in re.split(r"[._ ]", counted))
    return words[:1].upper() + words[1:]
