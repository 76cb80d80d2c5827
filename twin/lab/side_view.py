"""A fixture that is not a body of revolution, cut along its length for a drawing."""

from collections.abc import Callable
from typing import NamedTuple

from twin.base.arrays import RealArray
from twin.fields.body import Box


class SideView(NamedTuple):
    """Rectangles painted in order on metal, whose `r` is the height above the floor.

    Attributes
    ----------
    boxes
        The sample's are named ``sample``.
    planes
        Where the reference planes are.
    field
        From heights and positions along the fixture, the size of E on their grid, relative to the
        incident wave's.
    note
        What the field leaves out.
    """

    boxes: tuple[Box, ...]
    planes: tuple[float, ...]
    field: Callable[[RealArray, RealArray], RealArray] | None = None
    note: str = ""
