"""A bench: a setup, with the truth and the errors of a virtual one or the files of a real one."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from twin.base.exceptions import InputError, located, suggestion
from twin.base.io.document import Document
from twin.base.presentation import Presentable
from twin.base.schema import FORMAT, MEASUREMENT_FORMAT, leaves, replaced, tolerances
from twin.base.units import SIValue
from twin.lab.data_table import DataFiles, check_complete, parse_data
from twin.lab.grades import Grade, sizes_at
from twin.lab.migration import migrated
from twin.lab.python_values import as_written, with_tables, with_units
from twin.lab.setup import Setup
from twin.materials.material import Material
from twin.materials.written import Laws, parse_material
from twin.truth.realisation import ERRORS, ErrorSource, Twin
from twin.truth.true_setup import true_kind_of

TRUTH_KEYS = ("eps", "mu", "material")


@dataclass(frozen=True, eq=False)
class Bench(Presentable):
    """A checked bench file. `with_values` and `only` return changed copies.

    Attributes
    ----------
    name : str
        What messages call it: its file's name, or a ready-made bench's.
    setup : Setup
        What a laboratory would know: nominal dimensions, tolerances and settings.
    material
        The true material, or None for a real bench.
    errors : dict
        The error sources that are switched on, by name.
    data
        The saved files that ``[data]`` names, or None for a virtual bench.
    document : dict
        The tables as they were written.
    folder : pathlib.Path
        The folder from which its relative paths start.
    """

    name: str
    setup: Setup
    material: Material | None
    errors: Mapping[str, ErrorSource]
    data: DataFiles | None
    document: Document
    folder: Path
    model: str = "auto"  # the twin's, as in [twin]

    def __reduce__(self) -> tuple[Any, ...]:
        return parse_bench, (self.document, self.name, self.folder)

    def __repr__(self) -> str:
        return f"<Bench {self.name}: {self.setup.kind}>"

    def with_values(self, values: Mapping[str, object]) -> "Bench":
        """Return the bench with dotted keys set as a file would write them; None removes one."""
        return python_bench(self.document, values, self.name, self.folder)

    def virtual(self) -> "Bench":
        """Return the bench as the twin runs it. If it has a truth, its saved files play no part."""
        if self.data is None or self.material is None:
            return self
        tables = _without(type(self.setup).split_data(self.document), ["data", "format"])
        return parse_bench(tables, self.name, self.folder)

    def sources(self) -> list[str]:
        """Return the names of its error sources, and the keys of its tolerances."""
        return [*self.errors, *tolerances(self.setup)]

    def only(self, *sources: str) -> "Bench":
        """Return the bench with only these sources on; ``tolerances`` stands for every ±."""
        uncertain = tolerances(self.setup)
        kept = {_error_name(name) for name in sources}
        for name in kept - {*self.sources(), "tolerances"}:
            choices = [*self.sources(), "tolerances"]
            raise InputError(f"{self.name} has no source {name!r}. {suggestion(name, choices)}")
        errors = self.document.get("errors", {})
        document = type(self.setup).split_data(self.document) if self.data else self.document
        document = {
            **document,
            "errors": {name: errors[name] for name in errors if _error_name(name) in kept},
        }
        if self.setup.laboratory.grade:  # which would switch the others on again
            unlisted = kept & self.errors.keys() - set(map(_error_name, errors))
            document = replaced(document, "laboratory.sources", "listed")
            document["errors"] |= {name: {} for name in sorted(unlisted)}
        for key, value in uncertain.items():
            if key not in kept and "tolerances" not in kept:
                document = replaced(document, key, f"{value!r} {value.unit}".strip())
        return parse_bench(document, self.name, self.folder)


def with_values(document: Document, values: Mapping[str, object]) -> Document:
    """Return a document with dotted keys set. A new material displaces the old one."""
    for written, value in values.items():
        key = written.lower()
        table, _, name = key.partition(".")
        if table == "sample" and name in TRUTH_KEYS:
            rivals = ("eps", "mu") if name == "material" else ("material",)
            sample = document.get(table, {})
            if name == "mu" and "material" in sample and "sample.eps" not in map(str.lower, values):
                raise InputError("sample.mu displaces sample.material, so give sample.eps too.")
            document = {**document, table: _without(sample, rivals)}
        with located(key):
            document = replaced(document, key, value)
    return _pruned(document)  # type: ignore[no-any-return]


def python_bench(
    document: Document, values: Mapping[str, object], name: str, folder: Path
) -> Bench:
    """Return the bench with dotted keys set to Python's values, such as floats in SI and arrays."""
    with located(name):
        written = {key: as_written(value, key.lower()) for key, value in values.items()}
        document = with_tables(with_values(document, written))
    bench = parse_bench(document, name, folder)
    if any(isinstance(value, SIValue) for _, value in leaves(document)):
        return parse_bench(with_units(document), name, folder)
    return bench


