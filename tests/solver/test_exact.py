import csv
import math

import numpy as np
import pytest
from scipy.sparse import csr_array

import ammd_opt
from ammd_opt import InputError, Space
from ammd_opt.core.budget import Budget
from ammd_opt.mis.engines import interface, mip, remote, sat
from ammd_opt.mis.question import Answer
from ammd_opt.problem.incumbent import Incumbent
from ammd_opt.solver.dispersion.few import schedule
from tests.solving import BOX_METRICS, awkward_graph, awkward_points, labelled
from tests.support import (
    DATA,
    brute_force,
    meets,
    needs_data,
    random_conditions,
    random_matrix,
    score,
)

ENGINES = ["auto", "search", "sat", "mip"]


@pytest.fixture
def no_processes(monkeypatch):
    """Call SAT and MIP directly: hundreds of start-ups would take minutes."""

    def step(engine, sharers):
        model = interface.clique_model(engine.question, engine.setting.budget)
        points = {"sat": sat, "mip": mip}[engine.name].solve(model)
        if points is None:
            return Answer("no", engine.name)
        return Answer("yes", engine.name, remote._trimmed(np.array(points), engine.question))

    monkeypatch.setattr(interface.RemoteEngine, "step", step)


def check(result, matrix, k, conditions):
    optimum = brute_force(matrix, k, **conditions)
    assert result.value == result.upper_bound == optimum
    if optimum is None:
        assert result.status == "infeasible" and result.reason and not result.indices
    else:
        assert result.status == "optimal" and meets(result.indices, **conditions)
        assert result.indices == sorted(set(result.indices)) and len(result.indices) == k
        assert score(matrix, result.indices, conditions.get("existing", ())) == optimum
        assert matrix[tuple(map(int, result.closest_pair))] == optimum


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("start", ["warm", "poor"])
def test_every_engine_matches_brute_force(engine, start, route, no_processes):
    if start == "poor":
        route("matrix")
    rng, deciders = np.random.default_rng(len(engine)), set()
    for case in range(400):
        n = int(rng.integers(2, 12))
        matrix = random_matrix(rng, n)
        conditions = random_conditions(rng, n) if case % 2 else {}
        k = int(
            rng.integers(1 if conditions.get("existing") else 2, max(2, n // (1 + case % 3)) + 1)
        )
        result = ammd_opt.exact(matrix, k, engine=engine, **conditions)
        check(result, matrix, k, conditions)
        deciders |= {step["by"] for step in result.steps}
    if engine != "auto":
        assert engine in deciders and deciders <= {engine, "reductions", None}


@pytest.mark.parametrize("kind", [*BOX_METRICS, "graph", "graph"])
def test_cells_match_the_matrix(kind, route, no_processes, request, tmp_path):
    rng = np.random.default_rng(list(request.node.name.encode()))
    for case in range(30):
        n, seed = int(rng.integers(4, 45)), int(rng.integers(2**31))
        conditions = random_conditions(rng, n) if case % 2 else {}
        k = int(rng.integers(1 if conditions.get("existing") else 2, min(n, 7)))
        results = []
        for way in ("matrix", "cells"):
            route(way)
            again = np.random.default_rng(seed)
            distances = (
                awkward_graph(again, n) if kind == "graph" else awkward_points(again, n, kind)
            )
            engine = ENGINES[case // 2 % 4] if way == "cells" and n < 16 else "auto"
            space, proof = labelled(distances), tmp_path / "proof.json"
            results.append(ammd_opt.exact(space, k, engine=engine, certificate=proof, **conditions))
            measured = results[-1].value is not None and "share one" not in str(results[-1].notices)
            assert distances.has_matrix == (way == "matrix" and measured)
            verdict = ammd_opt.verify(space, proof)
            assert verdict.status == results[-1].status, verdict.message
        assert results[0].value == results[1].value == results[1].upper_bound


@pytest.mark.parametrize("way", ["matrix", "cells"])
def test_a_late_run_is_as_right_as_an_early_one(way, route, monkeypatch, tmp_path):
    """The questions overtake each other, and without a certificate refuted cells stay out."""
    rng, proof = np.random.default_rng(12), tmp_path / "proof.json"
    inputs = [(rng.random((150, 2)), int(rng.integers(4, 11))) for _ in range(30)]
    optima = [ammd_opt.exact(Space.from_points(points), k).value for points, k in inputs]
    route(way)
    monkeypatch.setattr(schedule, "_LATE_TURNS", 2)
    monkeypatch.setattr(schedule, "_HEAD_START", 1)
    for case, ((points, k), optimum) in enumerate(zip(inputs, optima, strict=True)):
        space, logging = Space.from_points(points), case % 3 == 0
        result = ammd_opt.exact(space, k, engine="search", certificate=proof if logging else None)
        assert result.value == result.upper_bound == optimum
        assert not logging or ammd_opt.verify(space, proof).status == "optimal"


@pytest.mark.parametrize("engine", ENGINES)
def test_no_tolerance_blurs_the_last_digit(engine, route):
    route("matrix")
    matrix = 10**12 + np.random.default_rng(3).integers(40, size=(16, 16))
    result = ammd_opt.exact(matrix, 5, engine=engine)
    check(result, matrix, 5, {})
    assert engine == "auto" or engine in {step["by"] for step in result.steps}


def test_thresholds_skip_no_distance():
    from ammd_opt.problem.problem import Problem
    from ammd_opt.solver.dispersion.few.matrix import MatrixThresholds
    from ammd_opt.solver.dispersion.few.refinement import CellThresholds

    problem = Problem(Space.from_matrix([[0, 2, math.inf], [0.5, 0, 7], [-0.0, 2, 0]]), 2)
    listed = MatrixThresholds(Incumbent(problem), Budget())
    assert [listed.above(value) for value in (0, 0.5, 1, 7)] == [0.5, 2, 2, math.inf]
    assert [listed.below(value) for value in (0.5, 2, 3, math.inf)] == [0, 0.5, 2, 7]
    hundredths = CellThresholds(
        Incumbent(Problem(Space.from_graph(csr_array([[0, 0.01], [1, 0]])), 2)), None
    )
    for units in range(1, 3000):
        assert hundredths.above(units / 100) == hundredths.above((units + 0.6) / 100)
        assert hundredths.above(units / 100) == (units + 1) / 100
        assert hundredths.below(units / 100) == (units - 1) / 100


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"k": 1}, "k is 1"),
        ({"k": 4}, "k is 4.* 3 points"),
        ({"k": 2.5}, "whole number"),
        ({"k": 2, "engine": "sta"}, "Did you mean 'sat'"),
        ({"k": 2, "time_limit": math.nan}, "time limit"),
        ({"k": 2, "threads": 0}, "threads"),
        ({"k": 2, "include": ["10"]}, "no point '10'. Did you mean"),
        ({"k": 2, "quota": {"a": (0, 1)}}, "needs groups"),
        ({"k": 2, "groups": ["north"] * 3, "quota": "nort=1:2"}, "Did you mean 'north'"),
        ({"k": 2, "groups": ["a"] * 3, "quota": "a=2:1"}, "MIN 2 is above MAX 1"),
        ({"k": 2, "groups": ["a"] * 3, "quota": "a=x:1"}, "MIN is 'x'"),
        ({"k": 2, "groups": ["a"], "quota": "a=1"}, "1 values for 3 points"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        ammd_opt.exact(1 - np.eye(3), **arguments)


@pytest.mark.parametrize(
    ("conditions", "reason"),
    [
        ({"quota": "*=0:1"}, "the quotas allow 2 points, k is 3"),
        ({"quota": "*=2:"}, "the quotas need 4 points, k is 3"),
        ({"quota": "a=3"}, "group 'a' has 2 points to pick from, its quota needs 3"),
        ({"include": [0], "exclude": 0}, "'0' is both required and excluded"),
        ({"exclude": [0], "existing": [1]}, "the conditions leave 2 points to pick from, k is 3"),
        ({"include": [0, 1, 2, 3]}, "4 points are required, k is 3"),
    ],
)
def test_impossible_conditions_give_their_reason(conditions, reason):
    result = ammd_opt.exact(1 - np.eye(4), 3, groups=list("aabb"), **conditions)
    assert (result.status, result.reason) == ("infeasible", reason)


def reference_cases(*suites):
    if not (DATA / "optima.csv").exists():
        return []
    with open(DATA / "optima.csv") as file:
        rows = [row for row in csv.DictReader(file) if row["suite"] in suites]
    return [pytest.param(row, id=f"{row['file']}-{row['k']}") for row in rows]


@needs_data
@pytest.mark.parametrize("row", reference_cases("paper", "atsp", "tsplib", "roads"))
def test_published_optima(row):
    from benchmarks.cases import Case

    case = Case.of(row)
    result = ammd_opt.exact(case.read(), case.k)
    assert (result.status, result.value) == ("optimal", case.value)
