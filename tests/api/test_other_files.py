"""Sites, candidates, existing points from elsewhere and `nearest`, against brute force."""

import json
from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

import ammd_opt
from ammd_opt import InputError, Space, approx, exact, nearest, thin, verify
from ammd_opt.core.budget import Budget

N, ROUNDS = 9, 6
SCIPY = {"manhattan": "cityblock", "tanimoto": "jaccard"}


def points(metric, width, scale=False):
    """Makes the input, the existing points, and the distances over both by SciPy."""

    def make(rng, m):
        both = rng.integers(1, 9, (N + m, width)) + rng.random((N + m, width)) * rng.integers(2)
        both = both > 5 if metric == "tanimoto" else both * rng.uniform(1, 9, width)
        own, fit = both[:N], {}
        shown = (both - own.mean(axis=0)) / own.std(axis=0, ddof=1) if scale else both
        if metric == "mahalanobis":
            fit = {"VI": np.linalg.inv(np.cov(shown[:N].T))}
        matrix = cdist(shown, shown, SCIPY.get(metric, metric), **fit)
        return Space.from_points(own, metric=metric, scale=scale), both[N:], matrix

    return make


def city(rng, m):
    graph = nx.DiGraph()
    graph.add_nodes_from((at, {"x": x, "y": y}) for at, (x, y) in enumerate(rng.random((14, 2))))
    parts = rng.choice([1, 3])
    for tail, head in [*nx.cycle_graph(14, nx.DiGraph).edges, *rng.integers(14, size=(12, 2))]:
        graph.add_edge(tail, head, length=rng.integers(1, 30) / parts)
    places = rng.random((N + m, 2))
    nodes = cdist(places, [(node["x"], node["y"]) for node in graph.nodes.values()]).argmin(axis=1)
    matrix = nx.floyd_warshall_numpy(graph, range(14), "length")[np.ix_(nodes, nodes)]
    return Space.from_graph(graph, sites=places[:N]), places[N:], matrix


def one_way(rng, m):
    matrix = rng.integers(1, 40, (N, N)) * (1 - np.eye(N))
    own = Space.from_function(range(N), lambda *pair: matrix[pair])
    return [Space.from_matrix(matrix), own][rng.integers(2)], None, matrix


def streets(rng, m):
    graph = nx.DiGraph()
    arcs = [*nx.cycle_graph(N, nx.DiGraph).edges, *rng.integers(N, size=(6, 2)).tolist()]
    graph.add_weighted_edges_from((*arc, rng.integers(1, 30)) for arc in arcs)
    return Space.from_graph(graph), None, nx.floyd_warshall_numpy(graph, range(N))


KINDS = {
    "plane": points("euclidean", 2),
    "scaled": points("manhattan", 3, scale=True),
    "mahalanobis": points("mahalanobis", 3),
    "embeddings": points("cosine", 24),
    "fingerprints": points("tanimoto", 70),
    "sites": city,
    "matrix or function": one_way,
    "graph": streets,
}


def score(dmin, picks, existing):
    pairs = [*combinations(picks, 2), *((pick, old) for pick in picks for old in existing)]
    return min((dmin[pair] for pair in pairs), default=np.inf)


def check_nearest(space, result, dmin, existing):
    index, distance = nearest(space, result)
    sources = [*result.indices, *existing]
    assert distance == pytest.approx(dmin[:N, sources].min(axis=1, initial=np.inf), abs=1e-9)
    assert not sources or distance == pytest.approx(dmin[np.arange(N), index], abs=1e-9)
    assert set(index) <= (set(sources) or {-1}) and index[result.indices].tolist() == result.indices


