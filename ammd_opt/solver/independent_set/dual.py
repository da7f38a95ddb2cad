"""Lowering the bound on the score of k picks: refuting one threshold after another."""

import math
from collections.abc import Generator, Iterable

from ammd_opt.core.budget import clock
from ammd_opt.core.events import Asked
from ammd_opt.core.turns import Job
from ammd_opt.problem.incumbent import Incumbent
from ammd_opt.problem.problem import Estimate
from ammd_opt.solver.conflicts.graphs import MOST_ENTRIES, ConflictGraphs, listing_work
from ammd_opt.solver.engines.interface import Setting
from ammd_opt.solver.independent_set.ball_search import BallSearch
from ammd_opt.solver.independent_set.decision import Carried, DecisionProblem
from ammd_opt.solver.independent_set.parameters import Balls, Dual
from ammd_opt.solver.independent_set.secant import ThresholdGuess
from ammd_opt.solver.question import Answer


class DualSearch:
    """Level 0 uses the clique bound alone. Later levels give the engines ever more work."""

    def __init__(self, graphs: ConflictGraphs, incumbent: Incumbent, setting: Setting) -> None:
        self._problem, self._graphs, self._incumbent = incumbent.problem, graphs, incumbent
        self._setting = setting
        self._secant = ThresholdGuess(self._problem.index.falloff)
        self._carried: Carried | None = None
        self._kept: DecisionProblem | None = None  # its components serve the next level
        self._decisions = self._back_offs = 0
        self._step = Dual.first_step
        self._hard = 0.0  # the highest threshold that this level has left open
        self._highest = math.inf  # above it the graph does not fit
        self.reason: str | None = None
        self._balls: BallSearch | None = None
        if (cliques := self._problem.index.cliques()) is not None:
            self._balls = BallSearch(cliques, incumbent, setting.budget.seed)

    def run(self, levels: float = math.inf) -> Job:
        incumbent, level, index = self._incumbent, 0, self._problem.index
        guess = incumbent.lower * Dual.greedy_slack ** (1 / self._secant.slope)
        listing = len(self._graphs.points) * index.cost_per_row / self._problem.need
        if self._balls is not None and index.is_map and listing > Balls.least_listing:
            # Where the graph fits, its cliques are stronger, above all on one-way streets.
            fits, start = not self._graphs.neighbours.exceeds(guess, MOST_ENTRIES), incumbent.upper
            left = min(Balls.per_listing * listing, Balls.most_before_listing) if fits else math.inf
            for work in self._balls.run(0):
                yield work
                if (left := left - work) < 0 and incumbent.upper < start:
                    break
            guess = incumbent.lower + Balls.first_of_gap * (incumbent.upper - incumbent.lower)
        while incumbent.lower < incumbent.upper and level < levels and not self.reason:
            if self._highest <= incumbent.lower:
                self.reason = "too many pairs of points are close to list them"
            elif (threshold := self._threshold_near(guess, level)) is None:
                level, self._hard = level + 1, 0.0
            else:
                guess = yield from self._try(threshold, level)

    def by_balls(self, levels: Iterable[int]) -> Job:
        """What is left to try where the conflict graph is out of reach."""
        if self._balls is not None:
            for level in levels:
                yield from self._balls.run(level)

    def _threshold_near(self, guess: float, level: int) -> float | None:
        """None once the level has found the lowest threshold that it can refute."""
        lower, upper = self._incumbent.lower, min(self._incumbent.upper, self._highest)
        floor = max(self._hard, lower)
        span = min(upper, 4 * floor) - floor
        settled = floor > lower and span < Dual.resolution * (upper - lower) < math.inf
        if floor >= upper or settled:
            return None
        if level and floor == lower:
            threshold = floor  # the decisive question goes first
        elif guess == math.inf > upper:
            threshold = upper
        else:
            threshold = max(guess, floor + Dual.least_of_span * span)
            threshold = min(threshold, floor + Dual.most_of_span * span)
        return max(threshold, math.nextafter(floor, math.inf))

    def _try(self, threshold: float, level: int) -> Generator[float, None, float]:
        """Returns the guess for the next threshold."""
        incumbent, began, decisive = self._incumbent, clock(), self._hard <= self._incumbent.lower
        decision = yield from self._decision(threshold)
        if decision is None:
            # On a map a graph costs much, and is of no use just above the best set.
            near = threshold < 1.002 * incumbent.lower or self._problem.index.is_map
            self._highest = incumbent.lower if near else math.nextafter(threshold, 0)
            return 0.0
        on_points = decision.instance.cells is None
        if on_points and decision.below < self._hard:
            # No distance lies in between, so this is the question that was too hard.
            self._hard = threshold
            return math.inf
        back_off = None
        if not level and self._back_offs < Dual.most_back_offs:
            yield from decision.relax(level, Dual.rounds_to_tell)
            back_off = self._back_off(decision)
        if back_off is None:
            yield from decision.relax(level)
        if level:
            yield from decision.close(level)
        answer = decision.answer()
        self._report(decision, answer, clock() - began)
        self._carried, self.reason = decision.carried() or self._carried, answer.reason
        if answer.verdict == "unknown" and back_off is None and (on_points or self._decisions > 1):
            self._hard = threshold
            self._kept = decision if on_points and (decisive or not level) else self._kept
        if level:
            return (max(self._hard, incumbent.lower) + incumbent.upper) / 2
        need = self._problem.need
        close_call = answer.verdict == "no" and decision.estimate > Dual.close_call * need
        self._step = 2 * self._step if close_call else Dual.first_step
        wanted = (Dual.aim + self._step) * need
        return back_off or self._secant.aim(threshold, decision.estimate, wanted)

    def _report(self, decision: DecisionProblem, answer: Answer, seconds: float) -> None:
        incumbent, picks = self._incumbent, answer.points
        incumbent.tell(Asked(decision.threshold))
        incumbent.record(decision.threshold, answer.verdict, answer.by, seconds, picks)
        if picks is not None:
            incumbent.improve(Estimate(picks, self._problem.score(picks)), "tabu")
        if answer.verdict == "no":
            incumbent.bound(decision.below, answer.refutation if self._setting.logging else None)

    def _back_off(self, decision: DecisionProblem) -> float | None:
        """A higher threshold that is as good as refuted, if that would halve the gap."""
        excess = decision.bound / self._problem.need
        easier = decision.threshold * (1.01 * excess) ** (1 / self._secant.slope)
        middle = (self._incumbent.lower + self._incumbent.upper) / 2
        if excess < 1 or not easier < middle < math.inf:
            return None
        self._back_offs += 1
        return easier

    def _decision(self, threshold: float) -> Generator[float, None, DecisionProblem | None]:
        if self._kept is not None and self._kept.below < threshold <= self._kept.threshold:
            return self._kept
        conflicts = yield from self._graphs.whole(
            threshold, MOST_ENTRIES, listing_work(self._setting.budget), self._problem.ceiling
        )
        if conflicts is None:
            # Coarse cells tell where to look, and give finer ones their start.
            entries = MOST_ENTRIES if self._decisions else MOST_ENTRIES // 8
            conflicts = yield from self._graphs.relaxed(threshold, entries)
        if conflicts is None:
            return None
        self._decisions += 1
        decision = DecisionProblem(
            self._incumbent, threshold, conflicts, self._setting, self._carried
        )
        del conflicts
        yield decision.instance.work
        return decision
