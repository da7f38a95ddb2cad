"""What a claim is about: a conflict graph in one of two forms, and the groups of its vertices.

The kernel takes these on trust. Conflicts are mutual, and every vertex conflicts with itself.
"""

import operator
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ammd_opt.proofs.kernel.checks import positions, require

Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
# Some vertices as rows, ascending columns that hold them and all their neighbours, and which of
# these pairs conflict.
Block = tuple[Ints, Ints, Flags]
Naming = Callable[[Any], int]  # gives the vertex that the steps call so, or raises a KeyError

MOST_DENSE = 30_000  # vertices that dense steps may work on
_MOST_BYTES = 2**30


class Groups(NamedTuple):
    """`of` has each vertex's group. A set takes from `least[g]` to `most[g]` of group g."""

    of: Ints
    least: list[int]
    most: list[int]

    def among(self, vertices: Any) -> "Groups":
        return self._replace(of=self.of[vertices])


def too_few(need: int, least: list[int], supplies: list[int]) -> bool:
    """Whether groups that can supply only so many vertices cannot give `need` in their ranges."""
    return any(map(operator.gt, least, supplies)) or not sum(least) <= need <= sum(supplies)


class DenseGraph(NamedTuple):
    """Bit u of `conflicts[v]` says that u and v conflict.

    The rows may be filled in late: whenever `vertex` returns, they must hold every conflict among
    the alive vertices and those that it has given.
    """

    conflicts: list[int]
    vertex: Naming

    @property
    def size(self) -> int:
        return len(self.conflicts)


def naming(names: Iterable[int]) -> Naming:
    return {name: vertex for vertex, name in enumerate(names)}.__getitem__


def bitsets(flags: np.ndarray) -> list[int]:
    """Each row as an integer."""
    octets = np.ascontiguousarray(np.packbits(flags, 1, bitorder="little"))
    return [int.from_bytes(row, "little") for row in octets]


class SparseGraph:
    """A large graph, kept as blocks of bits. They are not read before a step needs a conflict.

    The steps call vertex v `names[v]`, and the names ascend. A vertex is a row of one block,
    or else it has no conflicts.
    If the graph has balls, `ball` says which vertices are in the clique round a step's centre.
    """

    def __init__(
        self, names: Ints, blocks: Iterable[Block], ball: Callable[[Any], Flags] | None = None
    ) -> None:
        self.names, self.size, self.ball = names, len(names), ball
        self._source = blocks
        self._blocks: list[tuple[np.ndarray, np.ndarray]] = []
        self._block_of, self._row_of = np.full((2, self.size), -1)
        self._place = np.full(self.size, -1)

    @classmethod
    def from_pairs(cls, size: int, pairs: Iterable[tuple[int, int]]) -> "SparseGraph":
        """A small graph on the vertices from 0 to `size` - 1, from its conflicts."""
        vertices, flags = np.arange(size), np.zeros((size, size), np.bool_)
        for one, other in pairs:
            flags[one, other] = flags[other, one] = True
        return cls(vertices, [(vertices, vertices, flags)])

    def vertices(self, values: Any) -> Ints:
        """Those that a step names in this list."""
        names = np.array(positions(values, 2**62, "one of its lists"), np.int64)
        vertices = np.searchsorted(self.names, names)
        known = (vertices < self.size).all() and (self.names[vertices] == names).all()
        require(known, "it names no vertex")
        return vertices

    def neighbours(self, vertex: int) -> Ints:
        blocks = self._read()
        if (number := self._block_of.item(vertex)) < 0:
            return np.array([vertex])
        columns, bits = blocks[number]
        close = np.unpackbits(bits[self._row_of.item(vertex)], count=len(columns))
        return columns[close.view(np.bool_)].astype(np.int64)  # which is faster as an index

    def among(self, vertices: Ints) -> list[int]:
        """The conflicts between these different vertices, with bit i for `vertices[i]`."""
        blocks, conflicts = self._read(), np.zeros(len(vertices), object)
        self._place[vertices], block_of = np.arange(len(vertices)), self._block_of[vertices]
        for place in np.flatnonzero(block_of < 0).tolist():
            conflicts[place] = 1 << place
        for number in np.unique(block_of[block_of >= 0]).tolist():
            (columns, bits), rows = blocks[number], np.flatnonzero(block_of == number)
            present = np.flatnonzero(self._place[columns] >= 0)
            flags = np.zeros((len(vertices), len(rows)), np.uint8)
            close = np.unpackbits(bits[self._row_of[vertices[rows]]], axis=1)
            flags[self._place[columns[present]]] = close.T[present]
            conflicts[rows] = bitsets(flags.T)
        self._place[vertices] = -1
        return conflicts.tolist()

    def _read(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """Each block's columns that have a conflict, and its rows as packed bits."""
        if self._blocks:
            return self._blocks
        blocks, room = [], _MOST_BYTES
        for number, (rows, columns, close) in enumerate(self._source):
            close[np.arange(len(rows)), np.searchsorted(columns, rows)] = True
            used = close.any(axis=0)
            blocks.append((columns[used].astype(np.int32), np.packbits(close.compress(used, 1), 1)))
            self._block_of[rows], self._row_of[rows] = number, np.arange(len(rows))
            room -= sum(part.nbytes for part in blocks[-1])
            require(room > 0, "its conflicts would take more than 1 GiB")
        self._blocks = blocks
        return blocks
