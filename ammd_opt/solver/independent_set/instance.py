"""The maximum independent set problem of one conflict graph: a set, and a proven bound.

The graph is reduced, and what is left falls into components, whose counts and bounds add up.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from ammd_opt.bitsets.sparse import Lists, components, first_fit, subgraph
from ammd_opt.core.arrays import Flags, Ints
from ammd_opt.core.quotas import Quotas
from ammd_opt.solver.engines.interface import Setting
from ammd_opt.solver.independent_set.cliques.cover import COUNTING
from ammd_opt.solver.independent_set.part import Part
from ammd_opt.solver.reductions.sparse import moved_off_dropped, reduce_sparse
from ammd_opt.spaces.index.neighbours import Conflicts

# Small components share a part, so that a kernel's call serves many.
_PART_POINTS = 2_000
_PAIRS_PER_STEP = 20_000


class Instance:
    """`usable` and `start` are vertices of the graph, and `quotas` are on them."""

    def __init__(
        self,
        conflicts: Conflicts,
        usable: Flags,
        start: Ints,
        setting: Setting,
        quotas: Quotas | None = None,
        need: int = 0,
    ) -> None:
        graph, self.points, _, self.cells, self._dropped = conflicts
        # What a proof calls the vertices.
        self.names = self.points if self.cells is None else np.arange(len(self.points))
        self.divided = quotas is None
        reduced = reduce_sparse(graph, usable, setting.budget, quotas and quotas.group_of)
        self._taken, self._reductions = reduced.taken, reduced.proof() if setting.logging else None
        started = moved_off_dropped(graph, reduced.chains, first_fit(graph, start[usable[start]]))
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
            self.parts.append(Part(subgraph(graph, vertices), ranges, hint, setting, rules, need))
            self.vertices.append(vertices)
        self.work = 100_000 + 200 * len(graph.entries)

    @property
    def lower(self) -> int:
        return len(self._taken) + sum(part.lower for part in self.parts)

    @property
    def upper(self) -> int:
        return len(self._taken) + sum(part.upper for part in self.parts)

    @property
    def methods(self) -> set[str]:
        """Those that gave the bounds of its components."""
        return {bound.by for part in self.parts for bound in part.bounds}

    def picks(self) -> Ints:
        """As points. Where the vertices are cells, these need not be free of conflict."""
        chosen = [each[part.best[0]] for each, part in zip(self.vertices, self.parts, strict=True)]
        return self.points[np.concatenate([self._taken, *chosen])]

    def refutation(self) -> dict[str, Any]:
        """The part of a certificate that shows `upper`. Only a run that logs has one."""
        cells = None
        if self.cells is not None:
            cells = [self.cells.members[a:b].tolist() for a, b in pairwise(self.cells.starts)]
        version = 3 if "windows" in self.methods else 2
        steps = self._steps(self.names)
        return {"graph": "sparse", "cells": cells, "steps": steps, "version": version}

    def _steps(self, names: Ints) -> Iterator[list[Any]]:
        assert self._reductions is not None
        if self._dropped is not None:
            for pairs in np.array_split(self._dropped, 1 + len(self._dropped) // _PAIRS_PER_STEP):
                yield ["unconfined", pairs.tolist()]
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


def vertices_of(conflicts: Conflicts, n: int) -> Ints:
    """The vertex of each of the space's n points, or -1. A dropped one has its stand-in's."""
    vertex_of = np.full(n, -1)
    starts, members = conflicts.cells or Lists(
        np.arange(len(conflicts.points) + 1), conflicts.points
    )
    vertex_of[members] = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
    if conflicts.dropped is not None:
        gone, rivals = conflicts.dropped.T
        stand_in = np.arange(n)
        stand_in[gone] = rivals
        while (stand_in[stand_in[gone]] != stand_in[gone]).any():
            stand_in[gone] = stand_in[stand_in[gone]]
        vertex_of[gone] = vertex_of[stand_in[gone]]
    return vertex_of


def _part_ends(starts: Ints) -> list[int]:
    """A large component has a part of its own."""
    sizes = np.diff(starts)
    large = np.flatnonzero(sizes > _PART_POINTS // 4)
    filled = np.flatnonzero(np.diff(starts // _PART_POINTS)) + 1
    return np.unique([0, len(sizes), *large, *(large + 1), *filled]).tolist()
