"""A space, k and the conditions, brought into the one form that every algorithm takes."""

import copy
import math
from collections import deque
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ammd_opt.core.arrays import Floats, Ints
from ammd_opt.core.budget import UNLIMITED, Budget, whole_number
from ammd_opt.core.errors import InputError
from ammd_opt.core.quotas import Quotas
from ammd_opt.core.result import Assignment, Posed, Refutation, Result
from ammd_opt.problem.conditions import NO_GROUP, Conditions
from ammd_opt.problem.given import GivenStart
from ammd_opt.problem.nearest import nearest_in_time, unmeasured_notice
from ammd_opt.spaces.index.base import Index
from ammd_opt.spaces.index.cells import Pool
from ammd_opt.spaces.index.listing import Pair
from ammd_opt.spaces.indexes import index_of
from ammd_opt.spaces.space import Space

_REMEMBERED_SETS = 4


def check_k(space: Space, k: object, conditions: Conditions) -> int:
    k = whole_number("k", k, 1 if conditions.has_existing else 2)
    if k > space.n:
        raise InputError(
            f"k is {k:,}, but {space.origin.name} has {space.n:,} points. "
            f"Give a k of at most {space.n:,}."
        )
    return k


class Problem:
    """Choose `need` of the `candidates`; with the required points they make the k picks.

    Required and existing points are fixed, so all that they do is cap the score: a set that holds
    point p scores at most `ceiling[p]`, and no set scores more than `cap`. `quotas` is what the
    required points leave of the user's quotas. `reason` says why there is no set, if so.

    Existing points from another file are not in `fixed`, and show only in the ceilings.

    If the budget's time is too short to measure all points against the fixed ones, the `unmeasured`
    are no candidates, and their ceilings are too high. Then only greedy may be run. The points of
    `start`, a set that the run must not end below, are always measured.
    """

    def __init__(
        self,
        space: Space,
        k: int,
        conditions: Conditions | None = None,
        budget: Budget | None = None,
        start: GivenStart | None = None,
    ) -> None:
        self.space, self.start = space, start
        self._indexes: dict[bool, Index] = {}
        self.distances = space.distances
        self.conditions = conditions = Conditions() if conditions is None else conditions
        self.k = check_k(space, k, conditions)
        self.need = self.k - len(conditions.include)
        free = np.ones(space.n, np.bool_)
        for named in (conditions.include, conditions.existing, conditions.exclude):
            free[named] = False
        self.reason = _why_no_set(space, self.k, conditions, np.flatnonzero(free))
        self.quotas = remaining_quotas(space.n, self.need, conditions)
        self.candidates: Ints = np.flatnonzero(free & (self.quotas.most > 0)[self.quotas.group_of])
        self.ceiling: Floats = np.full(space.n, math.inf)
        self._nearest_fixed = np.zeros(space.n, np.int64)
        self.fixed: Ints = np.union1d(conditions.include, conditions.existing)
        self.unmeasured = self.candidates[:0]
        if len(self.fixed):
            # A point that is neither free nor required is in no set.
            free[conditions.include] = True
            self.ceiling[~free] = 0
            if free.any():
                self._measure_ceilings(np.flatnonzero(free), budget or Budget())
        if conditions.outside is not None:
            others, gaps = conditions.outside.nearest
            # A lone required point is its own nearest, at an infinite distance.
            self._nearest_fixed = np.where(gaps <= self.ceiling, others, self._nearest_fixed)
            self.ceiling = np.minimum(self.ceiling, gaps)
        self.has_ceilings = bool(len(self.fixed)) or conditions.has_existing
        # With many picks, measuring the best set again would overrun a time limit.
        self._measured: deque[tuple[Ints, list[Pair]]] = deque(maxlen=_REMEMBERED_SETS)
        self.cap = float(self.ceiling[conditions.include].min(initial=math.inf))

    def _measure_ceilings(self, points: Ints, budget: Budget) -> None:
        def needed(order: Ints) -> Ints:
            """The required and given points, and as many of each group as a set can take."""
            required = np.isin(points[order], self.conditions.include)
            free, groups = order[~required], self.quotas.group_of[points[order[~required]]]
            free, groups = free[np.argsort(groups, kind="stable")], np.sort(groups)
            ranks = np.arange(len(free)) - np.searchsorted(groups, groups)
            given = order[np.isin(points[order], self.start.points if self.start else [])]
            return np.concatenate([order[required], given, free[ranks < self.quotas.most[groups]]])

        found, measured = nearest_in_time(self.index, self.fixed, points, budget, needed=needed)
        self.ceiling[points], self._nearest_fixed[points] = found.distance, self.fixed[found.source]
        if not measured.all():
            self.unmeasured = np.intersect1d(self.candidates, points[~measured])
            self.candidates = np.setdiff1d(self.candidates, self.unmeasured)

    @property
    def index(self) -> Index:
        """It keeps what it has set up, until a matrix is filled."""
        if (filled := self.distances.has_matrix) not in self._indexes:
            self._indexes[filled] = index_of(self.distances)
        return self._indexes[filled]

    @property
    def pool(self) -> Pool:
        group_of, outside = self.quotas.group_of, self.conditions.outside is not None
        return Pool(self.candidates, self.need, self.fixed, self.ceiling, group_of, outside)

    def without_repeats(self) -> "Problem":
        """The same with one candidate a place and group, and a reason if those are too few."""
        merged = copy.copy(self)
        merged.candidates = self.index.distinct(self.candidates, self.quotas.group_of)
        if len(merged.candidates) < len(self.candidates):
            merged.reason = _why_no_set(self.space, self.k, self.conditions, merged.candidates)
        return merged

    def cap_below(self, threshold: float, longest: float) -> float:
        """The highest score below the threshold, if no pair below it is longer than `longest`."""
        ceilings = self.ceiling[self.candidates]
        return float(ceilings.max(initial=longest, where=ceilings < threshold))

    def allows(self, picks: Ints) -> bool:
        """Whether these are `need` different candidates that meet the quotas."""
        return (
            len(picks) == len(set(picks.tolist())) == self.need
            and bool(np.isin(picks, self.candidates, kind="table").all())
            and self.quotas.met_by(picks)
        )

    def score(self, picks: Ints, budget: Budget = UNLIMITED) -> float:
        return self.closest_pair(picks, budget)[0]

    def closest_pair(self, picks: Ints, budget: Budget = UNLIMITED) -> tuple[float, int, int]:
        """The score of these candidates with the required points, and the pair that sets it."""
        known = [pairs for points, pairs in list(self._measured) if np.array_equal(points, picks)]
        pairs = known[0] if known else []
        if not known and len(picks) > 1:
            pairs = [self.index.closest_pair(picks, budget)]
            self._measured.append((picks.copy(), pairs))
        if self.has_ceilings:
            chosen = np.concatenate([picks, self.conditions.include])
            point = int(chosen[self.ceiling[chosen].argmin()])
            pairs = [*pairs, (float(self.ceiling[point]), point, int(self._nearest_fixed[point]))]
        return min(pairs, key=lambda pair: pair[0])

    def selection(self, picks: Ints) -> list[int]:
        """All k positions, ascending."""
        return list(np.sort(np.append(picks, self.conditions.include)).tolist())

    def _posed(self) -> Posed:
        """A result may be sent back from a cluster, so it holds only the two arrays."""
        outside = self.conditions.outside
        found = None if outside is None else partial(Assignment, *outside.nearest)
        return Posed(
            dict(self.space.origin.options), self.conditions.existing.tolist(), None, found
        )

    def result(self, method: str, best: "Estimate | None", budget: Budget, **extras: Any) -> Result:
        """The user's answer. The score is measured afresh, whatever the algorithm believed."""
        labels = self.space.labels
        notices = [*self.space.notices, *self.conditions.notices, *extras.pop("notices", ())]
        notices += [unmeasured_notice(len(self.unmeasured))] * bool(len(self.unmeasured))
        value, upper_bound, indices, pair = None, None, [], None
        if best is not None:
            value, source, target = self.closest_pair(best.picks, budget.without_deadline())
            if not self.allows(best.picks) or value > best.upper_bound:
                raise RuntimeError(f"{method} broke its own checks. Please report this input.")
            upper_bound, indices = float(best.upper_bound), self.selection(best.picks)
            pair = self.conditions.pair_labels(self.space, value, source, target)
            if method == "greedy":
                extras["order"] = [*self.conditions.include.tolist(), *best.picks.tolist()]
        return Result(
            n=self.space.n,
            k=self.k,
            method=method,
            value=value,
            upper_bound=upper_bound,
            selection=[labels[point] for point in indices],
            indices=indices,
            rows=None if self.space.rows is None else self.space.rows[indices].tolist(),
            unit=self.space.unit,
            read_as=self.space.origin.description,
            assumed=list(self.space.origin.assumed),
            closest_pair=pair,
            seconds={"read": self.space.origin.seconds, "solve": budget.elapsed()},
            notices=notices,
            reason=self.reason,
            seed=budget.seed,
            posed=self._posed(),
            **extras,
        )


