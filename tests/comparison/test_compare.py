import math
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest

import ammd_opt
from ammd_opt import InputError, compare
from ammd_opt.solver.dispersion import methods, run
from ammd_opt.spaces.generators import generate
from tests.support import ROOT, brute_force, meets, random_conditions, random_matrix, score

CITY = ROOT / "instances" / "city.csv"
TRAP = ROOT / "instances" / "greedy_trap.csv"
LINE = np.abs(np.subtract.outer(*[[0, 1, 4, 9, 15, 22]] * 2))


def outline(rows):
    return [(row.input, row.k, row.method, row.value, row.ratio) for row in rows]


def test_every_method_stands_beside_the_optimum():
    rows = {row.method: row for row in compare(TRAP, 3)}
    assert list(rows) == [*methods.METHODS, "exact"]
    assert (rows["exact"].value, rows["exact"].status) == (1, "optimal")
    assert [rows[method].ratio for method in ("greedy", "bac", "exact")] == [0, 1, 1]
    assert all(row.ratio_is_exact and row.input == str(TRAP) for row in rows.values())


def test_a_sweep_matches_brute_force_under_any_conditions():
    rng = np.random.default_rng(0)
    for case in range(120):
        n = int(rng.integers(3, 9))
        matrix, conditions = random_matrix(rng, n), random_conditions(rng, n)
        least = 1 if conditions.get("existing") else 2
        ks = [k for k in range(least, n + 1) if k == least or rng.random() < 0.85]
        method = ["exact", "random", "greedy"][case % 3]
        for row in compare(matrix, ks, method=method, threads=1, **conditions):
            optimum = brute_force(matrix, row.k, **conditions)
            if optimum is None:
                assert (row.status, row.ratio) == ("infeasible", None), case
                continue
            assert meets(row.indices, **conditions), (case, row.error)
            assert row.value == score(matrix, row.indices, conditions.get("existing", ())), case
            assert row.value <= optimum <= row.upper_bound, case
            assert row.ratio == (1 if row.value == optimum else row.value / optimum), case
            assert row.ratio_is_exact and (row.method != "exact" or row.status == "optimal"), case


def test_each_k_starts_from_the_bound_and_the_set_before_it(monkeypatch):
    given, solve = [], run.solve

    def watched(problem, budget, *, known, known_bound, **options):
        given.append((known, known_bound))
        return solve(problem, budget, known=known, known_bound=known_bound, **options)

    monkeypatch.setattr("ammd_opt.solver.dispersion.run.solve", watched)
    rows = compare(LINE, "2:4", method="exact")
    assert [bound for _, bound in given] == [math.inf, 22, 9]
    assert set(rows[1].indices) < set(given[2][0].picks.tolist())


def test_an_unproven_optimum_gives_ratios_that_cannot_flatter():
    space = generate("complete", 120, max_weight=10**6)
    optimum = ammd_opt.exact(space, 6).value
    greedy, exact = compare(space, 6, method="greedy", time_limit=0)
    assert exact.status == "feasible" and not greedy.ratio_is_exact
    assert greedy.ratio == greedy.value / exact.upper_bound <= greedy.value / optimum


@pytest.mark.parametrize(
    ("k", "expected"),
    [
        (3, [3]),
        (np.int64(3), [3]),
        ("5, 2,5", [2, 5]),
        ("2:3,6", [2, 3, 6]),
        (range(3, 5), [3, 4]),
        ("5:99999999999999", [5, 6]),
    ],
)
def test_the_ways_to_write_k(k, expected):
    assert [row.k for row in compare(LINE, k, method="exact")] == expected


def test_leaving_out_a_k_is_said():
    (row,) = compare(LINE, "6:7", method="exact")
    assert any("left out" in notice for notice in row.notices)


@pytest.mark.parametrize(
    ("k", "options", "words"),
    [
        (None, {}, "k is missing"),
        (1, {}, "at least 2"),
        (7, {}, "has 6 points"),
        (2.5, {}, "whole number"),
        ("2:", {}, "Write it as"),
        ("5:2", {}, "empty range"),
        ([], {}, "empty range"),
        (3, {"method": "gredy"}, "Did you mean 'greedy'"),
        (3, {"engine": "cplex"}, "cplex"),
        (3, {"threads": 0}, "threads"),
        (3, {"weight": "km"}, "--weight does not apply"),
        (3, {"selection": [0, 1]}, "has 2 labels"),
        (3, {"selection": [0, 1, 1]}, "'1' 2 times"),
        (3, {"selection": [0, 1, 9]}, "no point '9'"),
        (2, {"selection": [0, 1], "include": 2}, "lacks the required point '2'"),
        (2, {"selection": [0, 1], "existing": 1}, "has the existing point '1'"),
        (2, {"selection": [0, 1], "exclude": 0}, "has the excluded point '0'"),
        (2, {"selection": [0, 1], "groups": list("aabbbb"), "quota": "*=0:1"}, "2 from the group"),
        (2, {"executor": Executor(), "scheduler": "unused"}, "Keep one"),
    ],
)
def test_bad_requests_are_refused(k, options, words):
    with pytest.raises(InputError, match=words):
        compare(LINE, k, **options)