def parse_bench(document: Document, name: str, folder: Path = Path()) -> Bench:
    """Return the bench, or raise `InputError` naming the key. Paths start from `folder`."""
    with located(name):
        document = migrated(document) if Path(name).name == "measurement.toml" else document
        _check_outline(document)
        kind = true_kind_of(document)
        tables = kind.split_data(document) if "data" in document else document
        sample = tables.get("sample", {})
        known = {
            **_without(tables, ("format", "errors", "data", "twin")),
            "sample": _without(sample, TRUTH_KEYS),
        }
        data = None
        if "data" in tables:
            known, data = parse_data(kind, known, tables["data"], folder)
        setup = kind.from_document(known, folder)
        if data:
            check_complete(setup, data.paths)
        material, grade = _truth(sample, folder), setup.laboratory.grade
        listed = {_error_name(name): table for name, table in tables.get("errors", {}).items()}
        if grade and material and data is None and setup.laboratory.sources == "usual":
            listed = {name: {} for name in usual_sources(setup, grade)} | listed
        errors = _errors(listed, setup)
        twin = Twin.parse(tables.get("twin", {}), "twin")
        if data is None and (material or errors):
            real_shape = twin.model == "fields" or (twin.model == "auto" and setup.needs_fields())
            stated = _stated(errors.values(), setup, real_shape) | known.get("uncertainty", {})
            setup = kind.from_document({**known, "uncertainty": stated}, folder)
        elif grade:
            stated = _stated_by_grade(setup, grade) | known.get("uncertainty", {})
            setup = kind.from_document({**known, "uncertainty": stated}, folder)
    return Bench(name, setup, material, errors, data, document, folder, twin.model)


def _check_outline(document: Document) -> None:
    version = document.get("format", FORMAT)
    if version != FORMAT and (version not in (2, MEASUREMENT_FORMAT) or "data" not in document):
        raise InputError(f"format {version!r} is not one that this epsmu reads. Upgrade epsmu.")
    tables = [*true_kind_of(document).model_fields, "errors", "data", "twin"]
    for key, table in _without(document, ("format",)).items():
        if key not in tables:
            raise InputError(f"Unknown key {key!r}. {suggestion(key, tables)}")
        if not isinstance(table, dict):
            raise InputError(f"{key} must be a table, written [{key}].")


def _truth(sample: Document, folder: Path) -> Material | None:
    given = {key: sample[key] for key in TRUTH_KEYS if key in sample}
    if "material" not in given:
        return Laws.parse(given, "sample").material("the bench's material") if given else None
    if len(given) > 1:
        raise InputError("sample: Give either material, or eps and mu.")
    with located("sample.material"):
        return parse_material(given["material"], folder)


def usual_sources(setup: Setup, grade: Grade) -> list[str]:
    """Return the names of the error sources that a laboratory of this grade has on this setup."""
    return [name for name, source in ERRORS.all().items() if source.usual(setup, grade)]


def _errors(tables: Document, setup: Setup) -> dict[str, ErrorSource]:
    errors, grade = {}, setup.laboratory.grade
    for name, table in tables.items():
        with located("errors"):
            source = ERRORS[name]
            sizes = source.sizes(setup, grade) if grade and source.suits(setup) else {}
            error = source.parse(sizes | table if isinstance(table, dict) else table, name)
            if not error.suits(setup):
                raise InputError(f"{name} does not apply to the {setup.kind} fixture.")
            for key in tolerances(error):
                raise InputError(f"{name}.{key} is the size of an error already. Remove the ±.")
        if error.enabled:
            errors[name] = error
    return dict(sorted(errors.items(), key=lambda item: (item[1].stage, item[0])))


def _stated(errors: Iterable[ErrorSource], setup: Setup, real_shape: bool) -> Document:
    """Return the sizes of the bench's errors; the instrument's other errors are stated as zero."""
    usual = type(setup.uncertainty)()
    stated = {key: f"0 {getattr(value, 'unit', '')}".strip() for key, value in leaves(usual)}
    stated = _without(stated, usual.of_shapes if real_shape else ())
    for error in errors:
        stated |= error.stated(setup)
    return stated


def _stated_by_grade(setup: Setup, grade: Grade) -> Document:
    """Return what a grade says of real data: the sizes that its twin would have."""
    stated: Document = sizes_at(type(setup.uncertainty), grade)
    for error in _errors({name: {} for name in usual_sources(setup, grade)}, setup).values():
        stated |= {} if error.shown_by_data else error.stated(setup)
    return stated


def _error_name(written: str) -> str:
    return written.strip().lower().replace("-", "_")


def _without(table: Document, keys: Iterable[str]) -> Document:
    return {key: value for key, value in table.items() if key not in keys}


def _pruned(node: Any) -> Any:
    if not isinstance(node, dict):
        return node
    return {key: _pruned(value) for key, value in node.items() if value is not None}
