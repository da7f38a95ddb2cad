import copy
import gzip
import json
import subprocess
import sys

import numpy as np
import pytest

import ammd_opt
from ammd_opt import InputError, Space
from ammd_opt.core.budget import Budget
from ammd_opt.core.result import plain
from ammd_opt.proofs.distances import fingerprint
from ammd_opt.proofs.kernel.checks import Rejected
from ammd_opt.proofs.kernel.dense import Goal, Group, Rules, replay
from ammd_opt.proofs.kernel.graphs import naming
from tests.proofs.cases import damage, go_sparse, random_space, verdict_on
from tests.solving import (
    as_goal,
    has_answer,
    random_question,
)
from tests.support import ROOT, brute_force, random_conditions, score


def certify(space, k, path, **options):
    ammd_opt.exact(space, k, certificate=path, **options)
    return json.loads(path.read_text())


@pytest.mark.parametrize("kind", ["matrix", "jaccard", "hamming"])
def test_certificates_hold_under_any_conditions(kind, tmp_path):
    rng, path = np.random.default_rng(1), tmp_path / "proof.json"
    for _ in range(250 if kind == "matrix" else 20):
        n = int(rng.integers(6, 40))
        if kind == "matrix":
            space = random_space(rng, kind, n)
        else:
            space = Space.from_points(rng.integers(2, size=(n, 12)), metric=kind)
        k, conditions = int(rng.integers(2, min(n, 10))), random_conditions(rng, n)
        result = ammd_opt.exact(space, k, certificate=path, **conditions)
        verdict = ammd_opt.verify(space, path)
        assert (verdict.status, verdict.value) == (result.status, result.value), verdict.message


@pytest.mark.parametrize("kind", ["matrix", "EUC_2D", "haversine", "graph", "plane"])
def test_no_false_claim_is_accepted(kind, route, monkeypatch, plan, tmp_path):
    """The proof for an input is passed off, whole and damaged, for one that has a better set."""
    rng, path, forgeries = np.random.default_rng(2), tmp_path / "proof.json", 0
    route("matrix" if kind == "matrix" else "cells")
    if kind == "plane":
        go_sparse(monkeypatch, plan)
    for case in range(60):
        n, k = int(rng.integers(7, 12)), int(rng.integers(3, 6))
        conditions = random_conditions(rng, n) if case % 2 else {}
        space = random_space(rng, kind, n)
        honest = certify(space, k, path, **conditions)
        if honest["value"] is None:
            continue
        other = random_space(rng, kind, n) if case % 3 == 0 else space
        matrix = other.distances.matrix(Budget())
        optimum, existing = brute_force(matrix, k, **conditions), conditions.get("existing", ())
        poor = ammd_opt.approx(other, k, method="random", seed=case, **conditions)
        if not score(matrix, poor.indices, existing) < optimum * (1 - 1e-9):
            continue
        forged = honest | {"indices": poor.indices, "selection": poor.selection}
        forged |= {"value": plain(poor.value), "upper_bound": plain(poor.value)}
        forged["fingerprint"] = fingerprint(other.distances)
        for attempt in range(12):
            document = copy.deepcopy(forged)
            for _ in range(attempt % 4 if document["refutation"] else 0):
                if document["refutation"]:
                    damage(rng, document["refutation"])
            assert not verdict_on(other, document, path)
            forgeries += 1
    assert forgeries > 100


def test_any_damage_gives_a_true_verdict_or_an_input_error(route, tmp_path):
    rng, path, rejected = np.random.default_rng(3), tmp_path / "proof.json", 0
    for case in range(40):
        route("cells" if case % 2 else "matrix")
        space = random_space(rng, "EUC_2D", 10)
        honest = certify(space, 4, path, **(random_conditions(rng, 10) if case % 4 > 1 else {}))
        for _ in range(40):
            document = copy.deepcopy(honest)
            damage(rng, document)
            try:
                verdict = verdict_on(space, document, path)
            except InputError:
                continue
            rejected += not verdict
            if verdict and all(document.get(key) == honest[key] for key in ("k", "conditions")):
                assert verdict.value == honest["value"]
                assert verdict.value is None or verdict.upper_bound >= honest["value"]
    assert rejected > 500


# A path of conflicts 0 - 1 - 2 - 3: it holds two picks and no more.
PATH = [0b0011, 0b0111, 0b1110, 0b1100]
CLOSE = ["colours", [], [], None]
TWO_GROUPS = (Group(0b0001, 0, 2), Group(0b1110, 0, 2))


