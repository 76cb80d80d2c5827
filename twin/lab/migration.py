"""Bringing a measurement that an earlier release saved up to the present format."""

from typing import Any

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
    if "residual_match" in (stated := measurement.get("uncertainty", {})):
        # The twin stated every error that it had, so those that came later are zero.
        table: Any = kind_of(measurement).model_fields["uncertainty"].annotation
        measurement = {**measurement, "uncertainty": {**table.since_format_2, **stated}}
    return {**measurement, "format": MEASUREMENT_FORMAT}
