"""The empty holder as the reference, which removes unknown line and loss at its connectors."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from solvers.calibration.one_path import forward_only
from solvers.calibration.residual_errors import port_variances
from solvers.core.flags import CALIBRATION, merged
from solvers.core.readings import Calibrated, Effect, Entry, Influences
from twin.base.arrays import Complex
from twin.base.exceptions import InputError
from twin.base.notices import Notice
from twin.lab.setup import Setup
from twin.physics.networks import adapter_effect

LARGEST_ECHO = 0.2  # of the empty holder; beyond it, its connectors are no plain line
MISMATCHED = 3  # times the mean square that the calibration explains


def referred_to_empty(calibrated: Calibrated, setup: Setup) -> Calibrated:
    """Return the other steps, each divided by what the empty holder transmits beyond its model.

    That is exact for matched connectors. If one is longer than the other, the sample only seems
    displaced. Their mismatch cannot be removed, so what the empty holder reflects is uncertain.
    """
    empties = [step.name for step in setup.steps() if step.key == "empty"]
    ideal = setup.empty_scattering(calibrated.frequency)
    empty = np.mean(np.broadcast_arrays(*(calibrated.s[name] for name in empties)), axis=0)
    ways = [(1, 0)] if forward_only(empty) else [(1, 0), (0, 1)]
    through = sum(empty[..., i, j] for i, j in ways) / len(ways)
    factor = ideal[..., 1, 0] / through
    echoes = np.abs(np.diagonal(empty * factor[..., None, None] - ideal, 0, -2, -1))
    echo = np.nan_to_num(echoes[..., : len(ways)], nan=1).max(axis=-1)
    if np.median(echo) > LARGEST_ECHO:
        raise InputError(
            f"data.empty reflects {np.median(echo):.2g}, as no empty holder does. Check that it is "
            "not the sample's file, and that the data are calibrated."
        )
    s = {n: x * factor[..., None, None] for n, x in calibrated.s.items() if n not in empties}

    def before(changes: Mapping[Entry, Complex]) -> dict[Entry, Complex]:
        return {(f"{n} before" if n in s else n, i, j): x for (n, i, j), x in changes.items()}

    def influences() -> Influences:
        found = {entry: before(reached) for entry, reached in calibrated.influences().items()}
        entries = [(name, i, j) for name in s for i, j in np.ndindex(2, 2)]
        found |= {(f"{name} before", i, j): {(name, i, j): factor} for name, i, j in entries}
        share = -1 / (through * len(ways) * len(empties))
        reached = {(name, i, j): share * s[name][..., i, j] for name, i, j in entries}
        return found | {(name, i, j): reached for name in empties for i, j in ways}

    # Two connectors each add a reflection, with two parts.
    explained = 2 * (port_variances(setup, calibrated.frequency)[0])
    explained = explained + 2 * calibrated.noise[empties[0]][..., 0, 0] ** 2
    seen, expected = (np.mean(each, axis=-1, keepdims=True) for each in (echo**2, explained))
    size = np.sqrt(np.where(seen > MISMATCHED * expected + 1e-12, seen - expected, 0) / 4)

    def effects() -> Iterator[Effect]:
        for effect in calibrated.effects():
            yield replace(effect, changes=before(effect.changes))
        for port in (0, 1) if size.any() else ():
            for side, adapter in (("outer", (size, 0, 0)), ("inner", (0, 0, size))):
                changes = {
                    (name, *at): change
                    for name in s
                    for at, change in adapter_effect(s[name], port, *adapter).items()
                }
                yield Effect("empty_holder", f"{side} match: port {port + 1}", changes, True)

    text = (
        f"The empty holder reflects {np.sqrt(np.mean(seen)):.2g} (rms), which dividing by its "
        "transmission does not remove. The uncertainty includes that."
    )
    return replace(
        calibrated,
        s=s,
        noise={name: calibrated.noise[name] * np.abs(factor)[..., None, None] for name in s},
        effects=effects,
        influences=influences,
        flags=merged(calibrated.flags, {CALIBRATION: echo > LARGEST_ECHO}),
        warnings=(*calibrated.warnings, *[Notice("empty-holder", text)] * bool(size.any())),
    )
