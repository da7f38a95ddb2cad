"""How large an input may be."""

from pathlib import Path

import psutil

MATRIX_POINTS = 30_000
POINTS = 10_000_000


def free_memory() -> int:
    """Bytes that this process can still use, within its container's limit if it has one."""
    free = int(psutil.virtual_memory().available)
    group = Path("/sys/fs/cgroup")
    try:
        limit = int((group / "memory.max").read_text())
        usage = dict(line.split() for line in (group / "memory.stat").read_text().splitlines())
        return min(free, limit - int(usage["anon"]))
    except (OSError, ValueError, KeyError):
        return free


def matrix_refusal(n: int, copies: float = 1.0) -> str | None:
    """Why `copies` matrices of n x n distances cannot be held, or None if they can."""
    needed = 8 * n * n * copies
    size = f"a matrix of {n:,} points needs {needed / 2**30:,.1f} GiB"
    if n > MATRIX_POINTS:
        return f"{size}, and the limit is {MATRIX_POINTS:,} points"
    if needed > 2**26 and needed > (free := free_memory()):
        return f"{size}, and {free / 2**30:,.1f} GiB are free"
    return None
