"""The maximum independent set problem of one graph: a set, and a proven bound.

The graph is reduced, and what is left falls into components, whose counts and bounds add up.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from ammd_opt.bitsets.sparse import SparseRows, components, first_fit, subgraph
from ammd_opt.core.arrays import Flags, Ints
from ammd_opt.core.quotas import Quotas
from ammd_opt.mis.bounds.cliques.cover import COUNTING
from ammd_opt.mis.part import Part
from ammd_opt.mis.reductions.sparse import Reduced, moved_off_dropped, reduce_sparse
from ammd_opt.mis.reductions.weighted import Lightened, reduce_weighted
from ammd_opt.mis.setting import Setting

# Small components share a part, so that a kernel's call serves many.
_PART_POINTS = 2_000


class Instance:
    """The picks must be `usable`, and `start` is a set to begin with.

    Under `quotas` only sets of `need` picks count. Where points differ in `worth`, totals take
    the place of counts. The reductions have `settled` so much, and a `Driver` works on the `parts`.
    Part i numbers the graph's `vertices[i]`.
    """

    def __init__(
        self,
        graph: SparseRows,
        usable: Flags,
        start: Ints,
        setting: Setting,
        quotas: Quotas | None = None,
        need: int = 0,
        worth: Ints | None = None,
    ) -> None:
        self.divided = quotas is None
        started = first_fit(graph, start[usable[start]])
        reduced: Reduced | Lightened
        if worth is None:
            reduced = reduce_sparse(graph, usable, setting, quotas and quotas.group_of)
            started, self.settled = (
                moved_off_dropped(graph, reduced.chains, started),
                len(reduced.taken),
            )
            self._completed: Callable[[Ints], Ints] = partial(np.append, reduced.taken)
        else:
            reduced = reduce_weighted(graph, usable, worth, setting.budget)
            worth, self.settled = reduced.worth, reduced.gain
            self._completed = partial(reduced.completed, graph)
        self._reductions = reduced.proof() if setting.logging else None
        if quotas is None:
            starts, members = components(graph, reduced.alive)
        else:
            members = np.flatnonzero(reduced.alive)
            starts = np.unique([0, len(members)])
        self.parts: list[Part] = []
        self.vertices: list[Ints] = []
        for first, end in pairwise(_part_ends(starts)):
            setting.budget.check()
            vertices = members[starts[first] : starts[end]]
            ranges, hint = starts[first : end + 1] - starts[first], started[vertices].nonzero()[0]
            rules = quotas and quotas.of(vertices)
            own = None if worth is None else worth[vertices]
            self.parts.append(
                Part(subgraph(graph, vertices), ranges, hint, setting, rules, need, own)
            )
            self.vertices.append(vertices)
        self.work = 100_000 + 200 * len(graph.entries)

    @property
    def lower(self) -> int:
        return self.settled + sum(part.lower for part in self.parts)

    @property
    def upper(self) -> int:
        return self.settled + sum(part.upper for part in self.parts)

    @property
    def methods(self) -> set[str]:
        """Those that gave the bounds of its components."""
        return {bound.by for part in self.parts for bound in part.bounds}

    def picks(self) -> Ints:
        chosen = [each[part.best[0]] for each, part in zip(self.vertices, self.parts, strict=True)]
        return self._completed(np.concatenate([np.arange(0), *chosen]))

    def proof(self, names: Ints) -> Iterator[list[Any]]:
        """The steps that show `upper`, with these names for the vertices. The run must log."""
        assert self._reductions is not None
        yield from self._reductions(names)
        for vertices, part in zip(self.vertices, self.parts, strict=True):
            named = names[vertices]
            for (first, end), (most, proof, _) in zip(
                pairwise(part.starts), part.bounds, strict=True
            ):
                if self.divided:
                    yield ["part", named[first:end].tolist(), most]
                if proof is not None:
                    yield from proof(named)
                    if not self.divided:
                        return
        yield from COUNTING(names)


def _part_ends(starts: Ints) -> list[int]:
    """A large component has a part of its own."""
    sizes = np.diff(starts)
    large = np.flatnonzero(sizes > _PART_POINTS // 4)
    filled = np.flatnonzero(np.diff(starts // _PART_POINTS)) + 1
    return np.unique([0, len(sizes), *large, *(large + 1), *filled]).tolist()
