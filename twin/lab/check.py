"""A check: something known, measured in the sample's place. It calibrates nothing."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, NamedTuple, Self

from pydantic import Field, PlainValidator, ValidationInfo, model_validator

from twin.base.exceptions import InputError
from twin.base.schema import Ratio, Table
from twin.lab.definitions import AnyCertificate
from twin.materials.material import Material
from twin.materials.written import parse_material

# How well a real material follows its table, as a share of its eps. These are our choice: pure
# water is the best known, and other liquids take up water, while solids vary from lot to lot.
WATER, OTHER_MATERIALS = 0.002, 0.01
GASES = ("air", "vacuum")


def reference_uncertainty(material: Material) -> float:
    """Return the usual relative standard uncertainty of a known material's eps."""
    return 0.0 if material.name in GASES else WATER if material.name == "water" else OTHER_MATERIALS


class Measurable(NamedTuple):
    """A value of the fixture that checks may give. It is above zero."""

    name: str
    unit: str
    stated: float
    spread: float  # its standard uncertainty without them
    written: Callable[[float, float], dict[str, Any]]  # the dotted keys, for a value and its u
    sources: tuple[str, ...]  # of uncertainty, which stand for it in a result
    least: float = 1e-9


def _material(written: object, info: ValidationInfo) -> Material:
    return parse_material(written, (info.context or {}).get("folder", Path()))


class Check(Table):
    """A known material or a verification device. Any further keys are its own ``[sample]``."""

    material: Annotated[Material, PlainValidator(_material)] | None = None
    device: AnyCertificate | None = None
    # Of the known values: relative for a material's eps, and in each part of a device's S.
    uncertainty: Ratio | None = None
    repeats: Annotated[int, Field(ge=1, le=1_000)] = 1
    sample: dict[str, Any] = Field(default_factory=dict)

    @model_validator(mode="wrap")
    @classmethod
    def _gather_sample(cls, given: Any, handler: Any) -> Any:
        if isinstance(given, Mapping):
            own = {key: given[key] for key in given if key in cls.model_fields and key != "sample"}
            given = {**own, "sample": {key: given[key] for key in given if key not in own}}
        return handler(given)

    @model_validator(mode="after")
    def _is_one_thing(self) -> Self:
        if (self.material is None) == (self.device is None):
            raise InputError("A check needs a material, or a device's certificate, and not both.")
        return self

    @property
    def name(self) -> str:
        """What to call it in a message."""
        known = self.material or self.device
        assert known
        return Path(known.name).name

    @property
    def known_to(self) -> float:
        """The standard uncertainty of its known values."""
        if self.uncertainty is not None:
            return float(self.uncertainty)
        return reference_uncertainty(self.material) if self.material else 0.0