@pytest.mark.parametrize("kind", KINDS)
def test_the_conditions_match_brute_force(kind, tmp_path):
    rng, proof = np.random.default_rng(list(kind.encode())), tmp_path / "proof.json"
    for _ in range(ROUNDS):
        space, others, matrix = KINDS[kind](rng, int(rng.choice([1, 3, 14])))
        dmin, order = np.minimum(matrix, matrix.T), rng.permutation(N).tolist()
        offered, required = order[: rng.integers(5, N)], order[: rng.integers(2)]
        existing = order[N - rng.integers(2) :]
        files = {} if others is None else {"existing_from": others}
        given = {"candidates": offered, "include": required, "existing": existing, **files}
        existing = [*existing, *range(N, len(dmin))]
        sets = [
            picks
            for size in range(len(offered) + 1)
            for picks in combinations(offered, size)
            if set(required) <= set(picks)
        ]
        k = int(rng.integers(1 if existing else 2, 5))
        best = max(score(dmin, picks, existing) for picks in sets if len(picks) == k)
        result = exact(space, k, threads=1, certificate=proof, **given)
        assert (result.status, result.n, result.value) == ("optimal", N, pytest.approx(best))
        assert score(dmin, result.indices, existing) == pytest.approx(best)
        assert verify(space, proof, **files).value == result.value
        check_nearest(space, result, dmin, existing)
        for method in ("greedy", "tabu", "random"):
            quick = approx(space, k, method=method, threads=1, **given)
            assert quick.value == pytest.approx(score(dmin, quick.indices, existing))
            assert quick.upper_bound >= result.value and set(quick.indices) <= set(offered)

        spacing = float(np.quantile(dmin[dmin > 1e-9], rng.uniform(0.02, 0.3))) * (1 + 1e-7)
        sizes = [len(picks) for picks in sets if score(dmin, picks, existing) >= spacing]
        kept = thin(space, spacing, threads=1, certificate=proof, **given)
        assert kept.count == kept.upper_bound == max(sizes, default=None)
        assert verify(space, proof, **files).count == kept.count
        if kept.closest_pair is not None:
            assert kept.closest_distance == pytest.approx(score(dmin, kept.indices, existing))
        check_nearest(space, kept, dmin, existing)


@pytest.mark.parametrize("cells", ["_CLUSTERED_SITES", "_MATRIX_SITES"])
@pytest.mark.parametrize("parts", [1, 7])
def test_cells_of_sites_prove_what_their_matrix_does(monkeypatch, tmp_path, cells, parts):
    rng = np.random.default_rng(parts)
    graph = nx.grid_2d_graph(14, 14).to_directed()
    for (x, y), node in graph.nodes.items():
        node.update(x=x, y=y)
    for arc in graph.edges.values():
        arc["length"] = rng.integers(5, 15) / parts
    files = {"sites": rng.uniform(0, 13, (90, 2)), "existing_from": rng.uniform(0, 13, (1, 2))}
    best, proof = exact(graph, 5, threads=1, **files), tmp_path / "proof.json"
    monkeypatch.setattr(f"ammd_opt.spaces.sites.index.{cells}", 0)
    result = exact(graph, 5, threads=1, certificate=proof, **files)
    assert (result.status, result.value) == ("optimal", best.value)
    assert verify(graph, proof, **files).status == "optimal"
    assert cells == "_MATRIX_SITES" or json.loads(proof.read_text())["refutation"][0]["cells"]


def test_searches_that_share_little_are_run_one_by_one(monkeypatch):
    space, _, matrix = city(np.random.default_rng(0), 0)
    monkeypatch.setattr("ammd_opt.spaces.sites.lanes._scan", lambda *_: False)
    assert space.distances.matrix(Budget()) == pytest.approx(matrix)


@pytest.mark.parametrize("metric", ["euclidean", "manhattan", "haversine"])
def test_many_picks_keep_away_from_points_of_another_file(metric):
    places = np.random.default_rng(0).random((2500, 2))
    outside = approx(places[:2300], 70, method="greedy", metric=metric, existing_from=places[2300:])
    inside = approx(places, 70, method="greedy", metric=metric, existing=range(2300, 2500))
    assert (outside.order, outside.value) == (inside.order, inside.value)
    assert outside.upper_bound == pytest.approx(inside.upper_bound)


