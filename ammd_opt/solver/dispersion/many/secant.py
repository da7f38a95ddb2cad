"""Guessing the threshold at which a given number of points fit."""

import math

# In logarithms. Smaller changes of the count than the least fall are mostly noise.
_LEAST_FALL, _LEAST_SLOPE, _MOST_SLOPE, _MOST_STEP = 0.02, 0.3, 300, 0.3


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
        if abs(fall) > _LEAST_FALL + 2 / wanted:
            if run * fall > 0:
                self.slope = min(max(fall / run, _LEAST_SLOPE), _MOST_SLOPE)
            self._last = here
        step = (here[1] - math.log(wanted)) / self.slope
        return threshold * math.exp(min(max(step, -_MOST_STEP), _MOST_STEP))