@dataclass(frozen=True)
class Estimate:
    """`need` candidates, their score, and a proven bound on the optimum, with what shows it."""

    picks: Ints
    value: float
    upper_bound: float = math.inf
    filled: int = 0  # picks that are random, as greedy ran out of time
    refutation: Refutation | None = None
    sampled: int = 0  # the points that greedy had time for, if not all

    def notices(self) -> list[str]:
        if self.sampled > len(self.picks):
            return [f"greedy had time for only a random sample of {self.sampled:,} points"]
        return [f"the run ended before greedy did: {self.filled:,} picks are random"][: self.filled]


def remaining_quotas(n: int, need: int, conditions: Conditions) -> Quotas:
    if conditions.group_of is None:
        return Quotas.none(n, max(need, 0))
    # Points without a quota form one more group.
    group_of = np.where(
        conditions.group_of == NO_GROUP, len(conditions.quotas), conditions.group_of
    )
    ranges = [(least, most) for _, least, most in conditions.quotas] + [(0, None)]
    required = np.bincount(group_of[conditions.include], minlength=len(ranges))
    least = np.array([min(least, n + 1) for least, _ in ranges]) - required
    most = np.array([n if most is None else min(most, n) for _, most in ranges]) - required
    return Quotas(group_of, np.maximum(least, 0), np.clip(most, 0, max(need, 0)))


