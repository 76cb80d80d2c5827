"""Which of a fixture's keys play the parts that the ladder and the strategies vary."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from twin.base.registry import Registry
from twin.lab.setup import KINDS, Setup

EXTREME_CASES = ("high-eps", "conductor", "negative-eps", "negative-mu", "negative-index")
SWEEP_CASES = ("log-sweep", "segmented", "narrow", "bad-point")


@dataclass(frozen=True)
class Roles:
    """A family's dotted keys by what they mean. None where the fixture has no such thing.

    Attributes
    ----------
    depth
        The sample's size along the wave.
    holder
        The length that must grow with the depth.
    position
        The sample's place along the line.
    gap
        The air gap that a laboratory may declare.
    refinements
        What a textbook leaves out, beside the gap.
    matched
        From a setup to the keys that match its line to the ports, where it is not matched.
    unwraps
        Whether a solver must count the turns of phase through the sample. The cases that try
        that then make the sample several wavelengths deep.
    omitted
        The cases that have no meaning on this fixture.
    """

    depth: str | None = None
    holder: str | None = None
    position: str | None = None
    gap: str | None = None
    refinements: tuple[str, ...] = ("fixture.conductivity",)
    matched: Callable[[Any], Mapping[str, object]] = lambda setup: {}
    unwraps: bool = False
    omitted: tuple[str, ...] = ()


ROLES: Registry[Roles] = Registry("fixture's roles", "verification.fixtures.*.cases")


def roles_of(setup: Setup) -> Roles:
    """Return what a fixture's family has registered, or else what a plugin's key names imply."""
    plugged_in = setup.kind in KINDS.plugged_in()
    registered = ROLES.plugged_in().get(setup.kind) if plugged_in else ROLES.get(setup.kind)
    return registered or _by_convention(setup)


def value_at(setup: Setup, key: str | None) -> Any:
    """Return the value of a role's key, or None."""
    value: Any = setup if key else None
    for name in (key or "").split("."):
        value = value.get(name) if isinstance(value, Mapping) else getattr(value, name, None)
    return value


def _by_convention(setup: Setup) -> Roles:
    """Return the roles by the names that the guide tells a plugin to use."""

    def first(*names: str) -> str | None:
        return next((f"sample.{x}" for x in names if x in type(setup.sample).model_fields), None)

    depth = first("length", "thickness")
    return Roles(
        depth,
        "fixture.length" if depth == "sample.length" else None,
        first("offset"),
        first("gap", "lift_off"),
        ("fixture.conductivity", "sample.outer_gap", "sample.lift_off"),
        unwraps=depth is not None,
    )
