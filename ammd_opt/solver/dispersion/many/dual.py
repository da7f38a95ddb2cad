"""Lowering the bound on the score of k picks: refuting one threshold after another."""

import math
from collections.abc import Generator, Iterable

from ammd_opt.conflicts.graphs import ConflictGraphs, listing_work
from ammd_opt.core.budget import clock
from ammd_opt.core.events import Asked
from ammd_opt.core.turns import Job
from ammd_opt.mis.question import Answer
from ammd_opt.mis.setting import Setting
from ammd_opt.problem.incumbent import Incumbent
from ammd_opt.problem.problem import Estimate
from ammd_opt.solver.dispersion.many.ball_search import BallSearch
from ammd_opt.solver.dispersion.many.decision import SEARCHES, Carried, Decision
from ammd_opt.solver.dispersion.many.secant import ThresholdGuess
from ammd_opt.solver.plan import Plan


class DualSearch:
    """Level 0 uses the clique bound alone. Later ones give windows and engines ever more work."""

    def __init__(
        self, graphs: ConflictGraphs, incumbent: Incumbent, setting: Setting, plan: Plan
    ) -> None:
        self._problem, self._graphs, self._incumbent = incumbent.problem, graphs, incumbent
        self._setting, self._plan, self._tuning = setting, plan, plan.dual
        self._secant = ThresholdGuess(self._problem.index.falloff)
        self._carried: Carried | None = None
        self._kept: Decision | None = None  # its components serve the next level
        self._decisions = self._back_offs = self._refuted = 0
        self._step = self._tuning.first_step
        self._guess = 0.0  # of the lowest threshold that this level can refute
        self._gain = 0.0  # the picks that windows take off the clique bound
        self._hard = 0.0  # the highest threshold that this level has left open
        self._highest = math.inf  # above it the graph does not fit
        self.reason: str | None = None
        self._balls: BallSearch | None = None
        if plan.balls.levels and (cliques := self._problem.index.cliques()) is not None:
            self._balls = BallSearch(cliques, incumbent, setting.budget.seed, plan.balls)

    def run(self, levels: float = math.inf, number: int = 0, searches: int = 1) -> Job:
        """Several searches share the later levels out, and so work at different thresholds."""
        incumbent, level = self._incumbent, 0
        self._guess = incumbent.base * self._tuning.greedy_slack ** (1 / self._secant.slope)
        if self._balls is not None and self._tuning.dear_graphs and not number:
            yield from self._balls_first(self._balls)
        while incumbent.base < incumbent.upper and level < levels and not self.reason:
            if self._highest <= incumbent.base:
                self.reason = self._graphs.obstacle
            elif (threshold := self._next_threshold(level, level + 1 == levels)) is not None:
                yield from self._try(threshold, level)
            else:
                first, level = not level, level + (searches if level else 1 + number)
                if level < levels:
                    yield from self._begin(level, first)

    def _balls_first(self, search: BallSearch) -> Job:
        """Where the graph fits, its cliques are stronger, above all on one-way streets."""
        incumbent, balls, start = self._incumbent, self._plan.balls, self._incumbent.upper
        listing = len(self._graphs.points) * self._problem.index.cost_per_row / self._problem.need
        if listing <= balls.least_listing:
            return
        fits = not self._graphs.neighbours.exceeds(self._guess, self._plan.most_entries)
        left = min(balls.per_listing * listing, balls.most_before_listing) if fits else math.inf
        for work in search.run(0):
            yield work
            if (left := left - work) < 0 and incumbent.upper < start:
                break
        self._guess = incumbent.base + balls.first_of_gap * (incumbent.upper - incumbent.base)

    def _begin(self, level: int, first: bool) -> Job:
        """The level expects a further gain from its windows, and asks the decisive question."""
        lower, upper = self._incumbent.base, min(self._incumbent.upper, self._highest)
        further = self._tuning.further_gain * self._gain
        if first:
            further = self._tuning.first_gain * self._gap_in_picks()
        self._gain, self._hard, self._refuted = self._gain + further, 0.0, 0
        fall = further / self._problem.need / self._secant.slope
        self._guess = min(self._guess, upper) * (1 - fall)
        if lower < upper:
            yield from self._try(math.nextafter(lower, math.inf), level)

    def _gap_in_picks(self) -> float:
        ratio = self._incumbent.base / min(self._incumbent.upper, self._highest)
        return self._problem.need * self._secant.slope * (1 - ratio)

    def by_balls(self, levels: Iterable[int]) -> Job:
        """What is left to try where the conflict graph is out of reach."""
        if self._balls is not None:
            for level in levels:
                yield from self._balls.run(level)

    def _next_threshold(self, level: int, last: bool) -> float | None:
        """None once the level has found the lowest threshold that it can refute."""
        lower, upper = self._incumbent.base, min(self._incumbent.upper, self._highest)
        floor, guess = max(self._hard, lower), self._guess
        span = min(upper, 4 * floor) - floor
        least = (
            self._tuning.resolution if last else self._tuning.early_resolution / (1 + level)
        ) * (upper - lower)
        settled = floor > lower and span < least < math.inf
        if self._refuted and not last:
            settled |= 0 < upper - guess < min(least, self._tuning.near * upper)
        if floor >= upper or settled:
            return None
        if guess == math.inf > upper:
            threshold = upper
        else:
            threshold = max(guess, floor + self._tuning.least_of_span * span)
            threshold = min(threshold, floor + self._tuning.most_of_span * span)
        return max(threshold, math.nextafter(floor, math.inf))

    def _try(self, threshold: float, level: int) -> Job:
        incumbent, began, decisive = self._incumbent, clock(), self._hard <= self._incumbent.base
        decision = yield from self._decision(threshold)
        if decision is None:
            # A graph may cost much, and is of no use just above the best set.
            near = threshold < 1.002 * incumbent.base or self._tuning.dear_graphs
            self._highest = incumbent.base if near else math.nextafter(threshold, 0)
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
        if level and (self._gain < self._tuning.least_gain or answer.by in SEARCHES):
            self._guess = (max(self._hard, incumbent.base) + incumbent.upper) / 2

    def _by_cliques(self, decision: Decision, level: int) -> Generator[float, None, bool]:
        """True if it gives up early, for an easier threshold."""
        need = self._problem.need
        if self._back_offs < self._tuning.most_back_offs:
            yield from decision.relax(level, self._tuning.rounds_to_tell)
            if easier := self._back_off(decision):
                self._guess = easier
                return True
        yield from decision.relax(level)
        close_call = decision.upper < need and decision.estimate > self._tuning.close_call * need
        self._step = 2 * self._step if close_call else self._tuning.first_step
        wanted = (self._tuning.aim + self._step) * need
        self._guess = self._secant.aim(decision.threshold, decision.estimate, wanted)
        return False

    def _by_all_means(self, decision: Decision, level: int) -> Generator[float, None, bool]:
        """Windows get the thresholds that they may refute, going by what they last gained."""
        need, tuning = self._problem.need, self._tuning
        work = tuning.first_work * tuning.work_growth ** min(level - 1, 100)
        # The LP's last steps are slow, and the windows or a higher threshold make up for them.
        least_gain = self._tuning.slow_gain / level * self._gap_in_picks()
        yield from decision.relax(level, tuning.rounds_per_level * level, least_gain=least_gain)
        yield from decision.search(work / 4, tuning.search_per_point * level)
        expected, by_cliques = self._gain, decision.estimate
        hopeful = by_cliques - need < self._tuning.hope * expected
        if hopeful and decision.is_open:
            yield from decision.sharpen(level)
            self._gain, expected = by_cliques - decision.estimate, 0
        if hopeful or decision.threshold >= self._guess:
            # Counts that differ by method would mislead the secant, so its slope stays.
            wanted = need - self._tuning.margin * self._gain
            excess = max(decision.estimate - expected, 0.5) / wanted
            self._guess = decision.threshold * excess ** (1 / self._secant.slope)
        yield from decision.close(level, work)
        return False

    def _report(self, decision: Decision, answer: Answer, seconds: float) -> None:
        incumbent, picks = self._incumbent, answer.points
        incumbent.tell(Asked(decision.threshold))
        incumbent.record(decision.threshold, answer.verdict, answer.by, seconds, picks)
        if picks is not None:
            incumbent.improve(Estimate(picks, self._problem.score(picks)), "tabu")
        if answer.verdict == "no":
            self._refuted += 1
            incumbent.bound(decision.below, answer.refutation if self._setting.logging else None)

    def _back_off(self, decision: Decision) -> float | None:
        """A higher threshold that is as good as refuted, if that would halve the gap."""
        excess = decision.bound / self._problem.need
        easier = decision.threshold * (1.01 * excess) ** (1 / self._secant.slope)
        middle = (self._incumbent.base + self._incumbent.upper) / 2
        if excess < 1 or not easier < middle < math.inf:
            return None
        self._back_offs += 1
        return easier

    def _decision(self, threshold: float) -> Generator[float, None, Decision | None]:
        if self._kept is not None and self._kept.below < threshold <= self._kept.threshold:
            return self._kept
        conflicts = yield from self._graphs.whole(
            threshold,
            self._plan.most_entries,
            listing_work(self._setting.budget),
            self._problem.ceiling,
        )
        if conflicts is None:
            # Coarse cells tell where to look, and give finer ones their start.
            entries = self._plan.most_entries // (1 if self._decisions else 8)
            conflicts = yield from self._graphs.relaxed(threshold, entries)
        if conflicts is None:
            return None
        self._decisions += 1
        decision = Decision(self._incumbent, threshold, conflicts, self._setting, self._carried)
        del conflicts
        yield decision.instance.work
        return decision
