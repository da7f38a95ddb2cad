"""The conflict graph of some points, or what stands in for it where it is too large."""

from collections.abc import Generator

import numpy as np

from ammd_opt.bitsets.lanes import TILE
from ammd_opt.bitsets.sparse import lists_of
from ammd_opt.core.arrays import Ints
from ammd_opt.spaces.index.base import Index
from ammd_opt.spaces.index.listing import ONE_THREAD, Lister, Listing
from ammd_opt.spaces.index.neighbours import Conflicts

# The entries that one graph may have, of 8 bytes each.
MOST_ENTRIES = 24_000_000
# Without cells a sample's graph is dense, and costs the square of its size.
_MOST_SAMPLED = 9_000


class ConflictGraphs:
    """No cell mixes two of the groups that `group_of` gives all points, if it is given."""

    def __init__(
        self, index: Index, points: Ints, group_of: Ints | None = None, lister: Lister = ONE_THREAD
    ) -> None:
        self._index, self._group_of, self.lister = index, group_of, lister
        self.neighbours = index.neighbours(points)
        self.points = self.neighbours.points

    def whole(self, threshold: float, entries: int) -> Generator[float, None, Conflicts | None]:
        return Listing(self.neighbours, threshold, self.lister).run(entries)

    def relaxed(self, threshold: float, entries: int) -> Generator[float, None, Conflicts | None]:
        """The graph of cells, whose bound holds for the points. None if there are no cells."""
        cells = yield from self.neighbours.coarsened(threshold, entries, self._group_of)
        return (yield from Listing(cells, threshold).run(2 * entries)) if cells else None

    def restricted(
        self, threshold: float, entries: int, picks: Ints, rng: np.random.Generator
    ) -> Generator[float, None, Conflicts]:
        """The graph of the picks and a sample, whose sets hold for all points."""
        conflicts = None
        cells = yield from self.neighbours.coarsened(threshold, entries, self._group_of)
        if cells is not None and cells.cells is not None:
            starts, members = cells.cells
            sample = rng.permutation(members[rng.integers(starts[:-1], starts[1:])])
        else:
            sample = yield from self._loosest(threshold, picks, rng)
            sample = sample[: min(int((TILE * entries) ** 0.5), _MOST_SAMPLED) + len(picks)]
        while conflicts is None:
            near = self._index.neighbours(np.union1d(sample, picks))
            conflicts = yield from Listing(near, threshold, self.lister).run(
                2 * entries + 8 * len(picks)
            )
            entries *= 1 + (not len(sample))
            sample = sample[: len(sample) // 2]
        return conflicts

    def _loosest(
        self, threshold: float, picks: Ints, rng: np.random.Generator
    ) -> Generator[float, None, Ints]:
        """The points, from those that the fewest picks conflict with. They are the next to fit."""
        tightness = rng.random(len(self.points))
        picked = np.flatnonzero(np.isin(self.points, picks))
        for rows, work in self.neighbours.within(picked, threshold):
            tightness += np.bincount(lists_of(rows).members, minlength=len(tightness))
            yield work
        return self.points[np.argsort(tightness)]
