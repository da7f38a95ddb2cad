"""The largest independent set within the union of two (Aggarwal, Orlin and Tai, 1997)."""

import numpy as np

from ammd_opt.bitsets.sparse import SparseRows, lists_of, renumbered
from ammd_opt.core.arrays import Flags


def recombined(graph: SparseRows, old: Flags, new: Flags) -> Flags:
    """The union is bipartite, so a maximum matching tells, by König's theorem. Ties go to `new`."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import maximum_bipartite_matching

    left, right = np.flatnonzero(old & ~new), np.flatnonzero(new & ~old)
    if not len(left) or not len(right):
        return old | new
    starts, members = lists_of(renumbered(graph, left, right, len(old)))
    ends = members.astype(np.int32), starts.astype(np.int32)
    conflicts = csr_array((np.ones(len(members), np.bool_), *ends), (len(left), len(right)))
    mates = maximum_bipartite_matching(conflicts, "row")
    # The old points that an alternating path reaches from an unmatched one replace their mates.
    chosen, entering = new.copy(), np.setdiff1d(np.arange(len(left)), mates)
    while len(entering):
        chosen[left[entering]] = True
        leaving = np.unique(conflicts[entering].indices)
        leaving = leaving[chosen[right[leaving]]]
        chosen[right[leaving]], entering = False, mates[leaving]
    return chosen
