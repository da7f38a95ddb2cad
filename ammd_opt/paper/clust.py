"""Clust (Algorithm 3 of the paper), with the centres chosen farthest first."""

import math

import numpy as np

from ammd_opt.core.arrays import Ints
from ammd_opt.core.budget import Budget
from ammd_opt.spaces.index.rows import Rows
from ammd_opt.spaces.index.traversal import MARKED, Traversal


class Clust:
    """While a point is unmarked, make it a centre and mark all within `radius` of it by dmax.

    The centres are chosen on demand, as the first k often settle what is asked.

    Attributes
    ----------
    score
        The least dmin between the centres so far.
    spacing
        The least dmax between them. Every radius from `radius` to this gives the same centres:
        it marks more points, but none of those that are chosen.
    """

    def __init__(self, rows: Rows, points: Ints, first: int, radius: float) -> None:
        self.radius = radius
        self.score = self.spacing = math.inf
        unlimited = np.full(rows.distances.n, math.inf)
        self._traversal = Traversal(rows, points, unlimited, radius=radius)  # line 1
        self._next: int | None = first
        self.centres = self._traversal.centres

    @property
    def complete(self) -> bool:
        return self._next is None

    def choose(self, budget: Budget, count: float = math.inf) -> None:
        """Go on until there are `count` centres or every point is marked."""
        traversal = self._traversal
        while self._next is not None and len(self.centres) < count:  # line 2
            budget.check()
            self.score = traversal.gaps.item(self._next)
            self.spacing = min(self.spacing, traversal.spans.item(self._next))
            # Lines 4 to 6, and then line 3: of the unmarked points, the farthest is next.
            self._next = traversal.add(self._next)

    def clearance(self) -> float:
        """No centre so far is closer than this to any other, chosen or yet to come."""
        gaps = self._traversal.gaps
        return float(np.min(gaps[gaps != MARKED], initial=self.score))
