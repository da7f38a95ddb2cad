"""`exact` and `tabu` through the sparse core."""

import copy
import threading

import numpy as np
import pytest

import ammd_opt
from ammd_opt import Interrupted, Space
from ammd_opt.core.budget import Budget
from ammd_opt.core.events import Bounds
from ammd_opt.mis import part
from ammd_opt.mis.engines import remote
from ammd_opt.mis.engines.portfolio import ENGINES
from ammd_opt.mis.search import regions
from ammd_opt.problem.problem import Problem
from ammd_opt.solver.dispersion import run
from ammd_opt.solver.dispersion.starts.lattice import lattice_start
from ammd_opt.solver.plan import Plan
from ammd_opt.spaces.index.listing import Listing
from ammd_opt.spaces.indexes import index_of
from ammd_opt.spaces.matrix.distances import MatrixDistances
from tests.packing import is_independent, square
from tests.solving import MANY_PICKS, awkward_graph, awkward_points, finish, labelled
from tests.support import brute_force, meets, random_conditions, random_matrix, score

PLACES = np.random.default_rng(0).random((3_000, 2))
KINDS = {
    "matrix": lambda rng, n: MatrixDistances(random_matrix(rng, n)),
    "graph": awkward_graph,
    "points": lambda rng, n: awkward_points(rng, n, rng.choice(["euclidean", "haversine", "GEO"])),
    "bits": lambda rng, n: Space.from_points(rng.random((n, 6)) < 0.4, metric="jaccard").distances,
    "embeddings": lambda rng, n: Space.from_points(rng.integers(2, size=(n, 30))).distances,
}


@pytest.fixture
def sparse_route(route, plan):
    route("sparse")
    plan(**MANY_PICKS)


