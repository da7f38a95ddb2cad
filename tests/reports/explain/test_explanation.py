import json
import math
import re
from itertools import count

import numpy as np
import pytest

from ammd_opt import InputError, Interrupted, Space, approx
from ammd_opt.core.budget import Budget
from ammd_opt.core.events import Answered, Bounds, Reduced, Refined, Started
from ammd_opt.paper.events import Extracted, Picked
from ammd_opt.problem.problem import Estimate, Problem
from ammd_opt.reports.explain.exact_story import ExactStory
from ammd_opt.reports.explain.explanation import explain
from ammd_opt.reports.explain.steps import FIRST_STEPS, LAST_STEPS
from ammd_opt.reports.phrases import told_apart
from ammd_opt.solver.dispersion.methods import METHODS
from tests.reports.spaces import explained, instance
from tests.support import brute_force, closure, random_conditions, random_matrix


def text_of(explanation):
    return "\n".join(explanation.lines()).replace("\n    ", " ")


def one_way(n, ring):
    """Points along a one-way street, which may close into a ring."""
    matrix = np.full((n, n), math.inf)
    for point in range(n if ring else n - 1):
        matrix[point, (point + 1) % n] = 1
    return Space.from_matrix(closure(matrix))


def test_greedy_is_told_pick_by_pick_in_the_users_labels():
    explanation = explained(instance("greedy_trap.csv"), 3, "greedy")
    titles = [step.title for step in explanation.steps if step.kind == "pick"]
    assert titles == ["Pick 1: u4", "Pick 2: u5", "Pick 3: u1"]
    assert explanation.steps[-1].title == "Score 0; no set scores more than 1"


@pytest.mark.parametrize("method", METHODS)
def test_listening_does_not_change_the_answer(method):
    space = instance("complete.csv")
    result = explained(space, 5, method).result
    assert result.selection == approx(space, 5, method=method, threads=1).selection


@pytest.mark.parametrize(
    ("space", "said"),
    [
        (lambda: instance("greedy_trap.csv"), "An antichain wins: u1, u2 and u3"),
        (lambda: one_way(30, ring=True), "A cycle wins"),
        (lambda: one_way(30, ring=False), "A path wins"),
    ],
)
def test_the_winning_branch_is_named(space, said):
    text = text_of(explained(space(), 3, "bcf"))
    assert said in text
    assert re.search(r"Round 1: radius \S+, cutoff \S+\n.*centres", text)


@pytest.mark.parametrize(("method", "name"), [("bcr", "complete.csv"), ("bcf", "city.csv")])
def test_each_round_shows_the_centres_that_its_picks_came_from(method, name):
    steps = explained(instance(name), 5, method).steps
    scenes = [step.scene for step in steps if step.kind == "round" and len(step.scene.picks)]
    assert scenes
    assert all(set(scene.picks) <= set(scene.centres) for scene in scenes)


@pytest.mark.parametrize("engine", ["search", "sat", "mip"])
def test_the_exact_search_is_told_question_by_question(engine):
    explanation = explained(instance("complete.csv"), 5, engine=engine)
    questions = [step for step in explanation.steps if step.kind == "question"]
    asked = explanation.result.steps
    assert [step.scene.threshold for step in questions] == [step["threshold"] for step in asked]
    for question, step in zip(questions, asked, strict=True):
        replies = re.findall("(Yes|No), by ", " ".join(question.sentences))
        assert replies == ([] if step["answer"] == "unknown" else [step["answer"].title()])
    assert re.search(r"Question \d+ showed that no set scores", text_of(explanation))


def test_every_steps_bounds_hold_the_optimum_and_only_close_in():
    rng = np.random.default_rng(0)
    for turn in range(240):
        n = int(rng.integers(2, 9))
        matrix, k = random_matrix(rng, n), int(rng.integers(2, n + 1))
        method = [*METHODS, "exact", "exact"][turn % 9]
        free = method in ("exact", "tabu", "greedy", "random") and turn % 2
        conditions = random_conditions(rng, n) if free else {}
        explanation = explained(Space.from_matrix(matrix), k, method, **conditions)
        document = json.loads(json.dumps(explanation.to_dict(), allow_nan=False))
        assert len(document["explanation"]) == len(explanation.steps)
        assert not re.search(r"\bnan\b|None|-inf", text_of(explanation))
        optimum = brute_force(matrix, k, **conditions)
        if optimum is None:
            assert explanation.result.reason in text_of(explanation)
            continue
        lowers = [step.lower for step in explanation.steps]
        uppers = [step.upper for step in explanation.steps]
        closing = [*lowers, optimum, *uppers[::-1]]
        assert closing == sorted(closing)
        assert lowers[-1] == explanation.result.value


