"""Each point's nearest pick or existing point."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ammd_opt.core.arrays import Ints
from ammd_opt.core.budget import Budget
from ammd_opt.core.result import Assignment
from ammd_opt.spaces.distances import Distances
from ammd_opt.spaces.indexes import index_of
from ammd_opt.spaces.space import Space


@dataclass(frozen=True, eq=False)
class Outside:
    """Existing points that are not in the input. They follow its points in `joined`.

    With `group_of`, which covers all the joined points, each bears only on its own group.
    """

    space: Space
    joined: Distances
    group_of: Ints | None = None

    @cached_property
    def nearest(self) -> Assignment:
        """For each point of the input."""
        return self.nearest_below(math.inf)

    def nearest_below(self, limit: float, points: Ints | None = None) -> Assignment:
        """Quicker, as a point with none below the limit may get infinity."""
        n = self.joined.n - self.space.n
        sources, points = np.arange(n, self.joined.n), np.arange(n) if points is None else points
        return nearest_in_groups(self.joined, sources, points, self.group_of, limit)


def nearest_in_groups(
    distances: Distances,
    sources: Ints,
    points: Ints,
    group_of: Ints | None,
    limit: float = math.inf,
) -> Assignment:
    """For points that are no sources. One whose group has no source gets -1 and infinity."""
    found = Assignment(np.full(len(points), -1), np.full(len(points), math.inf))
    group_of = np.zeros(distances.n, np.int64) if group_of is None else group_of
    offered, index = _by_group(group_of[sources]), index_of(distances)
    for group, places in _by_group(group_of[points]).items():
        if group in offered:
            own = sources[offered[group]]
            found.distance[places], numbers, _ = index.nearest_below(
                own, points[places], limit, Budget()
            )
            found.index[places] = own[numbers]
    return found


def _by_group(groups: Ints) -> dict[int, Ints]:
    order = np.argsort(groups, kind="stable")
    names, starts = np.unique(groups[order], return_index=True)
    return dict(zip(names.tolist(), np.split(order, starts)[1:], strict=True))