@pytest.mark.parametrize(
    ("steps", "goal", "reason"),
    [
        ([["take", 4]], Goal(15, 3), "names no vertex"),
        ([["packed", [0, 1], "t\u0102"]], Goal(15, 3), "names no vertex"),
        ([["packed", [0, 1], "t"]], Goal(15, 3), "no known kind"),
        ([["packed", [0, 1, 2, 3], "c\u0100\u0102c\u0101\u0103e"]], Goal(15, 3), "do not conflict"),
        ([["packed", [0, 1, 2, 3], "c\u0100\u0101c\u0102e"]], Goal(15, 3), "no colour"),
        ([["sparse", 0]], Goal(15, 3), "enough partners"),
        ([["dominated", [0, 1]]], Goal(15, 3), "cannot replace"),
        ([["dominated", [0, 0]]], Goal(15, 3), "cannot replace"),
        ([["dominated", [1, 0]]], Goal(14, 3), "cannot replace"),
        ([["dominated", [1, 0]]], Goal(15, 3, TWO_GROUPS), "another group"),
        ([["colours", [[0, 2], [1, 3]], [], None]], Goal(15, 3), "do not conflict"),
        ([["colours", [[0, 1], [2]], [], None]], Goal(15, 3), "no colour"),
        ([["colours", [[0, 1], [2, 3]], [], None]], Goal(15, 2), "too many colours"),
        ([["colours", [[0, 1]], [[[2, 0], [3, 0]]], None]], Goal(15, 2), "leaves every colour"),
        ([["colours", [[1]], [[[0, 0]], [[2, 0]]], None]], Goal(7, 2), "same colour"),
        ([["colours", [[1]], [[[0, 0], [2, 0]]], None]], Goal(7, 2), "do not conflict"),
        ([["colours", [[0]], [], 0]], Goal(15, 2, TWO_GROUPS), "too many colours"),
        ([["guard", 0]], Goal(15, 2), "no guard"),
        ([["take", 1], ["guard", 1]], Goal(15, 2), "no guard"),
        ([["take", 1], ["guard", 0]], Goal(14, 2), "no guard"),
        ([["take", 1], ["guard", 0]], Goal(15, 2, TWO_GROUPS), "no guard"),
        ([["take", 1], CLOSE, ["guard", 0]], Goal(15, 3), "no guard"),
        ([["take", 1], ["take", 3], ["guard", 2]], Goal(15, 3), "no guard"),
        ([["part", [0], 1], ["guard", 2]], Goal(15, 3, guards=4), "no guard"),
        ([["part", [0, 2], 1], CLOSE], Goal(15, 3), "no colour"),
        ([["part", [0], 1]], Goal(15, 3, TWO_GROUPS), "under quotas"),
    ],
)
def test_each_rule_refuses_its_own_kind_of_error(steps, goal, reason):
    with pytest.raises(Rejected, match=reason):
        replay(iter(steps), PATH, goal, naming(range(4)))


def test_no_branching_with_guards_refutes_a_question_that_has_an_answer():
    """Every guard is applied at every node, and a goal is closed only by counting."""

    def refutes(rules):
        vertices = range(len(rules.conflicts))
        while rules.goals:
            for vertex in [v for v in vertices if rules.goals[-1].guards >> v & 1]:
                rules.guard(vertex)
            if (goal := rules.goals[-1]).fails_by_counting():
                rules.apply(CLOSE)
            elif goal.need == 0:
                return False
            else:
                rules.take(int(rng.choice([v for v in vertices if goal.alive >> v & 1])))
        return True

    rng = np.random.default_rng(6)
    for _ in range(600):
        question = random_question(rng)
        assert refutes(Rules(*as_goal(question), range(question.n))) != has_answer(question)


@pytest.mark.parametrize(
    ("cells", "conflicts", "reason"),
    [
        ([[0, 1]], ["01"], "a point is in no cell"),
        ([[0, 1, 2]], ["01"], "could hold two picks"),
        ([[0, 1], [2]], ["03", "03"], "said to conflict"),
    ],
)
def test_cells_are_checked(cells, conflicts, reason, tmp_path):
    path, space = tmp_path / "proof.json", Space.from_points([[0.0], [1.0], [5.0]])
    document = certify(space, 2, path) | {"indices": [0, 1], "selection": ["0", "1"]}
    steps = [["colours", [[*range(len(cells))]], [], None]]
    refutation = [{"graph": "dense", "cells": cells}, *conflicts, *steps]
    document |= {"value": 1, "upper_bound": 1, "refutation": refutation}
    assert reason in verdict_on(space, document, path).message


def test_a_feasible_problem_cannot_be_certified_as_infeasible(tmp_path):
    path, space = tmp_path / "proof.json", Space.from_matrix(1 - np.eye(3))
    document = certify(space, 2, path) | {"value": None, "indices": [], "selection": []}
    assert "do allow a set" in verdict_on(space, document, path).message


@pytest.mark.parametrize("engine", ["sat", "mip"])
def test_an_engine_without_a_log_is_backed_by_the_search(engine, tmp_path):
    matrix, path = np.random.default_rng(4).random((30, 30)), tmp_path / "proof.json.gz"
    result = ammd_opt.exact(matrix, 6, engine=engine, certificate=path)
    assert engine in {step["by"] for step in result.steps}
    assert json.loads(gzip.decompress(path.read_bytes()))["upper_bound"] == result.value
    assert ammd_opt.verify(matrix, path).status == "optimal"


def test_a_run_cut_short_certifies_its_bound(tmp_path):
    matrix, path = np.random.default_rng(5).random((500, 500)), tmp_path / "proof.json"
    result = ammd_opt.exact(matrix, 50, time_limit=0.6, certificate=path)
    verdict = ammd_opt.verify(matrix, path)
    assert verdict.status == "feasible"
    assert verdict.upper_bound == result.certified_bound == result.upper_bound


def test_the_verifier_loads_neither_the_solver_nor_numba(route, tmp_path):
    route("cells")
    source, path = ROOT / "instances" / "city.csv", tmp_path / "proof.json"
    ammd_opt.exact(ammd_opt.read(source, undirected=True), 4, certificate=path)
    program = """if True:
        import sys, ammd_opt
        assert ammd_opt.verify(*sys.argv[1:]).status == "optimal"
        print(*sys.modules)
    """
    loaded = subprocess.check_output([sys.executable, "-c", program, source, path], text=True)
    banned = ("numba", "pysat", "pyomo", "ammd_opt.solver", "ammd_opt.paper", "ammd_opt.bitsets")
    assert not [module for module in loaded.split() if module.startswith(banned)]
