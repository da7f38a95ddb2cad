"""The conflict graph of some points, or what stands in for it where it is too large."""

from collections.abc import Generator
from functools import cached_property

import numpy as np

from ammd_opt.bitsets.lanes import TILE
from ammd_opt.core.arrays import Ints
from ammd_opt.solver.conflicts.neighbours.boxes import BoxNeighbours
from ammd_opt.solver.conflicts.neighbours.crowds import Crowds
from ammd_opt.solver.conflicts.neighbours.pairs import PairNeighbours, landmark_order
from ammd_opt.solver.conflicts.neighbours.source import Conflicts, Neighbours
from ammd_opt.spaces.close_pairs import close_pairs
from ammd_opt.spaces.distances import Distances
from ammd_opt.spaces.points.tree import has_tree, kd_order

# The entries that one graph may have, of 8 bytes each.
ROOM = 24_000_000
# Without cells a sample's graph is dense, and costs the square of its size.
_MOST_SAMPLED = 9_000


class ConflictGraphs:
    """No cell mixes two of the groups that `group_of` gives all points, if it is given."""

    def __init__(self, distances: Distances, points: Ints, group_of: Ints | None = None) -> None:
        self._distances, self._group_of = distances, group_of
        self._boxed = distances if has_tree(distances) else None
        self.points, self._whole = self._source(points)

    def whole(self, threshold: float, room: int) -> Generator[float, None, Conflicts | None]:
        return self._whole.conflicts(threshold, room)

    def relaxed(self, threshold: float, room: int) -> Generator[float, None, Conflicts | None]:
        """The graph of cells, whose bound holds for the points. None if there are no cells."""
        cells = (yield from self._crowds.cells(threshold, room)) if self._crowds else None
        return (yield from cells.conflicts(threshold, 2 * room)) if cells else None

    def restricted(
        self, threshold: float, room: int, picks: Ints, rng: np.random.Generator
    ) -> Generator[float, None, Conflicts]:
        """The graph of the picks and a sample, whose sets hold for all points."""
        conflicts = None
        cells = (yield from self._crowds.cells(threshold, room)) if self._crowds else None
        if cells is not None and cells.cells is not None:
            starts, members = cells.cells
            sample = rng.permutation(members[rng.integers(starts[:-1], starts[1:])])
        else:
            sample = yield from self._least_blocked(threshold, picks, rng)
            sample = sample[: min(int((TILE * room) ** 0.5), _MOST_SAMPLED) + len(picks)]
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
        return points, BoxNeighbours(self._boxed, points, self._boxed.places(points))

    @cached_property
    def _crowds(self) -> Crowds | None:
        return Crowds(self._boxed, self.points, self._group_of) if self._boxed else None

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
