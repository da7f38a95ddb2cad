"""The linear relaxation of the independent set problem, with its valid inequalities as rows.

Each round adds the rows that the LP solution violates, and takes primal-dual steps. Nothing here
needs to be trusted: `cover` checks any duals.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from ammd_opt.bitsets.sparse import (
    Lists,
    SparseRows,
    first_points,
    joined,
    per_point,
    renumbered,
    row_count,
    row_sizes,
    rows_of,
    some_rows,
    starts_of,
)
from ammd_opt.bitsets.weights import loads
from ammd_opt.core.arrays import Flags, Float32s, Floats, Ints
from ammd_opt.core.quotas import Quotas
from ammd_opt.core.random import random_state
from ammd_opt.core.turns import TURN
from ammd_opt.mis.bounds.cliques.cover import SCALE, Cover, rounded
from ammd_opt.mis.bounds.cliques.holes import violated_holes
from ammd_opt.mis.bounds.cliques.primal_dual import primal_dual
from ammd_opt.mis.bounds.cliques.separation import CliqueSeparation, singletons
from ammd_opt.mis.setting import Setting

_SEEDS_PER_PICK = 4
_USUAL_LOAD = 6  # of a point's neighbours, when no clique is violated
_HOLES_PER_PICK = 0.5
# Holes are looked for once the solution has taken shape.
_ROUNDS_BEFORE_HOLES = 8
# Among more neighbours the solution is too thinly spread to violate a hole's row.
_MOST_HOLE_DEGREE = 300
_MANY_CROWDED = 100_000
_NEARLY_FULL = 0.1
_ROUND_WORK = 300_000
# A solution that just fills the quotas is so slack that it shows few cliques, and nothing of how
# far off a bound is. So the LP gets wider quotas, a little more than it can fill.
_FIRST_STRETCH, _OVERSTRETCH = 1.5, 0.6


class WarmStart(NamedTuple):
    """An LP solution and a cover from a like graph, in this one's numbers.

    Unless the cover is `valid` here, only its cliques are used, as seeds for new ones.
    """

    solution: Float32s
    cover: Cover
    valid: bool

    def on(self, points: Ints) -> "WarmStart":
        """For the subgraph on these points, which ascend."""
        every_row = np.arange(len(self.cover.weights))
        rows = renumbered(self.cover.rows, every_row, points, len(self.solution))
        cover = self.cover._replace(rows=rows).some(np.flatnonzero(np.diff(rows.starts)))
        return WarmStart(self.solution[points], cover, self.valid)


class Relaxation:
    def __init__(
        self,
        graph: SparseRows,
        setting: Setting,
        start: WarmStart | None = None,
        quotas: Quotas | None = None,
        need: int = 0,
        demand: Ints | None = None,
    ) -> None:
        self._graph, self._n = graph, row_count(graph)
        self._start, self._quotas, self._need = start, quotas, need
        self._rng, self._random = (
            np.random.default_rng(seed := setting.budget.seed),
            random_state(seed),
        )
        self._separation = CliqueSeparation(graph)
        degrees = row_sizes(graph)
        # A pick blocks about three times the room that it needs.
        self._even, self._solution, self._covered = (self._blank() for _ in range(3))
        self._even[: self._n] = np.minimum(3 / degrees, 1)
        self._demand, self._worth = demand, None
        if demand is not None:
            self._worth = per_point(self._n, np.float32) + np.float32(1)
            self._worth[: self._n] = demand / SCALE
            self._even[: self._n] = np.minimum(3 * demand / SCALE / loads(graph, self._worth), 1)
        self._solution[: self._n] = self._even[: self._n] if start is None else start.solution
        self._seed_work = 300 + np.diff(graph.starts) * 3.0 * np.minimum(degrees, 100 + degrees / 4)
        self._rows = singletons(np.empty(0, np.int64))
        self._capacities, self._by_quota = np.empty(0, np.int64), np.empty(0, np.bool_)
        self._duals = np.empty(0, np.float32)
        self._first_holes = _ROUNDS_BEFORE_HOLES if start is None else 2 * (not start.valid)
        self._with_holes, self._crowded = setting.parameters.odd_holes, degrees > _MOST_HOLE_DEGREE
        self._all_crowded = bool(self._crowded.sum() > _MANY_CROWDED)
        self._stretch = _FIRST_STRETCH if start is None or not start.valid else 1.0
        self.rounds = 0

    @property
    def solution(self) -> Float32s:
        return self._solution[: self._n]

    def improve(self) -> Generator[float, None, Cover]:
        """One round."""
        yield from self._add_rows()
        self._solution, self._duals, self._covered = yield from primal_dual(
            self._rows,
            self._stretched(self._capacities, self._by_quota),
            self._solution,
            self._duals,
            self._even,
            self._all_crowded,
            self._worth,
        )
        if self._worth is not None:
            self._covered /= self._worth
        self.rounds += 1
        if self._quotas is not None:
            filled = min(self.solution.sum() / self._need, self._stretch)
            self._stretch = max(filled * (1 + _OVERSTRETCH / (self.rounds + 4)), 1)
        demand = SCALE if self._demand is None else self._demand
        cover = rounded(self._rows, self._capacities, self._duals, self._by_quota, self._n, demand)
        yield _ROUND_WORK + 60 * len(self._rows.entries) + 30 * self._n
        return cover

    def _stretched(self, capacities: Ints, by_quota: Flags) -> Floats:
        return np.where(by_quota, self._stretch, 1) * capacities

    def _blank(self) -> Float32s:
        return per_point(self._n, np.float32)

    def _add_rows(self) -> Generator[float, None, None]:
        graph, n, solution, start = self._graph, self._n, self._solution, self._start
        # Of the points at 0, those that are hardly covered will rise first.
        worth = self._blank()
        worth[:] = solution + self._even / 30 * np.clip(6 - 5 * self._covered, 0.05, 2)
        new: list[tuple[SparseRows, Ints | int]] = []
        if start is not None and not self.rounds:
            usable = (np.diff(start.cover.rows.starts) > 0) & ~start.cover.by_quota
            cover = start.cover.some(
                np.flatnonzero(usable & (start.valid | (start.cover.capacities == 1)))
            )
            self._rows = cover.rows if start.valid else (yield from self._grown(cover.rows, worth))
            self._capacities, self._by_quota = cover.capacities, cover.by_quota
            self._duals, self._start = (cover.weights / SCALE).astype(np.float32), None
        odds = self._rng.random(n, np.float32)
        # Where rows are missing the solution soars, and a few cliques cover thousands of its units.
        tamed = solution[:n] / np.maximum(loads(graph, solution) / _USUAL_LOAD, 1)
        seeds = np.flatnonzero(odds < _SEEDS_PER_PICK / 2 * (tamed + self._even[:n]))
        new.append(((yield from self._grown(singletons(seeds), worth)), 1))
        if self._with_holes and self.rounds >= self._first_holes:
            split = (solution * (1 - solution))[:n]
            seeds = np.flatnonzero((1 - odds < _HOLES_PER_PICK * split) & ~self._crowded)
            for part in np.array_split(seeds, 1 + len(seeds) // 200):
                new.append(violated_holes(graph, solution, part, self._random))
                yield 50_000 * len(part) + 1
        by_conflict = sum(row_count(rows) for rows, _ in new)
        if self._quotas is not None:
            new.append(self._quota_rows(self._quotas))
        self._keep_useful(new, by_conflict)

    def _grown(self, seeds: SparseRows, worth: Float32s) -> Generator[float, None, SparseRows]:
        work = self._seed_work[first_points(seeds)].sum()
        parts = []
        for part in np.array_split(np.arange(row_count(seeds)), turns := 1 + int(work / TURN)):
            parts.append(self._separation.around(some_rows(seeds, part), worth))
            yield work / turns + 1
        return joined(parts)

    def _quota_rows(self, quotas: Quotas) -> tuple[SparseRows, Ints]:
        """Each group that is over its maximum, and all groups but those short of their minimum."""
        group_of, least, most = quotas
        given = np.bincount(group_of, self.solution, len(least)) / self._stretch
        over, short = given > most, given < least
        members = np.flatnonzero(over[group_of])
        members = members[np.argsort(group_of[members], kind="stable")]
        sizes, capacities = np.bincount(group_of, minlength=len(least))[over], most[over]
        if short.any() and len(rest := np.flatnonzero(~short[group_of])):
            members, sizes = np.append(members, rest), np.append(sizes, len(rest))
            capacities = np.append(capacities, self._need - least[short].sum())
        return rows_of(Lists(starts_of(sizes), members)), capacities

    def _keep_useful(self, new: list[tuple[SparseRows, Ints | int]], by_conflict: int) -> None:
        """Old rows stay while they have weight or are nearly full. New ones must be violated."""
        old = len(self._duals)
        rows = joined([self._rows, *(rows for rows, _ in new)])
        fresh = [np.broadcast_to(capacities, row_count(rows)) for rows, capacities in new]
        capacities, places = np.concatenate([self._capacities, *fresh]), np.arange(row_count(rows))
        duals = np.pad(self._duals, (0, len(places) - old))
        by_quota = np.append(self._by_quota, places[old:] >= old + by_conflict)
        excess = loads(rows, self._solution) - self._stretched(capacities, by_quota)
        useful = (duals > 0) | (excess > np.where(places < old, -_NEARLY_FULL, 0))
        kept = places if not old else np.flatnonzero(useful)
        if len(kept):
            _, firsts, twins = np.unique(_digests(rows)[kept], True, True)
            order = np.argsort(rows.entries[rows.starts[kept[firsts]]] >> 32, kind="stable")
            duals = np.bincount(twins, duals[kept])[order].astype(np.float32)
            kept = kept[firsts[order]]
        self._rows, self._duals = some_rows(rows, kept), duals[: len(kept)]
        self._capacities, self._by_quota = capacities[kept], by_quota[kept]


def _digests(rows: SparseRows) -> Ints:
    """Two rows with the same digest count as one, which at worst loses a row."""
    mixed = rows.entries * -7046029254386353131
    mixed = (mixed ^ mixed >> 29) * 6364136223846793005
    return np.add.reduceat(mixed ^ mixed >> 32, rows.starts[:-1])
