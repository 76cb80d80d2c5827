"""The mark on a twin's expensive model, which lets a study put a surrogate in its place."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import Any, TypeVar, cast

from twin.base.arrays import ComplexArray

Model = Callable[..., ComplexArray]
StandIn = Callable[[Model, tuple[Any, ...]], ComplexArray]
AnyModel = TypeVar("AnyModel", bound=Model)

_STAND_IN: ContextVar[StandIn | None] = ContextVar("stand-in", default=None)
_APPROXIMATIONS: dict[Model, tuple[str, Model]] = {}


def costly(model: AnyModel) -> AnyModel:
    """Mark a pure, smooth function that works point by point and gives ``(..., frequency, ...)``.

    It takes positional arguments only. What differs from trial to trial must be an array among
    them, or inside a tuple or a list, shaped ``(trials, 1)`` or ``(trials, frequency)``.

    Parameters
    ----------
    model
        The function.

    Returns
    -------
    callable
        The same model, which a budget may replace by a surrogate that it has checked.
    """

    @wraps(model)
    def call(*arguments: Any) -> ComplexArray:
        if (stand_in := _STAND_IN.get()) is None:
            return model(*arguments)
        with standing_in(None):
            return stand_in(call, arguments)  # `call` pickles, which `model` does not

    return cast(AnyModel, call)


@contextmanager
def standing_in(stand_in: StandIn | None) -> Iterator[None]:
    """Hand every call of a costly model in this thread to `stand_in`."""
    token = _STAND_IN.set(stand_in)
    try:
        yield
    finally:
        _STAND_IN.reset(token)


def approximates(model: Model, description: str) -> Callable[[AnyModel], AnyModel]:
    """Register the decorated function as a cheap form of a costly `model`, for `approximating`."""

    def register(cheap: AnyModel) -> AnyModel:
        _APPROXIMATIONS[model] = description, cheap
        return cheap

    return register


@contextmanager
def approximating() -> Iterator[set[str]]:
    """Let each costly model give way to its cheap form; yield the descriptions of those used."""
    used: set[str] = set()

    def stand_in(model: Model, arguments: tuple[Any, ...]) -> ComplexArray:
        if model not in _APPROXIMATIONS:
            return model(*arguments)
        description, cheap = _APPROXIMATIONS[model]
        used.add(description)
        return cheap(*arguments)

    with standing_in(stand_in):
        yield used
