"""Lists of close pairs, and a highest similarity in place of a spacing."""

import json
import math
from fractions import Fraction
from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.sparse import coo_array

from ammd_opt import InputError, Space, exact, nearest, read, thin, verify
from ammd_opt.core.limits import MATRIX_POINTS
from ammd_opt.spaces.thresholds import spacing_at
from tests.support import DATA, meets, needs_data, random_conditions

# Subtracted from 1, the first three give one distance.
SIMILARITIES = [0.1, math.nextafter(0.1, 0), math.nextafter(0.1, 1), 0.3, 0.1 * 3, 1 / 3, 1, -0.2]


def as_input(kind, path, n, ends, values):
    """The pairs in one of their forms, and the keywords that make n points of them."""
    frame = pd.DataFrame({"id1": ends[0], "id2": ends[1], "similarity": values})
    people = {"metadata": {"id": list(range(n))}}
    if kind == 0:
        frame.to_csv(path, index=False)
        return path, people
    if kind == 1:
        return frame, people
    if kind == 2:
        return coo_array((values, tuple(ends)), (n, n)), {}
    graph = nx.empty_graph(n, nx.MultiGraph)
    graph.add_weighted_edges_from(zip(*ends.tolist(), values, strict=True))
    return graph, {}


@pytest.mark.parametrize("seed", range(48))
def test_a_list_matches_brute_force_and_its_certificate_holds(seed, tmp_path):
    rng, n, proof = np.random.default_rng(seed), 9, tmp_path / "proof.json"
    ends = rng.integers(n - 1, size=(2, rng.integers(4, 30)))
    values, limit = rng.choice(SIMILARITIES, ends.shape[1]), rng.choice(SIMILARITIES[:6])
    source, people = as_input(seed % 4, tmp_path / "pairs.csv", n, ends, values)
    close = {frozenset(pair) for pair in ends.T[values > limit].tolist()}
    each, worth = rng.integers(rng.integers(1, 3), size=n), rng.integers(1, 6, n)
    named = {key: v for key, v in random_conditions(rng, n).items() if key[0] in "ie"}
    goal = [{}, {"maximize": worth}, {"maximize": worth, "k": 3}][seed % 3]

    def allowed(picks):
        pairs = combinations([*picks, *named.get("existing", ())], 2)
        clash = any({a, b} in close and each[a] == each[b] for a, b in pairs if a in picks)
        return not clash and meets(picks, **named)

    sizes = [3] if "k" in goal else range(n + 1)
    sets = [list(one) for k in sizes for one in combinations(range(n), k) if allowed(one)]
    best = max((worth[one].sum() if goal else len(one) for one in sets), default=None)
    keywords = {"each": each, "threads": 1, "certificate": proof, **people, **named, **goal}
    result = thin(source, max_similarity=limit, **keywords)
    assert result.status == ("optimal" if sets else "infeasible")
    assert (result.total if goal else result.count) == best
    assert not sets or result.indices in sets
    assert verify(source, proof, **people)


def test_a_list_too_large_for_a_matrix(tmp_path):
    """Rings of five, of which two can stay, among points that are in no pair."""
    n, proof = MATRIX_POINTS + 1, tmp_path / "proof.json"
    rings = np.random.default_rng(0).permutation(n)[:500].reshape(-1, 5)
    ends = rings.ravel(), np.roll(rings, 1, axis=1).ravel()
    space = Space.from_matrix(coo_array((np.zeros(rings.size), ends), (n, n)), missing="inf")
    result = thin(space, 1, certificate=proof, threads=1)
    assert result.count == result.upper_bound == n - 3 * len(rings)
    assert verify(space, proof) and not space.distances.has_matrix
    assert not nearest(space, result).distance.any()


