"""Farthest-first traversal (Gonzalez, 1985): the step that Greedy, Clust and the first bound share.

Split the points into one cluster fewer than there are picks. Two picks then share a cluster, so no
set scores more than the widest cluster is wide.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ammd_opt.bitsets.rows import has_room
from ammd_opt.core.arrays import Floats, Ints
from ammd_opt.core.budget import Budget
from ammd_opt.core.compiling import kernel, subroutine
from ammd_opt.core.quotas import Quotas
from ammd_opt.spaces.index.nearest import nearest_by_blocks
from ammd_opt.spaces.index.rows import Rows, widest_pair

MARKED = -1.0
NO_OWNER = -1

_SHORTLISTS = (2048, 64)  # the second is drawn from the first

DiameterBound = Callable[[Rows, int, Ints], float]


class Picks(NamedTuple):
    """The picks so far, `made[0]` of them, each with its gap when it was picked.

    `given` counts each group's picks, and `made[1]` those that are made or owed to a group.
    """

    points: Ints
    gaps: Floats
    made: Ints
    quotas: Quotas
    given: Ints

    @classmethod
    def empty(cls, need: int, quotas: Quotas) -> "Picks":
        made = np.array([0, quotas.least.sum()])
        return cls(np.zeros(need, np.int64), np.zeros(need), made, quotas, 0 * quotas.least)

    def open_gaps(self, gaps: Floats, points: Ints | slice) -> Floats:
        """The gaps of these points, marked where the quotas rule out the next pick."""
        if not self.quotas.binding:
            return gaps
        group_of, least, most = self.quotas
        is_open = self.given < (least if self.made[1] >= len(self.points) else most)
        return np.where(is_open[group_of[points]], gaps, MARKED)


class Clusters(NamedTuple):
    """No set scores more than `bound`. `owners()` gives each point the number of its centre.

    A point with NO_OWNER needs no cluster: a set that holds it scores at most its ceiling.
    """

    bound: float
    centres: Ints
    owners: Callable[[], Ints]


class Traversal:
    """Centres, and how far each of `points` is from them.

    `gaps` holds dmin to the nearest centre, at most `ceiling`, and `owners` the number of the
    centre that sets it. A point that cannot become a centre has the gap MARKED: it is not among
    `points`, or is a centre already, or its least dmax to a centre, `spans`, is below `radius`.
    Where the farthest points lie far from each other too, `looks_ahead` finds many in one pass.
    """

    def __init__(
        self,
        rows: Rows,
        points: Ints,
        ceiling: Floats,
        diameter_bound: DiameterBound = lambda *_: math.inf,
        radius: float = 0.0,
        looks_ahead: bool = False,
    ) -> None:
        self.rows, self.points, self.ceiling, self.radius = rows, points, ceiling, radius
        self._diameter_bound = diameter_bound
        self._looks_ahead = looks_ahead and rows.matrix is None
        self.exact = rows.exact  # whether the gaps are the distances to the last bit
        self.centres: list[int] = []
        self.gaps = np.full(len(ceiling), MARKED)
        self.gaps[points] = ceiling[points]
        self.owners = np.full(len(ceiling), NO_OWNER, np.int64)
        self.spans = np.full(len(ceiling), math.inf)

    def add(self, centre: int) -> int | None:
        """Returns the unmarked point that is now farthest, the first among equals."""
        number = self._number(centre)
        outward, inward = self.rows.of(centre)
        farthest = _absorb(outward, inward, self.radius, number, self.gaps, self.spans, self.owners)
        return None if farthest < 0 else farthest

    def _number(self, centre: int) -> int:
        self.gaps[centre], self.owners[centre] = MARKED, len(self.centres)
        self.centres.append(centre)
        return len(self.centres) - 1

    def fill(self, picks: Picks, first: int, budget: Budget) -> None:
        """Make the picks, from this point if it is not -1. All but the last become centres."""
        need = len(picks.points)
        while (made := int(picks.made[0])) < need:
            budget.check()
            gaps = picks.open_gaps(self.gaps, slice(None))
            point = first if first >= 0 and not made else int(gaps.argmax())
            take(picks, point, gaps[point])
            if made and self._looks_ahead:
                self._look_ahead(picks, np.arange(len(gaps)), gaps, MARKED, _SHORTLISTS, budget)
                if len(centres := picks.points[made : min(picks.made[0], need - 1)]):
                    self._draw_nearer(centres, budget)
                for centre in centres.tolist():
                    self._number(centre)
            elif made + 1 < need:
                self.add(point)

    def _look_ahead(
        self,
        picks: Picks,
        points: Ints,
        gaps: Floats,
        rival: float,
        sizes: Sequence[int],
        budget: Budget,
    ) -> None:
        """Make the further picks that can be told from the farthest of these points alone.

        Gaps only shrink, so a point above the old gap of all off the shortlist is farthest.
        """
        if (rank := len(gaps) - 1 - sizes[0]) >= 0:
            rival = max(np.partition(gaps, rank)[rank], rival)
        points, gaps, seen = points[gaps > rival], gaps[gaps > rival], picks.made[0] - 1
        while len(points) and picks.made[0] < len(picks.points):
            budget.check()
            new, seen = picks.points[seen : picks.made[0]], picks.made[0]
            gaps = np.minimum(gaps, self.rows.distances.block(new, points).min(axis=0))
            gaps = picks.open_gaps(gaps, points)
            in_the_running = (gaps > rival) & (points != new[:, None]).all(axis=0)
            points, gaps = points[in_the_running], gaps[in_the_running]
            if len(points):
                take(picks, int(points[gaps.argmax()]), gaps.max())
            if len(sizes) > 1:
                self._look_ahead(picks, points, gaps, rival, sizes[1:], budget)

    def _draw_nearer(self, centres: Ints, budget: Budget) -> None:
        gaps, owners, _ = nearest_by_blocks(self.rows.distances, centres, self.points, budget)
        closer = np.flatnonzero(gaps < self.gaps[self.points])
        self.gaps[self.points[closer]] = gaps[closer]
        self.owners[self.points[closer]] = len(self.centres) + owners[closer]

    def clusters(self, budget: Budget) -> Clusters:
        """The points that share their nearest centre, also if `fill` was cut short."""
        owners = self.owners[self.points]
        owned = owners != NO_OWNER
        bound = float(self.ceiling[self.points[~owned]].max(initial=0.0))
        if owned.any():
            bound = max(bound, self._widest(self.points[owned], owners[owned], budget))
        return Clusters(bound, np.array(self.centres, np.int64), lambda: owners)

    def _widest(self, points: Ints, owners: Ints, budget: Budget) -> float:
        order = np.argsort(owners.astype(np.min_scalar_type(owners.max())), kind="stable")
        points, ends, widest = points[order], np.cumsum(np.bincount(owners)), 0.0
        if self.rows.matrix is not None:
            return widest_pair(self.rows.matrix, points, ends[owners[order]], budget)[0]
        for centre, group in zip(self.centres, np.split(points, ends[:-1]), strict=True):
            budget.check()
            widest = max(widest, self._diameter_bound(self.rows, centre, group))
        return widest


@subroutine
def is_open(picks: Picks, point: int) -> bool:
    all_owed = picks.made[1] >= len(picks.points)
    return has_room(picks.quotas, picks.given, picks.quotas.group_of[point], all_owed)


@subroutine
def take(picks: Picks, point: int, gap: float) -> None:
    """Python may call this too."""
    group = picks.quotas.group_of[point]
    picks.points[picks.made[0]], picks.gaps[picks.made[0]] = point, gap
    picks.made[0] += 1
    picks.made[1] += picks.given[group] >= picks.quotas.least[group]
    picks.given[group] += 1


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
