"""Listing only the close pairs that an excuse may leave, such as those within a month."""

import numpy as np

from ammd_opt.bitsets.sparse import Lists, SparseRows, joined, lists_of, rows_of, some_rows
from ammd_opt.core.arrays import Ints
from ammd_opt.core.budget import Budget
from ammd_opt.spaces.index.base import Index
from ammd_opt.spaces.index.neighbours import Neighbours
from ammd_opt.spaces.rules.distances import MARGIN, Apart

_LEAST_POINTS = 2_000  # in a slab, so that its own index pays


class Renumbered:
    """Some neighbours that take and give other numbers: their vertex i is `names[i]`."""

    def __init__(self, near: Neighbours, names: Ints) -> None:
        self._near, self._names, self._order = near, names, np.argsort(names)
        self._sorted = names[self._order]

    def rows(self, names: Ints, threshold: float, budget: Budget) -> tuple[SparseRows, float]:
        vertices = self._order[np.searchsorted(self._sorted, names)]
        found = list(self._near.under(budget).within(vertices, threshold))
        starts, members = lists_of(joined([rows for rows, _ in found]))
        work = sum(work for _, work in found) + 15 * len(members)
        return rows_of(Lists(starts, self._names[members])), work


class Slabs:
    """The points, cut by the excuse's first column into slabs so wide that it excuses every pair
    with a slab between them. Each slab then has a small index, with the two beside it.

    A point with an empty cell is in every index, and looks among all. Vertex i is `points[i]`.
    """

    def __init__(self, index: Index, whole: Neighbours, excuse: Apart, spacing: float) -> None:
        values = excuse.values[:, whole.points]
        empty, self._spacing = np.isnan(values).any(axis=0), spacing
        known, cuts = np.sort(values[0][~empty]), [0]
        least = max(_LEAST_POINTS, int(empty.sum()))
        while cuts[-1] + 2 * least < len(known):
            edge = known[cuts[-1]] + excuse.least * MARGIN
            cuts.append(max(cuts[-1] + least, int(np.searchsorted(known, edge, "right"))))
        edges = np.unique(known[[cut for cut in cuts[1:] if cut < len(known)]])
        slab = np.where(empty, len(edges) + 1, np.searchsorted(edges, values[0], "right"))
        order = np.argsort(slab, kind="stable")
        self.points, self._slab = whole.points[order], slab[order]
        starts = np.searchsorted(self._slab, np.arange(len(edges) + 2))
        name_of = np.empty(index.distances.n, np.int64)
        name_of[self.points] = np.arange(len(order))
        self.whole, self._lookers = Renumbered(whole, name_of[whole.points]), []
        for number in range(len(edges) + 1):
            beside = self.points[
                starts[max(number - 1, 0)] : starts[min(number + 2, len(edges) + 1)]
            ]
            near = index.neighbours(np.append(beside, whole.points[empty]), spacing, whole.budget)
            self._lookers.append(Renumbered(near, name_of[near.points]))
        self._lookers.append(self.whole)

    def rows(self, vertices: Ints, budget: Budget) -> tuple[SparseRows, float]:
        order = np.argsort(self._slab[vertices], kind="stable")
        runs = np.split(vertices[order], 1 + np.flatnonzero(np.diff(self._slab[vertices[order]])))
        found = [self._lookers[self._slab[run[0]]].rows(run, self._spacing, budget) for run in runs]
        rows = some_rows(joined([rows for rows, _ in found]), np.argsort(order))
        return rows, sum(work for _, work in found) + 100_000 * len(runs)
