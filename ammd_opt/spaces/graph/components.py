"""The largest strongly connected component of a graph."""

import numpy as np

from ammd_opt.core.arrays import Flags, Ints
from ammd_opt.core.errors import InputError

# Looking at this many arcs takes far less time than importing SciPy's graph module.
_QUICK_ARCS = 2_000_000


def largest_component(n: int, tails: Ints, heads: Ints) -> Flags:
    """Of several equally large strong components, the one with the first node."""
    if len(tails) and (inside := _around_hub(n, tails, heads)).sum() > max(n / 2, 1):
        return inside
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    arcs = csr_array((np.ones(len(tails), np.bool_), (tails, heads)), shape=(n, n))
    _, component = connected_components(arcs, connection="strong")
    sizes = np.bincount(component)[component]
    if n > 1 and sizes.max() == 1:
        raise InputError(
            "no two nodes can reach each other both ways. Add --undirected if the edges run both "
            "ways, or --all-nodes to count unreachable as infinitely far. A table of pairs that "
            "leaves out the far ones needs --format matrix --missing inf."
        )
    return component == component[sizes.argmax()]


def _around_hub(n: int, tails: Ints, heads: Ints) -> Flags:
    """The component of the node with the most arcs, or no nodes if that takes too many sweeps."""
    reached = np.zeros((2, n), np.bool_)
    reached[:, np.bincount(tails).argmax()] = True
    for _ in range(_QUICK_ARCS // (len(tails) + n + 2_000)):
        before = np.count_nonzero(reached)
        reached[0, heads[reached[0, tails]]] = True
        reached[1, tails[reached[1, heads]]] = True
        if np.count_nonzero(reached) == before:
            return reached[0] & reached[1]
    return np.zeros(n, np.bool_)
