"""Runs beside the usual inputs. Where time matters, a clock counts work in place of seconds."""

import math

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ammd_opt import Space, exact, thin, verify
from ammd_opt.conflicts.graphs import ConflictGraphs
from ammd_opt.core.budget import OutOfTime
from ammd_opt.core.threads import Stopwatch
from ammd_opt.problem.problem import Problem
from ammd_opt.solver.plan import Plan
from ammd_opt.solver.stages import Stage
from ammd_opt.solver.thinning.group import GroupRun
from ammd_opt.spaces.graph.distances import GraphDistances
from ammd_opt.spaces.index import listing, ordering
from benchmarks.floor import first_fit, greedy
from benchmarks.shapes import Cloud, network
from tests.support import brute_force, random_conditions, random_matrix

RNG = np.random.default_rng


@pytest.fixture
def seconds(monkeypatch):
    """The clock stands still, unless a test adds to this list's entry."""
    now = [0.0]
    monkeypatch.setattr(Stopwatch, "read", lambda _: now[0])
    return now


@pytest.fixture
def no_time_for_a_graph(monkeypatch, plan, seconds):
    def out_of_time(*_, **__):
        raise OutOfTime

    monkeypatch.setattr(ConflictGraphs, "__init__", out_of_time)
    plan(thin={"setup_per_point": 1e6})  # as on a large input


def spy(monkeypatch, owner, name, before):
    real = getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *a, **k: (before(*a), real(*a, **k))[1])


def dmin(arcs):
    lengths = dijkstra(arcs)
    np.fill_diagonal(lengths, math.inf)
    return np.minimum(lengths, lengths.T)


def test_noisy_lengths_take_no_search_for_each_tie_and_stay_exact(monkeypatch, plan, tmp_path):
    source, searches = network(RNG(0), 300, "random", "noisy tenths", "one-way"), []
    spy(monkeypatch, GraphDistances, "search", lambda *_: searches.append(1))
    plan(mis={"effort": {"stall": 1e6}})
    space, apart = source.space(), dmin(source.arcs)
    result = thin(space, 1.2, threads=1, certificate=tmp_path / "proof")
    assert len(np.unique(apart[abs(apart - 1.2) < 1e-9])) > 1 and len(searches) < 20
    assert result.closest_distance == apart[np.ix_(result.indices, result.indices)].min() >= 1.2
    assert result.first_fit == len(fitting(apart, 1.2)) and verify(space, tmp_path / "proof")


def fitting(apart, spacing):
    kept = []
    for point, row in enumerate(apart):
        kept += [point] * bool(row[kept].min(initial=math.inf) >= spacing)
    return kept


def test_a_hub_that_comes_first_does_not_spoil_the_floor(no_time_for_a_graph):
    source = network(RNG(0), 3_000, "star", "real", "two-way")
    assert thin(source.space(), 1.2, time_limit=1).count >= (source.arcs.data >= 0.6).sum() / 2


def test_the_floor_of_a_small_world_is_about_as_good_as_greedy(no_time_for_a_graph):
    source = network(RNG(0), 2_500, "small world", "lognormal", "two-way")
    picks = 1 + next(at for at, gap in enumerate(greedy(source)) if gap < 6)
    assert thin(source.space(), 6, time_limit=1).count >= 0.95 * picks > 30


def test_embeddings_have_a_set_before_they_have_an_index(no_time_for_a_graph):
    source = Cloud("", RNG(0).normal(size=(2_500, 48)).astype("f4"), "cosine")
    result = thin(source.space(), 0.7, time_limit=0.05)
    assert result.count >= 0.95 * sum(first_fit(source, np.arange(source.n), 0.7)) > 100
    assert result.closest_distance >= 0.7


@pytest.mark.parametrize(("centres", "spacing"), [(5, 1), (40, 1), (5, 99)])
def test_tight_clusters_are_proved_without_a_graph(centres, spacing, no_time_for_a_graph, tmp_path):
    rng, proof = RNG(0), tmp_path / "proof"
    places = rng.normal(size=(centres, 32))[rng.integers(centres, size=2_500)]
    space = Space.from_points(places + 1e-3 * rng.normal(size=places.shape))
    result = thin(space, spacing, time_limit=0.05, certificate=proof)
    assert result.count == result.upper_bound == (centres if spacing == 1 else 1)
    assert verify(space, proof).status == "optimal"


def test_small_groups_are_settled_without_a_visit_to_each(monkeypatch, tmp_path):
    rng, visits = RNG(0), []
    spy(monkeypatch, GroupRun, "__init__", lambda *_: visits.append(1))
    places, each = rng.random((2_400, 2)), rng.integers(200, size=2_400)
    space = Space.from_points(places)
    result = thin(space, 0.4, each=each, certificate=tmp_path / "proof")
    assert 0 < len(visits) < 20 and verify(space, tmp_path / "proof").status == "optimal"
    apart = np.where(each[:, None] == each, space.to_matrix(), math.inf)
    np.fill_diagonal(apart, math.inf)
    assert result.first_fit == len(fitting(apart, 0.4)) < result.count
    assert result.closest_distance == apart[np.ix_(result.indices, result.indices)].min()


