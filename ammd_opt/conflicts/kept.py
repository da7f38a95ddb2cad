"""The close pairs that one run has listed, kept for later runs at lower thresholds."""

import math
from collections.abc import Generator, Sequence

import numpy as np

from ammd_opt.core.arrays import Ints
from ammd_opt.core.budget import Budget
from ammd_opt.spaces.index.base import Index
from ammd_opt.spaces.index.listing import Lister, Listing, Strip
from ammd_opt.spaces.index.neighbours import Candidates, ClosePairs, Conflicts, Neighbours


class KeptPairs:
    """It holds the last neighbours that it gave out, and so the pairs that they keep.

    They serve the same points of the same space again. A k-d tree keeps no pairs, since it lists
    them 32 at a time, sooner than they could be read back. There only the tree serves again.
    """

    def __init__(self) -> None:
        self._points: Ints = np.empty(0, np.int64)
        self._near: Neighbours | None = None

    def serves(self, points: Ints, threshold: float) -> bool:
        reach = 0.0 if self._near is None else self._near.kept[0]
        return threshold <= reach and np.array_equal(points, self._points)

    def neighbours(
        self, index: Index, points: Ints, threshold: float, budget: Budget
    ) -> Neighbours:
        if self._near is None or not self.serves(points, 0.0 if index.has_tree else threshold):
            self._near = None  # so that the memory never holds both
            self._points, self._near = points, index.neighbours(points, threshold, budget)
        self._near = self._near.under(budget)
        return self._near


class KeepingListing(Listing):
    """A listing that keeps its pairs, up to `most_pairs`, even if it looks for near misses."""

    def __init__(self, near: Neighbours, threshold: float, lister: Lister, most_pairs: int) -> None:
        self._found: list[Candidates] = []
        self._room = most_pairs

        def run(near: Neighbours, strips: Sequence[Strip]) -> list[list[ClosePairs]]:
            done = lister.run(near, strips)
            for found in (pairs.candidates for strip in done for pairs in strip):
                self._room -= most_pairs + 1 if found is None else len(found.values)
                if found is None or self._room < 0:
                    self._found.clear()
                else:
                    self._found.append(found)
            return done

        super().__init__(near, threshold, lister._replace(run=run))

    def run(
        self,
        most_entries: int,
        reach: float = 0.0,
        with_misses: bool = False,
        most_seconds: float = math.inf,
    ) -> Generator[float, None, Conflicts | None]:
        known_reach, known = self.near.kept
        if is_known := self.threshold <= known_reach:
            # The misses must be whole before any row is done. Beyond this reach they cannot be.
            self.misses.reach = known_reach
            for found in known:
                self.misses.add(found)
                yield 5.0 * len(found.values)
        conflicts = yield from super().run(most_entries, reach, with_misses, most_seconds)
        if conflicts is not None and not is_known and self._room >= 0:
            self.near.kept = (self.threshold, self._found)
        return conflicts
