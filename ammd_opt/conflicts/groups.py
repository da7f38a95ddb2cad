"""One conflict graph for points in groups that never conflict with each other."""

import math

import numpy as np

from ammd_opt.bitsets.lanes import TILE
from ammd_opt.bitsets.rows import pack
from ammd_opt.bitsets.sparse import SparseRows, joined, sparse_rows, subgraph
from ammd_opt.core.arrays import Ints
from ammd_opt.core.budget import Budget
from ammd_opt.core.turns import finished
from ammd_opt.spaces.index.base import Index
from ammd_opt.spaces.index.listing import Lister, Listing
from ammd_opt.spaces.index.neighbours import Conflicts

_BLOCK_WORK = 5e5  # nanoseconds, up to which all pairs are measured sooner than an index is built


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
    graphs, distances = [], index.distances
    for points in groups:
        budget.check()
        if len(points) == 1 or (
            len(points) ** 2 * distances.pair_cost <= _BLOCK_WORK and not distances.costly_rows
        ):
            close = distances.among(points) < spacing
            np.fill_diagonal(close, True)
            graphs.append(Conflicts(sparse_rows(pack(close)), points, 0))
            continue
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
