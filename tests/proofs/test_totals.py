"""Certificates about a total: those of true answers hold, and changed ones do not."""

import json
from itertools import count

import numpy as np
import pytest

import ammd_opt
from ammd_opt import InputError, Interrupted, Space
from ammd_opt.core.budget import Budget
from ammd_opt.problem.spacing import SpacingProblem
from ammd_opt.problem.totals import TotalProblem, Worth
from ammd_opt.proofs.scores import whole_weights
from ammd_opt.solver.plan import Plan
from ammd_opt.solver.totals.run import best_total
from tests.proofs.cases import KINDS, crowd_out_points, damage, verdict_on
from tests.solver.test_totals import check, of_the_size, random_case

LINE = Space.from_points([0, 1, 2, 3, 4, 5, 9, 9])
VALUES = [3, 5, 3, 1, 4, 2, 1, 6]
NO_ROOM = Plan(most_entries=0, thin={"least_entries_per_point": 2})


def certified(problem, path, budget=None, **options):
    """The result, once the verdict on its certificate is found to agree with it."""
    path.unlink(missing_ok=True)
    result = best_total(problem, budget or Budget(threads=1), certificate=path, **options)
    return agreed(problem, result, path)


def agreed(problem, result, path):
    if result.status == "unknown":
        assert not path.exists() and "no certificate" in result.notices[-1]
        return result
    verdict = ammd_opt.verify(problem.spaced.space, path)
    assert verdict.status == result.status, verdict.message
    assert (verdict.total, verdict.selection) == (result.total, result.selection)
    assert verdict.total_bound == result.total_bound == result.certified_bound
    assert verdict.upper_bound == (problem.k and result.upper_bound)
    return result


@pytest.mark.parametrize("kind", KINDS)
def test_the_certified_total_is_that_of_brute_force(kind, tmp_path):
    rng = np.random.default_rng(100 + KINDS.index(kind))
    for _ in range(6):
        problem, sets = random_case(rng, kind)
        check(problem, sets, certified(problem, tmp_path / "c", plan=Plan(totals={"margin": 1})))


@pytest.mark.parametrize(
    ("limit", "options"),
    [(0, {}), (None, {"method": "best-first"}), (None, {"plan": NO_ROOM})],
    ids=["no time", "best-first", "no room"],
)
def test_a_run_that_ends_early_certifies_what_it_has(limit, options, tmp_path):
    rng, statuses = np.random.default_rng(0), set()
    for turn in range(40):
        problem, _ = random_case(rng, KINDS[turn % len(KINDS)])
        statuses.add(certified(problem, tmp_path / "c", Budget(limit, 1), **options).status)
    assert statuses >= {"optimal", "infeasible"}


def test_ctrl_c_at_any_look_at_the_clock_leaves_a_certificate(tmp_path, monkeypatch):
    rng, path, stops, looks = np.random.default_rng(3), tmp_path / "c", 0, count()

    def interrupted(budget):
        if budget.deadline < np.inf and next(looks) == 0:
            raise KeyboardInterrupt

    monkeypatch.setattr(Budget, "check", interrupted)
    for turn in range(60):
        problem, looks = random_case(rng, "euclidean")[0], count(-(turn % 5))
        try:
            certified(problem, path, Budget(60, 1))
        except Interrupted as stop:
            agreed(problem, stop.result, path)
            stops += 1
    assert stops > 10


@pytest.mark.parametrize("by", ["head", "cells", "count"])
def test_a_graph_that_does_not_fit_gives_a_certified_bound(by, tmp_path, monkeypatch):
    rng, path = np.random.default_rng(4), tmp_path / "c"
    spaced = SpacingProblem(Space.from_points(rng.random((900, 2))), 0.4)
    if by == "cells":
        crowd_out_points(monkeypatch)
    values = rng.pareto(0.5, 900).round(1) if by == "head" else rng.normal(1, 1, 900)
    result = certified(
        TotalProblem(spaced, Worth(values)), path, plan=Plan() if by == "cells" else NO_ROOM
    )
    head = json.loads(path.read_text())["refutation"][0]
    assert result.status == "feasible" and (head.get(by) or head["graph"] == by)


