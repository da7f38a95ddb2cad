"""The tips of a tree as points whose Chebyshev distances are the lengths of the paths between them.

Give each branch a sign, and let a tip's coordinate be the signed sum from the root. Two tips then
differ by at most their path. Cut the tree in two at a node, and let the signs rise away from it in
one half and fall in the other: tips in different halves differ by exactly their path. One more
coordinate cuts all the halves again, so n tips need about log2(n) coordinates, and no matrix.
This is the embedding of Linial, London and Rabinovich (Combinatorica, 1995).
"""

from typing import NamedTuple

import numpy as np

from ammd_opt.core.arrays import Floats, Ints
from ammd_opt.core.limits import check_memory


class Phylogeny(NamedTuple):
    """The nodes in postorder, with at most two children each. A tip is its own first node."""

    firsts: Ints  # where the subtree of each node begins
    lengths: Floats  # of the branch above each node


def tip_coordinates(tree: Phylogeny) -> Floats:
    count, firsts = len(tree.firsts), tree.firsts
    nodes = np.arange(count)
    is_tip = firsts == nodes
    check_memory(600 * count, f"a tree of {count:,} nodes")
    # As whole multiples of a power of two, the lengths add up without rounding.
    exponent = 62 - int(np.frexp(tree.lengths.sum())[1])
    steps = np.rint(np.ldexp(tree.lengths, exponent)).astype(np.int64)
    piece = np.zeros(count, np.int64)
    axes: list[Ints] = []
    while not axes or np.bincount(piece[is_tip]).max() > 1:
        cut = _halving_branches(piece, firsts, is_tip)[piece]
        below = (firsts[cut] <= nodes) & (nodes <= cut)
        above = (firsts <= cut) & (cut < nodes)
        signed = np.where(below | above, steps, -steps)
        # A branch counts for all nodes of its subtree, which lie side by side.
        changes = np.append(0, -signed)
        np.add.at(changes, firsts, signed)
        axes.append(np.cumsum(changes[:-1])[is_tip])
        piece = np.unique(2 * piece + below, return_inverse=True)[1]
    return np.ldexp(np.column_stack(axes).astype(np.float64), -exponent)


def _halving_branches(piece: Ints, firsts: Ints, is_tip: np.ndarray) -> Ints:
    """For each piece, the node under whose branch lie most nearly half of the piece's tips."""
    order = np.argsort(piece, kind="stable")
    pieces, count = piece[order], len(piece)
    before = np.append(0, np.cumsum(is_tip[order]))
    starts = np.searchsorted(pieces * count + order, pieces * count + firsts[order])
    imbalance = np.abs(2 * (before[1:] - before[starts]) - np.bincount(piece, is_tip)[pieces])
    best = np.lexsort((imbalance, pieces))
    return order[best[np.flatnonzero(np.diff(pieces, prepend=-1))]]
