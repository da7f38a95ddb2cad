"""Runs that end early or go wrong, and runs side by side."""

import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest

import ammd_opt
from ammd_opt import Interrupted, Space
from ammd_opt.core import limits
from ammd_opt.core.budget import Budget
from ammd_opt.core.events import Advice
from ammd_opt.mis.engines import portfolio, remote, search
from ammd_opt.problem import nearest
from ammd_opt.problem.problem import Problem
from ammd_opt.solver.dispersion import run
from ammd_opt.spaces.points import boxes
from tests.support import brute_force, score

HARD = np.random.default_rng(0).random((500, 500))
SMALL = np.random.default_rng(1).random((70, 70))


@pytest.fixture(autouse=True)
def nothing_is_left_behind():
    threads, children = set(threading.enumerate()), set(psutil.Process().children())
    yield
    assert set(threading.enumerate()) <= threads
    assert set(psutil.Process().children()) <= children


@pytest.mark.parametrize("engine", portfolio.ENGINES)
def test_a_time_limit_leaves_a_set_and_a_bound(engine):
    result = ammd_opt.exact(HARD, 50, engine=engine, time_limit=0.5)
    assert result.status == "feasible"
    assert score(HARD, result.indices) == result.value < result.upper_bound


@pytest.mark.parametrize("engine", portfolio.ENGINES)
def test_ctrl_c_leaves_a_set_and_a_bound(engine, monkeypatch):
    play, rounds = portfolio._Race._play, iter(range(3))

    def interrupted(race, turns):
        if next(rounds, None) is None:
            raise KeyboardInterrupt
        play(race, turns)

    monkeypatch.setattr(portfolio._Race, "_play", interrupted)
    with pytest.raises(Interrupted) as stop:
        ammd_opt.exact(HARD, 50, engine=engine)
    result = stop.value.result
    assert score(HARD, result.indices) == result.value < result.upper_bound


def test_no_time_at_all_still_gives_true_bounds():
    rng = np.random.default_rng(2)
    for _ in range(30):
        space = Space.from_points(rng.random((10, 2)))
        result = ammd_opt.exact(space, 4, time_limit=0)
        matrix = space.distances.matrix(Budget())
        assert score(matrix, result.indices) == result.value
        assert result.value <= brute_force(matrix, 4) <= result.upper_bound


@pytest.mark.parametrize("engine", ["sat", "mip"])
def test_a_killed_engine_is_unknown_and_never_no(engine, monkeypatch):
    ask = remote.Worker.ask

    def ask_and_die(worker, model):
        worker._process.kill()
        ask(worker, model)

    monkeypatch.setattr(remote.Worker, "ask", ask_and_die)
    result = ammd_opt.exact(SMALL, 8, engine=engine)
    assert result.status == "feasible" and result.steps[-1]["answer"] == "unknown"
    assert f"{engine} failed" in result.notices[-1]


def test_the_other_engines_take_over_when_the_search_runs_out_of_memory(monkeypatch):
    matrix = SMALL[:30, :30]
    expected = ammd_opt.exact(matrix, 6).value

    def fail(*arguments):
        raise MemoryError

    monkeypatch.setattr(search.Search, "step", fail)
    monkeypatch.setattr("ammd_opt.mis.engines.small._MOST_NODES", 0)
    result = ammd_opt.exact(matrix, 6)
    assert (result.status, result.value) == ("optimal", expected)
    assert {step["by"] for step in result.steps} & {"sat", "mip"}


def test_solves_in_threads_do_not_disturb_each_other(capfd):
    jobs = [
        (SMALL[k : k + 30, k : k + 30], k, engine) for k, engine in enumerate(portfolio.ENGINES, 5)
    ]
    alone = [ammd_opt.exact(matrix, k).value for matrix, k, _ in jobs]
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(lambda job: ammd_opt.exact(*job[:2], engine=job[2]), jobs))
    assert [(result.value, result.upper_bound) for result in together] == [(v, v) for v in alone]
    assert capfd.readouterr() == ("", "")


