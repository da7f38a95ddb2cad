from itertools import combinations, pairwise

import networkx as nx
import numpy as np
import pytest

from ammd_opt.core.budget import Budget
from ammd_opt.paper import antichains
from ammd_opt.paper.digraph import condensation, cutoff_graph, each
from ammd_opt.paper.extract import largest_piece, pieces_of
from ammd_opt.paper.pieces import chordless_cycle, long_shortest_path


def random_digraphs(seed, count):
    """Each as networkx has it, as the package has it, and condensed."""
    rng = np.random.default_rng(seed)
    for _ in range(count):
        n = int(rng.integers(1, 13))
        arcs = rng.random((n, n)) < rng.choice([0.1, 0.2, 0.4])
        np.fill_diagonal(arcs, False)
        if rng.random() < 0.6:
            order = rng.permutation(n)
            arcs = np.triu(arcs)[np.ix_(order, order)]
        graph = cutoff_graph(1.0 - arcs, 1, Budget())
        yield nx.DiGraph(arcs), graph, condensation(graph, 2**n - 1)


def test_a_cutoff_graph_of_many_slabs_has_the_arcs_below_the_cutoff():
    distances = np.random.default_rng(0).integers(0, 40, (523, 523)).astype(float)
    arcs = (distances < 2) & ~np.eye(523, dtype=bool)
    for rows, expected in zip(cutoff_graph(distances, 2, Budget()), (arcs, arcs.T), strict=True):
        assert [list(each(row)) for row in rows] == [row.nonzero()[0].tolist() for row in expected]


@pytest.mark.parametrize("always_flow", [False, True])
def test_the_antichain_is_as_large_as_any(always_flow, monkeypatch):
    if always_flow:
        monkeypatch.setattr(antichains, "_without_flow", lambda *arguments: None)
    for reference, _, dag in random_digraphs(1, 400):
        antichain = antichains.maximum_antichain(dag, Budget())
        assert len(antichain) == max(map(len, nx.antichains(nx.condensation(reference))))
        for u, v in combinations(antichain, 2):
            assert not nx.has_path(reference, u, v) and not nx.has_path(reference, v, u)


def test_exchanges_and_the_flow_end_at_the_same_antichain(monkeypatch):
    rng = np.random.default_rng(5)
    for _ in range(60):
        arcs = np.triu(rng.random((70, 70)) < 0.07)
        dag = condensation(cutoff_graph(1.0 - arcs, 1, Budget()), 2**70 - 1)
        with monkeypatch.context() as patch:
            patch.setattr(antichains, "_QUICK_FLOW_ARCS", 0)
            patch.setattr(antichains, "_by_flow", None)
            by_exchanges = antichains.maximum_antichain(dag, Budget(time_limit=1e6))
        with monkeypatch.context() as patch:
            patch.setattr(antichains, "_without_flow", lambda *arguments: None)
            assert antichains.maximum_antichain(dag, Budget()) == by_exchanges


def test_a_cycle_is_found_if_there_is_one_and_has_no_chord():
    for reference, graph, dag in random_digraphs(2, 500):
        cycle = chordless_cycle(graph, dag)
        assert bool(cycle) != nx.is_directed_acyclic_graph(reference)
        assert set(reference.subgraph(cycle).edges) == set(pairwise(cycle + cycle[:1]))


def test_the_path_is_the_longest_shortest_one_within_its_limits():
    for reference, _, dag in random_digraphs(3, 300):
        lengths = nx.all_pairs_shortest_path_length(nx.condensation(reference))
        longest = 1 + max(max(row.values()) for _, row in lengths)
        for least, most in ((1, 99), (3, 3), (3, 5)):
            path = long_shortest_path(dag, least, most, Budget())
            assert len(path) == (min(longest, most) if longest >= least else 0)


def test_the_pieces_together_are_independent():
    for reference, graph, _ in random_digraphs(4, 400):
        pieces = pieces_of(graph, 2 ** len(reference) - 1, largest_piece, 4, Budget())
        points = [point for piece in pieces for point in piece.points]
        assert len(points) == len(set(points))
        assert not reference.subgraph(points).edges
        assert len(points) >= max(map(len, nx.antichains(nx.condensation(reference))))
