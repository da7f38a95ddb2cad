"""One conflict graph for points in groups that never conflict with each other."""

import math
from collections.abc import Iterator

import numpy as np

from ammd_opt.bitsets.lanes import TILE
from ammd_opt.bitsets.rows import pack
from ammd_opt.bitsets.sparse import SparseRows, joined, runs_of, sparse_rows, subgraph
from ammd_opt.core.arrays import Floats, Ints
from ammd_opt.core.budget import Budget
from ammd_opt.core.turns import finished
from ammd_opt.spaces.distances import Distances
from ammd_opt.spaces.index.base import Index
from ammd_opt.spaces.index.listing import Lister, Listing
from ammd_opt.spaces.index.neighbours import Conflicts

_BLOCK_WORK = 5e5  # nanoseconds, up to which all pairs are measured sooner than an index is built


def in_blocks(
    distances: Distances, groups: list[Ints], budget: Budget
) -> tuple[Iterator[tuple[Ints, Floats]], list[Ints]]:
    """The points of several small groups at a time, with their dmin, and the other groups.

    A point is infinitely far from itself, and from the points of other groups.
    """
    room = 1 if distances.costly_rows else max(math.sqrt(_BLOCK_WORK / distances.pair_cost), 1)
    small = [points for points in groups if len(points) <= room]
    # A distance function is asked for no pair that spans two groups.
    shared = 1 if distances.called else room / 4

    def blocks() -> Iterator[tuple[Ints, Floats]]:
        for run in runs_of(np.array([len(points) for points in small], np.int64), shared):
            budget.check()
            points = np.concatenate(small[run])
            owners = np.repeat(np.arange(len(small[run])), list(map(len, small[run])))
            block = distances.among(points) if len(points) > 1 else np.zeros((1, 1))
            apart = (owners[:, None] != owners) | np.eye(len(points), dtype=bool)
            yield points, np.where(apart, math.inf, block)

    return blocks(), [points for points in groups if len(points) > room]


def conflicts_within(
    index: Index,
    groups: list[Ints],
    spacing: float,
    entries: int,
    budget: Budget,
    lister: Lister,
    seconds: float = math.inf,
) -> Conflicts | None:
    """None if it takes more entries, or at its pace more seconds. Every point is a vertex."""
    blocks, large = in_blocks(index.distances, groups, budget)
    graphs = []
    for points, block in blocks:
        graphs.append(
            Conflicts(
                sparse_rows(pack((block < spacing) | np.eye(len(points), dtype=bool))), points, 0
            )
        )
    for points in large:
        listing = Listing(index.neighbours(points, spacing, budget), spacing, lister)
        if (graph := finished(listing.run(entries, most_seconds=seconds), budget)) is None:
            return None
        graphs.append(graph)
        entries -= len(graphs[-1].graph.entries)
    return graphs[0] if len(graphs) == 1 else _side_by_side(graphs)


def _side_by_side(graphs: list[Conflicts]) -> Conflicts:
    """Each graph begins at a tile of its own, and the gaps are then closed."""
    shifted, vertices, first = [], [], 0
    for graph, points, *_ in graphs:
        starts = np.pad(graph.starts, (0, -len(points) % TILE), "edge")
        shifted.append(SparseRows(starts, graph.entries + (first // TILE << TILE)))
        vertices.append(first + np.arange(len(points)))
        first += len(starts) - 1
    points = np.concatenate([each.points for each in graphs])
    return Conflicts(subgraph(joined(shifted), np.concatenate(vertices)), points, 0)
