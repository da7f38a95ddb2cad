"""Further sets that are as good as a thinning, and differ from it and from each other.

Each is the best total for weights that put the true worth first, and then the points that the sets
so far have used least. It starts from the first set, so it cannot be worse.
"""

from dataclasses import replace

import numpy as np

from ammd_opt.core.arrays import Ints
from ammd_opt.core.budget import Budget
from ammd_opt.core.events import Phase
from ammd_opt.core.interrupts import CtrlC
from ammd_opt.core.thinning import Thinning
from ammd_opt.core.turns import SECOND
from ammd_opt.problem.given import GivenStart
from ammd_opt.problem.spacing import SpacingProblem
from ammd_opt.problem.totals import TotalProblem, Worth
from ammd_opt.solver.plan import Plan
from ammd_opt.solver.totals.run import best_total

_SHORT_SEARCH = Plan(mis={"effort": {"stall": SECOND / 10}}, totals={"levels": 0, "branches": 20})
_CHANCE = 8  # the range of the random part of a weight, which is what one use costs
_MOST_MISSES = 12  # in a row


def with_replicates(
    problem: SpacingProblem | TotalProblem,
    result: Thinning,
    wanted: int,
    budget: Budget,
    ctrl_c: CtrlC,
) -> Thinning:
    if result.count is None:
        return replace(result, replicates=[])
    spaced = problem.spaced if isinstance(problem, TotalProblem) else problem
    n, first = spaced.space.n, np.array(result.indices, np.int64)
    weights = problem.worth.weights if isinstance(problem, TotalProblem) else np.ones(n, np.int64)
    k = None if result.k is None else result.count
    spaced = replace(spaced, start=GivenStart(first, "", []))
    rng, sets, misses = np.random.default_rng(budget.seed), [result.indices], 0
    uses = np.bincount(first, minlength=n)
    budget.tell(Phase("finding replicates"))
    while len(sets) < wanted and misses < _MOST_MISSES and not (ctrl_c.pressed or budget.expired()):
        # After a set that is known already, chance alone decides.
        costs = rng.integers(_CHANCE, size=n) + (0 if misses else _CHANCE * uses)
        values = weights * (1.0 + costs.max() * len(first)) - costs * (
            weights != 0 if k is None else 1
        )
        share = budget.part(1 / (wanted - len(sets))).with_listener(None)
        try:
            found = best_total(TotalProblem(spaced, Worth(values), k), share, plan=_SHORT_SEARCH)
        except KeyboardInterrupt:
            ctrl_c.pressed = True
            break
        picks = np.array(found.indices, np.int64)
        if result.total is None:
            picks = _cut_down(picks, len(first), spaced.conditions.include)
        is_new = (
            found.count is not None
            and weights[picks].sum() >= weights[first].sum()
            and picks.tolist() not in sets
        )
        misses = 0 if is_new else misses + 1
        if is_new:
            sets.append(picks.tolist())
            uses[picks] += 1
    notices = [f"--replicates: only {len(sets):,} of the {wanted:,} sets were found"] * (
        len(sets) < wanted
    )
    # Over all pairs of sets, the points that they share, as a part of their sizes.
    overlap = float(uses @ (uses - 1) / (len(sets) - 1) / uses.sum()) if len(sets) > 1 else None
    result = replace(result, replicates=sets, overlap=overlap, notices=result.notices + notices)
    stopped = len(sets) < wanted and misses < _MOST_MISSES
    seconds = result.seconds | {"solve": budget.elapsed()}
    return replace(result, seconds=seconds, cut_short=result.cut_short or stopped)


def _cut_down(picks: Ints, count: int, required: Ints) -> Ints:
    """A search may by chance beat a set that is not proven. Replicates have one size."""
    return np.setdiff1d(picks, np.setdiff1d(picks, required)[: max(len(picks) - count, 0)])
