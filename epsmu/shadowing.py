"""Naming a user's file that hides one of epsmu's packages, such as a ``solvers.py``."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.machinery import PathFinder
from pathlib import Path

PACKAGES = ("sim_instruments", "solvers", "twin", "verification")


@contextmanager
def shadowing_explained() -> Iterator[None]:
    """Turn an import that fails because of such a file into one that names it, and the remedy."""
    try:
        yield
    except ImportError as failure:
        package = (failure.name or "").partition(".")[0]
        for name in [package] if package in PACKAGES else PACKAGES:
            if path := _shadow_of(name):
                raise ImportError(
                    f"{path} hides epsmu's own package {name!r}, because Python finds it first. "
                    f"Rename it, for example to my_{path.name}, or move it to another folder.",
                    name=name,
                ) from None
        raise


def _shadow_of(package: str) -> Path | None:
    spec = getattr(sys.modules.get(package), "__spec__", None) or PathFinder.find_spec(package)
    if spec is None or spec.origin is None:
        return None
    found = Path(spec.origin).resolve()
    found = found.parent if found.stem == "__init__" else found
    return None if found.parent == Path(__file__).resolve().parents[1] else found
