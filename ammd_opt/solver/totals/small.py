"""The best few of a ranking, on Python's integers, for calls that must take almost no time."""

from typing import NamedTuple

import numpy as np

from ammd_opt.bitsets.integers import lowest
from ammd_opt.bitsets.rows import as_integers
from ammd_opt.core.arrays import Ints
from ammd_opt.spaces.distances import Distances
from ammd_opt.spaces.index.listing import Pair

_MOST_POINTS, _MOST_NODES = 256, 2_000


class Few(NamedTuple):
    """The best set, the one that going down the ranking gives, and the best set's closest pair."""

    picks: Ints
    best_first: Ints
    closest: Pair | None


def best_few(
    distances: Distances, ranked: Ints, weights: Ints, spacing: float, need: int
) -> Few | None:
    """Points after the head stand in without conflicts. The head grows until none is picked.

    None if that takes too long, or if going down the ranking finds too few.
    """
    size = need + need // 3 + 1
    while True:
        head, worth = ranked[:size], weights[ranked[: size + need]].tolist()
        block = distances.among(head)
        octets = np.packbits(block < spacing, axis=1, bitorder="little")
        rows = as_integers(octets) + [0] * (len(worth) - len(head))
        search = _Search([row | 1 << at for at, row in enumerate(rows)], worth, need)
        first = search.best
        if len(first) == need and first[-1] < size:
            search.explore((1 << len(worth)) - 1, [], 0)
            if search.nodes > _MOST_NODES:
                return None
            if max(search.best) < size:
                best = np.array(sorted(search.best, key=head.tolist().__getitem__))
                picks = head[best]
                return Few(picks, head[first], _closest(block.take(best, 0).take(best, 1), picks))
        if size >= min(len(ranked), _MOST_POINTS):
            return None
        size = min(2 * size, _MOST_POINTS)


def _closest(block: np.ndarray, points: Ints) -> Pair | None:
    if len(points) < 2:
        return None
    others = block.ravel()[1:].reshape(len(points) - 1, -1)[:, :-1]  # all but the diagonal
    row, column = divmod(int(others.argmin()), len(points))
    one, other = divmod(1 + row * (len(points) + 1) + column, len(points))
    return float(others[row, column]), int(points[one]), int(points[other])


class _Search:
    """The points are numbered from the best. It begins with those that first fit keeps."""

    def __init__(self, conflicts: list[int], worth: list[int], need: int) -> None:
        self._conflicts, self._worth, self._need, self.nodes = conflicts, worth, need, 0
        self.best: list[int] = []
        free = (1 << len(worth)) - 1
        while free and len(self.best) < need:
            self.best.append(lowest(free))
            free &= ~conflicts[self.best[-1]]
        self._total = sum(worth[point] for point in self.best)

    def explore(self, free: int, held: list[int], total: int) -> None:
        """Each greedy clique gives one pick at most, worth no more than its first point."""
        conflicts, worth = self._conflicts, self._worth
        while self.nodes <= _MOST_NODES:
            self.nodes += 1
            firsts, rest, bound, blocked, clash = [*held], free, total, 0, -1
            while rest and len(firsts) < self._need:
                firsts.append(point := lowest(rest))
                clash = point if clash < 0 and blocked >> point & 1 else clash
                bound, blocked, options = bound + worth[point], blocked | conflicts[point], rest
                while options:
                    rest ^= 1 << (point := lowest(options))
                    options &= conflicts[point] & rest
            if len(firsts) < self._need or bound <= self._total:
                return
            if clash < 0:
                self.best, self._total = firsts, bound
                return
            self.explore(free & ~conflicts[clash], [*held, clash], total + worth[clash])
            free ^= 1 << clash
