"""Plugins for the length of a test, so that their parts do not show in other tests."""

import gc
import runpy
from contextlib import contextmanager

from twin.base.registry import Registry


def registries():
    return [each for each in gc.get_objects() if type(each) is Registry]


@contextmanager
def plugged_in(path=None):
    """Run a plugin's file, if one is given, and afterwards take out all parts added meanwhile."""
    before = {id(registry): registry.plugged_in() for registry in registries()}
    try:
        yield path and runpy.run_path(str(path))
    finally:
        for registry in registries():
            registry._plugged_in = before.get(id(registry), {})
