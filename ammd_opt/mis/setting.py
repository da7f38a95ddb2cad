"""What the reductions, searches and engines of one run have in common."""

import copy
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from ammd_opt.core.budget import Budget, StopSignal
from ammd_opt.core.cluster import Workers as ClusterWorkers
from ammd_opt.mis.engines.frontier import Ledger
from ammd_opt.mis.engines.remote import Workers
from ammd_opt.mis.parameters import Parameters


@dataclass(frozen=True)
class Setting:
    """How the questions of one solve are to be answered."""

    budget: Budget
    engine: str = "auto"
    logging: bool = False
    parameters: Parameters = field(default_factory=Parameters)
    decisive: bool = True  # whether a "no" to this question ends the solve
    workers: Workers = field(default_factory=Workers)
    cluster: ClusterWorkers | None = None
    ledger: Ledger = field(default_factory=Ledger)
    between_turns: Callable[[], None] = lambda: None  # for the thread that began the run

    @property
    def repeatable(self) -> bool:
        """On one thread the selection must not depend on the clock."""
        return self.budget.threads == 1

    def aside(self) -> "Setting":
        return replace(self, decisive=False)

    def for_jobs(self) -> "Setting":
        """For jobs that take turns, each on one thread and in silence.

        A process's "no" has no proof, and when it comes depends on the clock.
        """
        budget = copy.copy(self.budget)
        budget.threads, budget.listener, budget.stop = 1, None, StopSignal()
        decisive = not (self.repeatable or self.logging)
        return replace(self, budget=budget, decisive=decisive, cluster=None)
