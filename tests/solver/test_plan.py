"""The stages that `plan` chooses."""

import numpy as np
import pytest

from ammd_opt import Space
from ammd_opt.problem.problem import Problem
from ammd_opt.solver.plan import plan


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
    stages = plan(Problem(Space.from_points(np.random.default_rng(0).random(shape)), k))
    assert [stage.name for stage in stages] == [*expected.split(), "INDEPENDENT_SETS"]
