"""The strong and the weak components of a cutoff graph, and what each strong one reaches."""

from typing import NamedTuple

import numpy as np

from ammd_opt.bitsets import operations as bits
from ammd_opt.core.arrays import Bits, Ints, Matrix, empty_rows
from ammd_opt.core.budget import Budget
from ammd_opt.core.compiling import kernel, subroutine

_NODES_PER_CALL = 512


class Condensation(NamedTuple):
    """The lowest node of a component stands for it. The rows of other nodes mean nothing."""

    order: Ints  # the strong components, each after all that it reaches
    successors: Matrix[Bits]
    descendants: Matrix[Bits]
    needed: Matrix[Bits]  # enough of the successors to reach all descendants
    height: Ints  # the nodes on the longest path from here
    size: Ints  # of a strong component
    weak: Ints  # each node's weak component
    core: Ints  # a weak component's largest strong one


def condensation(graph: Bits, budget: Budget) -> Condensation:
    n = len(graph)
    rows, numbers = empty_rows(n, 3, n + 2), np.zeros((5, n), np.int64)
    dag = Condensation(numbers[0], rows[0], rows[1], rows[2], *numbers[1:])
    dag = Condensation(dag.order[: _condense(graph, dag)], *dag[1:])
    for top in range(0, len(dag.order), _NODES_PER_CALL):
        budget.check()
        _close(dag, top, min(top + _NODES_PER_CALL, len(dag.order)))
    return dag


@kernel
def _condense(graph: Matrix[Bits], dag: Condensation) -> int:
    """One depth-first search, as Tarjan's (1972). Returns the number of strong components.

    A finished node hands its members and their successors to its parent if one of these successors
    is still open. Otherwise they are a component. Until `_close`, other fields serve as scratch.
    """
    n, members, onward, stack = len(graph), dag.descendants, dag.successors, dag.height
    seen, is_open, merged, found = members[n], members[n + 1], onward[n], 0
    for root in range(n):
        depth, head = -1, -1 if bits.holds(seen, root) else root
        while head >= 0 or depth >= 0:
            if head >= 0:
                depth += 1
                stack[depth] = head
                bits.insert(seen, head)
                bits.insert(is_open, head)
                bits.insert(members[head], head)
                bits.assign(onward[head], graph[head])
            else:
                node, depth = stack[depth], depth - 1
                group, out = members[node], onward[node]
                bits.subtract(out, out, group)
                if bits.first_common(out, is_open) >= 0:
                    bits.unite(members[stack[depth]], members[stack[depth]], group)
                    bits.unite(onward[stack[depth]], onward[stack[depth]], out)
                else:
                    bits.subtract(is_open, is_open, group)
                    dag.order[found] = _contract(dag, group, out, merged)
                    found += 1
            head = bits.first_outside(graph[stack[depth]], seen) if depth >= 0 else -1
    return found


@subroutine
def _contract(dag: Condensation, group: Bits, out: Bits, merged: Bits) -> int:
    """Let the group's lowest node stand for it. `merged` has the nodes that another stands for."""
    lowest = member = bits.first(group)
    while member >= 0:
        dag.weak[member] = lowest
        dag.size[lowest] += 1
        bits.insert(merged, member)
        member = bits.first_outside(group, merged)
    bits.remove(merged, lowest)
    head = bits.first_common(out, merged)
    while head >= 0:
        bits.subtract(out, out, dag.descendants[dag.weak[head]])
        bits.insert(out, dag.weak[head])
        head = bits.first_common(out, merged)
    bits.assign(dag.successors[lowest], out)
    bits.assign(dag.descendants[lowest], group)
    return lowest


@kernel
def _close(dag: Condensation, start: int, end: int) -> None:
    """Fill in these strong components of the order. `weak` is a union-find forest till the last."""
    weak = dag.weak
    for node in dag.order[start:end]:
        reached, height = dag.descendants[node], 0
        bits.clear(reached)
        head = bits.first(dag.successors[node])
        while head >= 0:
            bits.insert(dag.needed[node], head)
            bits.unite(reached, reached, dag.descendants[head])
            bits.insert(reached, head)
            height = max(height, dag.height[head])
            one, other = _root(weak, node), _root(weak, head)
            weak[max(one, other)] = min(one, other)
            head = bits.first_outside(dag.successors[node], reached)
        dag.height[node] = height + 1
    if end == len(dag.order):
        for node in range(len(weak)):
            weak[node], dag.core[node] = weak[weak[node]], node
        for node in dag.order:
            if dag.size[node] >= dag.size[dag.core[weak[node]]]:
                dag.core[weak[node]] = node


@subroutine
def _root(parents: Ints, node: int) -> int:
    while parents[node] != node:
        parents[node] = parents[parents[node]]
        node = parents[node]
    return node
