"""The matrix of many sites, from searches that each serve a batch of nearby sites.

Every node holds one path length for each site of the batch, and an arc relaxes all of them with a
few vector operations. Paths from nearby sites mostly run alike, so if the nodes are scanned by
their distance from one of the sites, each is scanned only a few times.
"""

import math
from typing import NamedTuple

import numpy as np

from ammd_opt.bitsets.operations import word_first
from ammd_opt.core.arrays import Bits, Floats, Ints, Matrix
from ammd_opt.core.budget import Budget
from ammd_opt.core.compiling import kernel
from ammd_opt.spaces.graph.arcs import Arcs
from ammd_opt.spaces.graph.distances import GraphDistances
from ammd_opt.spaces.graph.paths import lesser
from ammd_opt.spaces.index.neighbours import landmark_order

LANES = 32
_MOST_BYTES = 2**27  # for the lengths of one batch
_SCANS_PER_CALL = 2**17


class _Queue(NamedTuple):
    """`waiting` has a bit for each rank whose node has changed since it was scanned."""

    node_of: Ints
    rank_of: Ints
    waiting: Bits


def site_matrix(graph: GraphDistances, n: int, budget: Budget) -> Floats:
    """The distances among the graph's first n nodes. Each path is added up from its start."""
    matrix, order = np.empty((n, n)), landmark_order(graph, np.arange(n))
    lanes = min(LANES, max(_MOST_BYTES // (8 * graph.n), 4))
    spare: list[Floats] = []

    def fill(first: int) -> None:
        sites = order[first : first + lanes]
        try:
            lengths = spare.pop()
        except IndexError:
            lengths = np.empty((graph.n, lanes))
        lengths.fill(math.inf)
        lengths[sites, np.arange(len(sites))] = 0.0
        queue = _ranked(graph, sites)
        # Where the paths do not run alike, one search for each site is quicker.
        for _ in range(1 + len(sites) * graph.n // _SCANS_PER_CALL):
            budget.check()
            if _scan(graph.forward, queue, lengths):
                matrix[sites] = lengths[:n, : len(sites)].T / graph.scale
                break
        else:
            for site in sites.tolist():
                budget.check()
                matrix[site] = graph.block(np.array([site]))[0, :n]
        spare.append(lengths)

    budget.share(fill, range(0, n, lanes))
    return matrix


def _ranked(graph: GraphDistances, sites: Ints) -> _Queue:
    """The nodes by their distance from a middle site, with those of the sites waiting."""
    node_of, size = (
        np.argsort(graph.search(graph.forward, sites[len(sites) // 2, None])[0]),
        graph.n,
    )
    rank_of = np.empty(size, np.int64)
    rank_of[node_of] = np.arange(size)
    waiting = np.zeros(-(-size // 64) * 64, np.bool_)
    waiting[rank_of[sites]] = True
    words = np.packbits(waiting, bitorder="little").view(np.uint64)
    return _Queue(node_of, rank_of, words)


@kernel
def _scan(arcs: Arcs, queue: _Queue, lengths: Matrix[Floats]) -> bool:
    """Scan the waiting node of the lowest rank, again and again. True once none is left."""
    node_of, rank_of, waiting = queue
    word = 0
    for _ in range(_SCANS_PER_CALL):
        while word < len(waiting) and not waiting[word]:
            word += 1
        if word == len(waiting):
            return True
        node = node_of[64 * word + word_first(waiting[word])]
        waiting[word] &= waiting[word] - np.uint64(1)
        here = lengths[node]
        for arc in range(arcs.starts[node], arcs.starts[node + 1]):
            there, length, shorter = lengths[arcs.heads[arc]], arcs.lengths[arc], 0
            for lane in range(len(here)):
                shorter += here[lane] + length < there[lane]
                there[lane] = lesser(there[lane], here[lane] + length)
            if shorter:
                rank = rank_of[arcs.heads[arc]]
                waiting[rank >> 6] |= np.uint64(1) << np.uint64(rank & 63)
                word = min(word, rank >> 6)
    return False
