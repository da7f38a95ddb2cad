"""The steps of the paper's algorithms, for `explain`. Points are positions in the space.

Work that a method skips is not told. The better sets arrive as `Found`, as from every method.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Literal

import numpy as np

from ammd_opt.bitsets.integers import each
from ammd_opt.bitsets.rows import as_integers
from ammd_opt.core.arrays import Bits, Ints
from ammd_opt.core.events import Event

Shape = Literal["alone", "cycle", "antichain", "path"]


@dataclass(frozen=True)
class Picked(Event):
    """Greedy took `point`, at `distance` from the nearest earlier pick or fixed point.

    The distance is inf for a first pick with no fixed point.
    """

    point: int
    distance: float


@dataclass(frozen=True)
class Clustered(Event):
    """Clust chose these centres, in this order.

    Where `complete` is false it stopped early, as no later centre could change the set.
    """

    radius: float
    centres: Sequence[int]
    complete: bool = True


@dataclass(frozen=True)
class Piece:
    """The independent `points` that one weak component of a cutoff graph gave.

    They are every other point of the cycle or path `witness`, or the whole antichain. All the
    points without an arc form one piece, of the shape "alone".
    """

    shape: Shape
    witness: Sequence[int]
    points: Sequence[int]


@dataclass(frozen=True, eq=False)
class Extracted(Event):
    """A search for k points in the graph of the distances below `cutoff`.

    The graph's nodes are the centres of the `Clustered` of this radius, or for "antichain" all
    candidates. `arcs` has a row (from, to) for each arc. It is None above `MOST_ARCS_TOLD` arcs,
    and where the outcome was plain without the graph, which is never so for up to 200 points.
    Where the pieces hold fewer than k points, `points` is empty and `value` is None.
    `by_flow` says that networkx's flow gave the antichains, as it does for each set that is kept.
    """

    radius: float
    cutoff: float
    arcs: Ints | None
    pieces: Sequence[Piece]
    points: Sequence[int]
    value: float | None
    by_flow: bool = False


MOST_ARCS_TOLD = 5_000


def told_arcs(graph: Bits, names: Ints) -> Ints | None:
    every = ((tail, head) for tail, row in enumerate(as_integers(graph)) for head in each(row))
    arcs = np.array(list(islice(every, MOST_ARCS_TOLD + 1)), np.int64).reshape(-1, 2)
    return names[arcs] if len(arcs) <= MOST_ARCS_TOLD else None
