"""`start` and `textbook` on every kind of space, and what a result says of its run."""

import math

import numpy as np
import pytest

import ammd_opt
from ammd_opt import InputError, Interrupted, Space, approx, exact, thin, verify
from ammd_opt.core.budget import Budget
from ammd_opt.core.events import Asked
from ammd_opt.mis.engines import remote
from ammd_opt.mis.question import Answer
from ammd_opt.paper import antichains
from ammd_opt.problem.given import STARTS
from ammd_opt.problem.problem import Problem
from ammd_opt.solver.dispersion.run import solve
from ammd_opt.spaces.generators import generate
from tests.paper.cases import all_distances, random_space
from tests.support import ROOT, brute_force, meets, random_conditions

COMPLETE = ROOT / "instances" / "complete.csv"
TRAP = ROOT / "instances" / "greedy_trap.csv"


def any_space(rng, n):
    kind = rng.integers(6)
    if kind == 0:
        return Space.from_points(rng.random((n, 9)) < 0.4, metric="tanimoto")
    if kind == 1:
        return Space.from_points(rng.normal(size=(n, 20)).astype("f4"), metric="cosine")
    if kind == 2:
        return Space.from_function(rng.integers(9, size=n).tolist(), lambda a, b: (a - b) % 7)
    return random_space(rng, n)


@pytest.mark.parametrize(
    ("engine", "textbook", "cases"),
    [
        ("search", True, 240),
        ("auto", True, 60),
        ("auto", False, 240),
        ("sat", True, 18),
        ("mip", True, 6),
    ],
)
def test_every_start_ends_at_brute_forces_optimum(engine, textbook, cases, tmp_path):
    rng, proof, asked = np.random.default_rng(len(engine) + cases), tmp_path / "proof.json", 0
    for case in range(cases):
        n, start = int(rng.integers(4, 11)), STARTS[case % 6]
        space, k = any_space(rng, n), int(rng.integers(2, 5))
        conditions = random_conditions(rng, n)
        if start not in ("greedy", "none"):
            conditions = {"exclude": conditions.get("exclude", [])}
        options = {"engine": engine, "start": start, "textbook": textbook, "seed": case}
        result = exact(space, k, certificate=proof, **options, **conditions)
        assert result.value == result.upper_bound, case
        assert result.value == pytest.approx(brute_force(all_distances(space), k, **conditions))
        assert verify(space, proof).status == result.status and not result.cut_short, case
        assert result.value is None or meets(result.indices, **conditions), case
        if result.approximation is not None:
            assert result.approximation["method"] in (start, "greedy") and start != "none", case
        if textbook and engine != "auto":
            assert all(step["by"] == engine for step in result.steps), case
        asked += len(result.steps)
    assert asked > cases / 6


@pytest.mark.parametrize(
    ("space", "k"),
    [
        (lambda rng: Space.from_points(rng.random((1_700, 2))), 4),  # by cells
        (lambda rng: Space.from_points(rng.integers(70, size=(1_600, 1))), 30),  # by many picks
    ],
)
@pytest.mark.parametrize("start", ["none", "greedy", "bcf"])
def test_a_chosen_start_leads_into_the_other_routes(space, k, start):
    chosen, usual = (exact(space(np.random.default_rng(0)), k, start=one) for one in (start, None))
    assert (chosen.status, chosen.value) == ("optimal", usual.value)


