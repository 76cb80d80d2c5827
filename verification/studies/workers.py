"""Where a study's jobs run: here, on this machine's cores, or on a Dask cluster."""

import multiprocessing
import os
import pickle
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent import futures
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from twin.base.exceptions import InputError

Answer = TypeVar("Answer")
# Called with the name of a task, how much of it is done, and how much there is.
Progress = Callable[[str, int, int], None]

CONNECT_SECONDS = 10
MOST_WORKERS = 1_024
JOBS_AHEAD = 2  # for each worker: enough to keep it busy, and few enough to bound the memory


def silent(what: str, done: int, total: int) -> None:
    """Show no progress."""


@dataclass(frozen=True)
class Workers:
    """Runs jobs, and hands their answers back in the order in which they were given."""

    submit: Callable[[Callable[[], Any]], Any] | None = None  # None: in this thread
    count: Callable[[], int] = lambda: 1
    progress: Progress = silent

    def stream(self, jobs: Iterable[Callable[[], Answer]]) -> Iterator[Answer]:
        """Yield each job's answer. Only a few jobs are under way at once."""
        if self.submit is None:
            yield from (job() for job in jobs)
            return
        running: deque[Any] = deque()
        for job in jobs:
            running.append(self.submit(job))
            if len(running) > JOBS_AHEAD * self.count():
                yield running.popleft().result()
        while running:
            yield running.popleft().result()

    def gather(self, what: str, jobs: Sequence[Callable[[], Answer]]) -> list[Answer]:
        """Return every job's answer, showing the progress."""
        answers: list[Answer] = []
        self.progress(what, 0, len(jobs))
        for answer in self.stream(jobs):
            answers.append(answer)
            self.progress(what, len(answers), len(jobs))
        return answers


@contextmanager
def working(
    count: int | None = None, scheduler: str | None = None, progress: Progress = silent
) -> Iterator[Workers]:
    """Yield `count` local workers, by default one for each core, or those of a Dask scheduler."""
    if count is not None and not 1 <= count <= MOST_WORKERS:
        raise InputError(f"The number of workers must be from 1 to {MOST_WORKERS:,}, not {count}.")
    if count is not None and scheduler is not None:
        raise InputError("A scheduler brings its own workers. Give it or their number, not both.")
    # The trials are parallel already, and BLAS rounds differently on several threads.
    with threadpool_limits(1):
        if scheduler is not None:
            with _cluster(scheduler, progress) as workers:
                yield workers
        elif (cores := count or _cores()) == 1:
            yield Workers(progress=progress)
        else:
            with _pool(cores) as pool:
                yield Workers(pool.submit, lambda: cores, progress)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


@contextmanager
def _pool(count: int) -> Iterator[futures.Executor]:
    # Forks and threads both see a script's own fixtures and methods, and need no __main__ guard.
    # Forks scale better, but are safe only on Linux and with no other thread running.
    pool: futures.Executor
    if sys.platform == "linux" and threading.active_count() == 1:
        pool = futures.ProcessPoolExecutor(count, multiprocessing.get_context("fork"), _follow)
    else:
        pool = futures.ThreadPoolExecutor(count)
    try:
        yield pool
    except futures.BrokenExecutor:
        raise InputError(
            "A worker was killed, perhaps for want of memory. Run again with fewer workers."
        ) from None
    finally:
        pool.shutdown(cancel_futures=True)


def _follow() -> None:
    """Leave Ctrl-C to the parent process, and end when it does."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _cluster(address: str, progress: Progress) -> Iterator[Workers]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError("A scheduler needs Dask. Install it with 'epsmu[cluster]'.") from None

    if not address.strip():  # Dask would start a cluster of its own
        raise InputError("The scheduler's address is empty. Write it like tcp://HOST:8786.")
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as fault:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address} ({fault}). Check that it is running, "
            "and that the address is like tcp://HOST:8786."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=CONNECT_SECONDS)
        except TimeoutError:
            raise InputError(
                f"The scheduler at {address} has no workers. Start some: dask worker {address}"
            ) from None
        try:
            yield Workers(
                lambda job: client.submit(_run, pickle.dumps(job), pure=False),
                lambda: max(1, sum(client.nthreads().values())),
                progress,
            )
        except (futures.CancelledError, KilledWorker, OSError) as fault:
            raise InputError(
                f"The cluster at {address} was lost midway ({fault}). Check it, and run again."
            ) from None


def _run(pickled: bytes) -> Any:
    """Run a job on a cluster. It comes as bytes, so that only its worker opens the bench."""
    try:
        job = pickle.loads(pickled)
    except (ImportError, InputError) as fault:
        raise InputError(
            f"A worker of the cluster cannot open the bench: {fault}\nEach worker needs this "
            "version of epsmu, the same plugins, and the bench's files at the same paths."
        ) from None
    threadpool_limits(1)
    return job()