def test_a_library_is_searched_only_as_far_as_it_must_be():
    bits = np.random.default_rng(0).random((700, 90)) < 0.1
    space, matrix = Space.from_points(bits[:400], metric="tanimoto"), cdist(bits, bits, "jaccard")
    for spacing in (0.1, 0.6):
        result = thin(space, spacing, existing_from=bits[400:], threads=1)
        others = matrix[np.ix_(range(400), [*result.indices, *range(400, 700)])]
        assert nearest(space, result).distance == pytest.approx(others.min(axis=1))
        assert result.closest_distance == pytest.approx(np.sort(others[result.indices])[:, 1].min())
        assert (
            result.count == thin(bits, spacing, metric="tanimoto", existing=range(400, 700)).count
        )
    alone = thin(space, 0.1, existing_from=bits[400:], candidates=[0], threads=1)
    assert alone.closest_distance == pytest.approx(matrix[0, 400:].min())


def test_each_group_keeps_away_from_its_own_existing_points(tmp_path):
    new = pd.DataFrame({"x": [0, 5, 0, 5, 9], "y": 0.5, "kind": [*"aabbc"]})
    old = pd.DataFrame({"y": 0.5, "x": [1, 4, 9], "kind": ["a", "b ", "d"]})
    proof = tmp_path / "proof.json"
    result = thin(new, 2, each="kind", existing_from=old, certificate=proof)
    assert result.indices == [1, 2, 4] and verify(new, proof, existing_from=old)
    assert [list(one) for one in nearest(new, result)] == [[5, 1, 2, 6, 4], [1, 0, 0, 1, 0]]
    assert not verify(new, proof, existing_from=old.assign(kind=[*"bad"]))
    alone = thin(new, 9, each="kind", exclude=["4"])
    assert (nearest(new, alone).index[4], nearest(new, alone).distance[4]) == (-1, np.inf)
    with pytest.raises(InputError, match="no column 'kind'"):
        thin(new, 2, each="kind", existing_from=old[["x", "y"]])


def test_a_certificate_holds_only_for_its_own_files(tmp_path):
    rng, proof = np.random.default_rng(1), tmp_path / "proof.json"
    space, depots, _ = city(rng, 2)
    exact(space, 3, existing=Space.from_points(depots), certificate=proof)
    assert json.loads(proof.read_text())["version"] == 3
    assert verify(space, proof, existing=Space.from_points(depots))
    assert "other existing points" in verify(space, proof, existing_from=depots + 1e-5).message
    moved = verify(space.network, proof, sites=space.positions + 1e-5, existing_from=depots)
    assert "other sites" in moved.message
    with pytest.raises(InputError, match="with --existing-from"):
        verify(space, proof)
    with pytest.raises(InputError, match="with --sites"):
        verify(space.network, proof, existing_from=depots)
    exact(space, 3, certificate=proof)
    assert verify(space, proof) and not verify(space, proof, existing_from=depots)


def test_a_certificate_cannot_drop_its_conditions(tmp_path):
    line, proof = Space.from_points([0, 1, 4, 9]), tmp_path / "proof.json"
    for name, given in (("candidates", [0, 1, 2]), ("existing_from", [[8]])):
        exact(line, 2, certificate=proof, **{name: given})
        document = json.loads(proof.read_text())
        assert document["version"] == 3 and document["conditions"].pop(name)
        proof.write_text(json.dumps(document))
        assert not verify(line, proof)


