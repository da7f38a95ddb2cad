"""The kernels' proof log: a flat array of records, and how to read it back.

Entry 0 is the length in use. A log of that one entry is off. Each record is a tag, then its
numbers, which are never negative.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ammd_opt.core.arrays import Ints
from ammd_opt.core.compiling import subroutine
from ammd_opt.mis.question import Proof

SPARSE = -1  # a point with too few partners
DOMINATED = -2  # a point, and the point that can stand in for it
TAKE = -3  # a point
CHAIN = -4  # a point, then the colours that refute it, last one first
CLIQUE = -5  # the chains since the last such record belong together
COLOUR = -6  # its points
CLOSE = -7  # a point of the group that was coloured, or nothing for all points
GUARD = -8  # a point that one of the remaining picks must conflict with


def new_log(room: int) -> Ints:
    log = np.empty(1 + room, np.int64)
    log[0] = 1
    return log


@subroutine
def note(log: Ints, number: int) -> None:
    """Past the end only the length grows, which tells the owner that the log is incomplete."""
    if len(log) > 1:
        if log[0] < len(log):
            log[log[0]] = number
        log[0] += 1


def written(log: Ints) -> Ints:
    if log[0] > len(log):
        raise MemoryError("the proof log is full")
    return log[1 : log[0]]


def records(entries: Ints) -> Iterator[tuple[int, list[int]]]:
    starts = np.flatnonzero(entries < 0).tolist()
    numbers = entries.tolist()
    for start, end in zip(starts, [*starts[1:], len(numbers)], strict=False):
        yield numbers[start], numbers[start + 1 : end]


def logged_proof(entries: Ints) -> Proof:
    return lambda names: _steps(entries, names.tolist())


def _steps(entries: Ints, names: list[int]) -> Iterator[list[Any]]:
    dropped: list[int] = []
    colours: list[list[int]] = []
    cliques: list[list[list[int]]] = [[]]
    for tag, numbers in records(entries):
        if tag == DOMINATED:
            dropped += names[numbers[0]], names[numbers[1]]
            continue
        if dropped:
            yield ["dominated", dropped]
            dropped = []
        if tag == SPARSE:
            yield ["sparse", names[numbers[0]]]
        elif tag == TAKE:
            yield ["take", names[numbers[0]]]
        elif tag == GUARD:
            yield ["guard", names[numbers[0]]]
        elif tag == CHAIN:
            cliques[-1].append([names[numbers[0]], *numbers[:0:-1]])
        elif tag == CLIQUE:
            cliques.append([])
        elif tag == COLOUR:
            colours.append([names[point] for point in numbers])
        elif tag == CLOSE:
            # A point of the group names it, since the verifier numbers groups in its own way.
            member = names[numbers[0]] if numbers else None
            yield ["colours", colours, [clique for clique in cliques if clique], member]
            colours, cliques = [], [[]]
    if dropped:
        yield ["dominated", dropped]
