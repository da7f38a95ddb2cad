"""Closing the gap between the two bounds, one threshold at a time."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from ammd_opt.core.budget import clock
from ammd_opt.core.events import Advice, Answered, Asked, Bounds
from ammd_opt.heuristics.tabu import polish
from ammd_opt.problem.problem import Estimate
from ammd_opt.solver.conflicts.thresholds import Thresholds
from ammd_opt.solver.engines.interface import Setting
from ammd_opt.solver.question import Answer, Attempt
from ammd_opt.solver.schedule import Schedule

_LEAST_LOGGING_TURNS = 4
LONG_SECONDS = 15
LONG_RUN = "a proof may be out of reach. Ctrl-C or --time-limit gives the best set and a bound."


@dataclass(eq=False)
class _Open:
    threshold: float
    attempt: Attempt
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
    turns: float = math.inf  # that it may take
    _open: list[_Open] = field(default_factory=list)
    _advised: bool = False
    _coarse: Thresholds | None = None  # takes the higher questions once the run is late

    def run(self) -> str | None:
        """Returns why the gap could not be closed, if it could not."""
        try:
            obstacle = self._close_gap()
        finally:
            for question in list(self._open):
                self._finish(question, Answer("unknown"))
        self.certify(math.inf if obstacle is None else _LEAST_LOGGING_TURNS)
        return obstacle

    def _close_gap(self) -> str | None:
        thresholds, incumbent = self.thresholds, self.thresholds.incumbent
        schedule, turns = Schedule(self.setting, incumbent), self.turns
        while incumbent.lower < incumbent.upper:
            threshold = step_above = thresholds.above(incumbent.lower)
            if step_above > incumbent.upper:
                # No distance lies between the bounds.
                self._lower_upper_bound(incumbent.lower)
                break
            if (turns := turns - 1) < 0:
                return "its turns have run out"
            if self._coarse is None and schedule.is_late():
                self._coarse = thresholds.coarsened()
                for question in [each for each in self._open if each.threshold > step_above]:
                    self._finish(question, Answer("unknown"))
            if higher := schedule.higher_is_due():
                threshold = self._higher_threshold(step_above)
            answer = self._advance(self._question_at(threshold, threshold == step_above))
            if answer is not None and answer.verdict == "unknown" and threshold == step_above:
                return answer.reason
            schedule.count(higher, answer)
        return None

    def _higher_threshold(self, step_above: float) -> float:
        for question in self._open:
            if question.threshold > step_above:
                return question.threshold
        self.certify(_LEAST_LOGGING_TURNS)
        thresholds, upper = self.thresholds, self.thresholds.incumbent.upper
        middle = thresholds.between(thresholds.incumbent.lower, upper)
        # Each "no" costs several times the last, so in a long run a half is too long a step.
        cautious = self._coarse is not None and middle < upper
        return min(thresholds.between(middle, upper), upper) if cautious else middle

    def certify(self, turns: float) -> None:
        """Have the search, which logs its steps, refute everything above the upper bound."""
        bound = self.thresholds.incumbent.upper
        if not self.setting.logging or bound >= self.record.certified.bound:
            return
        setting = replace(self.setting, engine="search")
        attempt = self.thresholds.ask(self.thresholds.above(bound), setting)
        try:
            while turns > 0:
                setting.budget.check()
                next(attempt)
                turns -= 1
        except StopIteration as finished:
            answer: Answer = finished.value
            if answer.verdict == "yes":
                raise RuntimeError("two engines disagree. Please report this input.") from None
            if answer.refutation is not None:
                self.record.certified = Certified(bound, answer.refutation)
        finally:
            attempt.close()

    def _question_at(self, threshold: float, decisive: bool) -> _Open:
        for question in self._open:
            if question.threshold == threshold:
                return question
        self.setting.budget.tell(Asked(threshold))
        setting = self.setting if decisive else self.setting.aside()
        thresholds = self.thresholds if decisive or self._coarse is None else self._coarse
        self._open.append(_Open(threshold, thresholds.ask(threshold, setting)))
        return self._open[-1]

    def _advance(self, question: _Open) -> Answer | None:
        """Give the question one turn, and act on whatever comes of it."""
        self.setting.budget.check()
        self._advise()
        question.turns += 1
        began, answer = clock(), None
        try:
            found = next(question.attempt)
        except StopIteration as finished:
            answer = finished.value
            found = None if answer.points is None else Estimate(answer.points, answer.score)
        finally:
            question.seconds += clock() - began
        if answer is not None:
            self._finish(question, answer)
        if found is not None:
            self._raise_lower_bound(found, "cells" if answer is None else str(answer.by))
        if answer is not None and answer.verdict == "no":
            self._lower_upper_bound(self.thresholds.below(question.threshold))
            if self.setting.logging and answer.refutation is not None:
                self.record.certified = Certified(
                    self.thresholds.incumbent.upper, answer.refutation
                )
            self.certify(max(question.turns, _LEAST_LOGGING_TURNS))
        return answer

    def _advise(self) -> None:
        budget = self.setting.budget
        if not self._advised and budget.deadline == math.inf and budget.elapsed() > LONG_SECONDS:
            self._advised = True
            budget.tell(Advice(LONG_RUN))

    def _finish(self, question: _Open, answer: Answer) -> None:
        self._open.remove(question)
        question.attempt.close()
        threshold, verdict, seconds = question.threshold, answer.verdict, question.seconds
        step = {"threshold": threshold, "answer": verdict, "by": answer.by, "seconds": seconds}
        self.record.steps.append(step)
        points = () if answer.points is None else self.thresholds.problem.selection(answer.points)
        self.setting.budget.tell(Answered(threshold, verdict, answer.by, seconds, points))

    def _raise_lower_bound(self, found: Estimate, method: str) -> None:
        problem, incumbent = self.thresholds.problem, self.thresholds.incumbent
        if found.value > incumbent.lower:
            incumbent.improve(problem, found, method, self.setting.budget)
            if self.setting.engine == "auto":
                polish(problem, incumbent, self.setting.budget)
            self._drop_settled()

    def _lower_upper_bound(self, bound: float) -> None:
        incumbent = self.thresholds.incumbent
        incumbent.upper = bound
        self.setting.budget.tell(Bounds(incumbent.lower, bound))
        self._drop_settled()

    def _drop_settled(self) -> None:
        incumbent = self.thresholds.incumbent
        for question in list(self._open):
            if not incumbent.lower < question.threshold <= incumbent.upper:
                self._finish(question, Answer("unknown"))