def test_groups_that_there_is_no_time_for_keep_a_point_each(monkeypatch, seconds, tmp_path):
    spy(monkeypatch, GroupRun, "__init__", lambda *_: seconds.__setitem__(0, seconds[0] + 0.1))
    space, each = network(RNG(0), 600, "ring", "hops", "two-way").space(), np.arange(600) // 6
    result = thin(space, 2, each=each, time_limit=1, certificate=tmp_path / "proof")
    assert seconds[0] < 1.15 and 100 < result.count < 150 and result.first_fit is None
    assert verify(space, tmp_path / "proof").status == "feasible"


@pytest.fixture
def slow_space(seconds):
    def distance(one, other):
        seconds[0] += 0.001
        return math.dist(one, other)

    return Space.from_function(RNG(0).random((1_200, 2)).tolist(), distance, symmetric=True)


def test_a_slow_function_is_thinned_in_time(slow_space, seconds):
    result = thin(slow_space, 0.02, time_limit=0.5)
    # Five hundred calls hold apart 32 points at most.
    assert seconds[0] < 0.51 and result.count >= 29 and result.closest_distance >= 0.02


@pytest.mark.parametrize("existing", [[], [0, 1]])
def test_a_slow_function_gets_greedy_on_a_sample(slow_space, seconds, existing):
    result = exact(slow_space, 5, time_limit=0.5, existing=existing)
    assert seconds[0] < 0.75 and result.value > (0.2 if existing else 0.4)


def test_a_tree_of_many_points_is_built_against_the_clock(monkeypatch, seconds):
    def count(_, order, half, least):
        seconds[0] += len(order) * math.log2(2 * half / least) * 1e-5

    spy(monkeypatch, ordering, "_sort_by_halves", count)
    monkeypatch.setattr(ordering, "_POINTS_PER_TASK", 512)
    result = thin(Space.from_points(RNG(0).random((50_000, 2))), 0.01, time_limit=2, threads=1)
    assert seconds[0] < 2.6 and result.count > 3_000


def test_a_listing_that_cannot_end_in_time_gives_way_to_a_sample(monkeypatch, seconds):
    def count(near, strip):
        seconds[0] += (strip.end - strip.first) * strip.end * 1e-5 * (len(near.points) == 2_500)

    def end(*_):
        raise OutOfTime

    spy(monkeypatch, listing, "list_strip", count)
    monkeypatch.setattr(ConflictGraphs, "restricted", end)
    space = Space.from_points(RNG(0).normal(size=(2_500, 12)))
    result = thin(space, 2.5, time_limit=5, threads=1)
    assert seconds[0] < 2 and result.count > 1_000 and result.first_fit is not None


@pytest.mark.parametrize("lengths", ["hops", "real"])
def test_two_picks_on_a_one_way_ring_need_no_matrix(lengths, plan, tmp_path):
    plan(modest_matrix=100)
    source = network(RNG(0), 600, "ring", lengths, "one-way")
    space, apart = source.space(), dmin(source.arcs)
    result = exact(space, 2, certificate=tmp_path / "proof")
    assert result.value == result.upper_bound == apart[apart < math.inf].max()
    assert not space.distances.has_matrix and verify(space, tmp_path / "proof").holds


def test_the_widest_pair_matches_brute_force(plan, route, tmp_path):
    plan(modest_matrix=0)
    route("cells")
    for rng in map(RNG, range(40)):
        matrix, named = random_matrix(rng, 9), random_conditions(rng, 9)
        named = {name: points for name, points in named.items() if name[0] in "ie"}
        k = 2 + len(named.get("include", ()))
        space = Space.from_function(range(9), lambda *pair, matrix=matrix: matrix[pair])
        result = exact(space, k, certificate=tmp_path / "proof", **named)
        assert result.value == result.upper_bound == brute_force(matrix, k, **named)
        assert not space.distances.has_matrix and verify(space, tmp_path / "proof").holds


def test_a_large_matrix_is_filled_only_with_time_to_use_it():
    nodes = np.arange(12_000)
    problem = Problem(Space.from_graph(csr_array((nodes + 1, (nodes, np.roll(nodes, 1))))), 3)
    assert Stage.MATRIX in Plan().exact(problem, seconds=60)
    assert Stage.MATRIX not in Plan().exact(problem, seconds=3)


def test_few_candidates_get_a_matrix_of_their_own(plan, route, tmp_path):
    plan(brief_work=0)
    route("matrix")
    for rng in map(RNG, range(30)):
        matrix, named = random_matrix(rng, 20), random_conditions(rng, 20)
        taken = {*named.get("include", ()), *named.get("existing", ())}
        named["exclude"] = [point for point in rng.permutation(20) if point not in taken][:12]
        space = Space.from_function(range(20), lambda *pair, matrix=matrix: matrix[pair])
        result = exact(space, 3, certificate=tmp_path / "proof", **named)
        assert result.value == result.upper_bound == brute_force(matrix, 3, **named)
        assert not space.distances.has_matrix and verify(space, tmp_path / "proof").holds


@pytest.mark.parametrize("shape", ["line", "star"])
def test_a_sweep_is_optimal_within_its_steps_on_a_tree(shape, monkeypatch, plan):
    plan(stages=[Stage.WARM_START])
    space = network(RNG(0), 300, shape, "lognormal", "two-way").space()
    swept = exact(space, 7)
    monkeypatch.undo()
    assert swept.approximation["value"] <= swept.value >= 0.97 * exact(space, 7).value
