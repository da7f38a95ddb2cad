"""How large an input may be, and what the machine has to give."""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

import psutil

from ammd_opt.core.errors import InputError

MATRIX_POINTS = 30_000
POINTS = 10_000_000
UNPACKED_BYTES = 32 * 2**30  # above the largest matrix, written with all its digits
LINE_CHARACTERS = 2**26
NESTING = 64
# With the copies that are made of it, a sparse graph takes so much for each of its entries.
BYTES_PER_ENTRY = 32

_ALWAYS_FREE = 2**26
_ROOT = Path("/")


def free_memory() -> int:
    """Bytes that this process can still use, within its container's limit and `ulimit`."""
    free = int(min(psutil.virtual_memory().available, address_room() - _ALWAYS_FREE))
    for group, version in _control_groups("memory"):
        name, used = (
            ("memory.max", "anon") if version == 2 else ("memory.limit_in_bytes", "total_rss")
        )
        with suppress(OSError, ValueError, KeyError):
            # Cached files count against the limit too, but they give way.
            usage = dict(line.split() for line in (group / "memory.stat").read_text().splitlines())
            free = min(free, int((group / name).read_text()) - int(usage[used]))
    return max(free, 0)


def entries_in_memory(wanted: int) -> int:
    """As many of these entries of a graph as the free memory holds."""
    return wanted if wanted < 2**22 else max(min(wanted, free_memory() // BYTES_PER_ENTRY), 2**20)


def address_room() -> float:
    """Bytes that `ulimit -v` and `ulimit -d` leave. They count what is reserved, used or not."""
    room = math.inf
    if sys.platform == "linux":
        import resource

        for kind, used in ((resource.RLIMIT_AS, "vms"), (resource.RLIMIT_DATA, "data")):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                room = min(room, limit - getattr(psutil.Process().memory_info(), used))
    return room


def require_room(needed: int) -> None:
    """For native code, which aborts or hangs where Python would raise a MemoryError."""
    if address_room() < needed:
        raise MemoryError


def available_cores() -> int:
    """The cores that this process may run on, within its container's quota of CPU time."""
    if hasattr(os, "sched_getaffinity"):
        return min(len(os.sched_getaffinity(0)), _cpu_quota())
    return os.cpu_count() or 1


@cache  # reading the files would take a tenth of a small solve
def _cpu_quota() -> int:
    cores = sys.maxsize
    for group, version in _control_groups("cpu"):
        names = ["cpu.max"] if version == 2 else ["cpu.cfs_quota_us", "cpu.cfs_period_us"]
        with suppress(OSError, ValueError):
            quota, period = map(int, " ".join((group / name).read_text() for name in names).split())
            if quota > 0:
                cores = min(cores, math.ceil(quota / period))
    return cores


def _control_groups(controller: str) -> Iterator[tuple[Path, int]]:
    """This process's cgroup and all above it, with their version. The limit of each one binds.

    A container may see its own group as the top one, under a path that it cannot reach.
    """
    with suppress(OSError, ValueError):
        for line in (_ROOT / "proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                top, own = _ROOT / "sys/fs/cgroup" / (controllers and controller), Path(path[1:])
                yield from ((top / part, 1 if controllers else 2) for part in (own, *own.parents))


def matrix_refusal(n: int, copies: float = 1.0) -> str | None:
    """Why `copies` matrices of n x n distances cannot be held, or None if they can."""
    needed = 8 * n * n * copies
    size = f"a matrix of {n:,} points needs {needed / 2**30:,.1f} GiB"
    if n > MATRIX_POINTS:
        return f"{size}, and the limit is {MATRIX_POINTS:,} points"
    if needed > _ALWAYS_FREE and needed > (free := free_memory()):
        return f"{size}, and {free / 2**30:,.1f} GiB are free"
    return None


def check_matrix(n: int, copies: float = 1.0) -> None:
    if refusal := matrix_refusal(n, copies):
        raise InputError(f"{refusal}. Give fewer points, or give them as coordinates or a graph.")


def check_points(n: int) -> None:
    if n > POINTS:
        raise InputError(f"{n:,} points are above the limit of {POINTS:,}. Give fewer points.")


def check_memory(needed: float, what: str) -> None:
    if needed > _ALWAYS_FREE and needed > (free := free_memory()):
        raise InputError(
            f"{what} needs {needed / 2**30:,.1f} GiB, and {free / 2**30:,.1f} GiB are free. "
            "Give a smaller input, or use a machine with more memory."
        )


def check_nesting(depth: int) -> None:
    if depth > NESTING:
        raise InputError(
            f"the content is nested more than {NESTING} levels deep. Save it in a flatter form."
        )
