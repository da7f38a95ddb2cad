"""A large conflict graph, kept as blocks of bits."""

from collections.abc import Iterator

import numpy as np

from ammd_opt.core.arrays import Ints
from ammd_opt.core.locks import cached_property
from ammd_opt.proofs.checks import require
from ammd_opt.proofs.measuring import Block

_MOST_BYTES = 2**30


def bitsets(flags: np.ndarray) -> list[int]:
    """Each row as an integer."""
    octets = np.ascontiguousarray(np.packbits(flags, 1, bitorder="little"))
    return [int.from_bytes(row, "little") for row in octets]


class Neighbours:
    """Nothing is measured before a step needs it. Every vertex is its own neighbour."""

    def __init__(self, size: int, blocks: Iterator[Block]) -> None:
        self.size, self._source = size, blocks
        self._block_of, self._row_of = np.zeros((2, size), np.int64)
        self._place = np.full(size, -1)

    @cached_property
    def _blocks(self) -> list[tuple[np.ndarray, np.ndarray]]:
        blocks, room = [], _MOST_BYTES
        for number, (rows, columns, close) in enumerate(self._source):
            close[np.arange(len(rows)), np.searchsorted(columns, rows)] = True
            used = close.any(axis=0)
            blocks.append((columns[used].astype(np.int32), np.packbits(close.compress(used, 1), 1)))
            self._block_of[rows], self._row_of[rows] = number, np.arange(len(rows))
            room -= sum(part.nbytes for part in blocks[-1])
            require(room > 0, "its conflicts would take more than 1 GiB")
        return blocks

    def of(self, vertex: int) -> Ints:
        columns, bits = self._blocks[self._block_of[vertex] if self._blocks else 0]
        return columns[np.unpackbits(bits[self._row_of[vertex]], count=len(columns)).view(np.bool_)]

    def among(self, vertices: Ints) -> list[int]:
        """The conflicts between these different vertices, with bit i for `vertices[i]`."""
        blocks, conflicts = self._blocks, np.zeros(len(vertices), object)
        self._place[vertices], block_of = np.arange(len(vertices)), self._block_of[vertices]
        for number in np.unique(block_of).tolist():
            (columns, bits), rows = blocks[number], np.flatnonzero(block_of == number)
            present = np.flatnonzero(self._place[columns] >= 0)
            flags = np.zeros((len(vertices), len(rows)), np.uint8)
            close = np.unpackbits(bits[self._row_of[vertices[rows]]], axis=1)
            flags[self._place[columns[present]]] = close.T[present]
            conflicts[rows] = bitsets(flags.T)
        self._place[vertices] = -1
        return conflicts.tolist()
