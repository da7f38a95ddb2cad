"""How large an input may be."""

from pathlib import Path

import psutil

from ammd_opt.core.errors import InputError

MATRIX_POINTS = 30_000
POINTS = 10_000_000
UNPACKED_BYTES = 32 * 2**30  # above the largest matrix, written with all its digits
LINE_CHARACTERS = 2**26
NESTING = 64

_ALWAYS_FREE = 2**26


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
