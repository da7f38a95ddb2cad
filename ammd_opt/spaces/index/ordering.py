"""Numbering points so that near ones have near numbers."""

from functools import partial

import numpy as np

from ammd_opt.core.arrays import Floats, Ints, Matrix
from ammd_opt.core.budget import UNLIMITED, Budget
from ammd_opt.core.compiling import kernel, subroutine

_POINTS_PER_TASK = 2**16


def kd_order(places: Floats, budget: Budget = UNLIMITED) -> Ints:
    """An order in which each aligned run of 2^j points is a node of a k-d tree."""
    order, places = np.arange(len(places)), np.array(places, np.float64, order="C")

    def sort(first: int, half: int, least: int) -> None:
        _sort_by_halves(
            places[first : first + 2 * half], order[first : first + 2 * half], half, least
        )

    half = 1 << max(len(order) - 1, 1).bit_length() - 1
    while 2 * half > _POINTS_PER_TASK:
        budget.share(partial(sort, half=half, least=half), range(0, len(order), 2 * half))
        half //= 2
    budget.share(partial(sort, half=half, least=1), range(0, len(order), 2 * half))
    return order


@subroutine
def _widest_axis(places: Matrix[Floats]) -> int:
    widest, most = 0, -1.0
    for axis in range(places.shape[1]):
        low = high = places[0, axis]
        for row in range(len(places)):
            low, high = min(low, places[row, axis]), max(high, places[row, axis])
        if high - low > most:
            widest, most = axis, high - low
    return widest


@kernel
def _sort_by_halves(places: Matrix[Floats], order: Ints, half: int, least: int) -> None:
    """Quickselect splits each aligned run across its widest axis, until the halves are `least`."""
    n = len(order)
    while half >= least:
        for first in range(0, n - half, 2 * half):
            left, middle, right = first, first + half, min(first + 2 * half, n) - 1
            axis = _widest_axis(places[left : right + 1])
            while left < right:
                # A pivot from a scrambled place keeps sorted and repeating inputs linear.
                pivot = places[left + (left * 40503 + right * 9973) % (right - left + 1), axis]
                up, down = left, right
                while up <= down:
                    while places[up, axis] < pivot:
                        up += 1
                    while places[down, axis] > pivot:
                        down -= 1
                    if up <= down:
                        order[up], order[down] = order[down], order[up]
                        for each in range(places.shape[1]):
                            held, places[up, each] = places[up, each], places[down, each]
                            places[down, each] = held
                        up, down = up + 1, down - 1
                left, right = (up if down < middle else left), (down if middle < up else right)
        half //= 2
