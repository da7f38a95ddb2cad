"""The engine `search`: branch and bound on bitsets, on as many threads as take a turn."""

import threading
import time

import numpy as np

from ammd_opt.bitsets.operations import assign, count, subtract
from ammd_opt.bitsets.rows import empty_rows, group_rows, set_of
from ammd_opt.core.arrays import Bits, Ints, Matrix
from ammd_opt.core.compiling import kernel
from ammd_opt.mis.engines.tree import EXHAUSTED, FOUND, Subtree, Tree, Walker
from ammd_opt.mis.log import new_log
from ammd_opt.mis.question import Answer, Question
from ammd_opt.mis.reductions.dominance import drop_dominated
from ammd_opt.mis.setting import Setting
from ammd_opt.mis.spool import Spool

# Operations on one block of a row in a step, which then takes about a millisecond.
_STEP_WORK = 400_000
_PROBES = 6


class Search:
    def __init__(self, question: Question, setting: Setting) -> None:
        self._order = np.empty(question.n, np.int64)
        degrees = np.bitwise_count(question.conflicts).sum(axis=1, dtype=np.int64)
        _order_by_conflicts(question.conflicts, degrees, self._order)
        question = question.on(self._order, question.k, setting.budget)
        groups = group_rows(question.quotas)
        everything = set_of(np.arange(question.n), question.n)
        dominated = _dominated_share(question, groups, everything)
        reducing = dominated > setting.parameters.share_worth_reducing
        roots = np.zeros(question.n + 1, np.int64)
        self._tree = Tree(question.conflicts, groups, question.quotas, roots, reducing)
        self._k = question.k
        self._spool = Spool() if setting.logging else None
        self._work = _STEP_WORK // (1 + len(everything) // 8)
        self._lock = threading.Lock()
        self._root = Subtree(self._order[:0], everything, np.zeros_like(everything))
        self._subtrees = [self._root]
        self._unfinished = 1
        self._walkers: list[Walker] = []
        self._resting: list[Walker] = []

    def step(self, sharers: int = 1) -> Answer | None:
        """Search for a moment. `sharers` threads are doing so, and each should find work."""
        walker = self._find_work()
        if walker is None:
            # Another thread is about to give some work away.
            time.sleep(0.0002)
            return None
        status = walker.walk(self._work)
        if status == FOUND:
            return Answer("yes", "search", self._order[walker.picks[:-1]])
        if self._spool is not None:
            self._spool.take(walker.log, walker.section, status == EXHAUSTED)
        with self._lock:
            self._resting.append(walker)
            if status == EXHAUSTED:
                self._unfinished -= 1
            elif sharers > 1 and self._unfinished <= sharers:
                spare = walker.give_away()
                self._unfinished += len(spare)
                self._subtrees += spare
            if self._unfinished:
                return None
        proof = None if self._spool is None else self._spool.proof(self._root.section)
        return Answer("no", "search", proof=proof).renamed(self._order)

    def refuted(self) -> Ints:
        """Points that are in no answer. To be asked while no thread is taking a step.

        A first pick is refuted on the premise that those before it are, so only the ones before
        the earliest unfinished one count.
        """
        paths = [walker.path for walker in self._walkers if walker.busy]
        paths += [subtree.picks for subtree in self._subtrees]
        roots = self._tree.roots[1 : 1 + self._tree.roots[0]]
        unfinished = np.isin(roots, [path[0] for path in paths if len(path)])
        return self._order[roots[np.cumsum(unfinished) == 0]]

    def _find_work(self) -> Walker | None:
        with self._lock:
            self._resting.sort(key=lambda walker: walker.busy)
            if self._resting and self._resting[-1].busy:
                return self._resting.pop()
            if not self._subtrees:
                return None
            if self._resting:
                walker = self._resting.pop()
            else:
                walker = Walker(self._tree, self._k, self._spool is not None)
                self._walkers.append(walker)
            walker.begin(self._subtrees.pop())
            return walker


@kernel
def _order_by_conflicts(conflicts: Matrix[Bits], degrees: Ints, order: Ints) -> None:
    """Put last the point with the most conflicts among those not yet placed, again and again."""
    for place in range(len(order) - 1, -1, -1):
        most = -1
        for point in range(len(order)):
            most = max(most, degrees[point])
        point = 0
        while degrees[point] != most:
            point += 1
        order[place], degrees[point] = point, -1
        for word in range(conflicts.shape[1]):
            near, bits = degrees[64 * word : 64 * word + 64], conflicts[point, word]
            for bit in range(len(near)):
                near[bit] -= np.int64((bits >> np.uint64(bit)) & np.uint64(1))


def _dominated_share(question: Question, groups: Bits, everything: Bits) -> float:
    group_of, spare = question.quotas.group_of, empty_rows(question.n, 5)
    points = np.linspace(0, question.n - 1, _PROBES).astype(np.int64)
    return _probe(question.conflicts, groups, group_of, everything, points, spare, new_log(0))


@kernel
def _probe(
    conflicts: Matrix[Bits],
    groups: Matrix[Bits],
    group_of: Ints,
    everything: Bits,
    points: Ints,
    spare: Matrix[Bits],
    log: Ints,
) -> float:
    alive, unchecked = spare[3], spare[4]
    before, after = 0, 0
    for point in points:
        subtract(alive, everything, conflicts[point])
        assign(unchecked, alive)
        before += count(alive)
        drop_dominated(conflicts, groups, group_of, alive, unchecked, spare, log)
        after += count(alive)
    return (before - after) / max(before, 1)
