"""Cells for crowded points, whose pairs are too many to list."""

from collections.abc import Generator

import numpy as np

from ammd_opt.bitsets.sparse import starts_of
from ammd_opt.core.arrays import Floats, Ints
from ammd_opt.solver.conflicts.neighbours.boxes import BoxNeighbours
from ammd_opt.spaces.points.bands import first_norm
from ammd_opt.spaces.points.distances import PointDistances
from ammd_opt.spaces.points.metrics import LARGEST, SQUARES

_FIRST_DETAIL = 5
_FINEST_DETAIL = 12
# Halving the cells seldom makes their graph less than this much larger.
_LEAST_GROWTH = 1.5


class Crowds:
    """Each node of the k-d order that holds at most one pick is cut into 2^detail cells.

    So cells are as large as their region is crowded, and elsewhere they are single points. No cell
    mixes two of the groups that `group_of` gives all points, if it is given.
    """

    def __init__(self, distances: PointDistances, points: Ints, group_of: Ints | None) -> None:
        self._distances, self._points, self._group_of = distances, points, group_of
        self._places = low = high = distances.places(points)
        self._widths: list[Floats] = []  # of the nodes of 2, 4, 8 and more points
        while len(low) > 1:
            pairs = np.arange(0, len(low), 2)
            low, high = np.minimum.reduceat(low, pairs), np.maximum.reduceat(high, pairs)
            widths, norm = np.zeros(len(low)), distances.metric.norm
            for span in (high - low).T:
                term = span * span if norm == SQUARES else span
                widths = np.maximum(widths, term) if norm == LARGEST else widths + term
            self._widths.append(widths)
        self._sizes: dict[int, float] = {}  # the last estimate at each detail

    def cells(self, threshold: float, room: int) -> Generator[float, None, BoxNeighbours | None]:
        """About the finest cells whose graph fits."""
        fitting = [detail for detail, size in list(self._sizes.items()) if size <= room]
        detail, best, tried = max(fitting, default=_FIRST_DETAIL), None, set()
        while 0 <= detail <= _FINEST_DETAIL and detail not in tried:
            tried.add(detail)
            cells = self._cut(threshold, detail)
            size = self._sizes[detail] = cells.estimated_entries(threshold)
            yield 100 * len(self._points)
            if size <= room:
                best = cells
                if self._sizes.get(detail + 1, _LEAST_GROWTH * size) > room:
                    break
            detail += 1 if size <= room else -1
        return best

    def _cut(self, threshold: float, detail: int) -> BoxNeighbours:
        points, places = self._points, self._places
        narrow = first_norm(self._distances.metric, threshold)
        levels = np.zeros(1, np.int8)
        for level in range(len(self._widths), detail, -1):
            widths = self._widths[level - 1]
            levels = np.repeat(levels, 2)[: len(widths)]
            levels[(levels == 0) & (widths < narrow)] = level - detail
        positions = np.arange(len(points))
        levels = levels[np.minimum(positions >> detail + 1, len(levels) - 1)]
        starts = np.append(np.flatnonzero(positions >> levels << levels == positions), len(points))
        if self._group_of is not None:
            cell_of = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
            keys = cell_of * (self._group_of.max() + 1) + self._group_of[points]
            order = np.argsort(keys, kind="stable")
            points, places = points[order], places[order]
            starts = starts_of(np.unique(keys, return_counts=True)[1])
        return BoxNeighbours(self._distances, points, places, starts)
