"""Guessing the threshold at which a given number of points fit."""

import math

from ammd_opt.solver.independent_set.parameters import Secant


class ThresholdGuess:
    """The secant method. The count falls about as a power of the threshold, which is `slope`."""

    def __init__(self, slope: float) -> None:
        self.slope = slope
        self._last: tuple[float, float] | None = None

    def forget(self) -> None:
        """The next count comes from other points, and says nothing of the slope."""
        self._last = None

    def aim(self, threshold: float, count: float, wanted: float) -> float:
        """The next guess, given that `count` points fit at this threshold."""
        if not 0 < threshold < math.inf:
            return threshold
        here = math.log(threshold), math.log(max(count, 0.5))
        if self._last is None:
            self._last = here
        run, fall = here[0] - self._last[0], self._last[1] - here[1]
        if abs(fall) > Secant.least_fall + 2 / wanted:
            if run * fall > 0:
                self.slope = min(max(fall / run, Secant.least_slope), Secant.most_slope)
            self._last = here
        step = (here[1] - math.log(wanted)) / self.slope
        return threshold * math.exp(min(max(step, -Secant.most_step), Secant.most_step))
