"""What every source of sparse conflict graphs offers."""

from collections.abc import Generator
from typing import NamedTuple, Protocol

from ammd_opt.bitsets.sparse import Lists, SparseRows
from ammd_opt.core.arrays import Ints


class Conflicts(NamedTuple):
    """Vertex i is `points[i]`, or the cell that this point begins.

    No two points that conflict are further apart than `longest`.
    """

    graph: SparseRows
    points: Ints
    longest: float
    cells: Lists | None = None


class Neighbours(Protocol):
    def conflicts(self, threshold: float, room: int) -> Generator[float, None, Conflicts | None]:
        """The pairs below the threshold, or None if they take more than `room` entries."""
