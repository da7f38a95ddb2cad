"""One round of a comparison: every method on one input at one k, then the optimum."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ammd_opt.comparison.contenders import Contender, Heuristic, picks_of
from ammd_opt.comparison.selections import Selection, check_picks
from ammd_opt.core.arrays import Ints
from ammd_opt.core.budget import Budget
from ammd_opt.core.errors import InputError, Unfinished, Unsuitable, cause
from ammd_opt.core.events import Listener, Turn
from ammd_opt.core.files import check_writable
from ammd_opt.core.result import Interrupted, Result
from ammd_opt.core.rows import Row
from ammd_opt.problem.conditions import Conditions
from ammd_opt.problem.problem import Estimate, Problem
from ammd_opt.spaces.space import Space


@dataclass(frozen=True)
class Plan:
    """What every round runs. The time limit is for each row by itself."""

    methods: Sequence[Contender]
    engine: str | None = None
    time_limit: float | None = None
    threads: int | None = None
    seed: int = 0
    repeats: int = 1
    textbook: bool = False


@dataclass(frozen=True)
class Entry:
    """An input, read and checked. Its certificates' paths begin with `certificates`."""

    name: str
    space: Space
    conditions: Conditions
    ks: Sequence[int]
    selections: Sequence[Selection] = ()
    certificates: str | None = None
    spacings: Sequence[float] = ()  # ascending, in place of the values of k

    def certificate(self, k: int) -> str | None:
        return None if self.certificates is None else f"{self.certificates}-k{k}.json"

    def selections_at(self, k: int) -> list[Selection]:
        """Those of this size. One that fits no k has an error, and its row is at the first."""
        return [x for x in self.selections if k == (x.size if x.size in self.ks else self.ks[0])]


class ComparisonInterrupted(KeyboardInterrupt):
    """Ctrl-C during a comparison. `rows` holds what was found until then."""

    def __init__(self, rows: list[Any]) -> None:
        super().__init__(rows)
        self.rows = rows


def play_round(
    entry: Entry, k: int, plan: Plan, smaller: Row | None, listener: Listener | None = None
) -> list[Row]:
    """The rows at this k, the optimum's last. `smaller` is the optimum's row at a smaller k."""
    this = _Round(entry, k, plan, smaller)
    try:
        for name, seed, work in this.turns():
            budget = Budget(plan.time_limit, plan.threads, seed, listener)
            budget.tell(Turn(entry.name, k, name))
            this.play(name, work, budget)
    except KeyboardInterrupt:
        raise ComparisonInterrupted(this.rated()) from None
    return this.rated()


class _Round:
    def __init__(self, entry: Entry, k: int, plan: Plan, smaller: Row | None) -> None:
        self._entry, self._plan, self._smaller = entry, plan, smaller
        self._problem = Problem(entry.space, k, entry.conditions)
        self._rows: list[Row] = []
        self._foreign: set[str] = set()  # the names whose picks come with no bound of their own

    def turns(self) -> Iterator[tuple[str, int, Callable[[Budget], Result]]]:
        """Each row's method and seed, and the work that gives its result."""
        # The command line must refuse bad input without Numba.
        from ammd_opt.solver.dispersion.methods import approximate

        plan = self._plan
        for contender in plan.methods:
            name, method = contender
            for run in range(plan.repeats if contender.draws_at_random else 1):
                if isinstance(method, str):
                    yield name, plan.seed + run, partial(approximate, self._problem, method)
                else:
                    self._foreign.add(name)
                    yield name, plan.seed + run, partial(self._called, method)
        for selection in self._entry.selections_at(self._problem.k):
            self._foreign.add(selection.name)
            yield selection.name, plan.seed, partial(self._selected, selection)
        yield "exact", plan.seed, self._optimum

    def play(self, name: str, work: Callable[[Budget], Result], budget: Budget) -> None:
        entry, rows = self._entry, self._rows
        try:
            rows.append(Row.of(work(budget), entry.name, method=name))
        except Interrupted as interrupt:
            rows.append(Row.of(interrupt.result, entry.name, method=name))
            raise
        except Unfinished as failure:
            rows.append(Row.of(failure.result, entry.name, error=str(failure)))
        except Exception as error:
            skipped = isinstance(error, Unsuitable) and name != "exact"
            place = (entry.name, entry.space.n, self._problem.k, name)
            rows.append(Row.failed(*place, cause(error), skipped=skipped, seed=budget.seed))

    def _called(self, function: Heuristic, budget: Budget) -> Result:
        problem = self._problem
        if problem.reason is not None:
            return problem.result("selection", None, budget)
        positions = picks_of(function, problem.space, problem.k, budget.seed)
        seconds = budget.elapsed()
        late = ["the function ran past the time limit, which cannot stop it"] * budget.expired()
        check_picks("the function's set", problem.space, problem.conditions, positions)
        result = self._scored(positions, budget, notices=late)
        return replace(result, seconds=result.seconds | {"solve": seconds})

    def _selected(self, selection: Selection, budget: Budget) -> Result:
        if selection.positions is None:
            raise InputError(selection.error)
        result = self._scored(selection.positions, budget)
        # The time that someone else took for their picks is unknown.
        return replace(result, seconds=result.seconds | {"solve": 0.0})

    def _scored(self, positions: Ints, budget: Budget, notices: Sequence[str] = ()) -> Result:
        picks = _free_picks(self._problem, positions)
        scored = Estimate(picks, self._problem.score(picks))
        return self._problem.result("selection", scored, budget, notices=notices)

    def _optimum(self, budget: Budget) -> Result:
        from ammd_opt.solver.dispersion.run import solve

        problem, plan = self._problem, self._plan
        # The plain method has only its own start, so that its time and its questions are its own.
        rows, smaller = ([], None) if plan.textbook else (self._rows, self._smaller)
        prove = partial(
            solve,
            problem,
            budget,
            engine=plan.engine,
            textbook=plan.textbook,
            known=_best_set(problem, rows, smaller),
            known_bound=_best_bound(rows, smaller),
        )
        if (certificate := self._entry.certificate(problem.k)) is not None:
            try:
                check_writable(certificate, [problem.space.origin.name])
            except InputError as error:
                raise Unfinished(str(error), prove()) from error
        return prove(certificate=certificate)

    def rated(self) -> list[Row]:
        rows = self._rows
        bound = _best_bound(rows, self._smaller)
        optimum = bound if any(row.value == bound for row in rows) else None
        solved = any(row.method == "exact" and row.error is None for row in rows)
        certificate = self._entry.certificate(self._problem.k) if solved else None
        rows = [replace(row, optimum=optimum, certificate=certificate) for row in rows]
        return [
            row
            if row.value is None
            else replace(
                row,
                upper_bound=bound if row.method in self._foreign else row.upper_bound,
                ratio=1.0 if row.value == bound else row.value / bound,
                ratio_is_exact=optimum is not None,
            )
            for row in rows
        ]


def _free_picks(problem: Problem, indices: Sequence[int] | Ints) -> Ints:
    return np.setdiff1d(np.asarray(indices, np.int64), problem.conditions.include)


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
