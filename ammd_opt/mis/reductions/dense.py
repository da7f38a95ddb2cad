"""What is done to a question before any engine sees it."""

from dataclasses import dataclass

import numpy as np

from ammd_opt.bitsets.integers import each, layers, lowest
from ammd_opt.bitsets.operations import (
    assign,
    count,
    count_common,
    count_outside,
    first,
    remove,
    unite,
)
from ammd_opt.bitsets.rows import as_integers, empty_rows, group_rows, members, pack
from ammd_opt.core.arrays import Bits, Flags, Ints, Matrix
from ammd_opt.core.budget import Budget
from ammd_opt.core.compiling import kernel
from ammd_opt.core.quotas import Quotas
from ammd_opt.mis.log import SPARSE, logged_proof, new_log, note, records, written
from ammd_opt.mis.question import Proof, Question, chained, part_step
from ammd_opt.mis.reductions.dominance import drop_dominated


@dataclass(frozen=True)
class Reduction:
    """An answer to `question`, whose points are `left`, is one to the original with `taken`."""

    question: Question
    left: Ints
    taken: Ints
    log: Ints

    def removals(self) -> tuple[Ints, Ints]:
        """The points with too few partners, and the pairs (dominated point, its stand-in)."""
        entries = [numbers for _, numbers in records(written(self.log))]
        sparse = [numbers[0] for numbers in entries if len(numbers) == 1]
        pairs = [numbers for numbers in entries if len(numbers) == 2]
        return np.array(sparse, np.int64), np.array(pairs, np.int64).reshape(-1, 2)

    def proof(self) -> Proof | None:
        taken = [part_step(self.taken, len(self.taken))] if len(self.taken) else []
        return chained(logged_proof(written(self.log)), *taken)


def reduce(question: Question, usable: Flags, budget: Budget) -> Reduction:
    """Apply the rules until none applies. Only `usable` points may be picked."""
    n, k = question.n, question.k
    question = _with_single_quotas_as_conflicts(question)
    quotas = question.quotas
    alive = pack(usable)
    log = new_log(3 * n + 1)
    groups, spare = group_rows(quotas), empty_rows(n, 4)
    degrees = np.zeros(n, np.int64)
    _drop_points(question.conflicts, groups, quotas.group_of, k, alive, spare, degrees, log)
    budget.check()
    left = members(alive)
    taken = left[:0]
    if len(left) >= k and not quotas.binding:
        # A point without conflicts can join any answer.
        taken, left = left[degrees[left] == 1][:k], left[degrees[left] > 1]
    return Reduction(question.on(left, k - len(taken), budget), left, taken, log)


def _with_single_quotas_as_conflicts(question: Question) -> Question:
    """Two points of a group that allows one pick conflict. That may be all that the quotas say."""
    quotas = question.quotas
    if not quotas.binding:
        return question
    conflicts = question.conflicts
    if (quotas.most == 1).any():
        conflicts = empty_rows(question.n, question.n)
        conflicts[:] = question.conflicts
        groups = group_rows(quotas)
        for group in np.flatnonzero(quotas.most == 1):
            conflicts[quotas.group_of == group] |= groups[group]
    if not quotas.least.any() and ((quotas.most <= 1) | (quotas.most >= question.k)).all():
        quotas = Quotas.none(question.n, question.k)
    return Question(conflicts, question.k, quotas, question.hint)


@kernel
def _drop_points(
    conflicts: Matrix[Bits],
    groups: Matrix[Bits],
    group_of: Ints,
    k: int,
    alive: Bits,
    spare: Matrix[Bits],
    degrees: Ints,
    log: Ints,
) -> None:
    """On return, `degrees` counts each remaining point's conflicts, itself included."""
    waiting, unchecked = spare[0], spare[3]
    assign(unchecked, alive)
    before = -1
    while count(alive) != before:
        before = count(alive)
        assign(waiting, alive)
        while True:
            point = first(waiting)
            if point < 0:
                break
            remove(waiting, point)
            degrees[point] = count_common(alive, conflicts[point])
            # A pick needs k - 1 partners.
            if count_outside(alive, conflicts[point]) < k - 1:
                remove(alive, point)
                unite(unchecked, unchecked, conflicts[point])
                note(log, SPARSE)
                note(log, point)
        drop_dominated(conflicts, groups, group_of, alive, unchecked, spare, log)


def components(conflicts: Bits) -> list[Ints]:
    """The sets of points that no conflict joins, smallest first."""
    neighbours, unseen, found = as_integers(conflicts), 2 ** len(conflicts) - 1, []
    while unseen:
        unseen ^= (component := sum(layers(neighbours, lowest(unseen), unseen)))
        found.append(np.fromiter(each(component), np.int64))
    return sorted(found, key=len)
