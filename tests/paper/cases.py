"""Seeded tiny spaces of every kind, and the paper's two worked examples."""

import numpy as np

from ammd_opt.api.conditions import resolve_conditions
from ammd_opt.core.budget import Budget
from ammd_opt.formats.space import Space
from ammd_opt.paper.antichains import antichain_by_flow
from ammd_opt.paper.condensation import condensation
from ammd_opt.paper.digraph import cutoff_graph
from ammd_opt.paper.pieces import Pieces, try_cycles_and_paths
from ammd_opt.problem.problem import Problem
from ammd_opt.spaces.graph.distances import GraphDistances
from ammd_opt.spaces.points.distances import PointDistances
from ammd_opt.spaces.points.metrics import METRICS
from tests.support import brute_force, random_conditions, random_matrix

GREEDY_TRAP = np.ones((5, 5))
GREEDY_TRAP[2:, :2] = 0
# The tight example of the paper's appendix, for an asymmetry of 1, in thirds.
THREE_POINTS = np.array([[0, 3, 1], [3, 0, 1], [2, 2, 0]])


def space_of(distances):
    return Space(distances, [str(point) for point in range(distances.n)])


def all_distances(space):
    return space.distances.block(np.arange(space.n))


def pieces_of(distances, cutoff, k):
    graph = cutoff_graph(distances, cutoff, Budget())
    dag = condensation(graph, Budget())
    pieces = Pieces.of_antichain(dag, antichain_by_flow(dag))
    try_cycles_and_paths(graph, dag, pieces, k, Budget())
    return pieces.told(dag, np.arange(len(graph)))


def random_graph(rng, n):
    tails, heads = np.nonzero(rng.random((n, n)) < rng.choice([1.5, 3, 6]) / n)
    lengths = rng.integers(0, rng.choice([3, 50]), len(tails)) / rng.choice([1, 10, 7])
    return space_of(GraphDistances(n, tails, heads, lengths))


def random_points(rng, n):
    name = str(rng.choice(sorted(METRICS)))
    if name in ("haversine", "GEO"):
        coordinates = rng.integers(-6, 7, (n, 2)) * [15, 30] / rng.choice([1, 7, 1e4])
    else:
        shape = (n, rng.choice([1, 2, 3, 12]))
        coordinates = rng.integers(-2, rng.choice([3, 40]), shape).astype(float)
        coordinates[~coordinates.any(axis=1), 0] = 1
        coordinates *= rng.choice([1, 0.1, 0.37, 1e-162])
    return space_of(PointDistances(coordinates, name))


def random_space(rng, n):
    kind = rng.integers(3)
    if kind == 0:
        return Space.from_matrix(random_matrix(rng, n))
    return random_graph(rng, n) if kind == 1 else random_points(rng, n)


def solved_problems(seed, count):
    """Feasible problems under random conditions, each with its keywords and its optimum."""
    rng = np.random.default_rng(seed)
    while count:
        n = int(rng.integers(2, 10))
        space = random_space(rng, n)
        conditions = random_conditions(rng, n) if rng.random() < 0.6 else {}
        k = int(rng.integers(1 if conditions.get("existing") else 2, n + 1))
        problem = Problem(space, k, resolve_conditions(space, **conditions))
        if problem.reason is None:
            count -= 1
            yield problem, conditions, brute_force(all_distances(space), k, **conditions)
