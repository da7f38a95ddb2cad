"""The index of a list of pairs, which looks at the listed pairs alone."""

import math

import numpy as np

from ammd_opt.bitsets.sparse import Lists, starts_of
from ammd_opt.core.arrays import Ints
from ammd_opt.core.budget import UNLIMITED, Budget
from ammd_opt.spaces.index.base import Index
from ammd_opt.spaces.index.listing import Pair
from ammd_opt.spaces.index.nearest import Nearest
from ammd_opt.spaces.index.neighbours import PAIRS_PER_BLOCK, Candidates, Neighbours
from ammd_opt.spaces.pairs.distances import PairDistances

_WORK_PER_PAIR = 40.0  # nanoseconds


class PairNeighbours(Neighbours):
    """The points ascend."""

    distances: PairDistances
    lists_whole_rows = True
    sampled_rows, strip_rows = 1024, 2**16

    def candidates(
        self, vertices: Ints, threshold: float, end: int, inward: bool = False
    ) -> Candidates:
        starts, sources = self.distances.starts, self.points[vertices[: self.strip_rows]]
        sizes = (starts[sources + 1] - starts[sources]).cumsum()
        count = max(int(np.searchsorted(sizes, PAIRS_PER_BLOCK)), 1)
        rows, columns, values = self.distances.listed(sources[:count], self.points)
        close = values < threshold
        lists = Lists(starts_of(np.bincount(rows[close], minlength=count)), columns[close])
        return Candidates(vertices[:count], lists, values[close], _WORK_PER_PAIR * sizes[count - 1])


class PairIndex(Index):
    distances: PairDistances
    has_tree = True  # the list serves as one

    def neighbours(
        self, points: Ints, around: float = 0.0, budget: Budget = UNLIMITED
    ) -> Neighbours:
        return PairNeighbours(self.distances, np.sort(points), budget)

    def nearest(self, sources: Ints, points: Ints, budget: Budget) -> Nearest:
        found, order = Nearest.unreached(sources, points), np.argsort(sources)
        rows, columns, values = self.distances.listed(points, sources[order])
        numbers = order[columns]
        values[points[rows] == sources[numbers]] = math.inf
        np.minimum.at(found.distance, rows, values)
        least = (values == found.distance[rows]) & (values < math.inf)
        found.source[rows[least]] = numbers[least]
        np.minimum.at(found.runner_up, rows[~least], values[~least])
        return found

    def closest_pair(self, points: Ints, budget: Budget = UNLIMITED) -> Pair:
        points = np.sort(points)
        rows, columns, values = self.distances.listed(points, points)
        values[rows >= columns] = math.inf
        at = values.argmin()
        one, other = (rows[at], columns[at]) if values[at] < math.inf else (0, 1)
        return float(values[at]), int(points[one]), int(points[other])
