"""The order of the points in a search. It colours them from the front, and branches at the back."""

import math

import numpy as np

from ammd_opt.core.arrays import Bits, Ints, Matrix
from ammd_opt.core.compiling import kernel, subroutine

# Weights are whole numbers, so that every machine comes to the same order.
_UNIT = 2**24
_PLACED = -(2**62)
_ROUNDS = 3  # of weighing, each time that a quarter of the remaining points have been placed


def search_order(conflicts: Bits, weighed: bool) -> Ints:
    """Put last the point with the most conflicts among those not yet placed, again and again.

    A conflict with a likely pick matters most. So if the points are `weighed`, the weight of each
    falls with that of its conflicts.
    """
    order, weights = np.empty(len(conflicts), np.int64), np.full(len(conflicts), _UNIT)
    loads = _UNIT * np.bitwise_count(conflicts).sum(axis=1, dtype=np.int64)
    _place_from_the_back(conflicts, _ROUNDS * weighed, weights, loads, order)
    return order


@kernel
def _place_from_the_back(
    conflicts: Matrix[Bits], rounds: int, weights: Ints, loads: Ints, order: Ints
) -> None:
    """A point's load is the weight of its conflicts that are not yet placed."""
    weighed_at = 2 * len(order)
    for place in range(len(order) - 1, -1, -1):
        if 4 * place < 3 * weighed_at:
            weighed_at = place
            for _ in range(rounds):
                _weigh(conflicts, weights, loads)
        most = 0
        for point in range(len(order)):
            most = max(most, loads[point])
        point = 0
        while loads[point] != most:
            point += 1
        order[place], loads[point] = point, _PLACED
        _add_weight(conflicts[point], -weights[point], loads)


@subroutine
def _weigh(conflicts: Bits, weights: Ints, loads: Ints) -> None:
    """Move each weight halfway, by ratio, towards its load to the power of -1.5."""
    for point in range(len(loads)):
        if loads[point] > 0:
            load = loads[point] / _UNIT
            weight = math.sqrt(weights[point] / _UNIT / (load * math.sqrt(load)))
            weights[point], loads[point] = 1 + int(_UNIT * weight), 0
    for point in range(len(loads)):
        if loads[point] >= 0:
            _add_weight(conflicts[point], weights[point], loads)


@subroutine
def _add_weight(row: Bits, weight: int, loads: Ints) -> None:
    for word in range((len(loads) + 63) // 64):
        near, bits = loads[64 * word : 64 * word + 64], row[word]
        for bit in range(len(near)):
            near[bit] += weight & -np.int64((bits >> np.uint64(bit)) & np.uint64(1))