@pytest.mark.parametrize("size", [1e-250, 1e-30, 1, 1e20, 1e290])
def test_rounded_scores_say_how_near_optimal_is(size, tmp_path):
    values = size * np.random.default_rng(5).normal(size=8).astype(np.float32).astype(float)
    ammd_opt.thin(LINE, 2, minimize=values, k=3, certificate=tmp_path / "c")
    verdict = ammd_opt.verify(LINE, tmp_path / "c", minimize=values)
    assert verdict.status == "optimal" and "optimal means within" in verdict.message


def test_rounding_that_hides_the_best_total_is_not_optimal(tmp_path):
    values = [-1e15, *np.sqrt(np.arange(2, 9))]
    result = ammd_opt.thin(LINE, 2, maximize=np.array(values) / 7, certificate=tmp_path / "c")
    assert result.status == ammd_opt.verify(LINE, tmp_path / "c").status == "feasible"


def test_a_float_counts_as_its_decimal_and_others_are_rounded_up():
    gains = np.array([0.1, 0.7, -0.3, 0.1 + 0.2, -0.29, 1e-300, 0])
    assert whole_weights(gains, 1)[0].tolist() == [1, 7, -3, 4, -2, 1, 0]
    assert whole_weights(gains[:3], 1)[1] and not whole_weights(gains[:4], 1)[1]


def written(path, values=VALUES, **options):
    ammd_opt.thin(LINE, 2, maximize=values, certificate=path, threads=1, **options)
    assert ammd_opt.verify(LINE, path)
    return json.loads(path.read_text())


def test_a_changed_claim_does_not_hold(tmp_path):
    path = tmp_path / "c"
    true = written(path, k=3, groups=list("aaaabbbb"), quota={"b": (0, 1)})
    scores, conditions, (head, *steps) = true["scores"], true["conditions"], true["refutation"]
    assert (true["total"], true["version"]) == (12, 4)
    quota, lower = conditions["quotas"][0], [head | {"most": 11}, *steps]
    for change, reason in [
        ({"total": 13}, "total is 12"),
        ({"total_bound": 11}, "a bound of 12"),
        ({"total_bound": 11, "refutation": lower}, "refutation fails"),
        ({"k": 4}, "not k points"),
        ({"k": 4, "or_fewer": True}, "refutation fails"),
        ({"k": None}, "need a k"),
        ({"scores": scores | {"sense": "minimize"}}, ""),
        ({"scores": scores | {"values": [99.0, *scores["values"][1:]]}}, "refutation fails"),
        ({"scores": scores | {"exponent": -1}}, "not exact"),
        ({"conditions": conditions | {"quotas": [quota | {"max": 2}]}}, "refutation fails"),
        ({"conditions": conditions | {"quotas": [quota | {"max": 0}]}}, "not k points"),
        ({"count": None, "indices": [], "selection": []}, "do allow a set"),
        ({"version": 3}, ""),
    ]:
        verdict = verdict_on(LINE, true | change, path)
        assert not verdict and reason in verdict.message, change


def test_steps_that_hold_only_for_equal_weights_are_refused(tmp_path):
    path = tmp_path / "c"
    document = written(path, [1, 0, 0, 0, 0, 0, 1, 1], exclude=[7]) | {"total_bound": 2}
    document["conditions"]["exclude"] = []
    proofs = {
        "outweighed": [{"graph": "weighted", "head": [6, 7]}, ["reduce", [[7, 6]]], ["cover", 1]],
        "repeat": [{"graph": "count"}, {"most": 4, "clusters": [[0, 1], [2, 3], [4, 5], [6]]}],
    }
    for name, (head, *steps) in proofs.items():
        most = 2 if name == "outweighed" else 4
        for repeated in (1.0, 5.0):
            document["scores"]["values"][7] = repeated
            changed = {"total_bound": most, "refutation": [head | {"most": most}, *steps]}
            assert verdict_on(LINE, document | changed, path).holds == (repeated == 1), name


