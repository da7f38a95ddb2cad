"""The methods for large networks, on small awkward ones and against their full matrices."""

import copy
import json
import math

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse import csr_array

from ammd_opt import Space, exact, thin, verify
from ammd_opt.conflicts.graphs import ConflictGraphs
from ammd_opt.conflicts.sieve import Sieve
from ammd_opt.core.budget import Budget
from ammd_opt.mis.bounds.cliques.balls import BallCover
from ammd_opt.proofs.distances import ruler_of
from ammd_opt.spaces.graph.distances import GraphDistances
from ammd_opt.spaces.graph.hops import Hops
from ammd_opt.spaces.graph.index import GraphIndex
from ammd_opt.spaces.index.listing import Lister
from ammd_opt.spaces.indexes import index_of
from tests.api.test_thin_routes import optimum
from tests.packing import square
from tests.solving import MANY_PICKS, awkward_graph, finish


def hubs(rng, n):
    """Leaves and twins round a few hubs. Some arcs run one way, and some nodes are unreachable."""
    tails = np.r_[np.arange(1, n), rng.integers(1, n, n // 3)]
    heads = (tails * rng.random(len(tails)) ** 3).astype(int)
    lengths, both = np.zeros((n, n)), rng.random(len(tails)) < rng.choice([0.7, 1])
    lengths[tails, heads] = rng.integers(1, rng.choice([2, 4]), len(tails)) * rng.choice(
        [1, 6, 0.5]
    )
    lengths[heads[both], tails[both]] = lengths[tails[both], heads[both]]
    return GraphDistances(n, *np.nonzero(lengths), lengths[lengths > 0])


def test_noisy_multiples_of_a_unit_count_as_hops_wherever_that_is_exact():
    rng, outcomes = np.random.default_rng(0), []
    for _ in range(60):
        starts, heads, lengths = hubs(rng, 30).forward
        tails, noise = np.repeat(np.arange(30), np.diff(starts)), rng.choice([0, 4e-16])
        lengths = lengths / 7 * (1 + noise * rng.integers(-2, 3, len(lengths)))
        graph = GraphDistances(30, tails, heads, lengths)
        hops, matrix = Hops.of(graph), graph.block(np.arange(30))
        for value in rng.choice(matrix[matrix < math.inf], 3):
            for limit in (value, np.nextafter(value, 0), value * 1.01):
                outcomes.append(within := hops.units.within(limit))
                if within is not None:
                    close = square(hops.rows(np.arange(30), np.arange(30), within[0]))
                    assert (close == (np.minimum(matrix, matrix.T) <= limit)).all()
                    assert matrix[matrix <= limit].max() <= within[1] <= limit
    assert None not in outcomes[2::3] and 0 < outcomes.count(None) < len(outcomes) / 2


def cases(seed, count, most=60, kinds=(hubs, awkward_graph)):
    """A graph, its matrix, and a threshold at a distance or just above one."""
    rng = np.random.default_rng(seed)
    for number in range(count):
        graph = kinds[number % len(kinds)](rng, int(rng.integers(4, most)))
        matrix = copy.copy(graph).matrix(Budget())
        values = np.unique([1.0, *matrix[(matrix > 0) & (matrix < math.inf)]])
        threshold = rng.choice(values[: 1 + len(values) // 2])
        yield rng, graph, matrix, float(np.nextafter(threshold, rng.choice([threshold, math.inf])))


def test_searches_with_a_bit_each_match_the_matrix(monkeypatch):
    monkeypatch.setattr("ammd_opt.proofs.measuring.SCREENED_POINTS", 0)
    monkeypatch.setattr("ammd_opt.proofs.measuring._SCREENED_ROWS", 128)
    for rng, graph, matrix, threshold in cases(0, 16, 600, [hubs]):
        close = np.minimum(matrix, matrix.T) < threshold
        sources, targets = rng.permutation(graph.n)[:512], rng.permutation(graph.n)[1:]
        hops = Hops.of(graph)
        rows = hops.rows(sources, targets, hops.units.within(graph.units_below(threshold))[0])
        assert (square(rows, len(targets)) == close[np.ix_(sources, targets)]).all()
        seen = np.zeros((len(targets),) * 2, bool)
        for some, columns, flags in ruler_of(graph).close_blocks(
            targets, math.nextafter(threshold, 0)
        ):
            seen[some[:, None], columns] = flags
        assert (seen == close[np.ix_(targets, targets)]).all()


def test_the_sieve_drops_only_dominated_points_and_keeps_the_rest_whole(monkeypatch):
    monkeypatch.setattr(GraphIndex, "is_small_world", True)
    monkeypatch.setattr("ammd_opt.spaces.graph.neighbours.SearchNeighbours.strip_rows", 7)
    by_arcs = by_rows = 0
    for rng, graph, matrix, threshold in cases(1, 120):
        close, index = np.minimum(matrix, matrix.T) < threshold, index_of(graph)
        alive, group_of = rng.random(graph.n) < 0.9, rng.integers(rng.choice([1, 2]), size=graph.n)
        alive[0] = True
        points, sieve = np.flatnonzero(alive), Sieve(index, group_of, Lister.on_threads(2))
        rows, left, longest, _, dropped = finish(
            sieve.conflicts(points, threshold, 10**6, math.inf)
        )
        for gone, rival in dropped:
            assert alive[gone] and alive[rival] and gone != rival and close[gone, rival]
            assert group_of[gone] == group_of[rival] and (close[rival] <= close[gone])[alive].all()
            alive[gone] = False
        assert sorted(left) == np.flatnonzero(alive).tolist()
        assert (square(rows) == close[np.ix_(left, left)]).all()
        assert np.minimum(matrix, matrix.T)[close].max() <= longest < threshold
        early = len(index.dominated(points, threshold, group_of))
        by_arcs, by_rows = by_arcs + early, by_rows + len(dropped) - early
    assert min(by_arcs, by_rows) > 200


def test_balls_are_cliques_and_their_cover_is_a_bound():
    tight = 0
    for rng, graph, matrix, threshold in cases(2, 60, 40):
        cliques, dmin = index_of(graph).cliques(), np.minimum(matrix, matrix.T)
        nodes = np.ix_(cliques.points, cliques.points)
        balls = [
            square(cliques.around(np.array([v]), threshold)[0], graph.n)[0] for v in range(graph.n)
        ]
        trips = (matrix + matrix.T)[nodes]
        assert (np.array(balls) == (trips < threshold))[~np.isclose(trips, threshold)].all()
        assert all(
            dmin[nodes][np.ix_(b, b)].max() <= cliques.longest(threshold) < threshold for b in balls
        )
        points, cover = np.flatnonzero(rng.random(graph.n) < 0.8), BallCover(cliques, 0)
        cover.ask(threshold, points)
        for _ in range(10):
            finish(cover.improve())
        close = (dmin < threshold) & ~np.eye(graph.n, dtype=bool)
        most = optimum(close[np.ix_(points, points)])
        assert most <= cover.upper <= len(points)
        columns = np.array(balls)[:, np.isin(cliques.points, points)]
        relaxed = -linprog(-np.ones(len(points)), columns, np.ones(graph.n)).fun
        tight += cover.upper == int(relaxed + 1e-6) < len(points)
    assert tight > 20


def conditions(rng, n):
    named, groups = rng.permutation(n).tolist(), rng.choice(["a", "b"], n).tolist()
    return [
        {},
        {"include": named[:1], "exclude": named[1:6]},
        {"existing": named[:2]},
        {"groups": groups, "quota": {"a": (1, 2)}},
    ][rng.integers(4)]


def nothing(*_):
    yield from ()


def space_of(graph):
    return Space(copy.copy(graph), list(map(str, range(graph.n))))


@pytest.mark.parametrize("small_world", [True, False])
def test_runs_agree_with_the_matrix_and_their_certificates_hold(
    small_world, monkeypatch, plan, tmp_path
):
    """A small world is proved. A map whose graph does not fit gets a sample and balls."""
    proof, runs, versions = tmp_path / "proof.json", [], set()
    for rng, graph, _, threshold in cases(3, 24):
        if graph.n >= 20:
            given, k = conditions(rng, graph.n), int(rng.integers(4, 8))
            each = {"each": given["groups"]} if "groups" in given else given
            best, most = (
                exact(space_of(graph), k, threads=1, **given),
                thin(space_of(graph), threshold, **each),
            )
            runs.append((graph, k, given, best.value, threshold, each, most.count))
    monkeypatch.setattr(GraphIndex, "is_small_world", small_world)
    plan(**MANY_PICKS)
    if not small_world:
        monkeypatch.setattr(ConflictGraphs, "whole", nothing)
        plan(primal={"stall_per_pick": 2e5})
        plan(mis={"effort": {"stall": 1e6}})
    for graph, k, given, value, threshold, each, count in runs:
        best = exact(space_of(graph), k, threads=1, certificate=proof, **given)
        assert best.value <= value <= best.upper_bound == verify(space_of(graph), proof).upper_bound
        versions.add(json.loads(proof.read_text())["version"])
        most = thin(space_of(graph), threshold, threads=1, certificate=proof, **each)
        assert verify(space_of(graph), proof).holds
        assert most.count is count is None or most.count <= count <= most.upper_bound
        assert not small_world or (best.upper_bound, best.value, most.upper_bound, most.count) == (
            value,
            value,
            count,
            count,
        )
    assert versions == ({2} if small_world else {2, 3})


def test_a_ball_with_another_centre_or_less_weight_is_rejected(monkeypatch, tmp_path):
    monkeypatch.setattr(ConflictGraphs, "whole", nothing)
    ring, proof = np.arange(60), tmp_path / "proof.json"
    arcs = csr_array((np.ones(60), (ring, np.roll(ring, 1))))
    space = Space.from_graph(arcs + arcs.T)
    assert thin(space, 5, certificate=proof).upper_bound == 12 and verify(space, proof).holds
    for damage in (
        lambda w, c: [w, 0],
        lambda w, c: [w // 2, c],
        lambda w, c: [w, 60],
        lambda w, c: [w],
    ):
        document = json.loads(proof.read_text())
        step = document["refutation"][1]
        step[1] = [damage(*ball) for ball in step[1]]
        (tmp_path / "damaged.json").write_text(json.dumps(document))
        assert step[0] == "balls" and not verify(space, tmp_path / "damaged.json").holds


@pytest.mark.parametrize(("spacing", "count"), [(2, 40_000), (3, 1)])
def test_a_star_is_settled_by_its_arcs(spacing, count):
    leaves = np.arange(1, 40_001)
    arcs = csr_array((np.ones(len(leaves)), (leaves, 0 * leaves)), shape=(40_001,) * 2)
    result = thin(Space.from_graph(arcs + arcs.T), spacing)
    assert result.count == result.upper_bound == count
