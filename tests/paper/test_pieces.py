from itertools import combinations, pairwise

import networkx as nx
import numpy as np

from ammd_opt.bitsets.rows import unpack
from ammd_opt.core.budget import Budget
from ammd_opt.paper import antichains, pieces
from ammd_opt.paper.condensation import condensation
from ammd_opt.paper.digraph import cutoff_graph
from tests.paper.cases import pieces_of


def random_arcs(seed, count):
    rng = np.random.default_rng(seed)
    for _ in range(count):
        n = int(rng.integers(1, 13))
        arcs = rng.random((n, n)) < rng.choice([0.05, 0.1, 0.2, 0.4])
        arcs |= np.eye(n, k=1, dtype=bool) & (rng.random(n) < rng.choice([0, 0.9]))
        np.fill_diagonal(arcs, False)
        order = rng.permutation(n)
        yield (np.triu(arcs) if rng.random() < 0.5 else arcs)[np.ix_(order, order)]


def antichains_of(arcs):
    """By the flow, and by the exchanges."""
    dag = condensation(cutoff_graph(1.0 - arcs, 1, Budget()), Budget())
    both = antichains.antichain_by_flow(dag), antichains.antichain_by_exchanges(dag, Budget())
    return [np.flatnonzero(flags).tolist() for flags in both]


def test_a_cutoff_graph_of_many_slabs_has_the_arcs_below_the_cutoff():
    distances = np.random.default_rng(0).integers(0, 40, (523, 523)).astype(float)
    graph = cutoff_graph(distances, 2, Budget())
    assert (unpack(graph, 523) == (distances < 2) & ~np.eye(523, dtype=bool)).all()


def test_the_antichain_is_as_large_as_any():
    for arcs in random_arcs(1, 400):
        (antichain, screened), reference = antichains_of(arcs), nx.DiGraph(arcs)
        assert antichain == screened
        assert len(antichain) == max(map(len, nx.antichains(nx.condensation(reference))))
        for u, v in combinations(antichain, 2):
            assert not nx.has_path(reference, u, v) and not nx.has_path(reference, v, u)


def test_exchanges_and_the_flow_end_at_the_same_antichain(monkeypatch):
    monkeypatch.setattr(antichains, "_ROUNDS_PER_CALL", 1)
    rng = np.random.default_rng(5)
    for n in [70] * 40 + [700]:
        by_flow, by_exchanges = antichains_of(np.triu(rng.random((n, n)) < 5 / n))
        assert by_flow == by_exchanges


def test_each_weak_component_gives_the_largest_of_its_three_sets(monkeypatch):
    monkeypatch.setattr("ammd_opt.paper.condensation._NODES_PER_CALL", 3)
    monkeypatch.setattr(pieces, "_WORDS_PER_CALL", 200)
    shapes = set()
    for turn, arcs in enumerate(random_arcs(4, 600)):
        reference, k = nx.DiGraph(arcs), 2 + turn % 4
        found = pieces_of(1.0 - arcs, 1, k)
        points = [point for piece in found for point in piece.points]
        assert len(points) == len(set(points)) and not reference.subgraph(points).edges
        for nodes in nx.weakly_connected_components(reference):
            (piece,) = (piece for piece in found if nodes & set(piece.points))
            dag, witness = nx.condensation(reference.subgraph(nodes)), piece.witness
            width = max(map(len, nx.antichains(dag)))
            steps = max(max(row.values()) for _, row in nx.all_pairs_shortest_path_length(dag))
            longest = min(steps + 1, 2 * k - 1)
            shapes.add(piece.shape)
            assert (piece.shape == "alone") == (len(nodes) == 1)
            assert len(piece.points) >= max(width, (longest + 1) // 2)
            if piece.shape == "cycle":
                assert set(reference.subgraph(witness).edges) == {*pairwise(witness + witness[:1])}
                assert piece.points == witness[:-1:2]
            elif piece.shape == "path":
                assert len(witness) == longest > 2 * width and piece.points == witness[::2]
            elif piece.shape == "antichain":
                assert len(witness) == width and (width > 1 or len(dag) == len(nodes))
    assert len(shapes) == 4
