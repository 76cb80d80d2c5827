"""The two isolation terms of the twelve-term model, which remove the analyser's crosstalk."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from twin.base.exceptions import InputError
from twin.lab.setup import Setup
from twin.lab.steps import Step
from twin.lab.trace import Sweep

ACROSS = 1 - np.eye(2)


def isolating(setup: Setup, steps: Sequence[Step]) -> dict[int, Step]:
    """Return each calibration's step that transmits only crosstalk, if it is to be removed."""
    if not setup.calibration.isolation:
        return {}
    apart = ("load", "second_offset_short", "reflect")
    found = {x.session: x for x in steps if x.standard and x.ports == 2 and x.key in apart}
    if not found:
        raise InputError(
            "calibration.isolation needs a two-port calibration's raw standards, since the "
            "crosstalk is read while a load or the reflect is on each port."
        )
    return found


def without_crosstalk(setup: Setup, sweeps: Mapping[str, Sweep]) -> dict[str, Sweep]:
    """Return the raw sweeps, less what their calibration read with the ports apart."""
    cleared, steps = dict(sweeps), setup.steps() if setup.calibration.isolation else ()
    apart = isolating(setup, steps)
    for step in steps:
        if not step.switch_terms and step != apart[step.session]:
            crosstalk = sweeps[apart[step.session].name].s * ACROSS
            cleared[step.name] = replace(sweeps[step.name], s=sweeps[step.name].s - crosstalk)
    return cleared
