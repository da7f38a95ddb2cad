"""The conflicts under a rule: the plain space lists the close pairs, and the rule sifts them."""

import math
from collections.abc import Callable

import numpy as np

from ammd_opt.bitsets.sparse import (
    Lists,
    SparseRows,
    both_ways,
    joined,
    lists_of,
    row_count,
    rows_of,
    some_rows,
    united,
)
from ammd_opt.core.arrays import Flags, Ints
from ammd_opt.core.budget import UNLIMITED, Budget
from ammd_opt.core.locks import cached_property
from ammd_opt.spaces.distances import Distances
from ammd_opt.spaces.index.base import Index
from ammd_opt.spaces.index.listing import Pair
from ammd_opt.spaces.index.nearest import Nearest
from ammd_opt.spaces.index.neighbours import ClosePairs, Neighbours
from ammd_opt.spaces.points.distances import PointDistances
from ammd_opt.spaces.rules.distances import MARGIN, Apart, RuledDistances
from ammd_opt.spaces.rules.slabs import Renumbered, Slabs

_MEASURED_WORK = 1e6  # nanoseconds, up to which all pairs are measured sooner than they are listed
_WORK_PER_PAIR = 15
_SLABS_FROM = 10_000  # points

IndexOf = Callable[[Distances], Index]


class RuledIndex(Index):
    distances: RuledDistances

    def __init__(self, distances: RuledDistances, index_of: IndexOf) -> None:
        super().__init__(distances)
        self.plain, self.index_of = index_of(distances.plain), index_of
        self.has_tree = self.plain.has_tree

    @property
    def is_map(self) -> bool:
        return False  # whose samples and balls need true distances

    @property
    def fits_by_rows(self) -> bool:
        return self.has_tree or self.distances.costly_rows

    def neighbours(
        self, points: Ints, around: float = 0.0, budget: Budget = UNLIMITED
    ) -> Neighbours:
        return RuledNeighbours(self, points, budget)

    def distinct(self, points: Ints, group_of: Ints, threshold: float = math.inf) -> Ints:
        return self.plain.distinct(points, self.distances.twins(group_of)[1], threshold)

    def _is_quick(self, pairs: int) -> bool:
        distances = self.distances
        return not distances.costly_rows and (
            distances.called or pairs * distances.pair_cost < _MEASURED_WORK
        )

    def nearest(self, sources: Ints, points: Ints, budget: Budget) -> Nearest:
        if self._is_quick(len(sources) * len(points)):
            return super().nearest(sources, points, budget)
        near = self.neighbours(np.union1d(sources, points), budget=budget)
        rival, vertices, done = np.full(len(near.points), -1), near.vertices_of(sources), 0
        for rows, _ in near.within(vertices, self.distances.rule.spacing):
            starts, members = lists_of(rows)
            numbers = np.repeat(done + np.arange(row_count(rows)), np.diff(starts))
            others = members != vertices[numbers]
            rival[members[others]], done = numbers[others], done + row_count(rows)
        found, rival = Nearest.unreached(sources, points), rival[near.vertices_of(points)]
        found.distance[rival >= 0], found.source[rival >= 0] = 0, rival[rival >= 0]
        return found

    def closest_pair(self, points: Ints, budget: Budget = UNLIMITED) -> Pair:
        distances, owners, _ = self.nearest(points, points, budget)
        first = int(distances.argmin())
        return float(distances[first]), int(points[first]), int(points[owners[first]])


class RuledNeighbours(Neighbours):
    """Any threshold above 0 gives the conflicts."""

    lists_whole_rows = True

    def __init__(self, index: RuledIndex, points: Ints, budget: Budget) -> None:
        self._rule = rule = index.distances.rule
        self._plain = index.plain.neighbours(points, rule.spacing, budget)
        self.strip_rows, self.sampled_rows = self._plain.strip_rows, self._plain.sampled_rows
        self._slabs = None
        if rule.excuses and len(points) > _SLABS_FROM and not index.distances.costly_rows:
            self._slabs = Slabs(index.plain, self._plain, rule.excuses[0], rule.spacing)
        super().__init__(index.distances, (self._slabs or self._plain).points, budget)
        self._existing = rule.existing[self.points]
        self._demands = [
            _Demand(each, self.points, index.index_of, budget) for each in rule.demands
        ]

    def close_pairs(
        self, vertices: Ints, threshold: float, end: int, reach: float = 0.0
    ) -> ClosePairs:
        if self._slabs is None:
            rows, work = next(self._plain.under(self.budget).within(vertices, self._rule.spacing))
        else:
            rows, work = self._slabs.rows(vertices, self.budget)
        vertices = vertices[: row_count(rows)]
        if self._existing.any():
            rows = _sifted(
                rows, vertices, lambda one, other: self._existing[one] | self._existing[other]
            )
        if self._wide is not None:
            rows = united(rows, some_rows(self._wide, vertices))
        if self._rule.excuses:
            points, work = self.points, work + _WORK_PER_PAIR * 8 * len(rows.entries)
            rows = _sifted(
                rows,
                vertices,
                lambda one, other: self._rule.excuses_pair(points[one], points[other]),
            )
        for demand in self._demands:
            rows = united(rows, demand.rows(vertices, self.budget))
        return ClosePairs(rows, 0.0, work + _WORK_PER_PAIR * len(rows.entries))

    @cached_property
    def _wide(self) -> SparseRows | None:
        """The close pairs of the points that ask for other room than the spacing."""
        rule, existing = self._rule, self._existing
        room = np.maximum(rule.own[self.points], np.where(existing, rule.existing_spacing, 0))
        least = min(rule.spacing, rule.existing_spacing) if existing.any() else rule.spacing
        wide = np.flatnonzero(existing | (room > least))
        if not len(wide):
            return None
        wide = wide[np.argsort(room[wide], kind="stable")]
        runs = np.split(wide, 1 + np.flatnonzero(room[wide[1:]] != room[wide[:-1]]))
        near = self._slabs.whole if self._slabs else Renumbered(self._plain, np.arange(len(room)))
        found = joined([near.rows(run, float(room[run[0]]), self.budget)[0] for run in runs])
        # All other vertices share an empty row at the end.
        numbers = np.full(len(room), len(wide))
        numbers[wide] = np.arange(len(wide))
        return both_ways(
            some_rows(found._replace(starts=np.append(found.starts, found.starts[-1])), numbers)
        )


class _Demand:
    """The vertices that are close in some columns. Those with an empty cell are close to none."""

    def __init__(self, apart: Apart, points: Ints, index_of: IndexOf, budget: Budget) -> None:
        self._apart, self._points = apart, points
        places = apart.values[:, points].T
        distances = PointDistances(np.ascontiguousarray(np.nan_to_num(places)), "euclidean")
        near = index_of(distances).neighbours(np.arange(len(points)), apart.least, budget)
        self._near = Renumbered(near, near.points)

    def rows(self, vertices: Ints, budget: Budget) -> SparseRows:
        apart, points = self._apart, self._points
        rows, _ = self._near.rows(vertices, apart.least * MARGIN + 1e-150, budget)
        return _sifted(
            rows,
            vertices,
            lambda one, other: ~(apart.gaps(points[one], points[other]) < apart.least),
        )


def _sifted(rows: SparseRows, vertices: Ints, goes: Callable[[Ints, Ints], Flags]) -> SparseRows:
    """Each row keeps its own vertex."""
    starts, members = lists_of(rows)
    owners = np.repeat(vertices[: row_count(rows)], np.diff(starts))
    return rows_of(
        Lists(starts, np.where(goes(owners, members) & (owners != members), -1, members))
    )
