"""A solver in a process of its own, where it can hang or crash and the scoring goes on.

Requests and replies are pickles on the child's standard streams. Run as a module, this is the
child.
"""

import io
import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from threading import Thread
from time import perf_counter
from typing import IO, Any

from twin.base.exceptions import InputError
from twin.base.io.document import Document
from twin.lab.setup import Setup
from twin.truth.true_setup import true_kind_of
from verification.scoring.answer import Answer, SolverFailure, SolverLost, answer_of
from verification.scoring.command import end_process_group
from verification.scoring.function import checked, described, expected, imported

IMPORT_SECONDS = 60.0  # the least that starting is allowed, since libraries can be slow to load


class SolverProcess:
    """Calls ``module:function`` in a child process. Close it after use."""

    def __init__(self, name: str, timeout: float) -> None:
        self.name = name
        self.timeout = timeout
        self._child: subprocess.Popen[bytes] | None = None
        self._replies: SimpleQueue[Any] = SimpleQueue()
        try:
            self._start()
        except SolverLost as lost:
            raise InputError(f"Cannot import {name}. {lost}\n{expected()}") from None

    def solve(
        self, arguments: Mapping[str, Any], points: int, folder: Path
    ) -> tuple[Answer, float]:
        """Return the answer and the seconds that it took. Paths in a setup start from `folder`."""
        if self._child is None:
            self._start()
        assert self._child is not None
        assert self._child.stdin is not None
        request = io.BytesIO()
        _Pickler(request, folder).dump((arguments, points))
        with suppress(OSError):  # a child that has died is noticed below
            _send(self._child.stdin, request.getvalue())
        reply = self._reply(self.timeout)
        if isinstance(reply, str):
            raise SolverFailure(reply)
        return reply  # type: ignore[no-any-return]

    def close(self) -> None:
        """End the child, and whatever it has started."""
        if (child := self._child) is None:
            return
        self._child = None
        end_process_group(child)
        assert child.stdin is not None
        with suppress(OSError):
            child.stdin.close()

    def _start(self) -> None:
        # -P keeps the user's folder off the path until epsmu's own packages are loaded.
        self._child = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, self.name],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,
        )
        replies = self._replies = SimpleQueue()
        _listen(self._child.stdout, replies, at_end=lambda: replies.put(None))
        if refusal := self._reply(max(self.timeout, IMPORT_SECONDS)):
            self.close()
            raise InputError(refusal)

    def _reply(self, seconds: float) -> Any:
        assert self._child is not None
        try:
            if (reply := self._replies.get(timeout=seconds)) is not None:
                return reply
            fault = f"Its process died, with status {self._child.wait(seconds)}."
        except (Empty, subprocess.TimeoutExpired):
            fault = f"It did not return within {seconds:g} s."
        except BaseException:  # such as Ctrl-C, which the child's own session does not get
            self.close()
            raise
        self.close()
        raise SolverLost(fault)


class _Pickler(pickle.Pickler):
    """Sends a setup as its tables, since the materials in one are functions."""

    def __init__(self, file: IO[bytes], folder: Path) -> None:
        super().__init__(file)
        self.folder = folder

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, Setup):
            return _setup, (value.document, self.folder)
        return NotImplemented


def _setup(document: Document, folder: Path) -> Setup:
    return true_kind_of(document).from_document(document, folder)


def _send(stream: IO[bytes], message: Any) -> None:
    pickle.dump(message, stream)
    stream.flush()


def _listen(stream: Any, messages: SimpleQueue[Any], at_end: Callable[[], None]) -> None:
    def listen() -> None:
        with stream, suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                messages.put(pickle.load(stream))
        at_end()

    Thread(target=listen, daemon=True).start()


def _serve(name: str) -> None:
    incoming, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # What the solver prints goes to standard error, and it finds nothing to read.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    requests: SimpleQueue[bytes] = SimpleQueue()
    _listen(incoming, requests, at_end=lambda: os._exit(0))  # never outlive a killed parent
    try:
        solver = checked(imported(name))
    except InputError as refusal:
        _send(replies, str(refusal))
        return
    _send(replies, "")
    while True:
        arguments, points = pickle.loads(requests.get())
        reply: tuple[Answer, float] | str
        try:
            start = perf_counter()
            returned = solver(arguments)
            seconds = perf_counter() - start
            reply = answer_of(returned, points), seconds
        except SolverFailure as failure:
            reply = str(failure)
        except (Exception, SystemExit) as fault:
            reply = f"It raised {described(fault)}"
        _send(replies, reply)


if __name__ == "__main__":
    _serve(sys.argv[1])
