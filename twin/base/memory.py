"""Refusing a job that the memory cannot hold, before it starts."""

import sys
from contextlib import suppress
from pathlib import Path

from twin.base.exceptions import InputError

SURELY_FITS = 50e6  # bytes, for which asking the system would cost more than it saves
# A container's limit, in versions 2 and 1 of Linux's control groups.
CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def check_memory(needed: float, job: str, remedy: str) -> None:
    """Raise `InputError` if a job needs more bytes than this process can still have."""
    if needed > SURELY_FITS and needed > (free := free_memory()):
        raise InputError(
            f"{job} would need about {needed / 1e9:,.1f} GB of memory, and {free / 1e9:,.1f} GB "
            f"is free. {remedy}"
        )


def free_memory() -> float:
    """Return the bytes left within the machine's memory, a container's, and any ``ulimit``."""
    import psutil

    used = psutil.Process().memory_info()
    room = [psutil.virtual_memory().available]
    if sys.platform == "linux":
        import resource

        for kind, taken in ((resource.RLIMIT_AS, used.vms), (resource.RLIMIT_DATA, used.data)):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                room.append(limit - taken)
        for name in CONTAINER_LIMITS:
            with suppress(OSError, ValueError):  # there is no such file, or it says "max"
                room.append(int(Path(name).read_text(encoding="ascii")) - used.rss)
    return float(max(min(room), 0))
