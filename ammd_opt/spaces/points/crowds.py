"""Cells for crowded points, whose pairs are too many to list."""

import numpy as np

from ammd_opt.bitsets.sparse import starts_of
from ammd_opt.core.arrays import Floats, Ints
from ammd_opt.spaces.points.bands import first_norm
from ammd_opt.spaces.points.distances import PointDistances


class Crowds:
    """Each node of the k-d order that holds at most one pick is cut into 2^detail cells.

    So cells are as large as their region is crowded, and elsewhere they are single points.
    """

    def __init__(self, distances: PointDistances, points: Ints) -> None:
        self._distances, self._points = distances, points
        self._places = low = high = distances.places(points)
        self._widths: list[Floats] = []  # of the nodes of 2, 4, 8 and more points
        while len(low) > 1:
            pairs = np.arange(0, len(low), 2)
            low, high = np.minimum.reduceat(low, pairs), np.maximum.reduceat(high, pairs)
            self._widths.append(distances.metric.diagonals((high - low).T))

    def cut(
        self, threshold: float, detail: int, group_of: Ints | None
    ) -> tuple[Ints, Floats, Ints]:
        """The points cell by cell, their places, and where each cell starts."""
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
        if group_of is not None:
            cell_of = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
            keys = cell_of * (group_of.max() + 1) + group_of[points]
            order = np.argsort(keys, kind="stable")
            points, places = points[order], places[order]
            starts = starts_of(np.unique(keys, return_counts=True)[1])
        return points, places, starts
