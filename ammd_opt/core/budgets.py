"""Variants of a budget, on the same clock."""

import copy
import time

from ammd_opt.core.budget import Budget
from ammd_opt.core.events import Listener

_GRACE_SECONDS = 0.1


def with_grace(budget: Budget) -> Budget:
    """A moment past the deadline. On all but huge inputs it gives greedy's set, or its bound."""
    extended = copy.copy(budget)
    extended.deadline = max(budget.deadline, time.perf_counter() + _GRACE_SECONDS)
    return extended


def with_listener(budget: Budget, listener: Listener | None) -> Budget:
    redirected = copy.copy(budget)
    redirected.listener = listener
    return redirected
