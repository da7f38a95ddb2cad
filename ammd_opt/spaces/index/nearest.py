"""Each point's nearest source, from blocks of distances."""

import math
from typing import NamedTuple

import numpy as np

from ammd_opt.core.arrays import Floats, Ints, Matrix
from ammd_opt.core.budget import Budget
from ammd_opt.core.compiling import kernel
from ammd_opt.spaces.distances import Distances, row_blocks

_PAIRS_PER_TASK = 2**17
_WORK_PER_TASK = 2**22


class Nearest(NamedTuple):
    """For each point, its dmin to the nearest source, that source's number, and the next dmin.

    The `runner_up` is only a guide: an index may pass over ties, or give a rougher figure.
    """

    distance: Floats
    source: Ints
    runner_up: Floats

    @classmethod
    def unreached(cls, sources: Ints, points: Ints) -> "Nearest":
        """Every point is infinitely far from a source that is not itself, if there is one."""
        other = (points == sources[0]) * 1 if len(sources) > 1 else np.zeros(len(points), np.int64)
        return cls(np.full(len(points), math.inf), other, np.full(len(points), math.inf))

    def of(self, part: slice) -> "Nearest":
        return Nearest(self.distance[part], self.source[part], self.runner_up[part])


def nearest_by_blocks(distances: Distances, sources: Ints, points: Ints, budget: Budget) -> Nearest:
    found = Nearest.unreached(sources, points)
    if not distances.symmetric:
        for number, source in enumerate(sources.tolist()):
            budget.check()
            row = _dmin_to(distances, source, points, budget)
            _absorb(row, sources, number, points, found)
        return found
    # A point may take longer to fetch than to compare, so it meets many sources at once.
    pairs = min(_PAIRS_PER_TASK, _WORK_PER_TASK // distances.pair_cost)
    width = max(64, pairs // max(len(sources), 1))

    def absorb(left: int) -> None:
        here, some = points[left : left + width], found.of(slice(left, left + width))
        for rows in row_blocks(len(sources), width, pairs):
            budget.check()
            _absorb(
                distances.block_in_time(sources[rows], here, budget),
                sources,
                rows.start,
                here,
                some,
            )

    budget.share(absorb, range(0, len(points), width))
    return found


def _dmin_to(distances: Distances, source: int, points: Ints, budget: Budget) -> Matrix[Floats]:
    if not distances.called:
        return distances.closest(source)[None, points]
    here, measure = np.array([source]), distances.block_in_time
    return np.minimum(measure(here, points, budget), measure(points, here, budget).T)


@kernel
def _absorb(block: Matrix[Floats], sources: Ints, first: int, points: Ints, found: Nearest) -> None:
    """The block's rows are those of the sources from `first` on."""
    nearest, owners, runner_up = found
    for number in range(first, first + len(block)):
        row, source = block[number - first], sources[number]
        for at in range(len(points)):
            value = math.inf if points[at] == source else row[at]
            owners[at] = number if value < nearest[at] else owners[at]
            runner_up[at] = min(runner_up[at], max(nearest[at], value))
            nearest[at] = min(nearest[at], value)