def test_one_thread_repeats_its_selection_and_any_number_its_value():
    places = np.random.default_rng(3).integers(300, size=(2500, 2))
    for make, k in (
        (lambda: Space.from_points(places), 9),
        (lambda: HARD[:170, :170].round(2), 18),
    ):
        first, second = (ammd_opt.exact(make(), k, threads=1, seed=5) for _ in range(2))
        assert first.indices == second.indices and first.status == "optimal"
        assert ammd_opt.exact(make(), k, threads=4).value == first.value


def test_the_matrix_takes_over_when_the_cells_run_out(monkeypatch):
    places = np.random.default_rng(5).random((2000, 2))
    expected = ammd_opt.exact(Space.from_points(places), 4).value
    monkeypatch.setattr(boxes, "_CAPACITY", 0)
    space = Space.from_points(places)
    assert ammd_opt.exact(space, 4).upper_bound == expected and space.distances.has_matrix


@pytest.mark.parametrize("dimension", [3, 40])
def test_the_sparse_core_takes_over_where_no_matrix_fits(dimension, monkeypatch):
    places = np.random.default_rng(4).random((120, dimension))
    expected = ammd_opt.exact(Space.from_points(places), 5).value
    monkeypatch.setattr(limits, "MATRIX_POINTS", 100)
    monkeypatch.setattr(boxes, "_CAPACITY", 0)
    result = ammd_opt.exact(Space.from_points(places), 5)
    assert result.value == result.upper_bound == expected


@pytest.mark.parametrize("dimension", [3, 40])
def test_a_proof_out_of_reach_is_announced(dimension, monkeypatch, plan):
    plan(most_entries=0)
    monkeypatch.setattr(limits, "MATRIX_POINTS", 100)
    monkeypatch.setattr(boxes, "_CAPACITY", 0)
    space, events = Space.from_points(np.random.default_rng(4).random((300, dimension))), []
    result = run.solve(Problem(space, 8), Budget(listener=events.append))
    assert result.status == "feasible" and "out of reach" in result.notices[-1]
    assert any(isinstance(event, Advice) and "--time-limit" in event.text for event in events)


@pytest.mark.parametrize("kind", ["embeddings", "fingerprints", "matrix"])
def test_points_left_unmeasured_are_not_picked_and_still_count_for_the_bound(
    kind, monkeypatch, tmp_path
):
    for name, value in {"_PAIRS_AT_ONCE": 0, "_FIRST_POINTS": 2, "_FEW_SOURCES": 2}.items():
        monkeypatch.setattr(nearest, name, value)
    monkeypatch.setattr("ammd_opt.core.budget._GRACE_SECONDS", 60)
    rng, path, cut = np.random.default_rng(0), tmp_path / "proof.json", 0
    for _ in range(12):
        rows = rng.random((n := 16, 20))
        bits = {"metric": "jaccard"} if kind == "fingerprints" else {}
        space = Space.from_points(rows < 0.4 if bits else rows, **bits)
        matrix = space.distances.among(np.arange(n))
        np.fill_diagonal(matrix, 0)
        space = Space.from_matrix(matrix) if kind == "matrix" else space
        fixed = {"existing": list(range(3)), "include": [3]}
        quotas = {"groups": rng.integers(2, size=n).tolist(), "quota": {"1": (2, 3)}}
        best = ammd_opt.exact(space, 4, **fixed, **quotas)
        found = ammd_opt.exact(space, 4, time_limit=0, certificate=path, **fixed, **quotas)
        assert ammd_opt.verify(space, path).holds
        for result in (found, ammd_opt.approx(space, 4, time_limit=0, **fixed, **quotas)):
            assert result.value == pytest.approx(score(matrix, result.indices, fixed["existing"]))
            assert result.value <= best.value <= result.upper_bound
        spacing = 0.999 * min(best.value, np.quantile(matrix, 0.3))
        thinned = ammd_opt.thin(space, spacing, time_limit=0, certificate=path, **fixed)
        assert ammd_opt.verify(space, path).holds
        assert thinned.count <= ammd_opt.thin(space, spacing, **fixed).count <= thinned.upper_bound
        assert thinned.closest_distance == pytest.approx(score(matrix, thinned.indices, range(3)))
        cut += all("were not looked at" in " ".join(each.notices) for each in (found, thinned))
    assert cut > 8