def test_coarse_weights_do_not_make_a_set_optimal(tmp_path):
    document = written(tmp_path / "c", k=1, include=[0])
    document["scores"] |= {"exponent": -1, "exact": False}
    assert verdict_on(LINE, document | {"total_bound": 10}, tmp_path / "c").status == "feasible"


def test_too_few_for_the_quotas_says_nothing_of_larger_sets(tmp_path):
    document = written(tmp_path / "c", k=3, groups=list("aaaabbbb"), quota={"b": (2, 2)})
    nothing = {"count": None, "indices": [], "selection": [], "upper_bound": 0}
    nothing["refutation"] = [{"graph": "weighted", "head": []}, ["too few"]]
    assert "does not fit k" in verdict_on(LINE, document | nothing, tmp_path / "c").message


def test_no_damage_gives_a_false_verdict_or_a_crash(tmp_path):
    rng, path, held = np.random.default_rng(6), tmp_path / "c", 0
    for _ in range(30):
        problem, sets = random_case(rng, "matrix")
        result, text = certified(problem, path), path.read_text()
        for _ in range(15):
            document = json.loads(text)
            stated = {key: document.pop(key) for key in ("conditions", "k", "or_fewer", "spacing")}
            values = document["scores"].pop("values")
            damage(rng, document)
            if type(document.get("scores")) is dict:
                document["scores"]["values"] = values
            try:
                verdict = verdict_on(problem.spaced.space, document | stated, path)
            except InputError:
                continue
            if verdict.status in ("optimal", "infeasible"):
                held += 1
                assert (verdict.total is None) == (not of_the_size(problem, sets))
                assert verdict.total == pytest.approx(result.total)
    assert held


def test_scores_are_checked_against_the_users(tmp_path):
    path = tmp_path / "c"
    written(path)
    assert "scores are the certificate's own" in ammd_opt.verify(LINE, path).message
    assert ammd_opt.verify(LINE, path, maximize=dict(enumerate(VALUES)))
    assert "not to minimize" in ammd_opt.verify(LINE, path, minimize=VALUES).message
    assert "gives '7' 7.0" in ammd_opt.verify(LINE, path, maximize=[*VALUES[:7], 7]).message
    single = np.array(VALUES, np.float32) / 7
    written(path, single)
    assert ammd_opt.verify(LINE, path, maximize=single)
    ammd_opt.thin(LINE, 2, certificate=path)
    assert "no total" in ammd_opt.verify(LINE, path, maximize=VALUES).message


def test_a_column_of_scores_is_read_again(tmp_path):
    points, table, path = tmp_path / "points.csv", tmp_path / "table.csv", tmp_path / "c"
    points.write_text("name,x,y\na,0,0\nb,1,0\nc,2,0\nd,3,0\n")
    rows = "name,worth,good\na,1.5,True\nb,{},False\nc,1.5,True\nd,,False\n"
    table.write_text(rows.format(2.5))
    for column, total in (("good", 2), ("worth", 3)):
        options = {"metadata": table, "metadata_key": "name", "maximize": column}
        ammd_opt.thin(points, 2, missing="skip", certificate=path, **options)
        assert ammd_opt.verify(points, path, **options).total == total
    with pytest.raises(InputError, match="--metadata"):
        ammd_opt.verify(points, path)
    assert not ammd_opt.verify(points, path, metadata=table, maximize="good")
    table.write_text(rows.format(3.5))
    assert not ammd_opt.verify(points, path, metadata=table)


def test_of_repeats_the_best_stays_and_the_verifier_keeps_it_too(tmp_path):
    problem, path = (
        TotalProblem(SpacingProblem(LINE, 2), Worth(np.array(VALUES, float))),
        tmp_path / "c",
    )
    assert 7 in certified(problem, path).indices
    document = json.loads(path.read_text())
    assert document["refutation"][0]["merged"]
    # If the first of the two stood for both, this would be optimal.
    document["indices"][-1], document["selection"][-1] = 6, "6"
    document["total"] = document["total_bound"] = document["refutation"][0]["most"] = (
        document["total"] - 5
    )
    assert "fails" in verdict_on(LINE, document, path).message
