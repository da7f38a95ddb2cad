"""One round of a comparison: every method on one input at one k, then the optimum."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ammd_opt.comparison.rows import Row
from ammd_opt.core.arrays import Ints
from ammd_opt.core.budget import Budget
from ammd_opt.core.errors import Unsuitable, cause
from ammd_opt.core.events import Event, Listener
from ammd_opt.core.result import Interrupted, Result
from ammd_opt.problem.conditions import Conditions
from ammd_opt.problem.problem import Estimate, Problem
from ammd_opt.spaces.space import Space


@dataclass(frozen=True)
class Plan:
    """What every round runs. The time limit is for each row by itself."""

    methods: Sequence[str]
    engine: str = "auto"
    time_limit: float | None = None
    threads: int | None = None
    seed: int = 0


@dataclass(frozen=True)
class Entry:
    """An input that has been read and checked. `selection` holds someone else's picks."""

    name: str
    space: Space
    conditions: Conditions
    ks: Sequence[int]
    selection: Ints | None = None


@dataclass(frozen=True)
class Opened(Event):
    """An input has been read, with these notices."""

    input: str
    notices: Sequence[str]
    read_as: str


@dataclass(frozen=True)
class Turn(Event):
    """The work on one row begins."""

    input: str
    k: int
    method: str


class ComparisonInterrupted(KeyboardInterrupt):
    """Ctrl-C during a comparison. `rows` holds what was found until then."""

    def __init__(self, rows: list[Row]) -> None:
        super().__init__(rows)
        self.rows = rows


def play_round(
    entry: Entry, k: int, plan: Plan, smaller: Row | None, listener: Listener | None = None
) -> list[Row]:
    """The rows at this k, the optimum's last. `smaller` is the optimum's row at a smaller k."""
    # The command line imports this module's events, and must refuse bad input without Numba.
    from ammd_opt.solver.methods import approximate
    from ammd_opt.solver.run import solve

    problem = Problem(entry.space, k, entry.conditions)
    rows: list[Row] = []

    def run(method: str) -> Result:
        budget = Budget(plan.time_limit, plan.threads, plan.seed, listener)
        budget.tell(Turn(entry.name, k, method))
        if method == "selection":
            return _scored_selection(problem, entry, budget)
        if method != "exact":
            return approximate(problem, method, budget)
        known, bound = _best_set(problem, rows, smaller), _best_bound(rows, smaller)
        return solve(problem, budget, engine=plan.engine, known=known, known_bound=bound)

    selected = entry.selection is not None and len(entry.selection) == k
    try:
        for method in [*plan.methods, *["selection"] * selected, "exact"]:
            try:
                rows.append(Row.of(run(method), entry.name))
            except Exception as error:
                skipped = isinstance(error, Unsuitable) and method != "exact"
                n = entry.space.n
                rows.append(Row.failed(entry.name, n, k, method, cause(error), skipped=skipped))
    except KeyboardInterrupt as interrupt:
        if isinstance(interrupt, Interrupted):
            rows.append(Row.of(interrupt.result, entry.name))
        raise ComparisonInterrupted(_rated(rows, smaller)) from None
    return _rated(rows, smaller)


def _free_picks(problem: Problem, indices: Sequence[int] | Ints) -> Ints:
    return np.setdiff1d(np.asarray(indices, np.int64), problem.conditions.include)


def _scored_selection(problem: Problem, entry: Entry, budget: Budget) -> Result:
    assert entry.selection is not None
    picks = _free_picks(problem, entry.selection)
    return problem.result("selection", Estimate(picks, problem.score(picks)), budget)


def _best_bound(rows: Sequence[Row], smaller: Row | None) -> float:
    """A smaller k's bound holds here too, as every set contains a smaller one that scores no less.

    That needs the conditions to allow a set at the smaller k, and only then has its row a bound:
    k picks can then cover all required points and minimum quotas, so the others can be dropped.
    """
    sources = rows if smaller is None else [*rows, smaller]
    bounds = (row.upper_bound for row in sources if row.upper_bound is not None)
    return min(bounds, default=math.inf)


def _best_set(problem: Problem, rows: Sequence[Row], smaller: Row | None) -> Estimate | None:
    if problem.reason is not None:
        return None
    sets = [_free_picks(problem, row.indices) for row in rows if row.value is not None]
    if smaller is not None and smaller.value is not None and smaller.k == problem.k - 1:
        sets.append(_with_farthest_point(problem, _free_picks(problem, smaller.indices)))
    estimates = [Estimate(picks, problem.score(picks)) for picks in sets]
    return max(estimates, key=lambda estimate: estimate.value, default=None)


def _with_farthest_point(problem: Problem, picks: Ints) -> Ints:
    others, quotas = np.setdiff1d(problem.candidates, picks), problem.quotas
    others = others[quotas.open_groups(picks, problem.need)[quotas.group_of[others]]]
    gaps = problem.index.nearest(np.union1d(picks, problem.fixed), others, Budget()).distance
    gaps = np.minimum(gaps, problem.ceiling[others])
    return np.append(picks, others[gaps.argmax()])


def _rated(rows: Sequence[Row], smaller: Row | None) -> list[Row]:
    bound = _best_bound(rows, smaller)
    proven = any(row.value == bound for row in rows)
    return [
        row
        if row.value is None
        else replace(
            row,
            # Someone else's picks come with no bound of their own.
            upper_bound=bound if row.method == "selection" else row.upper_bound,
            ratio=1.0 if row.value == bound else row.value / bound,
            ratio_is_exact=proven,
        )
        for row in rows
    ]