@pytest.mark.parametrize(
    ("space", "other", "message"),
    [
        (Space.from_points(np.eye(3)), np.ones((2, 4)), "4 coordinates.*3 coordinates"),
        (Space.from_matrix(1 - np.eye(3)), np.eye(3), "no other point can be measured"),
        (Space.from_points(np.eye(3)), Space.from_matrix(1 - np.eye(3)), "the same kind"),
        (Space.from_points(np.eye(3), metric="cosine"), Space.from_points(np.eye(3)), "--metric"),
        (Space.from_points(np.eye(3), metric="cosine"), np.zeros((1, 3)), "no direction"),
        (Space.from_points(np.eye(2), metric="haversine"), Space.from_points(np.eye(2)), "degrees"),
        (Space.from_points(np.eye(3), metric="tanimoto"), np.eye(4), "kind and length"),
        (
            Space.from_points(pd.DataFrame({"a": [0.5, 1], "b": [2.5, 3]})),
            pd.DataFrame({"a": [0.5, 1], "c": [2.5, 3]}),
            "the columns 'b' too",
        ),
    ],
)
def test_existing_points_that_cannot_be_measured(space, other, message):
    with pytest.raises(InputError, match=message):
        exact(space, 2, existing_from=other)


@pytest.mark.parametrize("metric", ["manhattan", "tanimoto"])
def test_columns_are_matched_by_name(metric):
    new = pd.DataFrame(np.eye(3) > 0, columns=[*"abc"])
    assert thin(new, 0.5, metric=metric, existing_from=new[[*"cab"]][:1]).indices == [1, 2]


def test_later_preferences_break_the_ties_of_earlier_ones():
    rng = np.random.default_rng(0)
    for _ in range(10):
        table = pd.DataFrame(rng.integers(3, size=(24, 3)), columns=["x", "year", "error"])
        table["y"], ranked = 0, table.sort_values(["year", "error"], ascending=[False, True])
        best = ranked.groupby("x").head(1).sort_values("x").to_numpy()[:, :3].tolist()
        for result in (
            thin(table, 0.5, prefer=["year", "error:low"]),
            exact(table, 3, prefer=[table["year"].to_numpy(), "error:low"]),
        ):
            assert sorted(table.iloc[result.indices, :3].to_numpy().tolist()) == best
    dates = thin(Space.from_points([0, 1]), 2, prefer=["2020-01-01", "2021"])
    assert dates.indices == [1]


@pytest.mark.parametrize("kind", KINDS)
def test_greedy_gives_the_order_of_picking(kind):
    space, _, matrix = KINDS[kind](np.random.default_rng(2), 0)
    dmin, result = np.minimum(matrix, matrix.T), approx(space, 6, method="greedy")
    assert sorted(result.order) == result.indices and result.to_dict()["order"] == result.order
    assert dmin[tuple(result.order[:2])] == pytest.approx(dmin.max())
    for made in range(2, 6):
        gaps = dmin[result.order[:made]].min(axis=0)
        assert gaps[result.order[made]] == pytest.approx(gaps.max())
    assert approx(space, 3, method="greedy", include=[7]).order[0] == 7
    assert "order" not in approx(space, 3).to_dict()


def test_the_solvers_take_the_reading_keywords(tmp_path):
    vectors, proof = np.random.default_rng(0).normal(size=(8, 8)), tmp_path / "proof.json"
    space = Space.from_points(vectors, metric="cosine")
    best = exact(vectors, 3, metric="cosine", certificate=proof)
    assert best.value == exact(space, 3).value == verify(vectors, proof).value
    assert ammd_opt.compare(vectors, 3, method="exact", metric="cosine")[0].value == best.value
    assert approx(vectors, 3, metric="cosine").read_as == best.read_as
    assert thin(vectors, best.value, metric="cosine").count >= 3
    assert (nearest(vectors, best).distance == nearest(space, best).distance).all()
    with pytest.raises(InputError, match="Give the space that was solved"):
        nearest(Space.from_points(vectors), best)
    with pytest.raises(InputError, match="this is a Space"):
        exact(space, 3, metric="cosine")
    with pytest.raises(TypeError, match="metrik"):
        thin(vectors, 1, metrik="cosine")
