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
    def __init__(self, setting: Setting, incumbent: Incumbent, goes_on: bool) -> None:
        """If a later run `goes_on` from this one, the time limit is no reason to hurry."""
        self._incumbent = incumbent
        self._wait: float = _HEAD_START
        self._yeses = self.turns = 0
        self.share = 0.0  # of the decisive question's tree that is done
        self._budget = budget = setting.budget
        limit = math.inf if setting.repeatable or goes_on else budget.limit
        self._late_seconds = _LATE_SHARE * limit
        # A process's turns are stretches of time, so its questions would overtake each other.
        self._one_at_a_time = setting.repeatable and setting.engine in ("sat", "mip")

    def higher_is_due(self) -> bool:
        return self._wait <= 0

    def is_late(self) -> bool:
        """Whether the run is in danger of ending with a wide gap."""
        late = self.turns > _LATE_TURNS or self._budget.elapsed() > self._late_seconds
        wide = self._incumbent.lower < (1 - _NARROW_GAP) * self._incumbent.upper
        return late and wide and not self._one_at_a_time

    def _spacing(self) -> float:
        return _SPACING_WHEN_LATE if self.is_late() else _SPACING

    def portion(self, higher: bool) -> float:
        """How much of a cluster a question may keep busy. Its tasks outlast its turns."""
        return min(1 / self._spacing() if higher else self._spacing(), 1)

    def count(self, higher: bool, answer: Answer | None) -> None:
        self.turns += 1
        if answer is None:
            if not self._one_at_a_time:
                self._wait += self._spacing() if higher else -1
        elif answer.verdict == "unknown":
            self._wait = math.inf
        elif self._wait < math.inf:
            # One "yes" after another suggests that the optimum is some way off.
            self._yeses += answer.verdict == "yes"
            self._wait = 0 if answer.verdict == "yes" and self._yeses > 1 else _HEAD_START
