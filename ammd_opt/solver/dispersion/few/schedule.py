"""Whose turn it is in a bisection: the decisive question's, or the one that lowers the bound."""

import math

from ammd_opt.mis.question import Answer
from ammd_opt.mis.setting import Setting
from ammd_opt.problem.incumbent import Incumbent

# Turns of the decisive question before the first higher one, and then between two of them.
_HEAD_START = 5
_SPACING, _SPACING_ON_COURSE = 8, 32
_SPACING_WHEN_LATE, _SPACING_WHEN_LATE_AND_NARROW = 0.3, 1
# After this many turns, or this share of its time, a run may well be cut short.
_LATE_TURNS = 600
_LATE_SHARE = 0.25
_NARROW_GAP = 0.02
_TELLING_SHARE = 0.1  # of a tree; the estimate of a smaller one can be far too high


class Schedule:
    def __init__(self, setting: Setting, incumbent: Incumbent, goes_on: bool) -> None:
        """If a later run `goes_on` from this one, the time limit is no reason to hurry."""
        self._incumbent = incumbent
        self._wait: float = _HEAD_START
        self._yeses = self.turns = 0
        self.share = 0.0  # of the decisive question's tree that is done
        self._budget = setting.budget
        self._limit = math.inf if setting.repeatable or goes_on else setting.budget.limit
        # A process's turns are stretches of time, so its questions would overtake each other.
        self._one_at_a_time = setting.repeatable and setting.engine in ("sat", "mip")

    def higher_is_due(self) -> bool:
        return self._wait <= 0

    def is_late(self) -> bool:
        """Whether the run is in danger of ending without a proof, so that its bound matters."""
        late = self._used() > _LATE_SHARE or (self.turns > _LATE_TURNS and self._is_wide())
        return late and not self._is_on_course() and not self._one_at_a_time

    def _used(self) -> float:
        return self._budget.elapsed() / self._limit if self._limit else 1.0

    def _is_wide(self) -> bool:
        return self._incumbent.lower < (1 - _NARROW_GAP) * self._incumbent.upper

    def _is_on_course(self) -> bool:
        return self.share > max(self._used(), _TELLING_SHARE)

    def _spacing(self) -> float:
        if self.is_late():
            return _SPACING_WHEN_LATE if self._is_wide() else _SPACING_WHEN_LATE_AND_NARROW
        return _SPACING_ON_COURSE if self._is_on_course() else _SPACING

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
