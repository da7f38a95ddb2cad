"""The three choices of the search for better sets: its thresholds, its pools and its restarts."""

import math

from ammd_opt.conflicts.pool import Wish
from ammd_opt.problem.incumbent import Incumbent
from ammd_opt.solver.dispersion.many.secant import ThresholdGuess
from ammd_opt.solver.parameters import Primal


class Thresholds:
    """Chooses each threshold from the number of picks that fitted at those before."""

    def __init__(self, incumbent: Incumbent, tuning: Primal, searched: bool) -> None:
        problem = incumbent.problem
        self._incumbent, self._tuning, self._need = incumbent, tuning, problem.need
        self._falloff, self.secant = problem.index.falloff, ThresholdGuess(problem.index.falloff)
        spare = tuning.step_from_search if searched else tuning.step_from_greedy
        self._guess = incumbent.lower * (1 + spare / self.secant.slope)
        self._step = max(0.5 / problem.need, tuning.least_step)
        self._growth = tuning.growth_under_quotas if problem.quotas.binding else tuning.growth

    def next(self, pool_reach: float) -> float:
        lower, tuning = self._incumbent.lower, self._tuning
        threshold = max(self._guess, lower * (1 + self._step / self.secant.slope))
        highest = lower + (self._incumbent.upper - lower) * tuning.most_of_gap
        if pool_reach and tuning.most_leap < math.inf:
            # A wild guess would replace the pool that all searches share.
            highest = min(highest, lower * (1 + tuning.most_leap / self._falloff))
            highest = min(highest, pool_reach) if lower < pool_reach else highest
        return max(min(threshold, highest), math.nextafter(lower, math.inf))

    def learn(self, threshold: float, count: int, dear: bool) -> None:
        """Where graphs are `dear`, a large gain is made safe before the last bit is tried for."""
        need, tuning = self._need, self._tuning
        # With picks to spare the secant knows better than the step.
        if count == need:
            self._step = min(self._step * self._growth, tuning.most_step)
        elif count < need:
            self._step = max(self._step / tuning.back_off, 1e-17)
        far = threshold > self._incumbent.lower * (1 + tuning.large_gain / self.secant.slope)
        safe = dear and (far or count > (1 + tuning.large_gain) * need)
        wanted = need * (1 + tuning.margin) if safe else need - 0.3
        self._guess = self.secant.aim(threshold, count, wanted)


class Pools:
    """Chooses the sample that stands in for a graph that is too large, from small to large."""

    def __init__(self, tuning: Primal, falloff: float) -> None:
        self._tuning, self._left, self._falloff = tuning, list(tuning.pools), falloff

    def wish(self, threshold: float, slope: float, rows: float) -> Wish:
        """`rows` is the work so far, in rows of distances."""
        (per_pick, spare, _), tuning = self._left[0], self._tuning
        affordable = min(rows / tuning.rows_per_point, tuning.most_per_pick)
        while len(self._left) == 1 and per_pick < affordable:
            per_pick *= 2
        slope = max(slope, tuning.least_slope * self._falloff)
        return Wish(per_pick, threshold * (1 + spare / slope))

    def outgrow(self, share: float) -> bool:
        """Go on to the next pool if only this share of the picks fitted. True if it does."""
        if outgrown := share < self._left[0].enough:
            del self._left[0]
        return outgrown


class Restarts:
    """Few picks get caught in one arrangement, and soon find another from scratch."""

    def __init__(self, tuning: Primal, need: int) -> None:
        self._tuning, self._patience = tuning, tuning.restart_per_pair * need**2
        self._last, self.is_away = 0.0, False

    def begins(self, spent: float, spent_at_gain: float) -> bool:
        waited, tuning = spent - max(spent_at_gain, self._last), self._tuning
        if not tuning.restarts or waited < max(self._patience, tuning.restart_share * spent):
            return False
        self._last, self.is_away = spent, True
        return True

    def is_overdue(self, spent: float) -> bool:
        """Whether it is time to return to the best set."""
        return self.is_away and spent - self._last > self._tuning.excursion_share * spent
