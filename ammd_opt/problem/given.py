"""The set that a run starts from, as positions."""

from typing import NamedTuple

import numpy as np

from ammd_opt.core.arrays import Ints
from ammd_opt.problem.nearest import nearest_in_groups
from ammd_opt.spaces.distances import Distances

STARTS = ("greedy", "bac", "bcr", "bcf", "antichain", "none")


class GivenStart(NamedTuple):
    """Different points, in the order in which they were given. `place` names them in messages."""

    points: Ints
    place: str
    notices: list[str]


def without_repeats(points: Ints) -> Ints:
    """Each point where it first occurs, in that order."""
    return points[np.sort(np.unique(points, return_index=True)[1])]


def merged_into(distances: Distances, points: Ints, distinct: Ints, group_of: Ints) -> Ints:
    """Each point, or if it was merged away, the distinct one of its place and group."""
    repeats, merged = ~np.isin(points, distinct), points.copy()
    if repeats.any():
        distances, group_of = distances.twins(group_of)
        merged[repeats] = nearest_in_groups(distances, distinct, points[repeats], group_of).index
    return merged
