"""Farthest-first traversal of sparse fingerprints, which measures only what could still matter."""

from typing import NamedTuple

import numpy as np

from ammd_opt.core.arrays import Bytes, Float32s, Floats, Ints, Matrix
from ammd_opt.core.budget import Budget
from ammd_opt.core.compiling import kernel, subroutine
from ammd_opt.spaces.distances import MARGIN
from ammd_opt.spaces.fingerprints.distances import FingerprintDistances
from ammd_opt.spaces.fingerprints.lanes import BYTE_LANES, add_rows
from ammd_opt.spaces.fingerprints.slices import Features
from ammd_opt.spaces.index.cells import Pool
from ammd_opt.spaces.index.rows import Rows
from ammd_opt.spaces.index.traversal import MARKED, Clusters, Picks, Traversal, is_open, take

_PAIRS_PER_CALL = 2**24
_RUN = 64  # of points, whose widest gap is kept


class _Lazy(NamedTuple):
    """A point's gap counts only the first `seen` picks, and `widest` is no less than a run's gaps.

    `table` has a block for each BYTE_LANES picks: a byte for each feature and pick.
    """

    features: Features
    gaps: Floats
    owners: Ints
    seen: Ints
    widest: Floats
    table: Matrix[Bytes]
    counts: Float32s  # of the picks
    shared: Bytes


class LazyTraversal(Traversal):
    """A gap only shrinks, so a point meets further picks only while it could be the farthest.

    That is the lazy evaluation of Ashton and others (2002). No fingerprint may have over 255 bits.
    """

    def __init__(self, distances: FingerprintDistances, rows: Rows, pool: Pool) -> None:
        super().__init__(rows, pool.points, pool.ceiling)
        self._distances, self._reach = distances, np.inf

    def fill(self, picks: Picks, first: int, budget: Budget) -> None:
        points, need = self.points, len(picks.points)
        gaps = np.pad(self.gaps[points], (0, -len(points) % _RUN), constant_values=MARKED)
        blocks, owners = -(-need // BYTE_LANES), self.owners[points]
        table = np.zeros((blocks, 64 * self._distances.words.shape[1] * BYTE_LANES), np.uint8)
        widest, counts = (
            gaps.reshape(-1, _RUN).max(axis=1),
            np.zeros(blocks * BYTE_LANES, np.float32),
        )
        features, shared = Features.of(self._distances, points), np.empty(BYTE_LANES, np.uint8)
        lazy = _Lazy(features, gaps, owners, 0 * points, widest, table, counts, shared)
        first = -1 if first < 0 else int(np.searchsorted(points, first))
        try:
            while (made := int(picks.made[0])) < need:
                budget.check()
                _traverse(lazy, picks, first, min(made + 1 + _PAIRS_PER_CALL // len(points), need))
        finally:
            self.owners[points] = owners
            if made := int(picks.made[0]):
                self.centres, self._reach = picks.points[: made - 1].tolist(), picks.gaps[made - 1]
                self.owners[self.centres] = np.arange(made - 1)

    def clusters(self, budget: Budget) -> Clusters:
        """No point is further from its owner than the last pick was from the others."""
        bound = min(2 * float(self._reach) * MARGIN, 1.0) if self._reach < np.inf else np.inf
        return Clusters(bound, np.array(self.centres, np.int64), lambda: self.owners[self.points])


@subroutine
def _catch_up(lazy: _Lazy, at: int, made: int, rival: float) -> None:
    """Meet the picks, a block at a time, until the gap is no wider than the rival's."""
    first, count, gap = lazy.features.starts[at], lazy.features.counts[at], lazy.gaps[at]
    while lazy.seen[at] < made and gap > rival:
        left = lazy.seen[at] // BYTE_LANES * BYTE_LANES
        add_rows(
            lazy.table[left // BYTE_LANES], lazy.features.ranks, first, first + count, lazy.shared
        )
        counts, own, best = lazy.counts[left:], np.float32(count), np.int32(-1)
        lanes = np.int32(min(made - left, BYTE_LANES))
        for lane in range(len(lazy.shared)):
            # Two such fractions differ by more than the last six bits, which take the lane.
            common = np.float32(lazy.shared[lane])
            union = own + counts[lane] - common
            likeness = common / union if union > 0 else np.float32(1)
            key = np.int32(np.float32(likeness).view(np.int32) | 63) - np.int32(lane)
            best = max(best, np.int32(key) if np.int32(lane) < lanes else np.int32(-1))
        lane = 63 - int(best & 63)
        shared = np.int64(lazy.shared[lane])
        either = count + np.int64(counts[lane]) - shared
        if (either - shared) / max(either, 1) < gap:
            gap, lazy.owners[at] = (either - shared) / max(either, 1), left + lane
        lazy.seen[at] = left + lanes
    lazy.gaps[at] = gap


@kernel
def _traverse(lazy: _Lazy, picks: Picks, first: int, end: int) -> None:
    gaps, features = lazy.gaps, lazy.features
    for made in range(picks.made[0], end):
        farthest, widest = -1, MARKED
        for run in range(len(lazy.widest)):
            if lazy.widest[run] <= widest:
                continue
            top = MARKED
            for at in range(run * _RUN, run * _RUN + _RUN):
                if gaps[at] > widest:
                    if is_open(picks, features.points[at]):
                        _catch_up(lazy, at, made, widest)
                    else:
                        gaps[at] = MARKED  # a group that has closed stays closed
                    if gaps[at] > widest:
                        farthest, widest = at, gaps[at]
                top = max(top, gaps[at])
            lazy.widest[run] = top
        farthest = first if first >= 0 and made == 0 else farthest
        take(picks, features.points[farthest], gaps[farthest])
        gaps[farthest], lazy.counts[made] = MARKED, features.counts[farthest]
        start, block = features.starts[farthest], lazy.table[made // BYTE_LANES]
        for rank in features.ranks[start : start + features.counts[farthest]]:
            block[BYTE_LANES * np.int64(rank) + made % BYTE_LANES] = 1
