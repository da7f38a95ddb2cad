"""Whose turn it is in a bisection: the decisive question's, or the one that lowers the bound."""

import math

from ammd_opt.mis.question import Answer
from ammd_opt.mis.setting import Setting
from ammd_opt.problem.incumbent import Incumbent

# Turns of the decisive question before the first higher one, and then between two of them.
_HEAD_START = 5
_SPACING = 8
_SPACING_WHEN_LATE = 0.3
# After this many turns, or this share of its time, a run may well be cut short.
_LATE_TURNS = 600
_LATE_SHARE = 0.25
_NARROW_GAP = 0.02


class Schedule:
    def __init__(self, setting: Setting, incumbent: Incumbent) -> None:
        self._incumbent = incumbent
        self._wait: float = _HEAD_START
        self._yeses = self._turns = 0
        self._budget = budget = setting.budget
        limit = math.inf if setting.repeatable else budget.deadline - budget.started
        self._late_seconds = _LATE_SHARE * limit
        # A process's turns are stretches of time, so its questions would overtake each other.
        self._one_at_a_time = setting.repeatable and setting.engine in ("sat", "mip")

    def higher_is_due(self) -> bool:
        return self._wait <= 0

    def is_late(self) -> bool:
        """Whether the run is in danger of ending with a wide gap."""
        late = self._turns > _LATE_TURNS or self._budget.elapsed() > self._late_seconds
        wide = self._incumbent.lower < (1 - _NARROW_GAP) * self._incumbent.upper
        return late and wide and not self._one_at_a_time

    def count(self, higher: bool, answer: Answer | None) -> None:
        self._turns += 1
        if answer is None:
            if not self._one_at_a_time:
                spacing = _SPACING_WHEN_LATE if self.is_late() else _SPACING
                self._wait += spacing if higher else -1
        elif answer.verdict == "unknown":
            self._wait = math.inf
        elif self._wait < math.inf:
            # One "yes" after another suggests that the optimum is some way off.
            self._yeses += answer.verdict == "yes"
            self._wait = 0 if answer.verdict == "yes" and self._yeses > 1 else _HEAD_START
