"""Dominance that shows in the arcs themselves, before any path is searched.

Suppose that v has all the arcs of u, in and out, none of them longer. Then v is no further from any
node than u is. If the two conflict, u can stand in for v. So a leaf dominates its neighbour, and
from three hops on that neighbour's other neighbours too.
"""

import math
from typing import NamedTuple

import numpy as np

from ammd_opt.bitsets.sparse import flags_at
from ammd_opt.core.arrays import Flags, Ints, Matrix
from ammd_opt.core.compiling import kernel, subroutine
from ammd_opt.spaces.graph.arcs import Arcs
from ammd_opt.spaces.graph.distances import GraphDistances

_TRIALS_PER_ARC = 20  # after which it gives up


class _Rule(NamedTuple):
    forward: Arcs
    backward: Arcs
    scale: float
    threshold: float


def dominated_by_arcs(
    graph: GraphDistances, points: Ints, threshold: float, group_of: Ints | None
) -> Matrix[Ints]:
    """Rows of a point that may go and the one that stands in for it, in the order of dropping."""
    degrees = sum(np.diff(arcs.starts)[points] for arcs in (graph.forward, graph.backward))
    pairs, rule = (
        np.empty((len(points), 2), np.int64),
        _Rule(graph.forward, graph.backward, graph.scale, threshold),
    )
    groups, order = (
        points[:0] if group_of is None else group_of,
        points[np.argsort(degrees, kind="stable")],
    )
    return pairs[: _drop(rule, order, flags_at(points, graph.n), groups, pairs)]


@subroutine
def _length(arcs: Arcs, tail: int, head: int) -> float:
    low, high = arcs.starts[tail], arcs.starts[tail + 1]
    while low < high:
        middle = (low + high) >> 1
        if arcs.heads[middle] == head:
            return float(arcs.lengths[middle])
        low, high = (middle + 1, high) if arcs.heads[middle] < head else (low, middle)
    return 0.0 if tail == head else math.inf


@subroutine
def _has_all_arcs(arcs: Arcs, one: int, other: int) -> bool:
    for arc in range(arcs.starts[one], arcs.starts[one + 1]):
        if _length(arcs, other, arcs.heads[arc]) > arcs.lengths[arc]:
            return False
    return True


@subroutine
def _in_two_arcs(arcs: Arcs, one: int, other: int) -> float:
    shortest = math.inf
    for arc in range(arcs.starts[one], arcs.starts[one + 1]):
        shortest = min(shortest, arcs.lengths[arc] + _length(arcs, arcs.heads[arc], other))
    return shortest


@kernel
def _drop(rule: _Rule, order: Ints, alive: Flags, group_of: Ints, pairs: Matrix[Ints]) -> int:
    """A node that u dominates leads to each successor of u, so one successor names them all."""
    forward, backward = rule.forward, rule.backward
    size, trials = 0, _TRIALS_PER_ARC * len(forward.heads)
    for node in order:
        if not alive[node] or trials < 0:
            continue
        hub, fewest, way = -1, len(forward.heads) + 1, 0.0
        for arc in range(forward.starts[node], forward.starts[node + 1]):
            head = forward.heads[arc]
            if backward.starts[head + 1] - backward.starts[head] < fewest:
                hub, fewest, way = (
                    head,
                    backward.starts[head + 1] - backward.starts[head],
                    forward.lengths[arc],
                )
        if hub < 0:
            continue
        # Else the hub's other neighbours are seldom close, and a star's leaves would all be tried.
        for at in range(-1, fewest if 2 * way / rule.scale < rule.threshold else 0):
            other = hub if at < 0 else backward.heads[backward.starts[hub] + at]
            trials -= 1
            if (
                other == node
                or not alive[other]
                or (len(group_of) and group_of[other] != group_of[node])
            ):
                continue
            if not _has_all_arcs(forward, node, other) or not _has_all_arcs(backward, node, other):
                continue
            apart = min(_in_two_arcs(forward, node, other), _in_two_arcs(backward, node, other))
            if apart / rule.scale < rule.threshold:
                alive[other], pairs[size, 0], pairs[size, 1] = False, other, node
                size += 1
    return size
