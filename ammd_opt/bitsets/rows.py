"""Making and reading sets from Python.

A graph is a square of such rows: `conflicts[v]` holds v itself and every point too close to it.
"""

import numpy as np

from ammd_opt.core.arrays import Bits, Flags, Ints, empty_rows
from ammd_opt.core.budget import Budget
from ammd_opt.core.compiling import subroutine
from ammd_opt.core.quotas import Quotas


def write_flags(rows: Bits, flags: Flags) -> None:
    packed = np.packbits(flags, axis=-1, bitorder="little")
    rows.view(np.uint8)[..., : packed.shape[-1]] = packed


def pack(flags: Flags) -> Bits:
    rows = empty_rows(flags.shape[-1], *flags.shape[:-1])
    write_flags(rows, flags)
    return rows


def unpack(rows: Bits, n: int) -> Flags:
    return np.unpackbits(rows.view(np.uint8), axis=-1, count=n, bitorder="little").view(np.bool_)


def members(row: Bits) -> Ints:
    return np.flatnonzero(unpack(row, 64 * len(row)))


def as_integers(rows: np.ndarray) -> list[int]:
    """Each row of words or bytes as a Python integer."""
    whole = np.ascontiguousarray(rows).view(f"V{rows.shape[1] * rows.itemsize}")
    return [int.from_bytes(row, "little") for row in whole.ravel().tolist()]


def set_of(points: Ints, n: int) -> Bits:
    flags = np.zeros(n, np.bool_)
    flags[points] = True
    return pack(flags)


def group_rows(quotas: Quotas) -> Bits:
    rows = empty_rows(len(quotas.group_of), len(quotas.least))
    points = np.arange(len(quotas.group_of))
    bits = np.uint64(1) << (points & 63).astype(np.uint64)
    np.bitwise_or.at(rows, (quotas.group_of, points >> 6), bits)
    return rows


@subroutine
def has_room(quotas: Quotas, given: Ints, group: int, all_owed: bool) -> bool:
    """Whether a group may give one more pick. If all that are left are owed, it must owe one."""
    return given[group] < (quotas.least if all_owed else quotas.most)[group]


def subgraph(conflicts: Bits, points: Ints, budget: Budget) -> Bits:
    """The graph on these points, numbered in their order."""
    rows = empty_rows(len(points), len(points))
    for top in range(0, len(points), 256):
        budget.check()
        flags = unpack(conflicts[points[top : top + 256]], len(conflicts))
        write_flags(rows[top : top + 256], flags.take(points, axis=1))
    return rows
