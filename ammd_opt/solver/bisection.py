"""Closing the gap between the two bounds, one threshold at a time."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from ammd_opt.core.events import Advice, Answered, Asked, Bounds
from ammd_opt.heuristics.tabu import polish
from ammd_opt.problem.problem import Estimate
from ammd_opt.solver.conflicts.thresholds import Inquiry, Outcome, Thresholds
from ammd_opt.solver.engines.lanes import Setting
from ammd_opt.solver.schedule import Pace

_LEAST_LOGGING_TURNS = 4
_LONG_SECONDS = 15
_LONG_RUN = "a proof may be out of reach. Ctrl-C or --time-limit gives the best set and a bound."


@dataclass(eq=False)
class _Open:
    threshold: float
    inquiry: Inquiry
    turns: int = 0
    seconds: float = 0.0


@dataclass
class Certified:
    """The lowest bound that has a logged refutation. Infinity needs none."""

    bound: float = math.inf
    refutation: Callable[[], dict[str, Any]] | None = None


@dataclass
class Record:
    """What a bisection leaves behind, even if it is cut short."""

    steps: list[dict[str, Any]] = field(default_factory=list)
    certified: Certified = field(default_factory=Certified)


@dataclass
class Bisection:
    """Two questions stay open: one step above the best set, and halfway to the upper bound.

    The first is decisive, and usually the only proof needed. The second halves the gap, which
    finds better sets in few steps and leaves a good bound if time runs out.
    """

    thresholds: Thresholds
    setting: Setting
    record: Record
    _open: list[_Open] = field(default_factory=list)
    _advised: bool = False
    _coarse: Thresholds | None = None  # takes the higher questions once the run is pressed

    def run(self) -> str | None:
        """Returns why the gap could not be closed, if it could not."""
        try:
            obstacle = self._close_gap()
        finally:
            for question in list(self._open):
                self._finish(question, Outcome("unknown", None))
        self.certify(math.inf if obstacle is None else _LEAST_LOGGING_TURNS)
        return obstacle

    def _close_gap(self) -> str | None:
        thresholds, standing = self.thresholds, self.thresholds.standing
        pace = Pace(self.setting, standing)
        while standing.lower < standing.upper:
            threshold = step_above = thresholds.above(standing.lower)
            if step_above > standing.upper:
                # No distance lies between the bounds.
                self._lower_upper_bound(standing.lower)
                break
            if self._coarse is None and pace.pressed():
                self._coarse = thresholds.afresh()
                for question in [each for each in self._open if each.threshold > step_above]:
                    self._finish(question, Outcome("unknown", None))
            if higher := pace.higher_is_due():
                threshold = self._higher_threshold(step_above)
            outcome = self._advance(self._question_at(threshold, threshold == step_above))
            if outcome is not None and outcome.verdict == "unknown" and threshold == step_above:
                return outcome.reason
            pace.count(higher, outcome)
        return None

    def _higher_threshold(self, step_above: float) -> float:
        for question in self._open:
            if question.threshold > step_above:
                return question.threshold
        self.certify(_LEAST_LOGGING_TURNS)
        thresholds, upper = self.thresholds, self.thresholds.standing.upper
        middle = thresholds.between(thresholds.standing.lower, upper)
        # Each "no" costs several times the last, so in a long run a half is too long a step.
        cautious = self._coarse is not None and middle < upper
        return min(thresholds.between(middle, upper), upper) if cautious else middle

    def certify(self, turns: float) -> None:
        """Have the search, which logs its steps, refute everything above the upper bound."""
        bound = self.thresholds.standing.upper
        if not self.setting.logging or bound >= self.record.certified.bound:
            return
        setting = replace(self.setting, engine="search")
        inquiry = self.thresholds.ask(self.thresholds.above(bound), setting)
        try:
            while turns > 0:
                setting.budget.check()
                next(inquiry)
                turns -= 1
        except StopIteration as finished:
            outcome: Outcome = finished.value
            if outcome.verdict == "yes":
                raise RuntimeError("two engines disagree. Please report this input.") from None
            if outcome.refutation is not None:
                self.record.certified = Certified(bound, outcome.refutation)
        finally:
            inquiry.close()

    def _question_at(self, threshold: float, decisive: bool) -> _Open:
        for question in self._open:
            if question.threshold == threshold:
                return question
        self.setting.budget.tell(Asked(threshold))
        setting = self.setting if decisive else self.setting.aside()
        thresholds = self.thresholds if decisive or self._coarse is None else self._coarse
        self._open.append(_Open(threshold, thresholds.ask(threshold, setting)))
        return self._open[-1]

    def _advance(self, question: _Open) -> Outcome | None:
        """Give the question one turn, and act on whatever comes of it."""
        self.setting.budget.check()
        self._advise()
        question.turns += 1
        began, outcome = time.perf_counter(), None
        try:
            found = next(question.inquiry)
        except StopIteration as finished:
            outcome = finished.value
            found = outcome.found
        finally:
            question.seconds += time.perf_counter() - began
        if outcome is not None:
            self._finish(question, outcome)
        if found is not None:
            self._raise_lower_bound(found, "cells" if outcome is None else str(outcome.by))
        if outcome is not None and outcome.verdict == "no":
            self._lower_upper_bound(self.thresholds.below(question.threshold))
            if self.setting.logging and outcome.refutation is not None:
                self.record.certified = Certified(
                    self.thresholds.standing.upper, outcome.refutation
                )
            self.certify(max(question.turns, _LEAST_LOGGING_TURNS))
        return outcome

    def _advise(self) -> None:
        budget = self.setting.budget
        if not self._advised and budget.deadline == math.inf and budget.elapsed() > _LONG_SECONDS:
            self._advised = True
            budget.tell(Advice(_LONG_RUN))

    def _finish(self, question: _Open, outcome: Outcome) -> None:
        self._open.remove(question)
        question.inquiry.close()
        threshold, verdict, seconds = question.threshold, outcome.verdict, question.seconds
        step = {"threshold": threshold, "answer": verdict, "by": outcome.by, "seconds": seconds}
        self.record.steps.append(step)
        found = outcome.found
        points = () if found is None else self.thresholds.problem.selection(found.picks)
        self.setting.budget.tell(Answered(threshold, verdict, outcome.by, seconds, points))

    def _raise_lower_bound(self, found: Estimate, method: str) -> None:
        problem, standing = self.thresholds.problem, self.thresholds.standing
        if found.value > standing.lower:
            standing.improve(problem, found, method, self.setting.budget)
            if self.setting.engine == "auto":
                polish(problem, standing, self.setting.budget)
            self._drop_settled()

    def _lower_upper_bound(self, bound: float) -> None:
        standing = self.thresholds.standing
        standing.upper = bound
        self.setting.budget.tell(Bounds(standing.lower, bound))
        self._drop_settled()

    def _drop_settled(self) -> None:
        standing = self.thresholds.standing
        for question in list(self._open):
            if not standing.lower < question.threshold <= standing.upper:
                self._finish(question, Outcome("unknown", None))