def test_a_table_of_distances_too_large_for_a_matrix(tmp_path):
    path, n = tmp_path / "close.csv", MATRIX_POINTS + 2
    path.write_text("id1,id2,km\n" + "".join(f"a{at},b{at},{at % 2}\n" for at in range(n // 2)))
    with pytest.raises(InputError, match="Add --missing inf"):
        read(path, format="matrix")
    assert thin(path, "500m", format="matrix", missing="inf").count == n - (n + 2) // 4


def test_exact_takes_a_list_too(tmp_path):
    pairs = coo_array(([1.0, 2, 3, 4], ([0, 1, 2, 3], [1, 2, 3, 0])), (5, 5))
    result = exact(pairs, 4, missing="inf", certificate=tmp_path / "proof.json")
    assert (result.value, result.indices) == (3, [0, 2, 3, 4])
    assert verify(pairs, tmp_path / "proof.json")


@pytest.mark.parametrize("kind", [np.float64, np.float32])
@pytest.mark.parametrize("top", [1, 100])
def test_a_matrix_is_compared_as_it_is_written(kind, top):
    limit = top / 10
    for value, count in ((kind(limit), 2), (np.nextafter(kind(limit), kind(top)), 1)):
        matrix = np.array([[top, value], [value, top]], kind)
        assert thin(matrix, max_similarity=limit).count == count
    space = Space.from_matrix([[top, limit], [limit, top]], similarity=top)
    assert [thin(space, max_similarity=one).count for one in (limit, 0.99 * limit)] == [2, 1]


def test_no_tanimoto_similarity_is_rounded_across():
    for common, union in combinations(range(1, 11), 2):
        bits = Space.from_points(np.arange(70) < np.c_[[common, union]], metric="tanimoto")
        share = common / union
        limits = math.nextafter(share, 0), share, math.nextafter(share, 1)
        assert [thin(bits, max_similarity=one).count for one in limits] == [1, 2, 2]


def test_a_cosine_or_correlation_at_the_limit_may_stay():
    cases = {"cosine": [[1, 1, 0], [1, 0, 1]], "correlation": [[1, 0, -1], [1, -1, 0]]}
    for metric, rows in cases.items():
        counts = [thin(rows, metric=metric, max_similarity=one).count for one in (0.5, 0.4999999)]
        assert counts == [2, 1]


@needs_data
def test_the_molecules_at_exactly_the_limit_do_not_conflict():
    space = read(DATA / "scored" / "drd2.fps.gz")
    spacing, words = spacing_at(space, 0.4), space.distances.words
    common = np.bitwise_count(words[:30, None] & words).sum(axis=2, dtype=int)
    union = np.bitwise_count(words[:30, None] | words).sum(axis=2, dtype=int)
    assert (5 * common == 2 * union).any() and spacing == float(1 - Fraction("0.4"))
    assert ((space.distances.block(np.arange(30)) < spacing) == (5 * common > 2 * union)).all()


def test_a_certificate_holds_for_its_own_similarity_alone(tmp_path):
    bits, proof = np.arange(10) < np.c_[[2, 4, 5, 10]], tmp_path / "proof.json"
    result = thin(bits, metric="tanimoto", max_similarity=0.4, certificate=proof)
    document = json.loads(proof.read_text())
    assert document["max_similarity"] == result.to_dict()["max_similarity"] == 0.4
    assert "no similarity above 0.4" in verify(bits, proof).message
    for claim in (0.3, 0.5, 2, "0.4", None):
        proof.write_text(json.dumps(document | {"max_similarity": claim}))
        assert not verify(bits, proof)


@pytest.mark.parametrize(
    ("source", "keywords", "words"),
    [
        ([[1, 0.2], [0.2, 1]], {"spacing": 1}, "both --spacing and --max-similarity"),
        ([[1, 0.2], [0.2, 1]], {"max_similarity": None}, "--spacing T, or --max-similarity"),
        ([[1, 0.2], [0.2, 1]], {"max_similarity": "40%"}, "a plain number"),
        ([[1, 0.2], [0.2, 1]], {"max_similarity": 95}, "end at 1,"),
        ([[1, 0.2], [0.2, 1]], {"closure": True}, "--closure would change them"),
        ([[1, 0.2], [0.2, 1]], {"similarity": "no"}, "--similarity would change them"),
        ([[0, 0.2], [0.2, 0]], {}, "look like distances"),
        ([[0, 0.2], [0.2, 0]], {"metric": "euclidean"}, "needs similarities"),
        (pd.DataFrame({"from": ["a"], "to": ["b"], "km": [0.2]}), {}, "look like distances"),
        (pd.DataFrame({"from": ["a"], "to": ["b"]}), {}, "a column of similarities"),
        (coo_array((2, 3)), {}, "Give a square one"),
    ],
)
def test_refusals(source, keywords, words):
    with pytest.raises(InputError, match=words):
        thin(source, **{"max_similarity": 0.5} | keywords)


@pytest.mark.parametrize(("limit", "is_told"), [(0.0442, True), (0.0884, False), (0.177, False)])
def test_a_list_that_was_cut_off_above_the_threshold_is_noticed(limit, is_told):
    kinships, people = np.linspace(0.0885, 0.25, 200), np.arange(200)
    pairs = coo_array((kinships, (people, people + 200)), (400, 400))
    notices = " ".join(thin(pairs, max_similarity=limit).notices)
    assert ("lowest similarity is 0.0885" in notices) == is_told
