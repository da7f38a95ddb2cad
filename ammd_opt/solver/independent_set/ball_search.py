"""Lowering the bound on the score of k picks by the index's balls, one threshold after another."""

import math

from ammd_opt.core.budget import clock
from ammd_opt.core.events import Asked
from ammd_opt.core.turns import Job
from ammd_opt.problem.incumbent import Incumbent
from ammd_opt.solver.independent_set.cliques.balls import BallCover
from ammd_opt.solver.independent_set.parameters import Balls, Dual
from ammd_opt.solver.independent_set.secant import ThresholdGuess
from ammd_opt.spaces.index.neighbours import Cliques


class BallSearch:
    """Each level is more patient with a threshold, and tells thresholds apart more finely."""

    def __init__(self, cliques: Cliques, incumbent: Incumbent, seed: int) -> None:
        self._problem, self._incumbent = incumbent.problem, incumbent
        self._cover = BallCover(cliques, seed)
        self._secant = ThresholdGuess(self._problem.index.falloff)
        self._guess = incumbent.lower * Balls.greedy_slack ** (1 / self._secant.slope)

    def run(self, level: int) -> Job:
        incumbent, hard = self._incumbent, 0.0
        for _ in range(Balls.most_thresholds):
            floor, upper = max(hard, incumbent.lower), incumbent.upper
            span = min(upper, 4 * floor) - floor
            if not span > Balls.resolution / 4**level * (min(upper, 4 * floor) - incumbent.lower):
                return
            threshold = min(max(self._guess, floor + 0.1 * span), floor + Dual.most_of_span * span)
            threshold = max(threshold, math.nextafter(floor, math.inf))
            yield from self._try(threshold, level)
            if incumbent.upper >= threshold:
                hard = threshold
            elif self._cover.estimate > (1 - Balls.near_enough / 4**level) * self._problem.need:
                return

    def _try(self, threshold: float, level: int) -> Job:
        problem, incumbent, cover, began = self._problem, self._incumbent, self._cover, clock()
        incumbent.tell(Asked(threshold))
        cover.ask(threshold, problem.candidates[problem.ceiling[problem.candidates] >= threshold])
        while (excess := cover.history[-1] - problem.need) >= 0:
            late = len(cover.history) > Balls.rounds_to_tell * 4**level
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
        wanted = (1 - Balls.near_enough / 4**level / 2) * problem.need
        self._guess = self._secant.aim(threshold, cover.estimate, wanted)
