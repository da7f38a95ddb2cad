import numpy as np
import pytest

from ammd_opt.api.conditions import resolve_conditions
from ammd_opt.core.budget import Budget
from ammd_opt.formats.space import Space
from ammd_opt.paper.events import Picked
from ammd_opt.paper.greedy import greedy
from ammd_opt.problem.problem import Problem
from ammd_opt.spaces.index import traversal
from ammd_opt.spaces.points.distances import PointDistances
from tests.paper.cases import all_distances, solved_problems, space_of
from tests.support import random_conditions, random_matrix


def assert_each_pick_is_farthest(problem):
    events = []
    picks = greedy(problem, Budget(listener=events.append)).picks
    assert problem.allows(picks)
    assert [event.point for event in events if isinstance(event, Picked)] == picks.tolist()
    matrix = all_distances(problem.space)
    dmin, gaps = np.minimum(matrix, matrix.T), problem.ceiling
    for count, pick in enumerate(picks):
        rivals = np.setdiff1d(problem.candidates, picks[:count])
        is_open = problem.quotas.open_groups(picks[:count], problem.need)
        rivals = rivals[is_open[problem.quotas.group_of[rivals]]]
        assert gaps[pick] == pytest.approx(gaps[rivals].max(), rel=1e-14, abs=0)
        assert events[count].distance == pytest.approx(gaps[pick], rel=1e-14, abs=0)
        gaps = np.minimum(gaps, dmin[pick])


def test_each_pick_is_the_farthest_that_the_conditions_allow():
    for problem, _, _ in solved_problems(9, 300):
        assert_each_pick_is_farthest(problem)


def test_looking_ahead_on_a_shortlist_keeps_each_pick_the_farthest(monkeypatch):
    monkeypatch.setattr(traversal, "_SHORTLISTS", (12, 4))
    rng = np.random.default_rng(10)
    for _ in range(80):
        points = rng.integers(0, rng.choice([2, 100]), (60, 10))
        space = space_of(PointDistances(points, str(rng.choice(["euclidean", "hamming"]))))
        conditions = resolve_conditions(space, **random_conditions(rng, 60))
        problem = Problem(space, int(rng.choice([5, 9, 55])), conditions)
        if problem.reason is None:
            assert_each_pick_is_farthest(problem)


def test_on_a_matrix_the_first_two_picks_are_the_widest_pair():
    rng = np.random.default_rng(11)
    for _ in range(100):
        matrix = random_matrix(rng, 9)
        estimate = greedy(Problem(Space.from_matrix(matrix), 2), Budget())
        assert estimate.value == estimate.upper_bound == np.minimum(matrix, matrix.T).max()
