"""Finding a solver by its name, and calling it by its signature."""

import inspect
import sys
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import reduce
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from twin.base.exceptions import InputError, suggestion
from twin.lab.measurement import Measurement
from twin.lab.setup import Setup
from verification.scoring.answer import KEYS
from verification.scoring.inputs import DATA, MEANINGS, Inputs, offered

Function = Callable[..., Any]


def expected(meanings: Mapping[str, str] = MEANINGS) -> str:
    """Return the signature that a solver should have, to end a message with."""
    data = "s" if "s" in meanings else "measurement"
    return "\n".join(
        [
            "A solver is a plain function, given as module:function or file.py:function:",
            "",
            f"    def solve(frequency, {data}, setup):",
            "        return eps, mu",
            "",
            "Its parameters say by their names what it needs, in any order:",
            *(f"    {name:<13}{meaning}" for name, meaning in meanings.items()),
            "It returns eps, or (eps, mu), with a value for each frequency; or a dict with any of",
            f"{', '.join(KEYS)}.",
        ]
    )


def imported(name: str) -> Function:
    """Return the function ``module:function``. The working folder is searched first."""
    source, _, attribute = name.rpartition(":")
    if not source or not attribute:
        raise InputError(f"{name!r} does not name a module and a function.\n{expected()}")
    try:
        module = _module(source)
    except (Exception, SystemExit) as fault:
        raise InputError(f"Cannot import {source}: {described(fault)}\n{expected()}") from None
    try:
        function: Any = reduce(getattr, attribute.split("."), module)
    except AttributeError:
        names = [key for key, value in vars(module).items() if inspect.isfunction(value)]
        offer = suggestion(attribute, names) if names else "It has no functions."
        raise InputError(f"{source} has no {attribute!r}. {offer}\n{expected()}") from None
    if not callable(function):
        raise InputError(f"{name} is a {type(function).__name__}, not a function.\n{expected()}")
    return function  # type: ignore[no-any-return]


def _module(source: str) -> Any:
    if is_file := source.endswith(".py"):
        path, name = Path(source), Path(source).stem
        if not path.is_file():
            raise FileNotFoundError("there is no such file")
    else:
        path, name = Path(f"{source}.py"), source
    folder = str((path.parent if is_file else Path()).absolute())
    if folder not in sys.path:
        sys.path.insert(0, folder)
    module = import_module(name)
    if path.is_file() and not path.samefile(getattr(module, "__file__", None) or folder):
        raise ImportError(f"another module is already called {name}. Rename {path.name}")
    return module


def described(fault: BaseException) -> str:
    """Return an exception in one line, with the last line that it passed in the user's code."""
    text = f"{type(fault).__name__}: {' '.join(str(fault).split())[:300]}".rstrip(": .")
    libraries = (str(Path(__file__).parent), sys.prefix, sys.base_prefix, "<")
    frames = [
        frame
        for frame in traceback.extract_tb(fault.__traceback__)
        if not frame.filename.startswith(libraries) and "site-packages" not in frame.filename
    ]
    return (
        f"{text} ({Path(frames[-1].filename).name}, line {frames[-1].lineno})."
        if frames
        else f"{text}."
    )


@dataclass(frozen=True)
class Solver:
    """A function whose parameters are known to be among a fixture's inputs."""

    function: Function
    wants: tuple[str, ...]

    def __call__(self, arguments: Mapping[str, Any]) -> Any:
        signature = inspect.signature(self.function)
        bound = inspect.BoundArguments(signature, dict(arguments))
        bound.apply_defaults()
        return self.function(*bound.args, **bound.kwargs)

    def arguments(self, measurement: Measurement, setup: Setup) -> dict[str, Any]:
        """Return what it asks for, by name."""
        inputs = Inputs(measurement, setup)
        with np.errstate(all="ignore"):
            return {name: getattr(inputs, name) for name in self.wants}


def checked(function: Function, setup: Setup | None = None) -> Solver:
    """Return the solver, or say how its signature differs from what the fixture can serve."""
    meanings = offered(setup) if setup else MEANINGS
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        raise InputError(f"{function!r} has no signature to read.\n{expected(meanings)}") from None
    shown = f"{getattr(function, '__name__', 'solver')}({', '.join(signature.parameters)})"
    for name, parameter in signature.parameters.items():
        gathers = parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
        if name not in meanings and parameter.default is parameter.empty and not gathers:
            fault = f"is no input. {suggestion(name, meanings)}"
            if setup and name in MEANINGS:
                fault = f"the {setup.kind} fixture does not have."
            raise InputError(f"{shown} asks for {name!r}, which {fault}\n{expected(meanings)}")
    wants = tuple(name for name in signature.parameters if name in meanings)
    if not set(wants) & set(DATA):
        raise InputError(f"{shown} asks for no data.\n{expected(meanings)}")
    return Solver(function, wants)
