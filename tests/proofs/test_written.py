"""Whatever a run reports, its certificate shows."""

import json
import math
import sys

import numpy as np
import pytest
from scipy.sparse import csr_array

import ammd_opt
from ammd_opt import Space
from ammd_opt.core.budget import OutOfTime
from ammd_opt.solver.dispersion import run
from ammd_opt.solver.dispersion.many.jobs import ManyPicks
from tests.proofs.cases import KINDS, crowd_out_points, go_sparse, random_space, steps_in
from tests.support import random_conditions


def exact(space, k, path, **options):
    result = ammd_opt.exact(space, k, certificate=path, threads=1, **options)
    verdict = ammd_opt.verify(space, path)
    assert (verdict.status, verdict.value) == (result.status, result.value), verdict.message
    assert verdict.upper_bound == result.certified_bound == result.upper_bound
    return result


def thin(space, spacing, path, **options):
    result = ammd_opt.thin(space, spacing, certificate=path, threads=1, **options)
    verdict = ammd_opt.verify(space, path, groups=options.get("each"))
    assert (verdict.status, verdict.count) == (result.status, result.count), verdict.message
    assert verdict.upper_bound == result.certified_bound == result.upper_bound
    return result


def a_distance(rng, space):
    """One that occurs, so that pairs lie exactly that far apart."""
    row = space.distances.block(np.arange(space.n)).reshape(-1)
    row = np.sort(row[(row > 0) & (row < math.inf)])
    return float(row[int(len(row) * rng.random() ** 2)]) if len(row) else 1.0


@pytest.mark.parametrize("kind", KINDS)
def test_the_sparse_core_certifies_exact(kind, monkeypatch, plan, tmp_path):
    go_sparse(monkeypatch, plan)
    rng = np.random.default_rng(list(kind.encode()))
    for case in range(4):
        n = int(rng.integers(8, 50))
        conditions = random_conditions(rng, n) if case % 2 else {}
        k, space = int(rng.integers(3, n // 2)), random_space(rng, kind, n)
        assert exact(space, k, tmp_path / "proof.json", **conditions).status != "feasible"


@pytest.mark.parametrize("kind", KINDS)
def test_thin_is_certified(kind, monkeypatch, plan, tmp_path):
    go_sparse(monkeypatch, plan)
    rng = np.random.default_rng(list(kind.encode()))
    for case in range(4):
        n = int(rng.integers(4, 60))
        space, options = random_space(rng, kind, n), random_conditions(rng, n) if case % 2 else {}
        options.pop("quota", None)
        options["each"] = options.pop("groups", None)
        thin(space, a_distance(rng, space), tmp_path / "proof.json", **options)


def test_holes_and_branches_are_certified(monkeypatch, plan, tmp_path):
    go_sparse(monkeypatch, plan)
    plan(mis={"effort": {"largest_gap": 0}})
    rng, path, steps = np.random.default_rng(1), tmp_path / "proof.json", []
    for density in (0.1, 0.25, 0.3):
        near = np.triu(rng.random((60, 60)) < density)
        assert thin(Space.from_matrix(2.0 - near), 2, path).status == "optimal"
        steps += steps_in(path)
    assert {"part", "rows", "cover", "branch"} <= {step[0] for step in steps}
    assert any(row[1] > 1 for step in steps if step[0] == "rows" for row in step[1])


@pytest.mark.parametrize("kind", ["plane", "haversine"])
def test_cells_of_crowded_points_are_certified(kind, monkeypatch, plan, tmp_path):
    go_sparse(monkeypatch, plan)
    crowd_out_points(monkeypatch)
    monkeypatch.setattr(ManyPicks, "prove", lambda self, *_: self.approximate(False))
    rng, path = np.random.default_rng(2), tmp_path / "proof.json"
    space = Space.from_points(rng.random((400, 2)), metric=None if kind == "plane" else kind)
    for options in ({}, {"existing": [1, 2], "groups": list("ab" * 200), "quota": "a=1:2"}):
        exact(space, 6, path, **options)
        assert json.loads(path.read_text())["refutation"][0]["cells"]


def test_few_picks_among_many_points_are_thinned_by_dense_cells(tmp_path):
    space = Space.from_points(np.random.default_rng(3).random((6000, 2)))
    path = tmp_path / "proof.json"
    assert thin(space, 0.4, path, exclude=[0]).status == "optimal"
    assert json.loads(path.read_text())["refutation"][0]["graph"] == "dense"


def test_a_long_one_way_ring_is_certified(plan, tmp_path):
    """No ball of two nodes is narrower than the ring, so the cells give way to the matrix."""
    plan(matrix=False)
    lengths, nodes = np.random.default_rng(6).integers(1, 9, 700), np.arange(700)
    space = Space.from_graph(csr_array((lengths, (nodes, (nodes + 1) % 700))))
    assert exact(space, 5, tmp_path / "proof.json").status == "optimal"
    assert space.distances.has_matrix


@pytest.fixture
def stopped_at_the_start(monkeypatch):
    def stop(*_):
        raise OutOfTime

    monkeypatch.setattr(run, "climb", lambda *_: None)
    monkeypatch.setattr(run._Run, "_close_gap", stop)


@pytest.mark.parametrize("kind", [*KINDS, "plane"])
def test_the_quick_bounds_are_certified(kind, stopped_at_the_start, plan, tmp_path):
    rng = np.random.default_rng(list(kind.encode()))
    for case in range(6):
        plan(matrix=case % 3 == 0)
        n, seed = int(rng.integers(100, 200)), int(rng.integers(2**31))
        k, conditions = (
            int(rng.choice([2, 3, 8, 65])),
            random_conditions(rng, n) if case % 2 else {},
        )
        one, other = (random_space(np.random.default_rng(seed), kind, n) for _ in range(2))
        result = exact(one, k, tmp_path / "proof.json", **conditions)
        if result.value is not None and "quota" not in conditions:
            plain = ammd_opt.exact(other, k, **conditions)
            assert result.upper_bound <= plain.upper_bound * (1 + 1e-6)


@pytest.mark.parametrize("kind", ["plane", "graph", "matrix", "jaccard", "wide cosine"])
def test_a_run_without_any_time_is_certified(kind, tmp_path):
    rng = np.random.default_rng(4)
    space = random_space(rng, kind, 300)
    exact(space, 70, tmp_path / "proof.json", time_limit=0)
    thin(space, a_distance(rng, space), tmp_path / "proof.json", time_limit=0)


def test_a_bound_without_logged_steps_is_not_reported(monkeypatch, tmp_path):
    monkeypatch.setattr(run.Bisection, "certify", lambda *_: None)
    result = exact(
        np.random.default_rng(4).random((30, 30)), 6, tmp_path / "proof.json", engine="sat"
    )
    assert result.status == "feasible"
    assert f"no set scores more than {result.value}" in result.notices[-1]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("way", ["matrix", "graph", "manhattan", "chebyshev"])
def test_distances_near_the_largest_float(way, plan, tmp_path):
    rng, top = np.random.default_rng(5), sys.float_info.max
    for case in range(6):
        plan(matrix=case % 2)
        if way == "matrix":
            space = Space.from_matrix(top * rng.choice([0.6, 0.9, 1], (9, 9)))
        elif way == "graph":
            space = Space.from_graph(csr_array(1e306 * rng.choice([0.6, 0.9, 1], (9, 9))))
        else:
            space = Space.from_points(rng.random((9, 2)) * 5e306, metric=way)
        result = exact(space, 2 + case // 2, tmp_path / "proof.json")
        assert result.status == "optimal" and result.value < math.inf
        assert result.start["upper_bound"] <= top
