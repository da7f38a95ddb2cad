"""A moment past the deadline for the work that every answer needs."""

import copy
import time

from ammd_opt.budget import Budget

_GRACE_SECONDS = 0.1


def with_grace(budget: Budget) -> Budget:
    """On all but huge inputs this is enough for greedy's set, or for its bound."""
    extended = copy.copy(budget)
    extended.deadline = max(budget.deadline, time.perf_counter() + _GRACE_SECONDS)
    return extended
