"""The released names that have moved, and the import hook that keeps them working.

A program written against an earlier release imports these names from their old places. Each is
the same object as the new name, unless its parameters were renamed too.
"""

import sys
from collections.abc import Callable, Mapping, Sequence
from functools import partial, wraps
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

# For each old module: the module that has its names now, and the names that changed, as
# "new_name" or "another.module:new_name".
MOVED: dict[str, tuple[str, dict[str, str]]] = {
    "sim_instruments.backend": ("sim_instruments.transport.backend", {}),
    "sim_instruments.driver": ("sim_instruments.drivers.driver", {}),
    "sim_instruments.procedure": ("sim_instruments.client.procedure", {}),
    "sim_instruments.server": ("sim_instruments.transport.server", {}),
    "sim_instruments.session": ("sim_instruments.drivers.session", {}),
    "sim_instruments.vna.client": (
        "sim_instruments.drivers.released",
        {"AnalyserDriver": "PresettingDriver"},
    ),
    "solvers.branch": ("solvers.fixtures.line.branch", {}),
    "solvers.flags": ("solvers.core.flags", {}),
    "solvers.method": ("solvers.core.method", {}),
    "solvers.nrw": (
        "solvers.fixtures.line.nrw",
        {"face_and_passage": "reflection_and_transmission"},
    ),
    "solvers.readings": ("solvers.core.readings", {}),
    "solvers.result": ("solvers.core.result", {}),
    "solvers.uncertainty": ("solvers.core.uncertainty", {}),
    "twin.analysers": ("twin.lab.analysers", {}),
    "twin.arrays": ("twin.base.arrays", {}),
    "twin.bench": ("twin.truth.bench", {}),
    "twin.chance": ("twin.truth.random_streams", {"Chance": "RandomStreams"}),
    "twin.costly": ("twin.truth.costly", {}),
    "twin.measurement": ("twin.lab.measurement", {}),
    "twin.physics.aperture": ("twin.fixtures.probe.model.aperture", {}),
    "twin.physics.bottom_filled": ("twin.fixtures.bottom_filled.model", {}),
    "twin.physics.constants": ("twin.base.constants", {}),
    "twin.physics.slab": (
        "twin.physics.slab",
        {"padded": "shift_planes", "slab": "slab_scattering"},
    ),
    "twin.problems": ("twin.base.exceptions", {}),
    "twin.rig": ("twin.truth.rig", {"world_of": "realise"}),
    "twin.schema": ("twin.base.schema", {}),
    "twin.setup": ("twin.lab.setup", {}),
    "twin.stated": ("twin.lab.input_uncertainties", {"Stated": "InputUncertainties"}),
    "twin.steps": ("twin.lab.steps", {}),
    "twin.trace": ("twin.lab.trace", {}),
    "twin.world": (
        "twin.truth.realisation",
        {"Imperfection": "ErrorSource", "World": "Realisation"},
    ),
    "verification.proofs": ("verification.core.proofs", {}),
    "verification.reference": ("verification.core.references", {}),
}

# The parameters that were renamed, by the function's old name.
KEYWORDS = {
    "solvers.branch.propagation": {"passage": "transmission", "face": "reflection"},
    "twin.physics.slab.slab": {"passage": "transmission", "face": "reflection"},
    "twin.rig.measure": {"world": "realisation"},
    "twin.rig.world_of": {"chance": "streams"},
}


def install() -> None:
    """Make the old names importable."""
    if not any(isinstance(finder, _Finder) for finder in sys.meta_path):
        sys.meta_path.insert(0, _Finder())


def _look_up(old_module: str, name: str) -> Any:
    home, renamed = MOVED[old_module]
    elsewhere, _, new_name = renamed.get(name, name).rpartition(":")
    unmoved = (elsewhere or home, new_name) == (old_module, name)
    if unmoved or name.startswith("__") or not hasattr(import_module(elsewhere or home), new_name):
        raise AttributeError(f"module {old_module!r} has no attribute {name!r}")
    found = getattr(import_module(elsewhere or home), new_name)
    keywords = KEYWORDS.get(f"{old_module}.{name}")
    return _with_old_keywords(found, keywords) if keywords else found


def _with_old_keywords(function: Callable[..., Any], new: Mapping[str, str]) -> Callable[..., Any]:
    @wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        return function(*arguments, **{new.get(key, key): each for key, each in keywords.items()})

    return call


class _Finder:
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name not in MOVED:
            return None
        spec = PathFinder.find_spec(name, path)
        if spec is None or spec.loader is None:  # gone, or a folder of stale byte code
            spec = ModuleSpec(name, None)
        spec.loader = _Loader(spec.loader)  # type: ignore[assignment]
        return spec


class _Loader:
    """Runs the module of the old name, if one still exists, and adds the old names to it."""

    def __init__(self, source: Any) -> None:
        self._source = source

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        if self._source:
            self._source.exec_module(module)
        vars(module)["__getattr__"] = partial(_look_up, module.__name__)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._source, name)  # such as the readers of its source and its data
