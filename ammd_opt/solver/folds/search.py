"""The search for a split that drops few points: many starts from clusters, each annealed."""

import math
import threading
from collections.abc import Generator

import numpy as np
from scipy.sparse import csr_array

from ammd_opt.bitsets.sparse import SparseRows, lists_of, row_sizes, runs_of, some_rows, subgraph
from ammd_opt.core.arrays import Ints
from ammd_opt.core.random import random_state
from ammd_opt.core.split import DROPPED
from ammd_opt.core.turns import Job
from ammd_opt.problem.folds import Shares, membership
from ammd_opt.solver.folds.clusters import Level, Weighted, coarser, parted
from ammd_opt.solver.folds.packing import filled
from ammd_opt.solver.folds.separator import annealed

Steps = Generator[float, None, Ints]

_MOST_EDGES = 6_000_000  # from which the clusters are found; a larger graph gives a sample
_ALL_IN_THE_CORE = 1_000  # points
_FIRST_SWEEPS, _MOST_SWEEPS, _WORK_PER_MOVE = 30, 20_000, 100


def edges_of(graph: SparseRows, rng: np.random.Generator) -> csr_array:
    """The graph as a matrix, or a sample of its edges that spares the points with few."""
    sizes, parts = row_sizes(graph), []
    most = math.inf if sizes.sum() <= _MOST_EDGES else max(_MOST_EDGES / len(sizes) / 2, 3)
    for run in runs_of(sizes, _MOST_EDGES):
        starts, members = lists_of(some_rows(graph, np.arange(run.start, run.stop)))
        taken = rng.random(len(members)) * np.repeat(sizes[run], sizes[run]) < most
        parts.append(
            (np.repeat(np.arange(run.start, run.stop), np.diff(starts))[taken], members[taken])
        )
    rows, columns = (np.concatenate(ends).astype(np.int32) for ends in zip(*parts, strict=True))
    edges = csr_array((np.ones(len(rows), np.int64), (rows, columns)), shape=(len(sizes),) * 2)
    return edges.maximum(edges.T).tocsr()


class Search:
    """`best` is the best split of the graph's vertices so far, and it keeps `kept` of them.

    Small families are *loose*: they are left out, and fill up the folds afterwards. The others are
    the *core*.
    """

    def __init__(self, graph: SparseRows, family: Ints, shares: Shares, seed: int) -> None:
        self._whole, self.shares, self._seed = graph, shares, seed
        sizes = np.bincount(family)[family]
        loose = sizes <= max(float(min(shares.parts) * shares.tolerance) * shares.n / 2, 1)
        loose &= shares.n > _ALL_IN_THE_CORE and not loose.all()
        self._core = np.flatnonzero(~loose)
        self._families = np.where(loose, np.unique(family * loose, return_inverse=True)[1], -1)
        self._loose = shares.strata.T @ loose.astype(np.int64)
        self._graph, self._strata = subgraph(graph, self._core), shares.strata[self._core]
        self._edges = edges_of(self._graph, np.random.default_rng(seed))
        self._points = Level(np.arange(len(self._core)), Weighted.of(self._edges))
        self.best: Ints | None = None
        self.kept, self._lock = 0, threading.Lock()
        self.work = self.work_at_best = 0.0

    def offer(self, found: Ints) -> None:
        """It must have no conflict."""
        if (fold := self.shares.trimmed(found)) is not None:
            with self._lock:
                if (kept := int((fold != DROPPED).sum())) > self.kept:
                    self.best, self.kept, self.work_at_best = fold, kept, self.work

    def job(self, number: int) -> Job:
        for work in self._rounds(np.random.default_rng([self._seed, number, int(self.work)])):
            self.work += work
            yield work

    def _rounds(self, rng: np.random.Generator) -> Job:
        """A round starts afresh, or moves the best split's families, or only its points."""
        random = random_state(int(rng.integers(2**62)))
        while True:
            chance = rng.random()
            best = None if self.best is None or chance < 0.45 else self.best[self._core]
            if best is None or chance < 0.8:
                best = yield from self._from_clusters(best, rng, random)
            yield from self._refine(best, (2 ** rng.uniform(-2.4, -0.2), 0.1), random)

    def _refine(self, fold: Ints, heat: tuple[float, float], random: Ints) -> Job:
        """The nearer a split comes to the best, the longer it is annealed."""
        shares, sweeps = self.shares, _FIRST_SWEEPS
        while True:
            fold = yield from annealed(
                self._graph, shares, self._core, self._loose, fold, heat, sweeps, random
            )
            dropped = int((fold == DROPPED).sum())
            if (lead := (shares.n - self.kept) / (dropped or 0.5)) > 1:
                yield from self._finish(fold, random)
            sweeps *= 8
            affordable = self.work / 4 / _WORK_PER_MOVE / (dropped + 8)
            if lead < 1 - 4 / math.sqrt(sweeps) or sweeps > min(affordable, _MOST_SWEEPS):
                return

    def _finish(self, core_fold: Ints, random: Ints) -> Job:
        """Add the loose families. If the shares are then missed, all points are annealed."""
        fold, shares = np.full(self.shares.n, DROPPED), self.shares
        fold[self._core] = core_fold
        fold = filled(fold, self._families, shares, self._seed)
        self.offer(fold)
        yield 1_000_000 + 200 * shares.n
        if not shares.are_met(fold):
            everything, nothing = np.arange(shares.n), 0 * self._loose
            self.offer(
                (
                    yield from annealed(
                        self._whole, shares, everything, nothing, fold, (0.2, 0.1), 100, random
                    )
                )
            )

    def _from_clusters(self, best: Ints | None, rng: np.random.Generator, random: Ints) -> Steps:
        """A split that may have conflicts. No cluster spans two folds of `best`."""
        shares, n, edges = self.shares, len(self._core), self._edges
        strata, side = self._strata, np.zeros(n, np.int64)
        if best is not None:
            votes = (membership(best, len(shares)) @ edges).toarray() + rng.random((len(shares), n))
            side = np.where(best == DROPPED, votes.argmax(axis=0), best)
            strata = csr_array(strata.multiply((best != DROPPED)[:, None]))
        largest = float(min(shares.parts)) * shares.n / 2 ** rng.uniform(0, 5)
        levels, most = [self._points], 2 ** rng.uniform(2, 6)
        while len(levels) < 2 or most < 6 * largest:
            levels.append(coarser(edges, levels[-1], int(min(most, largest)), side, rng))
            most *= 6
            yield 1_000_000 + 30 * edges.nnz
        heat = 2 ** rng.uniform(-5, -1)
        fold = rng.choice(len(shares), n, p=np.array(shares.parts, float)) if best is None else side
        for level in levels[:0:-1]:
            count = len(level.ties.starts) - 1
            start, weights = np.empty(count, np.int64), membership(level.cluster_of, count) @ strata
            start[level.cluster_of] = fold
            scale = max(level.ties.values.sum() / count, 1)
            is_top = level is levels[-1]
            hottest = max(heat * scale * (1 if is_top else 0.1), 0.3)
            sweeps = 10 + min(int(edges.nnz / count / (1 if is_top else 4)), 2_000)
            found = yield from parted(
                level.ties, weights, shares, self._loose, start, (hottest, 0.2), sweeps, random
            )
            fold = found[level.cluster_of]
        return fold
