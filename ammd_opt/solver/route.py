"""Choosing between the matrix, cells and the sparse core."""

import math

import numpy as np

from ammd_opt.core.budget import Budget
from ammd_opt.core.limits import matrix_refusal
from ammd_opt.problem.incumbent import Incumbent
from ammd_opt.problem.problem import Problem
from ammd_opt.solver.conflicts.cells.balls import Balls
from ammd_opt.solver.conflicts.cells.boxes import Boxes
from ammd_opt.solver.conflicts.cells.refinement import CellThresholds
from ammd_opt.solver.conflicts.matrix import MatrixThresholds
from ammd_opt.solver.conflicts.thresholds import Thresholds
from ammd_opt.spaces.graph.arcs import Arcs
from ammd_opt.spaces.graph.distances import GraphDistances
from ammd_opt.spaces.points.distances import PointDistances

# From here on the sparse core leaves the smaller gap, unless the whole graph is a few bitsets wide.
_MANY_PICKS = 26
_SMALL_INPUT = 500
_MOST_SEARCHED = 40_000_000
# A matrix of this many points is quicker to fill than cells are to refine.
_FEW_POINTS = 1_500
_FEW_NODES = 4_000
# Cells pay only in few dimensions.
_FEW_DIMENSIONS = 4
# Up to here a matrix stays well under 1 GiB.
_MODEST_MATRIX = 9_000
_MIDDLING_DIMENSIONS = 8
# With more dimensions the boxes stay wider than the optimum until each holds one point.
_MOST_CELL_DIMENSIONS = 16


def has_many_picks(problem: Problem) -> bool:
    """Whether the conflict graph is sparse enough for the sparse core to do better."""
    n, distances = problem.space.n, problem.distances
    if problem.need < _MANY_PICKS or n <= _SMALL_INPUT:
        return False
    if not isinstance(distances, GraphDistances):
        return True
    # The clique bound is weak on small worlds, and the search is quick.
    if n <= _MODEST_MATRIX and _is_small_world(distances, int(problem.candidates[0])):
        return False
    # Listing the close pairs takes a search from every node, as far as the threshold.
    return distances.has_matrix or n * n <= _MOST_SEARCHED * problem.need


def may_be_easy(problem: Problem) -> bool:
    """Whether many picks get a moment on the matrix first, which settles most small inputs."""
    return _SMALL_INPUT < problem.space.n <= _FEW_POINTS


def wants_matrix(problem: Problem) -> bool:
    distances, n = problem.distances, problem.space.n
    if distances.has_matrix:
        return True
    if problem.need < 2 or matrix_refusal(n):
        return False
    if isinstance(distances, PointDistances):
        few = _FEW_DIMENSIONS if n <= _MODEST_MATRIX else _MIDDLING_DIMENSIONS
        return n <= _FEW_POINTS or not distances.metric.has_boxes or distances.dimension > few
    if not isinstance(distances, GraphDistances):
        return True
    return n <= _FEW_NODES or _is_small_world(distances, int(problem.candidates[0]))


def slow_matrix(problem: Problem) -> bool:
    """Whether a time limit might end before the matrix is full."""
    return problem.space.n > _MODEST_MATRIX and not problem.distances.has_matrix


def _is_small_world(graph: GraphDistances, start: int) -> bool:
    """Where a few hops reach most nodes, any ball of two nodes is nearly as wide as the graph."""
    starts, heads, lengths = graph.forward
    hops = graph.search(Arcs(starts, heads, np.ones(len(lengths))), np.array([start]))[0]
    return bool(np.median(hops[np.isfinite(hops)]) < 1.5 * math.log2(graph.n))


def thresholds_for(problem: Problem, incumbent: Incumbent, budget: Budget) -> Thresholds | None:
    """None where there is no matrix and cells are of no use."""
    distances = problem.distances
    if distances.has_matrix:
        return MatrixThresholds(problem, incumbent, budget)
    # A point too near a fixed one can be in no better set.
    points = problem.candidates[problem.ceiling[problem.candidates] > incumbent.lower]
    if isinstance(distances, GraphDistances):
        scale = distances.scale if distances.exact_sums else None
        balls = Balls(problem, distances, points, incumbent, budget)
        return CellThresholds(problem, incumbent, balls, scale)
    if not isinstance(distances, PointDistances):
        return None
    if not distances.metric.has_boxes or distances.dimension > _MOST_CELL_DIMENSIONS:
        return None
    boxes = Boxes(problem, distances, points, budget)
    return CellThresholds(problem, incumbent, boxes, 1.0 if distances.metric.whole else None)
