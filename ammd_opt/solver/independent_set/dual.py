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
from ammd_opt.solver.independent_set.decision import SEARCHES, Carried, DecisionProblem
from ammd_opt.solver.independent_set.parameters import Balls, Dual
from ammd_opt.solver.independent_set.secant import ThresholdGuess
from ammd_opt.solver.question import Answer


class DualSearch:
    """Level 0 uses the clique bound alone. Later ones give windows and engines ever more work."""

    def __init__(self, graphs: ConflictGraphs, incumbent: Incumbent, setting: Setting) -> None:
        self._problem, self._graphs, self._incumbent = incumbent.problem, graphs, incumbent
        self._setting = setting
        self._secant = ThresholdGuess(self._problem.index.falloff)
        self._carried: Carried | None = None
        self._kept: DecisionProblem | None = None  # its components serve the next level
        self._decisions = self._back_offs = self._refuted = 0
        self._step = Dual.first_step
        self._guess = 0.0  # of the lowest threshold that this level can refute
        self._gain = 0.0  # the picks that windows take off the clique bound
        self._hard = 0.0  # the highest threshold that this level has left open
        self._highest = math.inf  # above it the graph does not fit
        self.reason: str | None = None
        self._balls: BallSearch | None = None
        if (cliques := self._problem.index.cliques()) is not None:
            self._balls = BallSearch(cliques, incumbent, setting.budget.seed)

    def run(self, levels: float = math.inf, number: int = 0, searches: int = 1) -> Job:
        """Several searches share the later levels out, and so work at different thresholds."""
        incumbent, level, index = self._incumbent, 0, self._problem.index
        guess = incumbent.lower * Dual.greedy_slack ** (1 / self._secant.slope)
        listing = len(self._graphs.points) * index.cost_per_row / self._problem.need
        balls_first = not number and index.is_map and listing > Balls.least_listing
        if self._balls is not None and balls_first:
            # Where the graph fits, its cliques are stronger, above all on one-way streets.
            fits, start = not self._graphs.neighbours.exceeds(guess, MOST_ENTRIES), incumbent.upper
            left = min(Balls.per_listing * listing, Balls.most_before_listing) if fits else math.inf
            for work in self._balls.run(0):
                yield work
                if (left := left - work) < 0 and incumbent.upper < start:
                    break
            guess = incumbent.lower + Balls.first_of_gap * (incumbent.upper - incumbent.lower)
        self._guess = guess
        while incumbent.lower < incumbent.upper and level < levels and not self.reason:
            if self._highest <= incumbent.lower:
                self.reason = self._graphs.obstacle
            elif (threshold := self._next_threshold(level, level + 1 == levels)) is not None:
                yield from self._try(threshold, level)
            else:
                first, level = not level, level + (searches if level else 1 + number)
                if level < levels:
                    yield from self._begin(level, first)

    def _begin(self, level: int, first: bool) -> Job:
        """The level expects a further gain from its windows, and asks the decisive question."""
        lower, upper = self._incumbent.lower, min(self._incumbent.upper, self._highest)
        further = Dual.further_gain * self._gain
        if first:
            further = Dual.first_gain * self._gap_in_picks()
        self._gain, self._hard, self._refuted = self._gain + further, 0.0, 0
        fall = further / self._problem.need / self._secant.slope
        self._guess = min(self._guess, upper) * (1 - fall)
        if lower < upper:
            yield from self._try(math.nextafter(lower, math.inf), level)

    def _gap_in_picks(self) -> float:
        ratio = self._incumbent.lower / min(self._incumbent.upper, self._highest)
        return self._problem.need * self._secant.slope * (1 - ratio)

    def by_balls(self, levels: Iterable[int]) -> Job:
        """What is left to try where the conflict graph is out of reach."""
        if self._balls is not None:
            for level in levels:
                yield from self._balls.run(level)

    def _next_threshold(self, level: int, last: bool) -> float | None:
        """None once the level has found the lowest threshold that it can refute."""
        lower, upper = self._incumbent.lower, min(self._incumbent.upper, self._highest)
        floor, guess = max(self._hard, lower), self._guess
        span = min(upper, 4 * floor) - floor
        least = (Dual.resolution if last else Dual.early_resolution / (1 + level)) * (upper - lower)
        settled = floor > lower and span < least < math.inf
        if self._refuted and not last:
            settled |= 0 < upper - guess < min(least, Dual.near * upper)
        if floor >= upper or settled:
            return None
        if guess == math.inf > upper:
            threshold = upper
        else:
            threshold = max(guess, floor + Dual.least_of_span * span)
            threshold = min(threshold, floor + Dual.most_of_span * span)
        return max(threshold, math.nextafter(floor, math.inf))

    def _try(self, threshold: float, level: int) -> Job:
        incumbent, began, decisive = self._incumbent, clock(), self._hard <= self._incumbent.lower
        decision = yield from self._decision(threshold)
        if decision is None:
            # On a map a graph costs much, and is of no use just above the best set.
            near = threshold < 1.002 * incumbent.lower or self._problem.index.is_map
            self._highest = incumbent.lower if near else math.nextafter(threshold, 0)
            self._guess = 0.0
            return
        on_points = decision.instance.cells is None
        if on_points and decision.below < self._hard:
            # No distance lies in between, so this is the question that was too hard.
            self._hard, self._guess = threshold, math.inf
            return
        back_off = yield from (self._by_all_means if level else self._by_cliques)(decision, level)
        answer = decision.answer()
        self._report(decision, answer, clock() - began)
        self._carried, self.reason = decision.carried() or self._carried, answer.reason
        if answer.verdict == "unknown" and not back_off and (on_points or self._decisions > 1):
            self._hard = threshold
            self._kept = decision if on_points and (decisive or not level) else self._kept
        if level and (self._gain < Dual.least_gain or answer.by in SEARCHES):
            self._guess = (max(self._hard, incumbent.lower) + incumbent.upper) / 2

    def _by_cliques(self, decision: DecisionProblem, level: int) -> Generator[float, None, bool]:
        """True if it gives up early, for an easier threshold."""
        need = self._problem.need
        if self._back_offs < Dual.most_back_offs:
            yield from decision.relax(level, Dual.rounds_to_tell)
            if easier := self._back_off(decision):
                self._guess = easier
                return True
        yield from decision.relax(level)
        close_call = decision.instance.upper < need and decision.estimate > Dual.close_call * need
        self._step = 2 * self._step if close_call else Dual.first_step
        wanted = (Dual.aim + self._step) * need
        self._guess = self._secant.aim(decision.threshold, decision.estimate, wanted)
        return False

    def _by_all_means(self, decision: DecisionProblem, level: int) -> Generator[float, None, bool]:
        """Windows get the thresholds that they may refute, going by what they last gained."""
        need = self._problem.need
        # The LP's last steps are slow, and the windows or a higher threshold make up for them.
        least_gain = Dual.slow_gain / level * self._gap_in_picks()
        yield from decision.relax(level, Dual.rounds_per_level * level, least_gain)
        yield from decision.search(level)
        expected, by_cliques = self._gain, decision.estimate
        hopeful = by_cliques - need < Dual.hope * expected
        if hopeful and decision.is_open:
            yield from decision.sharpen(level)
            self._gain, expected = by_cliques - decision.estimate, 0
        if hopeful or decision.threshold >= self._guess:
            # Counts that differ by method would mislead the secant, so its slope stays.
            wanted = need - Dual.margin * self._gain
            excess = max(decision.estimate - expected, 0.5) / wanted
            self._guess = decision.threshold * excess ** (1 / self._secant.slope)
        yield from decision.close(level)
        return False

    def _report(self, decision: DecisionProblem, answer: Answer, seconds: float) -> None:
        incumbent, picks = self._incumbent, answer.points
        incumbent.tell(Asked(decision.threshold))
        incumbent.record(decision.threshold, answer.verdict, answer.by, seconds, picks)
        if picks is not None:
            incumbent.improve(Estimate(picks, self._problem.score(picks)), "tabu")
        if answer.verdict == "no":
            self._refuted += 1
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
