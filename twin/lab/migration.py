"""Bringing a measurement that an earlier release saved up to the present format."""

from twin.base.io.document import Document
from twin.base.schema import MEASUREMENT_FORMAT, leaves, replaced
from twin.lab.setup import kind_of
from twin.materials.library import in_format_1


def migrated(measurement: Document) -> Document:
    """Return the tables of a saved ``measurement.toml`` in the present format.

    Format 2 corrected some materials of the library. A measurement of format 1 keeps the values
    that its standards had when it was made, so that it gives the same result.
    """
    if measurement.get("format") != 1:
        return measurement
    for key, value in leaves(measurement.get("calibration", {}), "calibration"):
        if isinstance(value, str):
            measurement = replaced(measurement, key, in_format_1(value))
    measurement = kind_of(measurement).from_format_1(measurement)
    return {**measurement, "format": MEASUREMENT_FORMAT}
