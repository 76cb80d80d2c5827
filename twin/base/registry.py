"""Named parts that register themselves, so that adding one edits no other file."""

import inspect
import pkgutil
from collections.abc import Iterator
from functools import cached_property
from importlib import import_module
from importlib.util import find_spec
from typing import Generic, TypeVar

from twin.base.exceptions import InputError, suggestion

Part = TypeVar("Part")

PLUGIN_GROUP = "epsmu.plugins"
OWN_PACKAGES = ("epsmu", "sim_instruments", "solvers", "twin", "verification")


class Registry(Generic[Part]):
    """The parts of one sort, built in or from installed plugins.

    A plugin's part replaces a built-in one of the same name, so a plugin keeps working when a
    later release takes that name.

    Parameters
    ----------
    noun
        What to call a part in a message.
    *places
        The modules and packages that define the built-in parts. A star stands for every family
        of fixtures, as in ``twin.fixtures.*.setup``.
    """

    def __init__(self, noun: str, *places: str) -> None:
        self._noun = noun
        self._places = places
        self._built_in: dict[str, Part] = {}
        self._plugged_in: dict[str, Part] = {}
        self._complete = False
        self._families: set[str] = set()  # those whose modules are imported

    def add(self, name: str, part: Part) -> Part:
        """Register `part`, and return it."""
        parts = self._built_in if _importing_package() in OWN_PACKAGES else self._plugged_in
        if name in parts:
            raise ValueError(f"The {self._noun} {name!r} is already registered.")
        parts[name] = part
        return part

    def get(self, name: str) -> Part | None:
        """Return the part of this name, or None. Modules are imported only until it is found."""
        _PLUGINS.load()
        return self._plugged_in[name] if name in self._plugged_in else self.built_in(name)

    def built_in(self, name: str) -> Part | None:
        """Return the built-in part of this name, even if a plugin has replaced it."""
        if name not in self._built_in and not self._complete:
            stem = name.replace("-", "_")
            for module in sorted(self._modules, key=lambda each: stem not in each.split(".")):
                import_module(module)
                if name in self._built_in:
                    break
            else:
                self._complete = True
        return self._built_in.get(name)

    def __getitem__(self, name: str) -> Part:
        key = name.strip().lower()
        if (part := self.get(key)) is None:
            raise InputError(f"Unknown {self._noun} {name!r}. {suggestion(key, self.all())}")
        return part

    def all(self) -> dict[str, Part]:
        """Return every part, sorted by name."""
        _PLUGINS.load()
        if not self._complete:
            for module in self._modules:
                import_module(module)
            self._complete = True
        return dict(sorted((self._built_in | self._plugged_in).items()))

    def in_family_of(self, setup: type) -> dict[str, Part]:
        """Return the parts that may serve a class of setup, sorted by name.

        Of the built-in families only the setup's own is imported, though others may be present.
        """
        _PLUGINS.load()
        if (family := _family(setup.__module__)) not in self._families:
            for module in self._modules:
                if _family(module) in ("", family):
                    import_module(module)
            self._families.add(family)
        return dict(sorted((self._built_in | self._plugged_in).items()))

    def plugged_in(self) -> dict[str, Part]:
        """Return the parts that plugins have added, sorted by name."""
        _PLUGINS.load()
        return dict(sorted(self._plugged_in.items()))

    @cached_property
    def _modules(self) -> list[str]:
        return [module for place in self._places for module in _modules_at(place)]


class _Plugins:
    """The installed plugins, which are imported once for all the registries."""

    loaded = False

    def load(self) -> None:
        if self.loaded:
            return
        from importlib.metadata import entry_points

        self.loaded = True  # set first, since a plugin may look a part up as it loads
        try:
            for plugin in entry_points(group=PLUGIN_GROUP):
                plugin.load()
        except BaseException:
            self.loaded = False
            raise


_PLUGINS = _Plugins()


def _modules_at(place: str) -> Iterator[str]:
    """Yield a module, or a package and the modules in it."""
    if "*" in place:
        for family in pkgutil.iter_modules(import_module(place.partition(".*")[0]).__path__):
            if family.ispkg:
                yield from _modules_at(place.replace("*", family.name))
    elif spec := find_spec(place):
        yield place
        for module in pkgutil.iter_modules(spec.submodule_search_locations or []):
            yield f"{place}.{module.name}"


def _family(module: str) -> str:
    """Return the family of fixtures that a module belongs to, if any."""
    return module.partition(".fixtures.")[2].partition(".")[0]


def _importing_package() -> str:
    """Return the top-level package of the module whose own statements are now running."""
    frame = inspect.currentframe()
    while frame and frame.f_code.co_name != "<module>":
        frame = frame.f_back
    return str(frame.f_globals.get("__name__", "")).partition(".")[0] if frame else ""
