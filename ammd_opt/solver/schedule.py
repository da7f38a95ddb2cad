"""Whose turn it is in a bisection: the decisive question's, or the one that lowers the bound."""

import math
import time

from ammd_opt.problem.incumbent import Standing
from ammd_opt.solver.conflicts.thresholds import Outcome
from ammd_opt.solver.engines.lanes import Setting

# Turns of the decisive question before the first higher one, and then between two of them.
_HEAD_START = 5
_SPACING = 8
_SPACING_WHEN_PRESSED = 0.3
# After this many turns, or this share of its time, a run may well be cut short.
_PATIENT_TURNS = 600
_PATIENT_SHARE = 0.25
_NARROW_GAP = 0.02


class Pace:
    def __init__(self, setting: Setting, standing: Standing) -> None:
        self._standing = standing
        self._wait: float = _HEAD_START
        self._yeses = self._turns = 0
        budget = setting.budget
        limit = math.inf if setting.repeatable else budget.deadline - budget.started
        self._patient_until = budget.started + _PATIENT_SHARE * limit
        # A process's turns are stretches of time, so its questions would overtake each other.
        self._one_at_a_time = setting.repeatable and setting.engine in ("sat", "mip")

    def higher_is_due(self) -> bool:
        return self._wait <= 0

    def pressed(self) -> bool:
        """Whether the run is in danger of ending with a wide gap."""
        late = self._turns > _PATIENT_TURNS or time.perf_counter() > self._patient_until
        wide = self._standing.lower < (1 - _NARROW_GAP) * self._standing.upper
        return late and wide and not self._one_at_a_time

    def count(self, higher: bool, outcome: Outcome | None) -> None:
        self._turns += 1
        if outcome is None:
            if not self._one_at_a_time:
                spacing = _SPACING_WHEN_PRESSED if self.pressed() else _SPACING
                self._wait += spacing if higher else -1
        elif outcome.verdict == "unknown":
            self._wait = math.inf
        elif self._wait < math.inf:
            # One "yes" after another suggests that the optimum is some way off.
            self._yeses += outcome.verdict == "yes"
            self._wait = 0 if outcome.verdict == "yes" and self._yeses > 1 else _HEAD_START