def test_the_approximation_is_the_one_that_found_the_set():
    symmetric = ammd_opt.read(ROOT / "instances" / "sites.csv")
    first = exact(symmetric, 6).approximation
    assert (first["method"], first["value"]) == (
        "greedy",
        approx(symmetric, 6, method="greedy").value,
    )
    tuned = exact(COMPLETE, 5)
    assert (tuned.approximation["method"], tuned.approximation["value"]) == ("bcf", 121)
    assert (tuned.start["method"], tuned.start["value"]) == ("tabu", 146)
    assert exact(COMPLETE, 5, start="none").approximation is None
    fruitless = exact(TRAP, 4, start="bac")
    assert fruitless.approximation["method"] == "greedy" and "no radius" in fruitless.notices[0]
    assert exact(symmetric, 6, prefer="x").approximation["method"] == "greedy"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"start": "bfc"}, "no start 'bfc'"),
        ({"start": ["bcf"]}, "no point 'bcf'"),
        ({"start": "bcr", "include": [0]}, "--start bcr cannot honour"),
        ({"start": "bac"}, "--start bac needs all distances.*Leave it out"),
        ({"textbook": True}, "--textbook needs all distances.*Leave it out"),
    ],
)
def test_a_start_that_cannot_run_is_refused(options, words):
    with pytest.raises(InputError, match=words):
        exact(Space.from_points(np.arange(40_000)[:, None]), 3, **options)


@pytest.mark.parametrize("method", ["bac", "bcr", "bcf", "antichain"])
def test_a_flow_that_the_limit_has_no_room_for_is_named(method, monkeypatch):
    monkeypatch.setattr(antichains, "_FLOW_SECONDS", 1e9)
    assert not approx(TRAP, 3, method=method).notices
    monkeypatch.setattr(antichains, "antichain_by_flow", None)
    limit = {"time_limit": 1e6}
    for result in (
        approx(TRAP, 3, method=method, **limit),
        approx(TRAP, 3, **limit),
        exact(TRAP, 3, start=method, **limit),
        exact(TRAP, 3, **limit),
    ):
        assert result.value == 1 and "no room for networkx's flow" in result.notices[0]


def test_a_failed_engine_leaves_the_gap_open_and_says_why(monkeypatch):
    monkeypatch.setattr(remote.Worker, "wait", lambda *_: Answer("unknown", reason="it broke"))
    result = exact(COMPLETE, 5, textbook=True)
    assert (result.status, result.value, result.upper_bound) == ("feasible", 121, 192)
    assert result.notices == ["the proof was given up: it broke"] and not result.cut_short


def test_ctrl_c_in_the_bisection_keeps_its_bounds():
    asked = []

    def interrupt(event):
        if isinstance(event, Asked) and len(asked) == 2:
            raise KeyboardInterrupt
        asked.extend([event] * isinstance(event, Asked))

    problem = Problem(ammd_opt.read(COMPLETE), 5)
    with pytest.raises(Interrupted) as stop:
        solve(problem, Budget(listener=interrupt), engine="search", textbook=True)
    result = stop.value.result
    assert result.cut_short and result.value <= 146 <= result.upper_bound < 192


def test_every_result_has_its_version_and_seed_and_says_if_it_was_cut_short():
    space = generate("points", 3_000)
    runs = [
        lambda **more: exact(space, 3, **more),
        lambda **more: exact(COMPLETE, 5, textbook=True, start="bcr", engine="search", **more),
        lambda **more: thin(space, 0.5 if "time_limit" not in more else 6, **more),
        *(
            lambda method=method, **more: approx(COMPLETE, 5, method=method, **more)
            for method in ("tabu", "bcr", "greedy", "random")
        ),
    ]
    for run in runs:
        whole, stopped = run(seed=7).to_dict(), run(time_limit=0).to_dict()
        assert (whole["version"], whole["seed"]) == (ammd_opt.__version__, 7)
        assert whole["cut_short"] is False and stopped["cut_short"] is True


def test_the_matrix_is_the_spaces_own_and_cannot_be_changed():
    rng = np.random.default_rng(0)
    for _ in range(30):
        space = any_space(rng, 6)
        expected, matrix = all_distances(space), space.to_matrix()
        assert matrix.dtype == float and np.array_equal(matrix, expected)
        with pytest.raises(ValueError, match="read-only"):
            matrix[0, 1] = math.inf
        with pytest.raises(ValueError, match="WRITEABLE"):
            matrix.flags.writeable = True
    with pytest.raises(InputError, match="40,000 points needs"):
        Space.from_points(np.arange(40_000)[:, None]).to_matrix()
