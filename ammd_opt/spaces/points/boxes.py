"""Cells for points: k-d boxes."""

import numpy as np

from ammd_opt.core.arrays import Flags, Floats, Ints, Matrix
from ammd_opt.core.budget import Budget
from ammd_opt.core.compiling import kernel
from ammd_opt.spaces.index.cells import Cells, Pool
from ammd_opt.spaces.points.distances import PointDistances
from ammd_opt.spaces.points.tree import with_term

_CAPACITY = 20_000


class Boxes(Cells):
    def __init__(self, distances: PointDistances, pool: Pool, budget: Budget) -> None:
        super().__init__(pool, _CAPACITY + 4 * pool.need, budget)
        self._distances, self._pool = distances, pool
        self._metric = distances.metric
        self._places = distances.embedded
        self._low, self._high = np.zeros((2, self._places.shape[1], self.capacity))

    def unsplit(self) -> Cells:
        return Boxes(self._distances, self._pool, self.budget)

    def bounds(self, cells: Ints) -> Floats:
        norms = np.zeros((len(cells), self.count))
        _far_corners(self._low, self._high, cells, self._metric.norm, norms)
        return self._metric.bound(norms)

    def _measure(self, cell: int, points: Ints) -> None:
        low, high = np.empty((2, len(self._low)))
        self.centres[cell] = _enclose(self._places, points, low, high)
        self._low[:, cell], self._high[:, cell] = low, high
        self.widths[cell] = self._metric.bound(self._metric.diagonals((high - low)[:, None]))[0]

    def _far_side(self, cell: int, points: Ints) -> Flags:
        low, high = self._low[:, cell], self._high[:, cell]
        axis = int((high - low).argmax())
        middle = low[axis] + (high[axis] - low[axis]) / 2
        return self._places[points, axis] > (middle if middle < high[axis] else low[axis])


@kernel
def _enclose(places: Matrix[Floats], points: Ints, low: Floats, high: Floats) -> int:
    """Fit the box to the points, and return the point nearest to its middle."""
    for axis in range(len(low)):
        low[axis], high[axis] = np.inf, -np.inf
    for point in points:
        for axis in range(len(low)):
            low[axis] = min(low[axis], places[point, axis])
            high[axis] = max(high[axis], places[point, axis])
    centre, least = points[0], np.inf
    for point in points:
        offset = 0.0
        for axis in range(len(low)):
            offset += abs(2 * places[point, axis] - low[axis] - high[axis])
        if offset < least:
            centre, least = point, offset
    return int(centre)


@kernel
def _far_corners(
    low: Matrix[Floats], high: Matrix[Floats], cells: Ints, norm: int, norms: Matrix[Floats]
) -> None:
    """Rounding is monotone, and these are the operations that measure two points, in their order.

    So no two members measure more than their boxes' far corners, to the last bit.
    """
    for row in range(len(cells)):
        totals = norms[row]
        for axis in range(len(low)):
            lows, highs = low[axis], high[axis]
            bottom, top = lows[cells[row]], highs[cells[row]]
            for other in range(len(totals)):
                span = max(highs[other] - bottom, top - lows[other])
                totals[other] = with_term(totals[other], span, norm)