def _why_no_set(space: Space, k: int, conditions: Conditions, free: Ints) -> str | None:
    """Distances never forbid a set, so counting alone decides whether there is one."""
    include = conditions.include
    for others, word in ((conditions.exclude, "excluded"), (conditions.existing, "existing")):
        for point in set(include.tolist()) & set(others.tolist()):
            return f"{space.labels[point]!r} is both required and {word}"
    if len(include) > k:
        return f"{_points(len(include))} are required, k is {k}"
    if len(include) + len(free) < k:
        return f"the conditions leave {_points(len(include) + len(free))} to pick from, k is {k}"
    if conditions.group_of is None:
        return None
    size = len(conditions.quotas) + 1
    required = np.bincount(conditions.group_of[include] + 1, minlength=size).tolist()
    spare = np.bincount(conditions.group_of[free] + 1, minlength=size).tolist()
    demanded, allowed = required[0], required[0] + spare[0]
    for index, (name, least, most) in enumerate(conditions.quotas, start=1):
        available = required[index] + spare[index]
        if available < least:
            return f"group {name!r} has {_points(available)} to pick from, its quota needs {least}"
        if most is not None and required[index] > most:
            return f"{_points(required[index])} of group {name!r} required, its quota allows {most}"
        demanded += max(least, required[index])
        allowed += available if most is None else min(most, available)
    if demanded > k:
        subject = "the quotas and the required points" if len(include) else "the quotas"
        return f"{subject} need {_points(demanded)}, k is {k}"
    return f"the quotas allow {_points(allowed)}, k is {k}" if allowed < k else None


def _points(count: int) -> str:
    return "1 point" if count == 1 else f"{count:,} points"
