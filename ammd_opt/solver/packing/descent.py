"""Lowering the bound on the score of k picks: refuting one threshold after another."""

import math
from collections.abc import Callable, Generator

from ammd_opt.core.budget import clock
from ammd_opt.core.turns import Job
from ammd_opt.problem.incumbent import Incumbent
from ammd_opt.problem.problem import Problem
from ammd_opt.solver.conflicts.neighbours.graphs import ROOM, ConflictGraphs
from ammd_opt.solver.engines.interface import Setting
from ammd_opt.solver.packing.secant import Secant
from ammd_opt.solver.packing.trial import Carried, Trial
from ammd_opt.solver.question import Answer

# Greedy's threshold has room for about this many times its picks.
_GREEDY_SLACK = 1.7
# After so many rounds the clique bound is within some percent of where it will end.
_ROUNDS_TO_TELL = 9
_MOST_RETREATS = 2
# Thresholds that differ by less than this share of the gap are not worth telling apart.
_RESOLUTION = 0.02


class Descent:
    """Level 0 uses the clique bound alone. Later levels give the engines ever more work.

    `answered` hears each trial's answer and its seconds, and must update the incumbent.
    """

    def __init__(
        self,
        problem: Problem,
        graphs: ConflictGraphs,
        incumbent: Incumbent,
        setting: Setting,
        answered: Callable[[Trial, Answer, float], None],
    ) -> None:
        self._problem, self._graphs, self._incumbent = problem, graphs, incumbent
        self._setting, self._answered = setting, answered
        self._secant = Secant(problem.distances)
        self._carried: Carried | None = None
        self._kept: Trial | None = None  # what it showed of its components serves the next level
        self._trials = self._retreats = 0
        self._boldness = 0.0005
        self._hard = 0.0  # the highest threshold that this level has left open
        self._highest = math.inf  # above it the graph does not fit
        self.obstacle: str | None = None

    def run(self, levels: float = math.inf) -> Job:
        incumbent, level = self._incumbent, 0
        guess = incumbent.lower * _GREEDY_SLACK ** (1 / self._secant.slope)
        while incumbent.lower < incumbent.upper and level < levels and not self.obstacle:
            if self._highest <= incumbent.lower:
                self.obstacle = "too many pairs of points are close to list them"
            elif (threshold := self._threshold_near(guess, level)) is None:
                level, self._hard = level + 1, 0.0
            else:
                guess = yield from self._try(threshold, level)

    def _threshold_near(self, guess: float, level: int) -> float | None:
        """None once the level has found the lowest threshold that it can refute."""
        lower, upper = self._incumbent.lower, min(self._incumbent.upper, self._highest)
        floor = max(self._hard, lower)
        span = min(upper, 4 * floor) - floor
        if floor >= upper or (floor > lower and span < _RESOLUTION * (upper - lower) < math.inf):
            return None
        if level and floor == lower:
            threshold = floor  # the decisive question goes first
        elif guess == math.inf > upper:
            threshold = upper
        else:
            threshold = min(max(guess, floor + 0.2 * span), floor + 0.95 * span)
        return max(threshold, math.nextafter(floor, math.inf))

    def _try(self, threshold: float, level: int) -> Generator[float, None, float]:
        """Returns the guess for the next threshold."""
        incumbent, began, decisive = self._incumbent, clock(), self._hard <= self._incumbent.lower
        trial = yield from self._trial(threshold)
        if trial is None:
            near = threshold < 1.002 * incumbent.lower
            self._highest = incumbent.lower if near else math.nextafter(threshold, 0)
            return 0.0
        on_points = trial.packing.cells is None
        if on_points and trial.below < self._hard:
            # No distance lies in between, so this is the question that was too hard.
            self._hard = threshold
            return math.inf
        retreat = None
        if not level and self._retreats < _MOST_RETREATS:
            yield from trial.relax(level, _ROUNDS_TO_TELL)
            retreat = self._retreat(trial)
        if retreat is None:
            yield from trial.relax(level)
        if level:
            yield from trial.close(level)
        answer = trial.answer()
        self._answered(trial, answer, clock() - began)
        self._carried, self.obstacle = trial.carried() or self._carried, answer.reason
        if answer.verdict == "unknown" and retreat is None and (on_points or self._trials > 1):
            self._hard = threshold
            self._kept = trial if on_points and (decisive or not level) else self._kept
        if level:
            return (max(self._hard, incumbent.lower) + incumbent.upper) / 2
        # Aim just below the need, as an open threshold is no gain, and higher after close calls.
        need = self._problem.need
        close_call = answer.verdict == "no" and trial.estimate > 0.99 * need
        self._boldness = 2 * self._boldness if close_call else 0.0005
        return retreat or self._secant.aim(
            threshold, trial.estimate, (0.998 + self._boldness) * need
        )

    def _retreat(self, trial: Trial) -> float | None:
        """A higher threshold that is as good as refuted, if that would halve the gap."""
        excess = trial.bound / self._problem.need
        easier = trial.threshold * (1.01 * excess) ** (1 / self._secant.slope)
        if (
            excess < 1
            or not easier < (self._incumbent.lower + self._incumbent.upper) / 2 < math.inf
        ):
            return None
        self._retreats += 1
        return easier

    def _trial(self, threshold: float) -> Generator[float, None, Trial | None]:
        if self._kept is not None and self._kept.below < threshold <= self._kept.threshold:
            return self._kept
        conflicts = yield from self._graphs.whole(threshold, ROOM)
        if conflicts is None:
            # Coarse cells tell where to look, and give finer ones their start.
            room = ROOM if self._trials else ROOM // 8
            conflicts = yield from self._graphs.relaxed(threshold, room)
        if conflicts is None:
            return None
        self._trials += 1
        trial = Trial(
            self._problem, self._incumbent, threshold, conflicts, self._setting, self._carried
        )
        del conflicts
        yield trial.packing.work
        return trial
