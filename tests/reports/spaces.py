"""Small spaces for the tests of explanations and pictures."""

import numpy as np

from ammd_opt import Space, read
from ammd_opt.api.conditions import resolve_conditions
from ammd_opt.core.budget import Budget
from ammd_opt.problem.problem import Problem
from ammd_opt.reports.explain.explanation import explain
from tests.support import ROOT, closure

AWKWARD_LABELS = [
    "</script><b id=x>",
    '"><img src=x>',
    "$\\frac{$",
    "_a & b",
    "東京\x1b[2J",
    "w" * 300,
]


def instance(name):
    return read(ROOT / "instances" / name)


def awkward_space():
    rng = np.random.default_rng(0)
    return Space.from_matrix(closure(rng.integers(1, 50, (6, 6))), labels=AWKWARD_LABELS)


def explained(
    space, k, method="exact", engine=None, time_limit=None, start=None, textbook=False, **conditions
):
    problem = Problem(space, k, resolve_conditions(space, **conditions))
    return explain(problem, Budget(time_limit, threads=1), method, engine, start, textbook)
