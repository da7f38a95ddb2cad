"""Guessing the threshold at which a given number of points fit."""

import math

from ammd_opt.spaces.distances import Distances
from ammd_opt.spaces.points.distances import PointDistances


class Secant:
    """The count falls about as a power of the threshold: the square, in the plane."""

    def __init__(self, distances: Distances) -> None:
        # Real data fill far fewer dimensions than they have.
        dimension = distances.dimension if isinstance(distances, PointDistances) else 2
        self.slope = max(2.0, math.sqrt(dimension), dimension / 12)
        self._last: tuple[float, float] | None = None

    def aim(self, threshold: float, count: float, wanted: float) -> float:
        """The next guess, given that `count` points fit at this threshold."""
        if not 0 < threshold < math.inf:
            return threshold
        here = math.log(threshold), math.log(max(count, 0.5))
        if self._last is None:
            self._last = here
        run, fall = here[0] - self._last[0], self._last[1] - here[1]
        # Small changes of the count are mostly noise.
        if abs(fall) > 0.02 + 2 / wanted:
            self.slope = min(max(fall / run, 0.3), 300) if run * fall > 0 else self.slope
            self._last = here
        step = (here[1] - math.log(wanted)) / self.slope
        return threshold * math.exp(min(max(step, -0.3), 0.3))
