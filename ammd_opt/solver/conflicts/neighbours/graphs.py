"""The conflict graph of some points, or what stands in for it where it is too large."""

from collections.abc import Generator

import numpy as np

from ammd_opt.bitsets.lanes import TILE
from ammd_opt.bitsets.sparse import starts_of
from ammd_opt.core.arrays import Ints
from ammd_opt.solver.conflicts.neighbours.boxes import BoxNeighbours, cell_starts
from ammd_opt.solver.conflicts.neighbours.pairs import PairNeighbours, landmark_order
from ammd_opt.solver.conflicts.neighbours.source import Conflicts, Neighbours
from ammd_opt.spaces.close_pairs import close_pairs
from ammd_opt.spaces.distances import Distances
from ammd_opt.spaces.points.distances import PointDistances
from ammd_opt.spaces.points.tree import has_tree, kd_order

# The entries that one graph may have, of 8 bytes each.
ROOM = 24_000_000

_FINEST_DETAIL = 10


class ConflictGraphs:
    """No cell mixes two of the groups that `group_of` gives all points, if it is given."""

    def __init__(self, distances: Distances, points: Ints, group_of: Ints | None = None) -> None:
        self._distances, self._group_of = distances, group_of
        self._boxed = distances if has_tree(distances) else None
        self.points, self._whole = self._source(points)
        self._details: dict[int, int] = {}

    def whole(self, threshold: float, room: int) -> Generator[float, None, Conflicts | None]:
        return self._whole.conflicts(threshold, room)

    def relaxed(self, threshold: float, room: int) -> Generator[float, None, Conflicts | None]:
        """A graph whose bound holds for the points: theirs, or that of cells."""
        conflicts = yield from self.whole(threshold, room)
        if conflicts is None and self._boxed is not None:
            cells = yield from self._cells(self._boxed, threshold, room)
            return None if cells is None else (yield from cells.conflicts(threshold, 2 * room))
        return conflicts

    def restricted(
        self, threshold: float, room: int, picks: Ints, rng: np.random.Generator
    ) -> Generator[float, None, Conflicts]:
        """A graph whose sets hold for the points: theirs, or that of the picks and a sample."""
        conflicts = yield from self.whole(threshold, room)
        if conflicts is not None:
            return conflicts
        cells = None
        if self._boxed is not None:
            cells = yield from self._cells(self._boxed, threshold, room)
        if cells is not None and cells.cells is not None:
            starts, members = cells.cells
            sample = rng.permutation(members[rng.integers(starts[:-1], starts[1:])])
        else:
            sample = yield from self._least_blocked(threshold, picks, rng)
            sample = sample[: int((TILE * room) ** 0.5) + len(picks)]
        while conflicts is None:
            source = self._source(np.union1d(sample, picks))[1]
            conflicts = yield from source.conflicts(threshold, 2 * room + 8 * len(picks))
            room *= 1 + (not len(sample))
            sample = sample[: len(sample) // 2]
        return conflicts

    def _source(self, points: Ints) -> tuple[Ints, Neighbours]:
        if self._boxed is None:
            points = landmark_order(self._distances, points)
            return points, PairNeighbours(self._distances, points)
        points = points[kd_order(self._boxed.places(points))]
        return points, BoxNeighbours(self._boxed, points)

    def _cells(
        self, distances: PointDistances, threshold: float, room: int
    ) -> Generator[float, None, BoxNeighbours | None]:
        """The finest cells whose graph fits."""
        for detail in range(self._details.get(room, _FINEST_DETAIL), -1, -1):
            points, starts = self.points, cell_starts(distances, self.points, threshold, detail)
            if self._group_of is not None:
                cell_of = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
                keys = cell_of * (self._group_of.max() + 1) + self._group_of[points]
                points = points[np.argsort(keys, kind="stable")]
                starts = starts_of(np.unique(keys, return_counts=True)[1])
            cells = BoxNeighbours(distances, points, starts)
            yield 150 * len(points)
            if cells.estimated_entries(threshold) <= room:
                self._details[room] = min(detail + 1, _FINEST_DETAIL)
                return cells
        return None

    def _least_blocked(
        self, threshold: float, picks: Ints, rng: np.random.Generator
    ) -> Generator[float, None, Ints]:
        """The points, from those that the fewest picks conflict with. They are the next to fit."""
        distances, points = self._distances, self.points
        blockers, done = rng.random(len(points)), 0
        outward = distances.costly_rows
        ends = (picks, points) if outward else (points, picks)
        for pairs in close_pairs(distances, *ends, threshold) if len(picks) else ():
            starts, members = pairs.targets
            if outward:
                np.add.at(blockers, members, 1)
            else:
                blockers[done : done + len(starts) - 1] += np.diff(starts)
                done += len(starts) - 1
            yield pairs.work
        return points[np.argsort(blockers)]
