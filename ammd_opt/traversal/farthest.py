"""Farthest-first traversal: the step that Greedy, Clust and the upper bound share."""

import math

import numpy as np

from ammd_opt.core.arrays import Floats, Ints
from ammd_opt.core.budget import Budget
from ammd_opt.core.compiling import kernel
from ammd_opt.spaces.points.distances import PointDistances
from ammd_opt.traversal.rows import Rows

MARKED = -1.0
NO_OWNER = -1

_TERMS_PER_TASK = 2**22
_PAIRS_PER_TASK = 2**17


class Traversal:
    """Centres, and how far each of `points` is from them.

    `gaps` holds dmin to the nearest centre, at most `ceiling`, and `owners` the number of the
    centre that sets it. A point that cannot become a centre has the gap MARKED: it is not among
    `points`, or is a centre already, or its least dmax to a centre, `spans`, is below `radius`.
    """

    def __init__(
        self, rows: Rows, points: Ints, radius: float = 0.0, ceiling: Floats | None = None
    ) -> None:
        n = rows.distances.n
        self.rows = rows
        self.radius = radius
        self.centres: list[int] = []
        self.gaps = np.full(n, MARKED)
        self.gaps[points] = math.inf if ceiling is None else ceiling[points]
        self.owners = np.full(n, NO_OWNER, np.int64)
        self.spans = np.full(n, math.inf)

    def add(self, centre: int) -> int | None:
        """Returns the unmarked point that is now farthest, the first among equals."""
        number = len(self.centres)
        self.gaps[centre], self.owners[centre] = MARKED, number
        self.centres.append(centre)
        outward, inward = self.rows.of(centre)
        farthest = _absorb(outward, inward, self.radius, number, self.gaps, self.spans, self.owners)
        return None if farthest < 0 else farthest

    def add_all(self, centres: list[int], budget: Budget) -> None:
        """Add centres at radius 0. After OutOfTime the traversal is of no further use."""
        distances = self.rows.distances
        if self.rows.matrix is not None or not isinstance(distances, PointDistances):
            for centre in centres:
                budget.check()
                self.add(centre)
            return
        if not centres:
            return
        # Many coordinates take longer to fetch than to compare: fetch them once for all centres.
        sources, first = np.array(centres), len(self.centres)
        pairs = min(_PAIRS_PER_TASK, _TERMS_PER_TASK // distances.dimension)
        width = max(64, pairs // len(centres))

        def absorb_part(left: int) -> None:
            part = slice(left, min(left + width, distances.n))
            block = distances.block(sources, np.arange(part.start, part.stop))
            for number, row in enumerate(block, first):
                _absorb(row, row, 0.0, number, self.gaps[part], self.spans[part], self.owners[part])

        self.centres += centres
        self.gaps[sources], self.owners[sources] = MARKED, np.arange(first, len(self.centres))
        budget.share(absorb_part, range(0, distances.n, width))


@kernel
def _absorb(
    outward: Floats,
    inward: Floats,
    radius: float,
    number: int,
    gaps: Floats,
    spans: Floats,
    owners: Ints,
) -> int:
    """MARKED is below every distance, so a marked point keeps its mark and its owner."""
    for point in range(len(gaps)):
        gap, dmin = gaps[point], min(outward[point], inward[point])
        owners[point] = number if dmin < gap else owners[point]
        span = min(spans[point], max(outward[point], inward[point]))
        spans[point] = span
        gaps[point] = MARKED if span < radius else min(gap, dmin)
    farthest, widest = -1, MARKED
    for point in range(len(gaps)):
        if gaps[point] > widest:
            farthest, widest = point, gaps[point]
    return farthest
