"""No step that the verifier takes, however it was made, loses the last answer."""

import copy
from collections import Counter
from contextlib import suppress
from itertools import product

import numpy as np
import pytest

from ammd_opt.bitsets.rows import pack
from ammd_opt.core.budget import Budget
from ammd_opt.core.quotas import Quotas
from ammd_opt.mis import spool
from ammd_opt.mis.engines import search
from ammd_opt.mis.parameters import Parameters
from ammd_opt.mis.question import Question as SolverQuestion
from ammd_opt.mis.setting import Setting
from ammd_opt.proofs.distances import ruler_of
from ammd_opt.proofs.formulas import Points
from ammd_opt.proofs.kernel import Groups, Rejected, SparseGraph
from ammd_opt.proofs.kernel.dense import replay
from ammd_opt.proofs.kernel.graphs import naming
from ammd_opt.proofs.kernel.sparse import SparseRules
from ammd_opt.proofs.measuring import Table
from ammd_opt.proofs.refutation import Question, check_refutation
from tests.packing import free_sets
from tests.proofs.cases import KINDS, random_space
from tests.solving import as_goal, most_picks, random_conflicts
from tests.support import brute_force


def random_step(rng, flags):
    def some(most):
        return rng.permutation(len(flags))[: rng.integers(1, most + 1)].tolist()

    def walk(length):
        vertices = some(1)
        for _ in range(length):
            vertices.append(int(rng.choice(np.flatnonzero(flags[rng.choice(vertices)]))))
        return vertices

    weight, capacity = rng.integers(3, size=2).tolist()
    return [
        ["unconfined", [walk(1)]],
        ["part", some(5), capacity],
        ["branch", *some(1)],
        ["rows", [[weight, capacity, *walk(rng.integers(7))]]],
        ["groups", weight, some(2)],
        ["cover", weight],
        [
            "window",
            capacity + weight,
            window := some(5),
            rng.integers(3, size=len(window)).tolist(),
        ],
    ][rng.integers(7)]


def test_sparse_steps_keep_an_answer_in_some_open_goal():
    rng, taken = np.random.default_rng(1), Counter()
    for case in range(120):
        n = int(rng.integers(4, 10))
        flags = random_conflicts(rng, n)
        sets = free_sets(flags)
        answer, groups = max(sets, key=len), None
        if case % 3 == 0:
            group_of, answer = rng.integers(3, size=n), sets[rng.integers(1, len(sets))]
            given = np.bincount(group_of[list(answer)], minlength=3)
            least, most = (given - rng.integers(2, size=3)).clip(0), given + rng.integers(2, size=3)
            groups = Groups(group_of, least.tolist(), most.tolist())
            quotas = Quotas(group_of, least, most)
            sets = [each for each in sets if quotas.met_by(np.array(each, int))]
        graph = SparseGraph.from_pairs(n, np.argwhere(flags))
        rules = SparseRules(graph, groups)
        rules.push(np.arange(n), len(answer))
        for _ in range(25):
            step, trial = random_step(rng, flags), copy.deepcopy(rules, {id(graph): graph})
            try:
                trial.apply(iter([step]))
            except Rejected:
                continue
            rules = trial
            taken[step[0]] += 1
            assert any(
                len(each) == max(goal.need, 0) and goal.alive[list(each)].all()
                for goal in rules.goals
                for each in sets
            ), step
    assert len(taken) == 7 and min(taken.values()) > 10


def test_no_chain_drops_a_vertex_that_every_largest_set_holds():
    rng, lengths = np.random.default_rng(4), Counter()
    for _ in range(60):
        flags = random_conflicts(rng, n := 7)
        alive = rng.random(n) < 0.9
        sets = [set(each) for each in free_sets(flags) if alive[list(each)].all()]
        most = max(map(len, sets))
        needed = set.intersection(*(each for each in sets if len(each) == most))
        graph = SparseGraph.from_pairs(n, np.argwhere(flags))
        for chain in [*product(range(n), repeat=2), *product(range(n), repeat=3)]:
            with suppress(Rejected):
                SparseRules(graph, None).unconfined(alive.copy(), list(chain))
                assert chain[0] not in needed
                lengths[len(chain)] += 1
    assert min(lengths[2], lengths[3]) > 50


def test_a_row_is_taken_exactly_if_its_capacity_suffices():
    rng = np.random.default_rng(2)
    for _ in range(60):
        flags = random_conflicts(rng, n := int(rng.integers(3, 25)))
        most = most_picks(flags)
        for capacity in range(7):
            question = Question(
                Table(lambda one, other, flags=flags: 1.0 - flags[np.ix_(one, other)]),
                n,
                np.arange(n),
                capacity + 1,
                0.5,
            )
            steps = iter([["rows", [[3, capacity, *range(n)]]], ["cover", 3]])
            if capacity < most:
                with pytest.raises(Rejected, match="more than its capacity"):
                    check_refutation(question, {"graph": "sparse"}, steps)
            else:
                check_refutation(question, {"graph": "sparse"}, steps)


