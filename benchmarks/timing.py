"""The unit U, and how a figure is measured."""

import math
import os
import resource
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import TypeVar

import numpy as np

T = TypeVar("T")

QUICK = False  # set by --quick


def size(whole: T, quick: T) -> T:
    """Return the first in the whole benchmark, and the second in its quick form."""
    return quick if QUICK else whole


@dataclass(frozen=True)
class Figure:
    """One measured cost, with its target and what it is compared with."""

    name: str
    value: float
    unit: str
    target: float | None = None
    baseline: float | None = None
    baseline_name: str = ""

    @property
    def missed(self) -> bool:
        return self.target is not None and bool(self.value > self.target)


def seconds(job: Callable[[], object], repeats: int = 5) -> float:
    """Return the least processor time of `job`, in at least so many repeats.

    A shared machine has slow spells, so a short job is repeated until it has met a quick one.
    A set-up, which can be timed only once, asks for one repeat.
    """
    times: list[float] = []
    least_repeats, least_seconds = size((repeats, 2), (min(repeats, 2), 0.15))
    while len(times) < least_repeats or (repeats > 1 and sum(times) < least_seconds):
        start = time.process_time()
        job()
        times.append(time.process_time() - start)
    return min(times)


def measure_unit(repeats: int) -> float:
    """Return U in seconds: one 32 x 32 complex solve in a batch of 1,000, on one thread."""
    return min(seconds(lambda: np.linalg.solve(*_systems()), 1) for _ in range(repeats)) / 1000


@cache
def _systems() -> tuple[np.ndarray, np.ndarray]:
    parts = np.random.default_rng(0).normal(size=(2, 1000, 32, 33))
    system = parts[0] + 1j * parts[1]
    return system[..., :32].copy(), system[..., 32:].copy()


@cache
def unit() -> float:
    """Return U as it was at the start of the topic, which clears this cache."""
    return measure_unit(size(60, 5))


def cost(job: Callable[[], object], points: int = 1, repeats: int = 5) -> float:
    """Return the cost of `job` in U a point.

    A shared machine's speed changes by half from second to second. So the job and U take turns,
    each turn's least times give one ratio, and the median of those is returned.
    """
    ratios: list[float] = []
    count, total, before = 0, 0.0, measure_unit(size(3, 1))
    least_repeats, least_seconds = size((repeats, 2), (min(repeats, 2), 0.15))
    while count < least_repeats or (repeats > 1 and total < least_seconds):
        times = [seconds(job, 1)]
        while repeats > 1 and sum(times) < 0.1:
            times.append(seconds(job, 1))
        after = measure_unit(size(3, 1))
        ratios.append(min(times) / min(before, after))
        count, total, before = count + len(times), total + sum(times), after
    return float(np.median(ratios)) / points


def baseline_cost(job: Callable[[], object], points: int = 1, repeats: int = 5) -> float:
    """Return the `cost` of a slow baseline, or NaN in the quick form, which leaves it out."""
    return math.nan if QUICK else cost(job, points, repeats)


def process_seconds(*commands: list[str], repeats: int = 7) -> list[float]:
    """Return the least processor time of a fresh Python for each list of arguments.

    The commands take turns, so that a slow spell of the machine strikes them alike.
    """
    # An installed package has its bytecode, so a checkout must be allowed to keep its own.
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "OPENBLAS_NUM_THREADS": "1"}

    def once(arguments: list[str]) -> float:
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        command = [sys.executable, *arguments]
        subprocess.run(command, check=True, capture_output=True, env=environment)
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before

    return np.min([list(map(once, commands)) for _ in range(size(repeats, 1))], axis=0).tolist()


def peak_megabytes(program: str) -> float:
    """Return the peak resident memory of a fresh Python that runs `program` (Linux only).

    The quick form gets NaN, and a figure of NaN is left out.
    """
    if QUICK:
        return math.nan
    report = "\nprint(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    done = subprocess.run(
        [sys.executable, "-c", program + report], check=True, capture_output=True, text=True
    )
    return int(done.stdout.split()[-1]) * 1024 / 1e6
