"""Finite elements for bodies of revolution, whose fields do not vary round the axis.

A `Body` is a list of rectangles in (r, z). `scattering` drives it through its TEM ports,
`field` gives the field inside it, and `resonances` finds its TE0 and TM0 modes. Nothing here
shares a formulation with the analytic models, so each can check the other.
"""

from twin.fields.body import Body, Box, Port
from twin.fields.driven import Sweep, check, field, s_parameters, scattering
from twin.fields.eigenmodes import Resonance, resonances
from twin.fields.solution import Field

__all__ = [
    "Body",
    "Box",
    "Field",
    "Port",
    "Resonance",
    "Sweep",
    "check",
    "field",
    "resonances",
    "s_parameters",
    "scattering",
]
