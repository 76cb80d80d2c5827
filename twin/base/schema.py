"""The base of every table in a bench file, the types of its values, and their tolerances."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, Self, TypeVar

from pydantic import BaseModel, ConfigDict, PlainValidator, ValidationError, model_validator

from twin.base import units
from twin.base.exceptions import InputError, suggestion
from twin.base.io.document import Document
from twin.base.units import ComplexQuantity, Dimension, Quantity

FORMAT = 1  # of bench files
MEASUREMENT_FORMAT = 3  # of a saved measurement, which is a bench with [data]

_PLAIN = float, type(None), str, int, complex

Node = TypeVar("Node")
AnyTable = TypeVar("AnyTable", bound="Table")


def quantity(dimension: Dimension, *, positive: bool = False, signed: bool = False) -> Any:
    """Return the validator of a value with a unit. It may be zero but not negative by default."""

    def parse(written: object) -> Quantity:
        value = units.parse_quantity(written, dimension)
        if not signed and (value < 0 or (positive and not value)):
            fault = "negative" if value < 0 else "zero"
            raise InputError(f"{written!r} is {fault}, and this {dimension.noun} cannot be.")
        if positive and value.uncertainty > value / 4:
            raise InputError(
                f"The uncertainty of {written!r} is over a quarter of its value, so a draw could "
                "be negative. Check its unit."
            )
        if dimension is units.TEMPERATURE and value <= -273.15:
            raise InputError(f"{written!r} is below absolute zero.")
        return value

    return PlainValidator(parse)


# In the twin's copy of a setup, each of these may be an array shaped (trials, 1).
Length = Annotated[float, quantity(units.LENGTH, positive=True)]
Gap = Annotated[float, quantity(units.LENGTH)]
Position = Annotated[float, quantity(units.LENGTH, signed=True)]
Frequency = Annotated[float, quantity(units.FREQUENCY, positive=True)]
Duration = Annotated[float, quantity(units.TIME)]
Temperature = Annotated[float, quantity(units.TEMPERATURE, signed=True)]
Angle = Annotated[float, quantity(units.ANGLE)]
Conductivity = Annotated[float, quantity(units.CONDUCTIVITY, positive=True)]
Capacitance = Annotated[float, quantity(units.CAPACITANCE)]
Resistance = Annotated[float, quantity(units.RESISTANCE, positive=True)]
Voltage = Annotated[float, quantity(units.VOLTAGE, signed=True)]
Power = Annotated[float, quantity(units.POWER, signed=True)]
Ratio = Annotated[float, quantity(units.RATIO)]
Number = Annotated[float, quantity(units.NUMBER)]
Relative = Annotated[complex, PlainValidator(units.parse_complex)]


def default(written: object) -> Any:
    """Mark a default as written in a bench file; it is parsed like any other value."""
    return written


class Table(BaseModel):
    """A table of a bench file. Unknown keys are errors, with a suggestion."""

    model_config = ConfigDict(
        frozen=True, validate_default=True, arbitrary_types_allowed=True, defer_build=True
    )

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        for key in given if isinstance(given, Mapping) else ():
            if key not in cls.model_fields:
                raise InputError(f"Unknown key {key!r}. {suggestion(key, cls.model_fields)}")
        return given

    @classmethod
    def parse(cls, document: object, where: str = "", folder: Path = Path()) -> Self:
        """Return the table, or say what is wrong at which key. Paths start from `folder`."""
        try:
            return cls.model_validate(document, context={"folder": folder})
        except ValidationError as invalid:
            faults = [_explain(fault, where) for fault in invalid.errors()]
            raise InputError("\n".join(dict.fromkeys(faults))) from None


def _explain(fault: Any, where: str) -> str:
    # Pydantic also lists which member of a union it tried, which is no key.
    path = [str(part) for part in fault["loc"] if not set("[(-") & set(str(part))]
    key = ".".join(filter(None, [where, *path]))
    if fault["type"] == "missing":
        return f"{key} is missing. Add it."
    if fault["type"] in ("model_type", "dict_type"):
        return f"{key} must be a table, not {fault['input']!r}."
    if fault["type"] == "value_error":
        message = str(fault["ctx"]["error"])
    else:
        message = f"{fault['msg']}, not {fault['input']!r}."
    return f"{key}: {message}" if key else message


def narrowed(table: Table, base: type[AnyTable], document: Document) -> tuple[AnyTable, Document]:
    """Return a table and its document without the keys that its class adds to `base`."""
    values = {name: getattr(table, name) for name in base.model_fields}
    document = {key: value for key, value in document.items() if key in values}
    for name, field in base.model_fields.items():
        if field.annotation != type(table).model_fields[name].annotation:
            known: Any = field.annotation
            values[name], inner = narrowed(values[name], known, document.get(name, {}))
            document |= {name: inner} if name in document else {}
    return base.model_construct(**values), document


def leaves(node: object, key: str = "") -> Iterator[tuple[str, Any]]:
    """Yield every value under `node` with its dotted key, such as ``fixture.diameters.0``."""
    found: list[tuple[str, Any]] = []
    _collect(node, key, found, every=True)
    return iter(found)


def tolerances(node: object) -> dict[str, Quantity | ComplexQuantity]:
    """Return the values that carry an uncertainty, by dotted key."""
    found: list[tuple[str, Any]] = []
    _collect(node, "", found, every=False)
    return dict(found)


def _collect(node: object, key: str, found: list[tuple[str, Any]], every: bool) -> None:
    """Append the values under `node`: `every` one, or those with an uncertainty."""
    children: Any
    if isinstance(node, _PLAIN):
        children = None
    elif isinstance(node, tuple | list):
        children = enumerate(node)
    elif isinstance(node, Table):
        values, fields = vars(node), type(node).model_fields  # a cached property is a value too
        children = (
            values if len(values) == len(fields) else {x: values[x] for x in fields}
        ).items()
    else:
        children = node.items() if isinstance(node, Mapping) else None
    if children is None and (every or getattr(node, "uncertainty", False)):
        found.append((key, node))
    for name, child in children or ():
        if every or not isinstance(child, _PLAIN) or getattr(child, "uncertainty", False):
            _collect(child, f"{key}.{name}" if key else str(name), found, every)


def replaced(node: Node, key: str, value: object) -> Node:
    """Return a copy of a table or a document with one dotted key set. Nothing is validated."""
    name, _, rest = key.partition(".")
    copy: Any
    if isinstance(node, Table):
        child = replaced(getattr(node, name), rest, value) if rest else value
        return node.model_copy(update={name: child})
    if isinstance(node, tuple | list) and name.isdecimal() and int(name) < len(node):
        copy = list(node)
        copy[int(name)] = replaced(node[int(name)], rest, value) if rest else value
    elif isinstance(node, Mapping) and name:
        copy = {**node, name: replaced(node.get(name, {}), rest, value) if rest else value}
    else:
        raise InputError(f"There is no place for {name!r} in {node!r}.")
    copy = tuple(copy) if isinstance(node, tuple) else copy
    return copy  # type: ignore[no-any-return]
