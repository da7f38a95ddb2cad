"""Numbering points so that near ones have near numbers."""

import numpy as np

from ammd_opt.core.arrays import Floats, Ints, Matrix
from ammd_opt.core.compiling import kernel, subroutine


def kd_order(places: Floats) -> Ints:
    """An order in which each aligned run of 2^j points is a node of a k-d tree."""
    order = np.arange(len(places))
    _sort_by_halves(np.array(places, np.float64, order="C"), order)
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
def _sort_by_halves(places: Matrix[Floats], order: Ints) -> None:
    """Quickselect splits each aligned run at its middle, across its widest axis."""
    n, half = len(order), 1
    while 2 * half < n:
        half *= 2
    while half:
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
