"""Weighted rows and windows, and the bound that they prove."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ammd_opt.core.arrays import Ints
from ammd_opt.mis.bounds.cliques.cover import Cover
from ammd_opt.mis.question import Proof


class WindowCover(NamedTuple):
    """Rows, and windows with a whole weight for each of their points. It is used as `Cover` is."""

    rows: Cover
    points: list[Ints]
    weights: list[Ints]
    capacities: list[int]

    def totals(self, starts: Ints) -> Ints:
        covered = np.zeros(starts[-1], np.int64)
        np.add.at(covered, np.concatenate(self.points), np.concatenate(self.weights))
        totals, firsts = self.rows.totals(starts, covered), [each[0] for each in self.points]
        np.add.at(totals, np.searchsorted(starts, firsts, "right") - 1, self.capacities)
        return totals

    def between(self, first: int, end: int) -> "WindowCover":
        chosen = [at for at, points in enumerate(self.points) if first <= points[0] < end]
        lists: Any = ([values[at] for at in chosen] for values in self[1:])
        return WindowCover(self.rows.between(first, end), *lists)

    def proof(self, group_of: Ints | None = None) -> Proof:
        def steps(names: Ints) -> Iterator[list[Any]]:
            for points, weights, capacity in zip(*self[1:], strict=True):
                if len(used := np.flatnonzero(weights)):
                    yield ["window", capacity, names[points[used]].tolist(), weights[used].tolist()]
            yield from self.rows.proof(group_of)(names)

        return steps
