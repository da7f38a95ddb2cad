"""The open subtrees of a search, and the threads' walkers that work through them."""

import threading
import time
from collections.abc import Hashable

import numpy as np

from ammd_opt.core.arrays import Ints
from ammd_opt.mis.engines.frontier import Frontier, Subtree
from ammd_opt.mis.engines.tree import EXHAUSTED, FOUND, Tree, Walker
from ammd_opt.mis.spool import Spool

STEP_WORK = 1_000_000  # about a millisecond
_MOST_SPLITS = 50  # for one borrower


class Forest:
    """Each open subtree is waiting, or with a walker, or lent out."""

    def __init__(self, tree: Tree, logging: bool, start: Frontier) -> None:
        self.tree, self.spool = tree, Spool() if logging else None
        self.found: Ints | None = None
        self.share, self.work = 0.0, 0
        self._lock = threading.Lock()
        self._waiting: list[Subtree] = []
        self._lent: dict[Hashable, list[Subtree]] = {}
        self._walkers: list[Walker] = []
        self._resting: list[Walker] = []
        self._first_picks: list[int] = []
        self._unfinished = 0
        self._add(start)

    @property
    def is_exhausted(self) -> bool:
        with self._lock:
            return not self._unfinished

    def step(self, sharers: int = 1, work: int | None = None) -> None:
        """Search for a moment. `sharers` threads are doing so, and each should find work."""
        walker = self._find_work()
        if walker is None:
            # Another thread is about to give some work away.
            time.sleep(0.0002)
            return
        status, work, share, first_picks = walker.walk(STEP_WORK if work is None else work)
        if self.spool is not None:
            self.spool.take(walker.log, walker.section, status == EXHAUSTED)
        with self._lock:
            self.share, self.work = self.share + share, self.work + work
            self._first_picks += first_picks
            if status == FOUND:
                self.found = walker.path.copy()
                return
            self._resting.append(walker)
            if status == EXHAUSTED:
                self._unfinished -= 1
            elif sharers > 1 and self._unfinished <= sharers:
                spare = walker.give_away(self.spool)
                self._unfinished += len(spare)
                self._waiting += spare

    def frontier(self) -> Frontier:
        """To be asked while no thread is taking a step. It leaves the search as it is."""
        latest = None if self.spool is None else Spool()
        subtrees = [*self._waiting, *(each for lent in self._lent.values() for each in lent)]
        for walker in self._walkers:
            subtrees += walker.remainder(latest) if walker.busy else []
        logs = [spool for spool in (self.spool, latest) if spool is not None]
        return Frontier(subtrees, [*self._first_picks], logs, self.share, self.work)

    def refuted(self) -> Ints:
        """Points that are in no answer. To be asked while no thread is taking a step.

        A first pick is refuted on the premise that those before it are, so only the ones before
        the earliest unfinished one count.
        """
        paths = [walker.path for walker in self._walkers if walker.busy]
        paths += [each.picks for some in (self._waiting, *self._lent.values()) for each in some]
        first_picks = np.array(self._first_picks, np.int64)
        unfinished = np.isin(first_picks, [path[0] for path in paths if len(path)])
        return first_picks[np.cumsum(unfinished) == 0]

    def lend(self, borrower: Hashable, work: float, borrowers: int) -> list[Subtree]:
        """Small subtrees that should take about this work, the deepest last.

        A larger one is split here, one branch at a time. On a worker, its other branches would be
        out of reach of all others.
        """
        with self._lock:
            self._gather()
            self._waiting.sort(key=lambda subtree: -subtree.share)
            left = sum(subtree.share for subtree in self._waiting)
            fair = min(work * self.share / max(self.work, 1), left / borrowers)
        hand: list[Subtree] = []
        share, splits = 0.0, _MOST_SPLITS
        while self.found is None and not (hand and (share >= fair or not splits)):
            with self._lock:
                self._gather()
                if not self._waiting:
                    break
                if self._waiting[-1].share <= fair or not splits:
                    hand.insert(0, self._waiting.pop())
                    self._lent[borrower], share = hand, share + hand[0].share
                    continue
            splits -= 1
            self.step(work=0)
        return hand

    def _gather(self) -> None:
        """Take their subtrees from the walkers that no thread is at."""
        for walker in self._resting:
            if walker.busy:
                self._waiting += (rest := walker.remainder(self.spool))
                self._unfinished += len(rest) - 1
                walker.busy, walker.log[0] = False, 1

    def take_back(self, borrower: Hashable, outcome: Frontier | None) -> None:
        """Without an outcome, the subtrees are as open as when they were lent."""
        with self._lock:
            lent = self._lent.pop(borrower)
            self._add(outcome or Frontier(lent, [], []))
            self._unfinished -= len(lent)

    def _add(self, frontier: Frontier) -> None:
        if self.spool is not None:
            for log in frontier.logs:
                self.spool.extend(log.chunks())
        self._waiting += frontier.subtrees
        self._unfinished += len(frontier.subtrees)
        self._first_picks += frontier.first_picks
        self.share, self.work = self.share + frontier.share, self.work + frontier.work
        for subtree in frontier.subtrees:
            if len(subtree.picks) == self.tree.k:
                self.found = subtree.picks

    def _find_work(self) -> Walker | None:
        with self._lock:
            self._resting.sort(key=lambda walker: walker.busy)
            if self._resting and self._resting[-1].busy:
                return self._resting.pop()
            if not self._waiting:
                return None
            if self._resting:
                walker = self._resting.pop()
            else:
                walker = Walker(self.tree, self.spool is not None)
                self._walkers.append(walker)
            walker.begin(self._waiting.pop())
            return walker
