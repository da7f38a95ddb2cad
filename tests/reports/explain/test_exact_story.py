"""What `explain` shows of the start, the ladder and the two models."""

import re
from itertools import combinations, product

import numpy as np
import pytest

from ammd_opt import Space
from ammd_opt.core.budget import Budget
from ammd_opt.core.events import Answered, Asked, Bounds, Found, Started
from ammd_opt.problem.problem import Estimate, Problem
from ammd_opt.reports.explain.exact_story import ExactStory
from ammd_opt.reports.explain.steps import Formula
from tests.reports.spaces import explained, instance
from tests.support import score


def formulas(step, pattern):
    return [x for x in step.sentences if isinstance(x, Formula) and re.search(pattern, x)]


def questions(explanation):
    return [step for step in explanation.steps if step.kind == "question"]


def satisfies(picks, step):
    """Whether the printed model allows these labels, for some value of its other variables."""
    values = {f"x({label})": int(label in picks) for label in instance("seven.csv").labels}
    if rows := formulas(step, "[<>]= "):
        sums = [(sum(map(values.get, row.split()[:-2:2])), *row.split()[-2:]) for row in rows]
        return all(x <= int(side) if sign == "<=" else x >= int(side) for x, sign, side in sums)
    clauses = [
        line.split(" or ") for line in formulas(step, r"^(not )?(x\(|part\d+( or|$)|s\d+ or)")
    ]
    others = sorted({term.removeprefix("not ") for line in clauses for term in line} - {*values})
    for choice in product((0, 1), repeat=len(others)):
        values |= dict(zip(others, choice, strict=True))
        if all(
            any(values[x.removeprefix("not ")] != x.startswith("not ") for x in c) for c in clauses
        ):
            return True
    return False


@pytest.mark.parametrize("engine", ["sat", "mip"])
def test_a_small_model_is_printed_whole_and_has_the_questions_answers(engine):
    space = instance("seven.csv")
    asked = questions(explained(space, 3, engine=engine, start="bcf", textbook=True))
    assert [(step.scene.threshold, step.answer) for step in asked] == [
        (9, "no"),
        (7, "yes"),
        (8, "no"),
    ]
    assert formulas(asked[0], r"\[") == ["7  8  [9]  10  11"]
    for step, picks in product(asked, combinations(range(7), 3)):
        labels = {space.labels[point] for point in picks}
        assert satisfies(labels, step) == (score(space.to_matrix(), picks) >= step.scene.threshold)
    assert "The warm start is v1 and v7" in " ".join(asked[0].sentences)
    assert asked[0].scene.warm_start.tolist() == [0, 6]


@pytest.mark.parametrize(("engine", "noun"), [("sat", "clause"), ("mip", "row")])
def test_a_larger_model_has_one_example_of_each_kind_after_the_reductions(engine, noun):
    step = questions(explained(instance("city.csv"), 6, engine=engine))[0]
    kinds = [
        at for at, text in enumerate(step.sentences) if re.match(rf"[\d,]+ {noun}s? say", text)
    ]
    total, left = re.search(
        r"gets ([\d,]+) .*?(\d+) (points|var)", " ".join(step.sentences)
    ).groups()[:2]
    counts = [int(step.sentences[at].split()[0].replace(",", "")) for at in kinds]
    assert sum(counts) == int(total.replace(",", "")) and int(left) == len(step.scene.left)
    assert len(formulas(step, "")) == len(kinds)
    assert all(isinstance(step.sentences[at + 1], Formula) for at in kinds)


def test_the_groups_are_those_behind_the_bound():
    space = instance("city.csv")
    steps = explained(space, 6, start="bcr").steps
    assert [step.kind for step in steps[:4]] == ["problem", "start", "bound", "found"]
    assert steps[1].sentences[0].startswith("BCR picks") and steps[1].lower == 516
    groups, matrix = steps[2].scene.groups, space.to_matrix()
    assert len(groups) == 5 and sorted(np.concatenate(groups)) == list(range(144))
    widest = max(score(matrix, pair) for group in groups for pair in combinations(group, 2))
    assert widest == steps[2].upper == score(matrix, steps[2].scene.widest)


def test_steps_come_in_the_order_of_their_events():
    problem = Problem(Space.from_points([[0], [1], [5], [7], [9]], labels=[*"abcde"]), 2)
    story = ExactStory(problem)
    for event in (
        Started("greedy", [0, 1], 1, 12),
        Asked(2),
        Asked(10),
        Found("tabu", [0, 2], 5),
        Found("tabu", [0, 3], 7),
        Answered(2, "unknown", None, 0),
        Answered(10, "no", "search", 0),
        Bounds(7, 9),
    ):
        story.hear(event)
    steps = story.finish(problem.result("exact", Estimate(np.array([0, 3]), 7, 9), Budget()))
    assert [(step.title.partition(":")[0], step.lower, step.upper) for step in steps[3:-1]] == [
        ("Question 1", 1, 12),
        ("Question 2", 1, 12),
        ("A better set", 7, 12),
        ("Question 1 again, at 2", 7, 12),
        ("Question 2 again, at 10", 7, 9),
    ]
    assert "last of 2 better sets in a row: a and d" in steps[5].sentences[0]


def test_tabu_does_not_credit_the_groups_with_the_clique_bound():
    text = " ".join(explained(instance("complete.csv"), 5, "tabu").steps[-1].sentences)
    assert "The upper bound is 192: the points fit" in text and "lowers that to 146" in text
