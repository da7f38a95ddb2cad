"""Closing the gap between the two bounds, one threshold at a time."""

import math
from dataclasses import dataclass, replace
from typing import Any

from ammd_opt.core.budget import clock
from ammd_opt.core.events import Asked, Explored
from ammd_opt.mis.engines.frontier import Ledger
from ammd_opt.mis.question import Answer
from ammd_opt.mis.setting import Setting
from ammd_opt.problem.problem import Estimate
from ammd_opt.solver.dispersion.few.schedule import Schedule
from ammd_opt.solver.dispersion.few.thresholds import Inquiry, Thresholds
from ammd_opt.solver.dispersion.memory import Memory
from ammd_opt.solver.dispersion.starts.tabu import polish

_LEAST_LOGGING_TURNS = 4


@dataclass(eq=False)
class _Open:
    threshold: float
    attempt: Inquiry
    ledger: Ledger
    turns: int = 0
    seconds: float = 0.0


class Bisection:
    """Two questions stay open: one step above the best set, and halfway to the upper bound.

    The first is decisive, and usually the only proof needed. The second halves the gap, which
    finds better sets in few steps and leaves a good bound if time runs out.
    """

    def __init__(
        self, thresholds: Thresholds, setting: Setting, memory: Memory, turns: float = math.inf
    ) -> None:
        self.thresholds, self.setting, self.turns = thresholds, setting, turns
        self._incumbent, self._memory = thresholds.incumbent, memory
        self._schedule = Schedule(setting, self._incumbent, memory.lasts)
        self._open: list[_Open] = []
        self._higher = -math.inf  # the second question's threshold
        self._coarse: Thresholds | None = None  # takes the higher questions once the run is late

    def run(self) -> str | None:
        """Returns why the gap could not be closed, if it could not."""
        self._resume()
        try:
            reason = self._close_gap()
        finally:
            for question in list(self._open):
                self._finish(question, Answer("unknown"))
        self.certify(math.inf if reason is None else _LEAST_LOGGING_TURNS)
        return reason

    def _resume(self) -> None:
        if state := self._memory.recall(self.thresholds.name):
            self.thresholds.restore(state["fine"], self.setting.budget)
            if state["late"]:
                self._coarse = self.thresholds.coarsened()
                self._coarse.restore(state["coarse"], self.setting.budget)
            self._schedule.turns, self._higher = state["turns"], float(state["higher"])
        self._memory.note(self.thresholds.name, self._state)

    def _state(self) -> dict[str, Any]:
        return {
            "fine": self.thresholds.state(),
            "late": self._coarse is not None,
            "coarse": self._coarse and self._coarse.state(),
            "turns": self._schedule.turns,
            "higher": repr(self._higher),
        }

    def _close_gap(self) -> str | None:
        thresholds, incumbent = self.thresholds, self._incumbent
        schedule, turns = self._schedule, self.turns
        while incumbent.lower < incumbent.upper:
            threshold = step_above = thresholds.above(incumbent.lower)
            if step_above > incumbent.upper:
                # No distance lies between the bounds.
                incumbent.bound(incumbent.lower)
                break
            if (turns := turns - 1) < 0:
                return "its turns have run out"
            if self._coarse is None and schedule.is_late():
                self._coarse, self._higher = thresholds.coarsened(), -math.inf
                for question in [each for each in self._open if each.threshold > step_above]:
                    self._finish(question, Answer("unknown"))
            if higher := schedule.higher_is_due():
                threshold = self._higher_threshold(step_above)
            question = self._question_at(threshold, threshold == step_above)
            question.ledger.portion = schedule.portion(higher)
            answer = self._advance(question)
            if threshold == step_above:
                share = 0.0 if answer is not None else question.ledger.share
                self.setting.budget.tell(Explored(threshold, share))
                schedule.share = 0.0 if thresholds.refines else share
            if answer is not None and answer.verdict == "unknown" and threshold == step_above:
                return answer.reason
            schedule.count(higher, answer)
        return None

    def _higher_threshold(self, step_above: float) -> float:
        if step_above < self._higher <= self._incumbent.upper:
            return self._higher
        self.certify(_LEAST_LOGGING_TURNS)
        thresholds, upper = self.thresholds, self._incumbent.upper
        middle = thresholds.between(self._incumbent.lower, upper)
        # Each "no" costs several times the last, so in a long run a half is too long a step.
        cautious = self._coarse is not None and middle < upper
        self._higher = min(thresholds.between(middle, upper), upper) if cautious else middle
        return self._higher

    def certify(self, turns: float) -> None:
        """Have the search, which logs its steps, refute everything above the upper bound."""
        bound = self._incumbent.upper
        if not self.setting.logging or bound >= self._incumbent.certified:
            return
        threshold = self.thresholds.above(bound)
        setting = replace(self.setting, engine="search", ledger=self._memory.ledger(threshold))
        attempt = self.thresholds.ask(threshold, setting)
        try:
            while turns > 0:
                setting.budget.check()
                setting.between_turns()
                next(attempt)
                turns -= 1
        except StopIteration as finished:
            answer: Answer = finished.value
            if answer.verdict == "yes":
                raise RuntimeError("two engines disagree. Please report this input.") from None
            self._incumbent.bound(bound, answer.refutation)
        finally:
            attempt.close()

    def _question_at(self, threshold: float, decisive: bool) -> _Open:
        for question in self._open:
            if question.threshold == threshold:
                return question
        self.setting.budget.tell(Asked(threshold))
        ledger = self._memory.ledger(threshold)
        setting = replace(self.setting if decisive else self.setting.aside(), ledger=ledger)
        thresholds = self.thresholds if decisive or self._coarse is None else self._coarse
        self._open.append(_Open(threshold, thresholds.ask(threshold, setting), ledger))
        return self._open[-1]

    def _advance(self, question: _Open) -> Answer | None:
        """Give the question one turn, and act on whatever comes of it."""
        self.setting.budget.check()
        self.setting.budget.advise_if_long()
        self.setting.between_turns()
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
            refutation = answer.refutation if self.setting.logging else None
            self._incumbent.bound(self.thresholds.below(question.threshold), refutation)
            self._drop_settled()
            self.certify(max(question.turns, _LEAST_LOGGING_TURNS))
        return answer

    def _finish(self, question: _Open, answer: Answer) -> None:
        self._open.remove(question)
        question.attempt.close()
        self._incumbent.record(
            question.threshold, answer.verdict, answer.by, question.seconds, answer.points
        )

    def _raise_lower_bound(self, found: Estimate, method: str) -> None:
        if self._incumbent.improve(found, method):
            if self.setting.engine == "auto":
                polish(self.thresholds.problem, self._incumbent, self.setting.budget)
            self._drop_settled()

    def _drop_settled(self) -> None:
        incumbent = self._incumbent
        for question in list(self._open):
            if not incumbent.lower < question.threshold <= incumbent.upper:
                self._finish(question, Answer("unknown"))