def test_a_misspelt_keyword_is_no_row():
    with pytest.raises(TypeError, match="closur"):
        compare([CITY], 3, closur=True)


def test_someone_elses_picks_get_their_proven_ratio(tmp_path):
    (tmp_path / "picks.txt").write_text("5\n0\n2\n")
    theirs, exact = compare(LINE, method="exact", selection=tmp_path / "picks.txt")
    assert (theirs.method, theirs.selection, theirs.value) == ("selection", ["0", "2", "5"], 4)
    assert (theirs.ratio, theirs.ratio_is_exact, theirs.upper_bound) == (4 / 9, True, exact.value)
    swept = compare(LINE, "2:4", method="exact", selection=[0, 3, 5], include=3)
    assert [(row.k, row.status) for row in swept if row.method == "selection"] == [(3, "optimal")]


def test_a_failed_input_is_a_row_only_among_several(tmp_path):
    with pytest.raises(InputError, match="absent"):
        compare(tmp_path / "absent.csv", 3)
    absent, small, fine = compare([tmp_path / "absent.csv", TRAP, LINE], 6, method="exact")
    assert [row.status for row in (absent, small, fine)] == ["error", "error", "optimal"]
    assert "absent.csv" in absent.to_dict()["error"] and "has 5 points" in small.error


def test_a_list_of_rows_is_one_input_and_a_list_of_matrices_several():
    assert len(compare(LINE.tolist(), 2, method="exact")) == 1
    rows = compare([LINE.tolist(), LINE], 2, method="exact", exclude=iter([5]))
    assert [(row.input, row.value) for row in rows] == [("array", 15), ("array (2)", 15)]


def test_a_method_that_cannot_honour_a_condition_is_skipped():
    bac, exact = compare(LINE, 3, method="bac", include=1)
    assert (bac.status, bac.value, bac.ratio, exact.status) == ("skipped", None, None, "optimal")


@pytest.mark.parametrize(("fault", "last"), [(MemoryError, 4), (KeyboardInterrupt, 2)])
def test_finished_rows_survive(fault, last, monkeypatch):
    approximate = methods.approximate

    def failing(problem, *arguments):
        if problem.k == 3:
            raise fault
        return approximate(problem, *arguments)

    monkeypatch.setattr(methods, "approximate", failing)
    try:
        rows = compare(LINE, "2:4", method="greedy")
    except KeyboardInterrupt as interrupt:
        rows = interrupt.rows
    assert [row.k for row in rows if row.status == "optimal"][-1] == last
    assert [row.k for row in rows if row.error] == [3] * (fault is MemoryError)


@pytest.mark.parametrize(
    "pool", [lambda: ThreadPoolExecutor(2), lambda: ProcessPoolExecutor(1, get_context("spawn"))]
)
def test_an_executor_gives_the_same_rows(pool):
    asked = ([CITY, "absent.csv", LINE], "2:11")
    with pool() as executor:
        spread = compare(*asked, method="bcf", executor=executor)
    assert outline(spread) == outline(compare(*asked, method="bcf"))


class FailingExecutor(Executor):
    """Runs two tasks, and then raises."""

    def __init__(self, fault):
        self.fault, self.left = fault, 2

    def submit(self, work, *arguments):
        if not self.left:
            raise self.fault
        self.left -= 1
        future = Future()
        future.set_result(work(*arguments))
        return future


def test_a_broken_executor_costs_only_the_rounds_that_are_left():
    rows = compare(LINE, "2:5", method="exact", executor=FailingExecutor(RuntimeError("shut down")))
    assert [row.status for row in rows] == ["optimal", "optimal", "error", "error"]
    assert "shut down" in rows[-1].error


def test_ctrl_c_keeps_the_rows_that_workers_have_finished():
    with pytest.raises(KeyboardInterrupt) as raised:
        compare([LINE] * 3, 2, method="exact", executor=FailingExecutor(KeyboardInterrupt))
    assert [row.value for row in raised.value.rows] == [22, 22]
