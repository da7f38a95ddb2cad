import numpy as np
from scipy.sparse.csgraph import connected_components

from ammd_opt.bitsets.rows import unpack
from ammd_opt.bitsets.sparse import (
    Lists,
    both_ways,
    components,
    dense_rows,
    first_points,
    row_sizes,
    rows_of,
    subgraph,
)
from tests.packing import sparse, square


def test_sparse_rows_agree_with_a_square_of_flags():
    rng = np.random.default_rng(0)
    for _ in range(60):
        n = int(rng.integers(1, 200))
        band = abs(np.subtract.outer(np.arange(n), np.arange(n))) < rng.integers(1, n + 1)
        arcs = band & (rng.random((n, n)) < rng.choice([0.005, 0.1, 1])) | np.eye(n, dtype=bool)
        flags, graph = arcs | arcs.T, both_ways(sparse(arcs))
        assert (square(graph) == flags).all() and (unpack(dense_rows(graph), n) == flags).all()
        assert (row_sizes(graph) == flags.sum(axis=1)).all()
        assert (first_points(graph) == flags.argmax(axis=1)).all()
        alive = rng.random(n) < rng.choice([0.5, 1])
        starts, members = components(graph, alive)
        assert len(starts) - 1 == connected_components(flags[np.ix_(alive, alive)])[0]
        assert (square(subgraph(graph, members)) == flags[np.ix_(members, members)]).all()


def test_lists_may_be_unsorted_and_hold_gaps():
    rows = rows_of(Lists(np.array([0, 5, 5]), np.array([70, -1, 3, 70, 33])))
    assert [np.flatnonzero(row).tolist() for row in square(rows, 80)] == [[3, 33, 70], []]
