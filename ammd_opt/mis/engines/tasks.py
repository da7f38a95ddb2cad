"""A search's subtrees as tasks on a cluster.

Subtrees differ in size by orders of magnitude, so a task gets some of them and an amount of work.
What it leaves open is dealt out again.
"""

import math
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any

import numpy as np

import ammd_opt
from ammd_opt.bitsets.rows import empty_rows
from ammd_opt.core.cluster import Workers, outcome_of
from ammd_opt.core.quotas import Quotas
from ammd_opt.mis.engines.forest import Forest
from ammd_opt.mis.engines.frontier import Frontier, Subtree
from ammd_opt.mis.engines.tree import Tree
from ammd_opt.mis.parameters import Cluster

WAIT_SECONDS = 0.002


class Tasks:
    """One thread at a time may use it."""

    def __init__(self, forest: Forest, workers: Workers, tuning: Cluster) -> None:
        self._forest, self._workers, self._tuning = forest, workers, tuning
        self._sent: Any = None
        self._running: dict[Future[Frontier], object] = {}

    def step(self, portion: float) -> None:
        """Keep this portion of the cluster busy, and take in what has come back."""
        tuning, threads = self._tuning, self._workers.threads()
        places = tuning.tasks_per_thread * threads * portion
        # A scheduler can hand out only so many tasks a second.
        work = max(tuning.task_work, tuning.work_per_thread * threads) * min(places, 1)
        for free in range(math.ceil(places) - len(self._running), 0, -1):
            subtrees = self._forest.lend(borrower := object(), tuning.surplus * work, free)
            if not subtrees:
                break
            self._running[self._submit(subtrees, work)] = borrower
        done = wait(self._running, WAIT_SECONDS, FIRST_COMPLETED).done
        self._workers.check()
        for future in done:
            self._forest.take_back(self._running[future], outcome_of(future))
            del self._running[future]

    def _submit(self, subtrees: list[Subtree], work: float) -> Future[Frontier]:
        if self._sent is None:
            self._sent = self._workers.send(self._forest.tree)
        logging = self._forest.spool is not None
        return self._workers.submit(
            _work_on, self._sent, logging, Frontier(subtrees, [], []), work, ammd_opt.__version__
        )

    def recall(self) -> None:
        """Cancel all tasks. One that has begun ends by itself, within its work."""
        while self._running:
            future, borrower = self._running.popitem()
            future.cancel()
            self._forest.take_back(borrower, None)


def _work_on(tree: Tree, logging: bool, start: Frontier, work: float, version: str) -> Frontier:
    if version != ammd_opt.__version__:
        raise ImportError(f"this worker has ammd-opt {ammd_opt.__version__}, not {version}")
    # Arrays that have travelled may be read-only, and off their cache lines.
    n = len(tree.conflicts)
    conflicts, groups = empty_rows(n, n), empty_rows(n, len(tree.groups))
    conflicts[:], groups[:] = tree.conflicts, tree.groups
    quotas = Quotas(*map(np.array, tree.quotas))
    forest = Forest(
        tree._replace(conflicts=conflicts, groups=groups, quotas=quotas), logging, start
    )
    while forest.work < work and forest.found is None and not forest.is_exhausted:
        forest.step()
    return forest.frontier()
