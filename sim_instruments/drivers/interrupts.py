"""Keeping Ctrl+C away from a few commands that must not be left half sent."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

# The signals that ask a program to stop. Windows has no SIGHUP.
STOP_SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]


@contextmanager
def handling_stop_signals(handler: Any) -> Iterator[None]:
    """Give those signals to `handler` for a while, but for any that is being ignored."""
    main = threading.current_thread() is threading.main_thread()
    wanted = [each for each in STOP_SIGNALS if signal.getsignal(each) not in (signal.SIG_IGN, None)]
    before = {each: signal.signal(each, handler) for each in wanted if main}
    try:
        yield
    finally:
        for each, previous in before.items():
            signal.signal(each, previous)


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold any interrupt back until the block has ended."""
    received: list[int] = []
    try:
        with handling_stop_signals(lambda number, frame: received.append(number)):
            yield
    finally:
        if received:
            signal.raise_signal(received[0])
