"""The rules of the layout that import-linter cannot state."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import epsmu
import verification
from epsmu import extend

ROOT = Path(__file__).parents[1]
PACKAGES = ("epsmu", "pyvisa_epsmu", "sim_instruments", "solvers", "twin", "verification")
FILES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for package in PACKAGES
    for path in (ROOT / package).rglob("*.py")
}


def imported_by(path):
    """Yield the modules that a file imports anywhere: in functions and for types too."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (each.name for each in node.names)
        elif isinstance(node, ast.ImportFrom):
            for each in node.names:
                inner = f"{node.module}.{each.name}"
                yield inner if inner in FILES else node.module


def test_no_files_import_each_other_in_a_circle():
    graph = {name: set(imported_by(path)) & FILES.keys() for name, path in FILES.items()}
    order = list(TopologicalSorter(graph).static_order())  # raises CycleError, naming the circle
    assert order.index("twin.base.arrays") < order.index("solvers.inversion")


@pytest.mark.parametrize("package", ["solvers", "twin"])
def test_at_most_five_modules_lie_loose(package):
    assert len([path for path in (ROOT / package).glob("*.py") if path.stem != "__init__"]) <= 5


@pytest.mark.parametrize("module", [epsmu, extend, verification], ids=lambda each: each.__name__)
def test_every_public_function_and_class_has_a_docstring(module):
    public = {name: getattr(module, name) for name in module.__all__}
    ours = {name: x for name, x in public.items() if getattr(x, "__module__", "") in FILES}
    assert [name for name, each in ours.items() if not each.__doc__] == []
