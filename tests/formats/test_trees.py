"""Newick, against shortest paths in the same tree as a graph."""

import networkx as nx
import numpy as np
import pytest

import ammd_opt
from tests.formats.reading import distances


def random_tree(rng, tips):
    """As Newick and as a graph, with long chains, nodes of many children, and lengths of 0."""
    graph, clades = nx.Graph(), [(f"t{at}", f"t{at}") for at in range(tips)]
    chained = rng.random() < 0.3
    while len(clades) > 1:
        clades = clades if chained else [clades[at] for at in rng.permutation(len(clades))]
        count, parent, texts = rng.choice([1, 2, 2, 2, 3, 9]), len(graph), []
        for node, text in clades[:count]:
            graph.add_edge(parent, node, weight=(length := round(max(0, rng.normal(1)), 4)))
            texts.append(f"{text}:{length}")
        clades = [(parent, f"({','.join(texts)})"), *clades[count:]]
    return f"{clades[0][1]};\n", graph


@pytest.mark.parametrize("seed", range(30))
def test_distances_are_the_lengths_of_paths(load, seed):
    rng = np.random.default_rng(seed)
    text, graph = random_tree(rng, int(rng.integers(2, 40)))
    space, paths = load(text), dict(nx.all_pairs_dijkstra_path_length(graph))
    expected = [[paths[u][v] for v in space.labels] for u in space.labels]
    assert sorted(space.labels) == sorted(node for node in graph if isinstance(node, str))
    assert np.allclose(distances(space), expected, rtol=0, atol=1e-13)


@pytest.mark.parametrize("shape", ["chain", "star"])
def test_a_large_tree_needs_no_matrix(load, shape):
    tips = [f"t{at}:1" for at in range(5_000)]
    chain = "(" * 4_999 + f"{tips[0]}," + "):1,".join(tips[1:]) + ");"
    space = load(chain if shape == "chain" else f"({','.join(tips)});")
    assert space.distances.coordinates.shape[1] <= 22
    assert space.distances.block(np.array([0]))[0, -1] == (5_000 if shape == "chain" else 2)


def test_names_comments_and_support_values(load, tmp_path):
    text = "[&R] (('Homo, sp.''s':1[&a=1,b=2],Pan_1:2e0)98/100:0.5,\n Mus musculus : 4)root:9;"
    space = load(text)
    assert space.labels == ["Homo, sp.'s", "Pan_1", "Mus musculus"]
    assert distances(space)[0] == [0, 3, 5.5]
    ammd_opt.exact(space, 2, certificate=tmp_path / "proof.json")
    assert ammd_opt.verify(tmp_path / "input", tmp_path / "proof.json").value == 6.5


def test_a_tree_without_lengths(advised):
    assert distances(advised("((a,b),c);", "--weight none"))[0] == [0, 2, 3]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("((a:1,b:2):1,c:-0.1);", "character 16: '-0.1' is no length"),
        ("((a:1,b:2):1,c:1", "Give the whole tree"),
        ("(a:1,b:2);\n(a:2,b:1);", "Keep one tree"),
        ("(a:1,b:2,5);", "a branch has no length"),
        ("#NEXUS\nbegin trees;", "Save its tree as Newick"),
    ],
)
def test_faults_are_named(refusal, text, message):
    assert message in refusal(text, "tree.nwk")
