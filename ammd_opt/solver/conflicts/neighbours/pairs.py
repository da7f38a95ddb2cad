"""Conflicts from lists of close pairs: for graphs, matrices, fingerprints and embeddings."""

import math
from collections.abc import Generator

import numpy as np

from ammd_opt.bitsets.sparse import SparseRows, both_ways, rows_of, tile_count
from ammd_opt.core.arrays import Ints
from ammd_opt.solver.conflicts.neighbours.source import Conflicts
from ammd_opt.spaces.close_pairs import ClosePairs, close_pairs, close_pairs_among
from ammd_opt.spaces.distances import Distances
from ammd_opt.spaces.points.tree import kd_order

_KEPT_PAIRS = 8_000_000
_SAMPLED_ROWS = 32
_LANDMARKS = 4


class PairNeighbours:
    """The pairs of the highest threshold so far are kept if they are few, and serve lower ones."""

    def __init__(self, distances: Distances, points: Ints) -> None:
        self._distances, self._points = distances, points
        self._kept: tuple[float, list[ClosePairs]] = (0.0, [])
        self._estimate = (math.inf, 0.0)

    def conflicts(self, threshold: float, room: int) -> Generator[float, None, Conflicts | None]:
        distances, points, (reach, known) = self._distances, self._points, self._kept
        n, most = len(points), len(points) * tile_count(len(points))
        if threshold <= reach:
            blocks = (pairs.below(threshold) for pairs in known)
        elif most > room and self._estimated_entries(threshold, room) > room:
            return None
        else:
            blocks = (pairs for pairs in close_pairs_among(distances, points, threshold))
        # Pages that are not written cost no memory.
        starts, entries = np.zeros(n + 1, np.int64), np.empty(min(room, most), np.int64)
        kept: list[ClosePairs] | None = [] if threshold > reach else None
        done, listed, longest = 0, 0, 0.0
        for pairs in blocks:
            rows, first = rows_of(pairs.targets), starts[done]
            if first + len(rows.entries) > len(entries):
                return None
            entries[first : first + len(rows.entries)] = rows.entries
            starts[done : done + len(rows.starts)] = first + rows.starts
            done, listed = done + len(rows.starts) - 1, listed + len(pairs.targets.members)
            if pairs.distances is None:
                kept, longest = None, math.nextafter(threshold, 0)
            else:
                longest = max(longest, float(pairs.distances.max(initial=0)))
            kept = None if kept is None or listed > _KEPT_PAIRS else [*kept, pairs]
            yield pairs.work + 5 * len(pairs.targets.members)
        if kept is not None and threshold > self._kept[0]:
            self._kept = (threshold, kept)
        graph = SparseRows(starts, entries[: starts[-1]])
        return Conflicts(both_ways(graph), points, longest)

    def _estimated_entries(self, threshold: float, room: int) -> float:
        if threshold >= self._estimate[0] and self._estimate[1] > room:
            return self._estimate[1]
        sample = self._points[:: 1 + len(self._points) // _SAMPLED_ROWS]
        blocks = close_pairs(self._distances, sample, self._points, threshold)
        entries = sum(len(rows_of(pairs.targets).entries) for pairs in blocks)
        self._estimate = threshold, entries * len(self._points) / len(sample)
        return self._estimate[1]


def landmark_order(distances: Distances, points: Ints) -> Ints:
    """The points in k-d order of their distances from a few of them that lie far apart."""
    rows = [distances.block(points[:1], points)[0]]
    for turn in range(_LANDMARKS):
        farthest = np.min(rows[-turn or -1 :], axis=0).argmax()
        rows.append(distances.block(points[farthest, None], points)[0])
    places = np.column_stack(rows[1:])
    finite = np.isfinite(places)
    return points[kd_order(np.where(finite, places, places.max(initial=0, where=finite)))]
