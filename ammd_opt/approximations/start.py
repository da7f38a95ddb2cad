"""The set and the bound that the exact solver and tabu search begin with."""

from ammd_opt.approximations.greedy import greedy
from ammd_opt.budget import Budget
from ammd_opt.problem import Estimate, Problem


def warm_start(problem: Problem, budget: Budget) -> tuple[str, Estimate]:
    """The method's name and its estimate. It never builds a matrix and never raises OutOfTime."""
    return "greedy", greedy(problem, budget)
