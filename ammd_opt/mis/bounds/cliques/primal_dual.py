"""Primal-dual steps (Chambolle and Pock, with Halpern's anchor) on a packing LP.

It asks for values from 0 to 1 with the largest sum, each times its worth, within
each row's capacity.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from ammd_opt.bitsets.lanes import add_to, row_of, sum_over
from ammd_opt.bitsets.sparse import SparseRows, per_point
from ammd_opt.bitsets.weights import loads, spread
from ammd_opt.core.arrays import Float32s, Floats, Ints
from ammd_opt.core.compiling import kernel
from ammd_opt.core.turns import TURN

_STEPS = 60
# In a very large and crowded graph, the points' values have further to go.
_PRIMAL_WEIGHT, _CROWDED_WEIGHT = 3.5, 10.0
_LEAST_WEIGHT = 0.02


def primal_dual(
    rows: SparseRows,
    capacities: Floats | Ints,
    solution: Float32s,
    duals: Float32s,
    even: Float32s,
    crowded: bool = False,
    worth: Float32s | None = None,
) -> Generator[float, None, tuple[Float32s, Float32s, Float32s]]:
    """Returns the new solution, the new duals, and how much the duals cover each point.

    Step lengths follow the sizes of the values, so crowded and empty regions move alike. `even` is
    each point's value in a solution that is spread evenly.
    """
    n, weight = len(solution), _CROWDED_WEIGHT if crowded else _PRIMAL_WEIGHT
    point_sizes, least = solution + even, np.float32(_LEAST_WEIGHT)
    row_loads = loads(rows, point_sizes)
    # A row's weight is of the size of its points' worth.
    row_sizes = duals + (
        least if worth is None else least * loads(rows, point_sizes * worth) / row_loads
    )
    worth = np.ones(n, np.float32) if worth is None else worth
    steps = _Steps(
        _Side(solution.copy(), solution, per_point(n, np.float32), weight * point_sizes),
        _Side(duals.copy(), duals, np.empty_like(duals), row_sizes / weight),
        capacities.astype(np.float32),
        spread(rows, duals, n),
        per_point(n, np.float32),
        worth,
    )
    steps.points.lengths[:] /= np.maximum(spread(rows, row_sizes, n), least * worth)
    steps.rows.lengths[:] /= row_loads
    work = n + 3 * len(rows.entries) + 6 * len(duals)
    stride = int(np.clip(TURN // work, 1, _STEPS))
    for first in range(0, _STEPS, stride):
        _primal_dual(rows, steps, first, min(first + stride, _STEPS))
        yield stride * work
    return steps.points.stepped, steps.rows.stepped, steps.covered


class _Side(NamedTuple):
    current: Float32s
    anchor: Float32s
    stepped: Float32s
    lengths: Float32s


class _Steps(NamedTuple):
    points: _Side
    rows: _Side
    capacities: Float32s
    covered: Float32s
    reflected: Float32s
    worth: Float32s


@kernel
def _primal_dual(rows: SparseRows, steps: _Steps, first: int, end: int) -> None:
    """Values that fade away are cut to 0, as the smallest floats are slow."""
    zero, one, tiny = np.float32(0), np.float32(1), np.float32(1e-12)
    covered, reflected, capacities = steps.covered, steps.reflected, steps.capacities
    worth = steps.worth
    for step in range(first, end):
        pull = np.float32(1 / (step + 2))
        current, anchor, stepped, lengths = steps.points
        for point in range(len(current)):
            value = current[point] + lengths[point] * (worth[point] - covered[point])
            stepped[point] = value = min(max(value, zero), one)
            reflected[point] = value = value + value - current[point]
            value += pull * (anchor[point] - value)
            current[point], covered[point] = (value if abs(value) > tiny else zero), zero
        current, anchor, stepped, lengths = steps.rows
        for index in range(len(current)):
            row = row_of(rows, index)
            value = current[index] + lengths[index] * sum_over(reflected, row, -capacities[index])
            stepped[index] = value = max(value, zero)
            value = value + value - current[index]
            value += pull * (anchor[index] - value)
            current[index] = value if abs(value) > tiny else zero
            if current[index] != 0:
                add_to(covered, row, value)