@pytest.mark.parametrize("kind", KINDS)
def test_the_optimum_is_that_of_brute_force(kind, sparse_route):
    rng = np.random.default_rng(1)
    for turn in range(50):
        n = int(rng.integers(5, 13))
        distances, k = KINDS[kind](rng, n), int(rng.integers(2, n))
        matrix = copy.copy(distances).matrix(Budget())
        conditions = random_conditions(rng, n) if turn % 2 else {}
        expected = brute_force(matrix, k, **conditions)
        result = ammd_opt.exact(labelled(distances), k, threads=1 + turn % 3 // 2, **conditions)
        assert result.value == result.upper_bound == (expected and pytest.approx(expected, 1e-14))
        if expected is not None:
            assert meets(result.indices, **conditions)
            measured = score(matrix, result.indices, conditions.get("existing", ()))
            assert measured == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("quota", [None, {"0": (7, 7), "1": (0, 2)}])
def test_every_engine_closes_what_the_bound_leaves(engine, quota, monkeypatch, plan):
    rng = np.random.default_rng(2)
    matrix = rng.integers(100, size=(50, 50))
    options = {"groups": rng.integers(3, size=50), "quota": quota} if quota else {}
    expected = ammd_opt.exact(matrix, 14, **options).value
    plan(**MANY_PICKS)
    monkeypatch.setattr(part.Part, "tighten", _no_bound)
    result = ammd_opt.exact(matrix, 14, engine=engine, **options)
    assert result.value == result.upper_bound == expected
    assert engine == "auto" or engine in {step["by"] for step in result.steps}


def _no_bound(self):
    self.history += [self.upper] * 10
    yield 1


def test_an_engine_that_fails_ends_the_proof_with_a_notice(monkeypatch, plan):
    ask = remote.Worker.ask

    def ask_and_die(worker, model):
        worker._process.kill()
        ask(worker, model)

    monkeypatch.setattr(remote.Worker, "ask", ask_and_die)
    plan(**MANY_PICKS)
    monkeypatch.setattr(part.Part, "tighten", _no_bound)
    result = ammd_opt.exact(np.random.default_rng(3).random((60, 60)), 10, engine="sat")
    assert result.status == "feasible" and "sat failed" in result.notices[-1]


def test_many_picks_are_proved_without_a_matrix_and_repeat_on_one_thread():
    space = Space.from_points(PLACES)
    first, second = (ammd_opt.exact(space, 1_200, threads=1) for _ in range(2))
    assert first.status == "optimal" and first.indices == second.indices
    assert ammd_opt.exact(space, 1_200).value == first.value and not space.distances.has_matrix


@pytest.mark.parametrize("turns", [0, 3, 1000])
def test_a_brief_search_on_the_matrix_hands_over_what_it_has(turns, plan, tmp_path):
    expected = ammd_opt.exact(Space.from_points(PLACES[:600]), 120, engine="search").value
    plan(brief_turns=turns)
    space = Space.from_points(PLACES[:600])
    result = ammd_opt.exact(space, 120, certificate=tmp_path / "proof.json")
    assert result.value == result.upper_bound == expected
    assert ammd_opt.verify(space, tmp_path / "proof.json").status == "optimal"


def test_quotas_on_many_picks_get_a_bound_of_their_own():
    space, west = Space.from_points(PLACES), PLACES[:, 0] < 0.5
    free = ammd_opt.approx(space, 1_200)
    result = ammd_opt.exact(space, 1_200, groups=west, quota={"True": (0, 300)}, time_limit=2)
    assert west[result.indices].sum() <= 300 and result.upper_bound < free.value


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_leaves_a_set_a_bound_and_no_thread(threads):
    before, heard = set(threading.enumerate()), []

    def listen(event):
        assert threading.current_thread() is threading.main_thread()
        if isinstance(event, Bounds):
            heard.append(event)
            if len(heard) == 4:
                raise KeyboardInterrupt

    with pytest.raises(Interrupted) as stop:
        run.solve(Problem(Space.from_points(PLACES), 200), Budget(None, threads, 0, listen))
    result = stop.value.result
    assert heard[0].lower < result.value < result.upper_bound <= heard[3].upper
    assert set(threading.enumerate()) <= before


def test_tabu_reports_the_clique_bound(monkeypatch):
    for beyond in ("search", "sharpen", "close"):
        monkeypatch.delattr(part.Part, beyond)
    space = Space.from_points(PLACES[:600])
    greedy, tabu = (ammd_opt.approx(space, 100, method=name) for name in ("greedy", "tabu"))
    assert greedy.value < tabu.value and tabu.gap < 0.03 < greedy.gap


def test_the_bound_of_tabu_holds():
    rng = np.random.default_rng(4)
    for _ in range(40):
        matrix, conditions = random_matrix(rng, 10), random_conditions(rng, 10)
        result = ammd_opt.approx(matrix, 4, **conditions)
        if (expected := brute_force(matrix, 4, **conditions)) is not None:
            assert result.value <= expected <= result.upper_bound


def test_a_run_that_ends_before_greedy_says_so(monkeypatch):
    monkeypatch.setattr("ammd_opt.core.budget._GRACE_SECONDS", 0)
    for solve in (ammd_opt.exact, ammd_opt.approx):
        result = solve(Space.from_points(PLACES), 500, time_limit=0)
        assert len(result.indices) == 500 and "picks are random" in " ".join(result.notices)


def test_a_lattice_starts_a_filled_region_well_and_an_empty_one_not_at_all():
    raster = np.indices((120, 90)).reshape(2, -1).T
    problem = Problem(Space.from_points(raster), 100)
    start, pool = lattice_start(problem, Budget())
    assert problem.allows(start.picks) and set(start.picks) <= set(pool)
    assert start.value > 1.1 * ammd_opt.approx(problem.space, 100, method="greedy").value
    angles = np.linspace(0, 6, 5_000)
    ring = Space.from_points(np.column_stack([np.cos(angles), np.sin(angles)]))
    assert lattice_start(Problem(ring, 100), Budget()) is None


def test_regions_keep_a_set_free_of_conflicts_and_all_of_them_gain(monkeypatch):
    monkeypatch.setattr(regions, "_LEAST_LIFE", 1)
    index = index_of(Space.from_points(PLACES).distances)
    graph = finish(Listing(index.neighbours(np.arange(len(PLACES))), 0.03).run(10**6)).graph
    flags, search = square(graph), regions.RegionalSearch(graph, np.empty(0, np.int64), 0, 4)
    first = search.best
    for _ in range(12):
        before = search.count
        search.run(1e6)
        assert before <= search.count == search.best.sum()
        assert is_independent(flags, np.flatnonzero(search.best))
    assert (search.best.reshape(4, -1).sum(axis=1) > first.reshape(4, -1).sum(axis=1)).all()


@pytest.mark.parametrize("need", [30, 400, 2_000])
def test_every_thread_has_work_and_none_is_added(need):
    problem = Problem(Space.from_points(PLACES), need)
    for threads in range(2, 20):
        duals, primals, in_regions = Plan().crew(problem, threads, True)
        assert duals + primals + in_regions - 1 == threads and (duals > 1) == (threads > 3)


def test_eight_threads_prove_what_one_does(plan, tmp_path):
    space, path = Space.from_points(PLACES), tmp_path / "proof.json"
    best = ammd_opt.exact(space, 1_200, threads=8, certificate=path)
    assert best.upper_bound == best.value == ammd_opt.exact(space, 1_200, threads=1).value
    assert ammd_opt.verify(space, path).status == "optimal"
    plan(mis={"region_picks": 5})
    thinned = ammd_opt.thin(space, 0.024, threads=8, time_limit=60)
    assert thinned.count == thinned.upper_bound == ammd_opt.thin(space, 0.024, threads=1).count
