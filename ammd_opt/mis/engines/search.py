"""The engine `search`: branch and bound on bitsets, on as many threads as take a turn."""

import hashlib
import threading
import time
from contextlib import nullcontext

import numpy as np

from ammd_opt.bitsets.operations import assign, count, subtract
from ammd_opt.bitsets.rows import empty_rows, group_rows, set_of
from ammd_opt.core.arrays import Bits, Ints, Matrix
from ammd_opt.core.compiling import kernel
from ammd_opt.core.errors import Unfinished
from ammd_opt.core.interrupts import uninterrupted
from ammd_opt.mis.engines.forest import Forest
from ammd_opt.mis.engines.frontier import Damaged, Frontier, Subtree
from ammd_opt.mis.engines.ordering import search_order
from ammd_opt.mis.engines.tasks import WAIT_SECONDS, Tasks
from ammd_opt.mis.engines.tree import Tree
from ammd_opt.mis.log import new_log
from ammd_opt.mis.question import Answer, Question
from ammd_opt.mis.reductions.dominance import drop_dominated
from ammd_opt.mis.setting import Setting

_PROBES = 6
_NO_WORKERS = "the Dask scheduler has no workers, so the search runs here until it has some"


class Search:
    def __init__(self, question: Question, setting: Setting) -> None:
        tuning = setting.parameters
        self._order = search_order(question.conflicts, tuning.weighs(question.n, question.k))
        question = question.on(self._order, question.k, setting.budget)
        groups = group_rows(question.quotas)
        everything = set_of(np.arange(question.n), question.n)
        dominated = _dominated_share(question, groups, everything)
        reduced_from = tuning.branches_worth_reducing * (dominated > tuning.share_worth_reducing)
        tree = Tree(question.conflicts, groups, question.quotas, question.k, reduced_from)
        start = Frontier([Subtree(self._order[:0], everything, np.zeros_like(everything))], [], [])
        self._setting, searches = setting, setting.ledger.searches
        if searches is not None and (name := _digest(tree)) in searches:
            start = searches[name]()
        self._forest = Forest(tree, setting.logging, start)
        self._damaged = False
        self._tasks: Tasks | None = None
        self._dealing = threading.Lock()
        if searches is not None:
            searches[name] = self._frontier

    def step(self, sharers: int = 1) -> Answer | None:
        """Search for a moment. `sharers` threads are doing so, and each should find work."""
        forest, ledger = self._forest, self._setting.ledger
        if forest.found is None and not forest.is_exhausted:
            # Ctrl-C must not fall between taking a subtree and putting it back.
            with nullcontext() if ledger.searches is None else uninterrupted():
                try:
                    self._work(sharers)
                except Unfinished:
                    raise  # the cluster has failed, and its subtrees are still on record
                except BaseException:
                    self._damaged = True
                    raise
        ledger.share = forest.share
        if forest.found is not None:
            return Answer("yes", "search", self._order[forest.found])
        if self._damaged or not forest.is_exhausted:
            return None
        proof = None if forest.spool is None else forest.spool.proof()
        return Answer("no", "search", proof=proof).renamed(self._order)

    def _work(self, sharers: int) -> None:
        """Only a long search goes to the cluster, and it comes back while that has no workers."""
        cluster, tuning = self._setting.cluster, self._setting.parameters.cluster
        if cluster is None or self._forest.work < tuning.work_at_home:
            return self._forest.step(sharers)
        if not self._dealing.acquire(blocking=False):
            return time.sleep(WAIT_SECONDS) if cluster.threads() else self._forest.step(sharers)
        try:
            self._tasks = self._tasks or Tasks(self._forest, cluster, tuning)
            if cluster.threads():
                return self._tasks.step(self._setting.ledger.portion)
            self._tasks.recall()
        finally:
            self._dealing.release()
        cluster.check()
        if cluster.seconds_without():
            cluster.advise(_NO_WORKERS)
        self._forest.step(sharers)

    def refuted(self) -> Ints:
        """Points that are in no answer. To be asked while no thread is taking a step."""
        return self._order[:0] if self._damaged else self._order[self._forest.refuted()]

    def close(self) -> None:
        if self._tasks is not None:
            with uninterrupted():
                self._tasks.recall()
                self._tasks = None

    def _frontier(self) -> Frontier:
        if self._damaged:
            raise Damaged
        return self._forest.frontier()


def _digest(tree: Tree) -> str:
    digest = hashlib.sha256(f"{len(tree.conflicts)} {tree.k}".encode())
    for array in (tree.conflicts, *tree.quotas):
        digest.update(np.ascontiguousarray(array).data)
    return digest.hexdigest()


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
