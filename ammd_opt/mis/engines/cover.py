"""Covering the conflicts with cliques."""

import numpy as np

from ammd_opt.bitsets.operations import (
    assign,
    clear,
    count_common,
    first,
    insert,
    intersect,
    remove,
    subtract,
    unite,
)
from ammd_opt.bitsets.rows import as_integers, empty_rows, group_rows, members, set_of
from ammd_opt.core.arrays import Bits, Ints, Matrix
from ammd_opt.core.budget import Budget
from ammd_opt.core.compiling import kernel
from ammd_opt.mis.engines.model import Group, Model
from ammd_opt.mis.question import Question

_RIVALS = 24


def clique_model(question: Question, budget: Budget) -> Model:
    n, conflicts, quotas = question.n, question.conflicts, question.quotas
    everything = set_of(np.arange(n), n)
    order = np.argsort(np.bitwise_count(conflicts).sum(axis=1), kind="stable").tolist()
    spare, found = empty_rows(n, 4), np.empty(n, np.int64)
    uncovered = conflicts.copy()
    points = np.arange(n)
    uncovered[points, points >> 6] ^= np.uint64(1) << (points & 63).astype(np.uint64)

    def grow(point: int, within: Bits) -> list[int]:
        budget.check()
        return found[: _grow(conflicts, uncovered, point, within, spare, found)].tolist()

    def partition(within: Bits) -> list[list[int]]:
        rest, parts = set(members(within).tolist()), []
        within = within.copy()
        for point in order:
            if point in rest:
                parts.append(grow(point, within))
                rest.difference_update(parts[-1])
                within &= ~spare[0]
        return parts

    cliques = []
    for point in order:
        while uncovered[point].any():
            cliques.append(grow(point, everything))
    groups = [
        Group(int(least), int(most), partition(row))
        for least, most, row in zip(quotas.least, quotas.most, group_rows(quotas), strict=True)
        if least > 0 or most < question.k
    ]
    return Model(n, question.k, cliques, partition(everything), groups, _start(question))


def _start(question: Question) -> list[int]:
    """As much of the hint as has no conflict."""
    start, blocked, rows = [], 0, as_integers(question.conflicts[question.hint])
    for point, row in zip(question.hint.tolist(), rows, strict=True):
        if not blocked >> point & 1:
            start.append(point)
            blocked |= row
    return start[: max(question.k - 1, 0)]


@kernel
def _grow(
    conflicts: Matrix[Bits],
    uncovered: Matrix[Bits],
    point: int,
    within: Bits,
    spare: Matrix[Bits],
    found: Ints,
) -> int:
    """Grow a maximal clique from the point, in `found` and `spare[0]`, and mark it as covered.

    The second point makes an uncovered conflict with the first if any does, so the cover advances.
    """
    clique, options, wanted, rivals = spare[0], spare[1], spare[2], spare[3]
    clear(clique)
    clear(wanted)
    assign(options, within)
    size = 0
    while point >= 0:
        found[size] = point
        size += 1
        insert(clique, point)
        intersect(options, options, conflicts[point])
        remove(options, point)
        unite(wanted, wanted, uncovered[point])
        intersect(rivals, options, uncovered[found[0]])
        if first(rivals) < 0:
            intersect(rivals, options, wanted)
        if first(rivals) < 0:
            assign(rivals, options)
        point, most = -1, 0
        for _ in range(_RIVALS):
            rival = first(rivals)
            if rival < 0:
                break
            remove(rivals, rival)
            kept = count_common(options, conflicts[rival])
            if kept > most:
                point, most = rival, kept
    for point in found[:size]:
        subtract(uncovered[point], uncovered[point], clique)
    return size
