"""The description of a body of revolution: rectangles in (r, z), and coaxial ports."""

from collections.abc import Callable
from typing import Any, NamedTuple

from twin.base.arrays import Complex, Real


class Box(NamedTuple):
    """A rectangle in (r, z), and so a ring or a cylinder, of one material.

    Attributes
    ----------
    r, z
        The lower and upper bounds in metres. An infinite bound is open space. A box of zero
        size is left out, as when a gap is closed.
    eps, mu
        The relative permittivity and permeability, which broadcast to ``(..., frequency)``.
    metal
        Whether it is a conductor, which no field enters.
    conductivity
        Of a metal's surface in S/m, if it differs from the body's.
    name
        What messages call it.
    """

    r: tuple[Real, Real]
    z: tuple[Real, Real]
    eps: Complex = 1
    mu: Complex = 1
    metal: bool = False
    conductivity: Real | None = None
    name: str = ""


class Port(NamedTuple):
    """A coaxial line that is driven and matched where its box stops, at ``z = end``.

    The match absorbs the TM0n modes too, so the end may lie close to a discontinuity.

    Attributes
    ----------
    inner_radius, outer_radius
        Of the line, in metres.
    end
        Where the line's box stops, with metal behind it.
    plane
        The reference plane. S is normalised to the line itself, inner conductor positive.
    """

    inner_radius: Real
    outer_radius: Real
    end: Real
    plane: Real


class Body(NamedTuple):
    """A body of revolution. Its dimensions may be arrays shaped ``(trials, 1)``.

    Attributes
    ----------
    boxes
        They are painted in order, each over the earlier ones. What none covers is metal.
    ports
        In the order of the S matrix. A resonator has none.
    conductivity
        Of the walls in S/m, or None for perfect conductors.
    """

    boxes: tuple[Box, ...]
    ports: tuple[Port, ...] = ()
    conductivity: Real | None = None


def dimensions(body: Body) -> list[Real]:
    """Return every length that the body states."""
    bounds = [bound for box in body.boxes for bound in (*box.r, *box.z)]
    return bounds + [length for port in body.ports for length in port]


def properties(body: Body) -> list[Complex]:
    """Return every material property that the body states."""
    values = [value for box in body.boxes for value in (box.eps, box.mu, box.conductivity)]
    return [value for value in (*values, body.conductivity) if value is not None]


def mapped(body: Body, length: Callable[[Any], Any], value: Callable[[Any], Any]) -> Body:
    """Return the body with `length` applied to its dimensions, and `value` to its properties."""

    def optional(given: Any) -> Any:
        return None if given is None else value(given)

    boxes = tuple(
        box._replace(
            r=(length(box.r[0]), length(box.r[1])),
            z=(length(box.z[0]), length(box.z[1])),
            eps=value(box.eps),
            mu=value(box.mu),
            conductivity=optional(box.conductivity),
        )
        for box in body.boxes
    )
    ports = tuple(Port(*map(length, port)) for port in body.ports)
    return Body(boxes, ports, optional(body.conductivity))
