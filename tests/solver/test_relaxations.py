"""The relaxations of a problem, against brute force and through certificates."""

import json
from itertools import combinations

import numpy as np
import pytest

from ammd_opt import Space, exact, verify
from ammd_opt.problem import relaxations
from ammd_opt.problem.conditions import NO_GROUP, Conditions
from ammd_opt.problem.problem import Problem
from ammd_opt.solver.stages import Stage


def crowd(rng, n):
    """A dense core with a sparse rim."""
    return Space.from_points(rng.normal(size=(n, 3)) * np.where(rng.random((n, 1)) < 0.5, 0.1, 1))


@pytest.fixture(autouse=True)
def small_cores_are_taken_out(monkeypatch):
    for name, value in {"_RIM_POINTS": 4, "_PROBES": 4, "_PICKS_PER_BALL": 2, "_GROWTH": 1}.items():
        monkeypatch.setattr(relaxations, name, value)


def optimum(problem, matrix):
    sets = map(np.array, combinations(problem.candidates.tolist(), problem.need))
    return max(
        min(matrix[np.ix_(picks, picks)].min(), problem.ceiling[picks].min(), problem.cap)
        for picks in sets
        if not problem.quotas.binding or problem.quotas.met_by(picks)
    )


def test_no_relaxation_has_a_lower_optimum():
    rng, tight, peeled = np.random.default_rng(0), 0, 0
    for _ in range(60):
        space, named = crowd(rng, 12), rng.permutation(12)
        least = rng.integers(3, size=3).tolist()
        quotas = [(str(at), low, rng.choice([low, low + 1, None])) for at, low in enumerate(least)]
        include, existing = named[: rng.integers(2)], named[2 : 2 + rng.integers(2)]
        group_of = rng.choice([0, 1, 1, 2, 2, NO_GROUP], 12)
        problem = Problem(space, 5, Conditions(include, existing, named[:0], group_of, quotas))
        if problem.reason is not None:
            continue
        matrix = space.distances.block(np.arange(12)) + np.diag(np.full(12, np.inf))
        best = optimum(problem, matrix)
        for outer in relaxations.by_groups(problem):
            inner = relaxations.without_core(outer, best * rng.uniform(0.5, 1.5), rng)
            for relaxed, floor, _ in (outer, inner):
                assert max(optimum(relaxed, matrix), floor) >= best
            tight += optimum(outer.problem, matrix) == best and outer.problem.need < problem.need
            peeled += inner is not outer
    assert tight > 10 and peeled > 20


def test_their_bounds_are_certified_and_a_false_head_is_rejected(plan, tmp_path):
    rng, proof, heads = np.random.default_rng(1), tmp_path / "proof.json", []
    plan(relaxed={"wait": 1e6, "work": 1e8})
    for number in range(10):
        space, groups = crowd(rng, 60), rng.choice(list("abbcccccdddd"), 60).tolist()
        given = (
            {"groups": groups, "quota": {"a": (3, 4), "b": (2, 2), "c": (1, None)}}
            if number % 2
            else {}
        )
        given |= {"existing": [0], "include": [1]} if number % 3 == 0 else {}
        best = exact(space, 7, threads=1, **given).value
        plan(stages=[Stage.WARM_START, Stage.RELAXATIONS])
        result = exact(space, 7, threads=1, certificate=proof, **given)
        plan(stages=None)
        assert result.value <= best <= result.upper_bound == verify(space, proof).upper_bound
        document = json.loads(proof.read_text())
        if head := document["refutation"][0].get("relaxed"):
            heads.append(dict(head))
            assert document["version"] == 3
            head["clusters"] = [list(range(60))]
            proof.write_text(json.dumps(document))
            assert not verify(space, proof).holds
    assert any(head["groups"] for head in heads) and any(head["clusters"] for head in heads)
