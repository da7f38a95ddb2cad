"""Where the conflict graph does not fit and there are no cells: that of a sample, the pool."""

import threading
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from ammd_opt.bitsets.lanes import TILE
from ammd_opt.conflicts.samples import MOST_PAIRS, LooseSampler, sampler_for
from ammd_opt.core.arrays import Ints
from ammd_opt.core.budget import Budget
from ammd_opt.spaces.index.base import Index
from ammd_opt.spaces.index.listing import ONE_THREAD, Lister, Listing
from ammd_opt.spaces.index.neighbours import Conflicts, Neighbours

# A pool that is measured pair by pair costs the square of its size, and is drawn afresh each time.
_MOST_MEASURED = 9_000
_USES, _USES_IF_FOLLOWING = 24, 2  # of a first pool, before another is drawn
_LEAST_PICKS = 8  # for which a pool that follows them is sized


class Wish(NamedTuple):
    """Where pairs are listed quickly: the size of a pool, and the thresholds that it may serve."""

    points_per_pick: int = 40
    reach: float = 0.0


class LoosePool:
    """Several searches may ask at once. They share a pool that is listed quickly, and its pairs."""

    def __init__(
        self,
        index: Index,
        everything: Neighbours,
        group_of: Ints | None,
        lister: Lister,
        budget: Budget,
    ) -> None:
        self._index, self._lister, self._budget = index, lister, budget
        self._sampler = sampler_for(index, everything, group_of, budget, lister.threads)
        self._near: Neighbours | None = None
        self._points_per_pick = self._uses = 0
        self._most_uses = _USES_IF_FOLLOWING if self._sampler.follows_picks else _USES
        self._drawing = threading.Lock()

    @property
    def reach(self) -> float:
        return near.kept[0] if (near := self._near) is not None else 0.0

    def holds(self, points: Ints) -> bool:
        return (near := self._near) is not None and near.points is points

    def conflicts(
        self, threshold: float, entries: int, picks: Ints, rng: np.random.Generator, wish: Wish
    ) -> Generator[float, None, Conflicts]:
        """The graph of a pool. A new one holds the picks."""
        size, index = min(int((TILE * entries) ** 0.5), _MOST_MEASURED) + len(picks), self._index
        quick = index.lists_quickly and Wish().points_per_pick * len(picks) >= size
        if not quick and isinstance(self._sampler, LooseSampler):
            order = yield from self._sampler.loosest(picks, threshold, rng)
            return (
                yield from graph_that_fits(
                    index, order[:size], picks, threshold, entries, self._budget
                )
            )[0]
        while not self._drawing.acquire(blocking=False):
            yield 0
        try:
            near, self._uses = self._near, self._uses + 1
            stale = self._uses > self._most_uses or wish.points_per_pick > self._points_per_pick
            if near is None or stale or threshold > near.kept[0]:
                return (yield from self._draw(threshold, picks, rng, wish))
        finally:
            self._drawing.release()
        conflicts = yield from Listing(near, threshold).run(2 * MOST_PAIRS)
        assert conflicts is not None
        return conflicts

    def _draw(
        self, threshold: float, picks: Ints, rng: np.random.Generator, wish: Wish
    ) -> Generator[float, None, Conflicts]:
        follows = self._sampler.follows_picks
        self._most_uses *= 1 + (self._uses > self._most_uses and not follows)
        self._points_per_pick = max(self._points_per_pick, wish.points_per_pick)
        self._near, self._uses, reach = None, 0, max(threshold, wish.reach)
        size = self._points_per_pick * max(len(picks), _LEAST_PICKS * follows)
        sample = yield from self._sampler.draw(size, picks, threshold, reach, rng)
        conflicts, self._near = yield from graph_that_fits(
            self._index, sample, picks, threshold, MOST_PAIRS, self._budget, self._lister, reach
        )
        return conflicts


def graph_that_fits(
    index: Index,
    sample: Ints,
    picks: Ints,
    threshold: float,
    entries: int,
    budget: Budget,
    lister: Lister = ONE_THREAD,
    reach: float = 0.0,
) -> Generator[float, None, tuple[Conflicts, Neighbours]]:
    """The graph of the picks and a sample, whose end is cut off until the graph fits."""
    while True:
        near = index.neighbours(np.union1d(sample, picks), threshold, budget)
        listing = Listing(near, threshold, lister)
        if (conflicts := (yield from listing.run(2 * entries + 8 * len(picks), reach))) is not None:
            return conflicts, near
        entries *= 1 + (not len(sample))
        sample = sample[: len(sample) // 2]
