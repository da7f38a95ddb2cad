"""The cycle and the path of Algorithm 5. Every other point of either is independent.

In each weak component they compete with the antichain, by a merit: 4 a point for an antichain, the
same and 1 more for a cycle, and 2 a node for a path. So a cycle wins a tie, and a path loses it.
"""

from typing import NamedTuple

import numpy as np

from ammd_opt.bitsets import operations as bits
from ammd_opt.core.arrays import Bits, Flags, Ints, Matrix, empty_rows
from ammd_opt.core.budget import Budget
from ammd_opt.core.compiling import kernel, subroutine
from ammd_opt.paper.condensation import Condensation
from ammd_opt.paper.events import Piece, Shape

_WORDS_PER_CALL = 2**25


class Pieces(NamedTuple):
    """A node is in its weak component's piece while its `merit` is the component's `best`."""

    best: Ints
    merit: Ints
    place: Ints  # along the cycle or the path
    taken: Flags  # whether the node is one of the independent points

    @classmethod
    def of_antichain(cls, dag: Condensation, antichain: Flags) -> "Pieces":
        best = 4 * np.bincount(dag.weak[antichain], minlength=len(antichain))
        return cls(best, best[dag.weak] * antichain, np.zeros(len(best), np.int64), antichain)

    def independent(self, dag: Condensation) -> Flags:
        return self.taken & (self.merit == self.best[dag.weak])

    def told(self, dag: Condensation, names: Ints) -> list[Piece]:
        alone = np.bincount(dag.weak)[dag.weak] == 1
        nodes = np.flatnonzero(~alone & (self.merit == self.best[dag.weak]))
        nodes = nodes[np.lexsort((self.place[nodes], dag.weak[nodes]))]
        pieces = [Piece("alone", names[alone].tolist(), names[alone].tolist())]
        for run in np.split(nodes, np.flatnonzero(np.diff(dag.weak[nodes])) + 1):
            shape: Shape = "path" if self.place[run].any() else "antichain"
            shape = "cycle" if (self.merit[run] % 2).any() else shape
            pieces.append(Piece(shape, names[run].tolist(), names[run[self.taken[run]]].tolist()))
        return [piece for piece in pieces if piece.points]


def try_cycles_and_paths(
    graph: Bits, dag: Condensation, pieces: Pieces, k: int, budget: Budget
) -> None:
    n, step = len(graph), 1 + _WORDS_PER_CALL // graph.size
    numbers, sets = np.empty((2, n), np.int64), empty_rows(n, 3)
    for top in range(0, n, step):
        budget.check()
        _try_starts(graph, dag, pieces, top, min(top + step, n), 2 * k - 1, numbers, sets)


@kernel
def _try_starts(
    graph: Matrix[Bits],
    dag: Condensation,
    pieces: Pieces,
    first: int,
    end: int,
    most: int,
    numbers: Matrix[Ints],
    sets: Matrix[Bits],
) -> None:
    """A chordless cycle in the largest strong component, and shortest paths of `most` nodes."""
    path, parents = numbers[0], numbers[1]
    for start in range(first, end):
        weak = dag.weak[start]
        if dag.core[weak] == start and 2 * dag.size[start] >= pieces.best[weak]:
            _search(graph, start, len(graph), path, parents, sets)
            head, tail = _first_arc_back(graph, path, sets[0])
            cycle = path[head : tail + 1]
            # The last point of an odd cycle is next to the first, so it is left out.
            _enter(pieces, weak, cycle, len(cycle) // 2, len(cycle) // 2 * 4 + 1)
        if dag.size[start] and 2 * min(dag.height[start], most) > pieces.best[weak]:
            length = _search(dag.successors, start, most, path, parents, sets)
            _enter(pieces, weak, path[:length], (length + 1) // 2, 2 * length)


@subroutine
def _enter(pieces: Pieces, weak: int, witness: Ints, points: int, merit: int) -> None:
    if merit > pieces.best[weak]:
        pieces.best[weak] = merit
        for place, node in enumerate(witness):
            pieces.merit[node], pieces.place[node] = merit, place
            pieces.taken[node] = place % 2 == 0 and place < 2 * points


@subroutine
def _search(
    graph: Matrix[Bits], start: int, most: int, path: Ints, parents: Ints, sets: Matrix[Bits]
) -> int:
    """Write a shortest path, and count its nodes. Among equals it takes the lowest nodes.

    It ends at the first node with an arc to `start`, or else as far as `most` nodes lead.
    """
    seen, layer, done = sets[0], sets[1], sets[2]
    bits.clear(seen)
    bits.clear(done)
    bits.insert(seen, start)
    length, end, node = 0, start, -1
    while node < 0 and length < most and bits.first_outside(seen, done) >= 0:
        bits.assign(layer, seen)
        length += 1
        end = node = bits.first_outside(layer, done)
        while node >= 0 and not bits.holds(graph[node], start):
            bits.insert(done, node)
            head = bits.first_outside(graph[node], seen)
            while head >= 0:
                bits.insert(seen, head)
                parents[head] = node
                head = bits.first_outside(graph[node], seen)
            node = bits.first_outside(layer, done)
    node = end if node < 0 else node
    for place in range(length - 1, -1, -1):
        path[place], node = node, parents[node]
    return length


@subroutine
def _first_arc_back(graph: Matrix[Bits], cycle: Ints, passed: Bits) -> tuple[int, int]:
    """A shortest cycle has no chord forward. The first arc back closes one with none."""
    bits.clear(passed)
    last = 0
    while bits.first_common(graph[cycle[last]], passed) < 0:
        bits.insert(passed, cycle[last])
        last += 1
    first = last - 1
    while not bits.holds(graph[cycle[last]], cycle[first]):
        first -= 1
    return first, last
