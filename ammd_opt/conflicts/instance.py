"""The independent set problem of a conflict graph, in terms of the points of the space."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from ammd_opt.bitsets.sparse import Lists
from ammd_opt.core.arrays import Ints
from ammd_opt.mis.instance import Instance
from ammd_opt.spaces.index.neighbours import Conflicts

_PAIRS_PER_STEP = 20_000


class ConflictInstance(Instance):
    """Vertex i is `points[i]`, or the cell that this point begins. A proof calls it `names[i]`."""

    def __init__(self, conflicts: Conflicts, *arguments: Any, **keywords: Any) -> None:
        graph, self.points, _, self.cells, self._dropped = conflicts
        self.names = self.points if self.cells is None else np.arange(len(self.points))
        super().__init__(graph, *arguments, **keywords)

    def picked_points(self) -> Ints:
        """Where the vertices are cells, these need not be free of conflict."""
        return self.points[self.picks()]

    def refutation(self) -> dict[str, Any]:
        """The part of a certificate that shows `upper`."""
        cells = None
        if self.cells is not None:
            cells = [self.cells.members[a:b].tolist() for a, b in pairwise(self.cells.starts)]
        version = 3 if "windows" in self.methods else 2
        return {"graph": "sparse", "cells": cells, "steps": self._steps(), "version": version}

    def _steps(self) -> Iterator[list[Any]]:
        if self._dropped is not None:
            for pairs in np.array_split(self._dropped, 1 + len(self._dropped) // _PAIRS_PER_STEP):
                yield ["unconfined", pairs.tolist()]
        yield from self.proof(self.names)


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