def test_a_window_is_taken_exactly_if_its_capacity_suffices():
    rng = np.random.default_rng(5)
    for _ in range(60):
        flags = random_conflicts(rng, n := int(rng.integers(2, 13)))
        weights, order = rng.integers(9, size=n), rng.permutation(n)
        most = int(max(weights[list(each)].sum() for each in free_sets(flags)))
        rules = SparseRules(SparseGraph.from_pairs(n, np.argwhere(flags)), None)
        rules.push(np.arange(n), 1)
        listed = [order.tolist(), weights[order].tolist()]
        for wrong in (
            [most - 1, *listed],
            [most + 99, *(each * 2 for each in listed)],
            [most, listed[0], listed[1][1:]],
            [most, listed[0], [-1, *listed[1][1:]]],
            [2**80, listed[0], [2**70] * n],
        ):
            with pytest.raises(Rejected):
                copy.deepcopy(rules, {id(rules.graph): rules.graph}).apply(
                    iter([["window", *wrong]])
                )
        rules.apply(iter([["window", most, *listed]]))
        assert rules.pending.total == most and (rules.pending.covered == weights).all()


def test_a_packed_proof_does_not_refute_a_question_with_an_answer(monkeypatch):
    """The honest proof is tried, whole and damaged, where a few conflicts are missing."""
    monkeypatch.setattr(spool, "_READABLE", 0)
    rng = np.random.default_rng(3)
    for case in range(30):
        style = Parameters(share_worth_reducing=(-1, 2)[case % 2])
        flags = random_conflicts(rng, n := 24)
        k = most_picks(flags) + 1
        question = SolverQuestion(pack(flags), k, Quotas.none(n, k), np.empty(0, np.int64))
        engine = search.Search(question, Setting(Budget(), "search", True, style))
        while (answer := engine.step()) is None:
            pass
        ((_, names, text),) = answer.proof(np.arange(n))
        conflicts, goal = as_goal(question)
        replay(iter([["packed", names, text]]), conflicts, goal, naming(range(n)))
        while most_picks(flags) < k:
            lost = np.triu(rng.random((n, n)) < 0.03, 1)
            flags &= ~lost & ~lost.T
        conflicts = as_goal(SolverQuestion(pack(flags), k, question.quotas, question.hint))[0]
        for attempt in range(30):
            letters, spare = list(text), ["", *text, *"sdtgqhce"]
            for _ in range(attempt % 3):
                letters[rng.integers(len(letters))] = spare[rng.integers(len(spare))]
            with pytest.raises((Rejected, StopIteration)):
                replay(
                    iter([["packed", names, "".join(letters)]]), conflicts, goal, naming(range(n))
                )


@pytest.mark.parametrize("kind", KINDS)
def test_no_clusters_centre_or_cells_refute_the_optimum(kind):
    rng, taken = np.random.default_rng(list(kind.encode())), 0
    for _ in range(25):
        n, need = int(rng.integers(4, 9)), int(rng.integers(2, 5))
        distances = random_space(rng, kind, n).distances
        ruler, matrix = ruler_of(distances), distances.block(np.arange(n))
        optimum = brute_force(matrix, need)
        count = rng.integers(1, need + 1)
        lists = [each.tolist() for each in np.array_split(np.argsort(matrix[0]), count)]
        lists[0] = lists[0][rng.random() < 0.2 :]
        heads = [{"clusters": lists}, {"graph": "sparse", "cells": lists}]
        if isinstance(ruler, Points):
            heads.append({"centre": ruler.places(np.arange(n)).mean(axis=1).tolist()})
        for head in heads:
            for bound in (np.nextafter(optimum, -1), 3 * matrix.max()):
                try:
                    if 0 <= bound < np.inf:
                        question = Question(ruler, n, np.arange(n), need, bound)
                        check_refutation(question, head, iter([["cover", 1]]))
                        assert bound >= optimum, head
                        taken += 1
                except Rejected:
                    pass
    assert taken


@pytest.mark.parametrize(
    ("steps", "reason"),
    [
        ([["unconfined", [[0, 1]]]], "other conflicts"),
        ([["unconfined", [[0, 2]]]], "impossible"),
        ([["rows", [[1, 1, 0, 1]]], ["branch", 0]], "pending"),
        ([["rows", [[2**62, 1, 0, 1]]]], "too large"),
        ([["rows", [[-1, 1, 0, 1]]]], "whole number"),
        ([["rows", [[1, 1, 0, 9]]]], "names no vertex"),
        ([["groups", 1, [0]]], "no sparse step"),
        ([["take", 0]], "no sparse step"),
        ([["dense"], ["colours", [[0, 1]], [], None]], "no colour"),
        ([["part", [0, 1], 0]] * 2000, "too many goals"),
    ],
)
def test_each_sparse_rule_refuses_its_own_kind_of_error(steps, reason):
    line = Points(np.arange(4.0)[:, None], "euclidean")
    with pytest.raises(Rejected, match=reason):
        check_refutation(Question(line, 4, np.arange(4), 2, 1.0), {"graph": "sparse"}, iter(steps))
