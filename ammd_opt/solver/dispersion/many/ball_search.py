"""Lowering the bound on the score of k picks by the index's balls, one threshold after another."""

import math

from ammd_opt.core.budget import clock
from ammd_opt.core.events import Asked
from ammd_opt.core.turns import Job
from ammd_opt.mis.bounds.cliques.balls import BallCover
from ammd_opt.problem.incumbent import Incumbent
from ammd_opt.solver.dispersion.many.secant import ThresholdGuess
from ammd_opt.solver.parameters import Balls
from ammd_opt.spaces.index.neighbours import Cliques


class BallSearch:
    """Each level is more patient with a threshold, and tells thresholds apart more finely."""

    def __init__(self, cliques: Cliques, incumbent: Incumbent, seed: int, tuning: Balls) -> None:
        self._problem, self._incumbent, self._tuning = incumbent.problem, incumbent, tuning
        self._cover = BallCover(cliques, seed)
        self._secant = ThresholdGuess(self._problem.index.falloff)
        self._guess = incumbent.base * tuning.greedy_slack ** (1 / self._secant.slope)

    def run(self, level: int) -> Job:
        incumbent, tuning, hard = self._incumbent, self._tuning, 0.0
        for _ in range(tuning.most_thresholds):
            floor, upper = max(hard, incumbent.base), incumbent.upper
            span = min(upper, 4 * floor) - floor
            if not span > tuning.resolution / 4**level * (min(upper, 4 * floor) - incumbent.base):
                return
            threshold = min(max(self._guess, floor + 0.1 * span), floor + 0.95 * span)
            threshold = max(threshold, math.nextafter(floor, math.inf))
            yield from self._try(threshold, level)
            if incumbent.upper >= threshold:
                hard = threshold
            elif self._cover.estimate > (1 - tuning.near_enough / 4**level) * self._problem.need:
                return

    def _try(self, threshold: float, level: int) -> Job:
        problem, incumbent, cover, began = self._problem, self._incumbent, self._cover, clock()
        incumbent.tell(Asked(threshold))
        cover.ask(threshold, problem.candidates[problem.ceiling[problem.candidates] >= threshold])
        while (excess := cover.history[-1] - problem.need) >= 0:
            late = len(cover.history) > self._tuning.rounds_to_tell * 4**level
            if (late and cover.estimate > problem.need) or cover.recent_gain() <= excess / 3 / (
                1 + level
            ) + 1e-3:
                break
            yield from cover.improve()
        refuted = cover.upper < problem.need
        verdict, by = ("no", "cliques") if refuted else ("unknown", None)
        incumbent.record(threshold, verdict, by, clock() - began, None)
        if refuted:
            incumbent.bound(problem.cap_below(threshold, cover.longest), cover.refutation())
        wanted = (1 - self._tuning.near_enough / 4**level / 2) * problem.need
        self._guess = self._secant.aim(threshold, cover.estimate, wanted)