def test_a_long_run_is_summarised_and_counts_what_it_leaves_out():
    space = Space.from_matrix(closure(np.random.default_rng(1).random((45, 45))))
    for method, k, kind in (("bcr", 6, Extracted), ("greedy", 45, Picked)):
        events = []
        explanation = explain(Problem(space, k), Budget(threads=1, listener=events.append), method)
        told = sum(step.kind in ("round", "pick") for step in explanation.steps)
        left_out = sum(step.left_out_before for step in explanation.steps)
        assert len(explanation.steps) <= FIRST_STEPS + LAST_STEPS
        assert left_out > 0
        assert told + left_out == sum(isinstance(event, kind) for event in events)
        assert "left out" in text_of(explanation)


def test_two_open_questions_keep_their_own_reductions_and_cells():
    problem = Problem(Space.from_points([[0], [1], [5], [9]], labels=[*"abcd"]), 2)
    story = ExactStory(problem)
    for event in (
        Started("greedy", [0, 2], 5, 12),
        Reduced(8, [2], [(1, 0)], [], [0, 3]),
        Refined(10, 2),
        Refined(10, 3),
        Reduced(10, [0, 1, 2, 3], [], [], []),
        Answered(10, "no", "reductions", 0),
        Bounds(5, 9),
        Answered(8, "yes", "sat", 0, [0, 3]),
        Bounds(9, 9),
    ):
        story.hear(event)
    result = problem.result("exact", Estimate(np.array([0, 3]), 9, 9), Budget())
    steps = story.finish(result)[3:6]
    assert [step.title.split(":")[0] for step in steps] == [
        "Question 1",
        "Question 2",
        "Question 1 again, at 8",
    ]
    posed, no, yes = (" ".join(step.sentences) for step in steps)
    assert "stays open" in posed
    assert re.search("3 cells.*partners: a, b, c and d.*No, by the reductions", no)
    assert re.search(r"partners: c\..* b \(by a\).*Yes, by the SAT solver: a and d", yes)
    assert "cells" not in yes


def test_points_near_an_existing_one_are_told_apart_from_the_reductions():
    steps = explained(instance("sites.csv"), 5, existing=["p1", "p3"]).steps
    question = next(step for step in steps if step.kind == "question")
    scene = question.scene
    assert "Too near a required or existing point" in " ".join(question.sentences)
    assert not set(scene.too_near) & {*scene.too_few_partners, *scene.dominated, *scene.left}


def test_a_run_cut_short_claims_no_proof():
    explanation = explained(instance("complete.csv"), 5, time_limit=0)
    assert explanation.result.status == "feasible"
    assert "before the bounds met" in text_of(explanation)
    assert "no set is better" not in text_of(explanation)


def test_ctrl_c_passes_through_and_the_old_listener_is_put_back():
    def interrupt(event):
        if isinstance(event, Started):
            raise KeyboardInterrupt

    budget = Budget(threads=1, listener=interrupt)
    with pytest.raises(Interrupted) as caught:
        explain(Problem(instance("complete.csv"), 5), budget)
    assert len(caught.value.result.result.selection) == 5
    assert budget.listener is interrupt


def test_an_unknown_method_suggests_the_nearest():
    with pytest.raises(InputError, match="Did you mean 'exact'"):
        explained(instance("greedy_trap.csv"), 3, "exakt")


def test_numbers_that_differ_never_look_alike():
    assert told_apart(1.23456789, 2.0) == "1.23457"
    assert told_apart(1.23456789, 1.23456788) == "1.23456789"


@pytest.mark.parametrize("method", ["exact", "tabu", "bac", "bcr", "bcf", "greedy", "random"])
def test_ctrl_c_at_any_event_leaves_the_story_so_far(method):
    space = instance("complete.csv")
    for last in [*range(12), 20, 40]:
        events = count()

        def interrupt(event, events=events, last=last):
            if next(events) == last:
                raise KeyboardInterrupt

        budget = Budget(threads=1, listener=interrupt)
        try:
            told = explain(Problem(space, 5), budget, method)
        except Interrupted as stop:
            told = stop.result
        assert len(told.result.selection) == 5 and told.lines()
