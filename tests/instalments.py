"""Proofs that are stopped at random points, and the instances that they are tested on."""

import signal
from contextlib import contextmanager
from itertools import count
from unittest import mock

import numpy as np

import ammd_opt
from ammd_opt.core import interrupts
from ammd_opt.core.budget import Budget
from ammd_opt.mis.engines import forest, portfolio
from tests.solving import most_picks


def take_tiny_steps(monkeypatch):
    """Then even a small search has many moments at which it can be stopped."""
    monkeypatch.setattr(forest, "STEP_WORK", 500)
    monkeypatch.setattr(portfolio, "_ROUND_STEPS", 2)
    monkeypatch.setattr(portfolio, "_ROUND_SECONDS", 0)


def is_optimum(matrix, k, value):
    """By networkx's clique search."""
    gaps = np.minimum(matrix, matrix.T)
    return most_picks(gaps <= value) < k <= most_picks(gaps < value)


@contextmanager
def stopping(checks, by_signal):
    """The time runs out, or Ctrl-C is pressed, after so many looks at the budget."""
    check, calls = Budget.check, count()

    def counted(budget):
        # Before the solver has begun, there is no set to keep.
        due = next(calls) - checks if interrupts._outermost else -1
        if due == 0 and by_signal:
            signal.raise_signal(signal.SIGINT)
        elif due >= 0 and not by_signal and 999 < budget.limit < 1001:
            budget.deadline = budget.started
        check(budget)

    with mock.patch.object(Budget, "check", counted):
        yield


def at_random(rng, most):
    """Each run may last a little longer than the last, so that the proof ends."""
    return (rng.integers(most) + 2 * run for run in count())


def instalments(rng, patience, space, k, **options):
    """The results of the runs that a proof takes. Each looks at the budget so often."""
    for checks in patience:
        with stopping(checks, rng.random() < 0.5):
            try:
                result = ammd_opt.exact(space, k, time_limit=1000, **options)
            except ammd_opt.Interrupted as stop:
                result = stop.result
        yield result
        if result.status != "feasible":
            return
