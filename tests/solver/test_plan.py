"""The stages that the plan chooses, and that runs follow."""

import numpy as np
import pytest

from ammd_opt import Space
from ammd_opt.core.budget import Budget
from ammd_opt.problem.problem import Problem
from ammd_opt.solver.dispersion.run import solve
from ammd_opt.solver.plan import Plan
from ammd_opt.solver.stages import Stage


@pytest.mark.parametrize(
    ("shape", "k", "expected"),
    [
        ((100, 2), 40, "MATRIX WARM_START TABU BISECTION"),
        ((1_200, 2), 40, "GREEDY MATRIX WARM_START TABU BRIEF_BISECTION"),
        ((5_000, 2), 10, "WARM_START TABU CELLS MATRIX BISECTION"),
        ((5_000, 2), 40, "WARM_START"),
        ((40_000, 20), 10, "WARM_START TABU"),
    ],
)
def test_the_stages_of_exact(shape, k, expected):
    stages = Plan().exact(Problem(Space.from_points(np.random.default_rng(0).random(shape)), k))
    assert [stage.name for stage in stages] == [*expected.split(), "INDEPENDENT_SETS"]


@pytest.mark.parametrize(
    ("shape", "expected"),
    [
        ((100, 2), "FIRST_FIT"),
        ((3_000, 2), "FLOOR FIRST_FIT"),
        ((5_000, 2), "FLOOR FIRST_FIT ONE_MORE"),
        ((5_000, 64), "FLOOR LISTING FIRST_FIT"),
    ],
)
def test_the_stages_of_thin(shape, expected):
    problem = Problem(Space.from_points(np.random.default_rng(0).random(shape)), 2)
    stages = Plan().thinning(problem.index, shape[0])
    assert [stage.name for stage in stages] == [*expected.split(), "INDEPENDENT_SETS"]


def test_a_run_has_only_the_stages_of_its_plan():
    problem = Problem(Space.from_points(np.random.default_rng(0).random((200, 2))), 8)
    started = solve(problem, Budget(threads=1), plan=Plan(stages=[Stage.WARM_START]))
    assert not started.steps and started.value < solve(problem, Budget(threads=1)).value


def test_a_plan_changes_nested_values_and_refuses_unknown_ones():
    changed = Plan().but(mis={"effort": {"stall": 1}})
    assert changed.mis.effort.stall == 1 < Plan().mis.effort.stall
    with pytest.raises(AttributeError):
        Plan(mis={"effort": {"stal": 1}})
