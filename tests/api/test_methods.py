import csv

import numpy as np
import pytest

import ammd_opt
from ammd_opt import InputError, Interrupted, approx
from ammd_opt.core import limits
from ammd_opt.core.budget import Budget
from ammd_opt.core.errors import Unsuitable
from ammd_opt.core.events import Found, Phase
from ammd_opt.paper.events import Extracted
from ammd_opt.problem.problem import Problem
from ammd_opt.solver.dispersion.methods import METHODS, approximate
from ammd_opt.spaces.generators import generate
from tests.paper.cases import GREEDY_TRAP, THREE_POINTS, all_distances, solved_problems
from tests.support import DATA, brute_force, meets, needs_data, random_matrix, score

ANTICHAIN_METHODS = ("bac", "bcr", "bcf", "antichain")


@pytest.mark.parametrize("method", METHODS)
def test_sets_bounds_and_guarantees_hold_under_any_conditions(method):
    for problem, conditions, optimum in solved_problems(12, 250):
        covered = not any(conditions.get(name) for name in ("include", "existing", "quota"))
        if method in ANTICHAIN_METHODS and not covered:
            with pytest.raises(Unsuitable, match="cannot honour"):
                approximate(problem, method, Budget())
            continue
        result = approximate(problem, method, Budget(threads=1))
        assert len(set(result.indices)) == problem.k and meets(result.indices, **conditions)
        value = score(all_distances(problem.space), result.indices, conditions.get("existing", ()))
        assert result.value == pytest.approx(value, rel=1e-14, abs=0)
        assert value <= optimum <= result.upper_bound * (1 + 1e-15)
        if result.guarantee is not None:
            assert covered and value >= result.guarantee * optimum * (1 - 1e-12)


@pytest.mark.parametrize("method", ANTICHAIN_METHODS)
def test_the_triangle_inequality_brings_the_guarantee(method):
    rng = np.random.default_rng(13)
    for _ in range(200):
        n = int(rng.integers(2, 10))
        matrix, k = random_matrix(rng, n, triangle=True), int(rng.integers(2, n + 1))
        result = approx(matrix, k, method=method)
        assert result.guarantee == 1 / (n - k + 1 if method == "antichain" else 6 * k)
        assert result.value >= result.guarantee * brute_force(matrix, k) * (1 - 1e-12)


@pytest.mark.parametrize("method", METHODS)
def test_a_broken_triangle_inequality_voids_the_guarantee(method):
    assert approx([[0, 1, 9], [1, 0, 1], [9, 1, 0]], 2, method=method).guarantee is None


def test_the_five_points_trap_greedy_and_not_the_antichain_methods():
    trapped = approx(GREEDY_TRAP, 3, method="greedy")
    assert (trapped.value, trapped.upper_bound, trapped.guarantee) == (0, 1, None)
    for method in (*ANTICHAIN_METHODS, "tabu"):
        result = approx(GREEDY_TRAP, 3, method=method)
        assert (result.indices, result.status) == ([2, 3, 4], "optimal")
        assert result.guarantee is not None


def test_greedys_guarantee_follows_the_asymmetry():
    assert approx(THREE_POINTS, 2, method="greedy").guarantee == 1 / 3
    assert approx(generate("points", 30), 4, method="greedy").guarantee == 1 / 2


@pytest.mark.parametrize("method", METHODS)
def test_with_no_positive_distance_there_are_still_k_points(method):
    result = approx(np.zeros((5, 5)), 3, method=method)
    assert (len(result.indices), result.value, result.status) == (3, 0, "optimal")


@pytest.mark.parametrize("method", METHODS)
def test_impossible_conditions_are_a_result(method):
    result = approx(GREEDY_TRAP, 3, method=method, include=[0], exclude=[0])
    assert result.status == "infeasible" and "both required and excluded" in result.reason


def test_an_unknown_method_gets_the_nearest_name():
    with pytest.raises(InputError, match="Did you mean 'greedy'"):
        approx(GREEDY_TRAP, 3, method="gredy")


def test_a_seed_repeats_its_random_set():
    space = generate("points", 200)
    first, again, other = (approx(space, 5, method="random", seed=seed) for seed in (1, 1, 2))
    assert first.indices == again.indices != other.indices


@pytest.mark.parametrize("method", [*ANTICHAIN_METHODS, "tabu", "greedy"])
def test_a_deadline_before_the_matrix_gives_a_set_and_a_notice(method):
    space = generate("one-way-city", 64)
    result = approx(space, 4, method=method, time_limit=0)
    assert len(result.indices) == 4 and result.guarantee is None
    assert "time limit" in result.notices[-1] and not space.distances.has_matrix


def test_past_the_matrix_limit_only_some_methods_go_on(monkeypatch):
    monkeypatch.setattr(limits, "MATRIX_POINTS", 50)
    space = generate("one-way-city", 64)
    for method in ("bac", "bcr", "antichain"):
        with pytest.raises(Unsuitable, match="the limit is 50 points"):
            approx(space, 4, method=method)
    for method in ("bcf", "tabu", "greedy", "random"):
        assert len(approx(space, 4, method=method).indices) == 4
    assert not space.distances.has_matrix


@pytest.mark.parametrize(
    ("method", "kind", "count"),
    [("bcr", Phase, 1), ("bcr", Extracted, 30), ("bcf", Found, 1), ("tabu", Found, 2)],
)
def test_ctrl_c_keeps_the_best_set_so_far(method, kind, count):
    events = []

    def press_ctrl_c(event):
        events.append(event)
        if sum(isinstance(event, kind) for event in events) == count:
            raise KeyboardInterrupt

    problem = Problem(generate("complete", 60), 8)
    with pytest.raises(Interrupted) as caught:
        approximate(problem, method, Budget(threads=1, listener=press_ctrl_c))
    result = caught.value.result
    assert len(result.indices) == 8 and result.guarantee is None
    assert all(result.value >= event.value for event in events if isinstance(event, Found))


@needs_data
def test_bcr_on_the_papers_small_sets_is_as_good_as_published():
    published = {"atsp/ft70.atsp": 0.98, "atsp/kro124p.atsp": 0.89, "atsp/rbg323.atsp": 1.0}
    with (DATA / "optima.csv").open() as stream:
        rows = [row for row in csv.DictReader(stream) if row["suite"] == "paper"]
    ratios = [
        approx(ammd_opt.read(DATA / row["file"], closure=True), 10, method="bcr").value
        / float(row["value"])
        for row in rows
        if row["file"] in published
    ]
    assert np.mean(ratios) >= np.mean(list(published.values())) - 0.03
