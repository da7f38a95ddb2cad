"""A space, a spacing and the conditions: the problem of `thin`."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ammd_opt.bitsets.sparse import flags_at
from ammd_opt.core.arrays import Flags, Floats, Ints
from ammd_opt.core.budget import Budget
from ammd_opt.core.locks import cached_property
from ammd_opt.core.result import Assignment, Posed
from ammd_opt.problem.conditions import Conditions
from ammd_opt.problem.given import GivenStart
from ammd_opt.problem.nearest import nearest_in_time
from ammd_opt.spaces.index.base import Index
from ammd_opt.spaces.index.listing import Pair
from ammd_opt.spaces.indexes import index_of
from ammd_opt.spaces.space import Space

# Among many kept points, the closest pair is all but sure to lie within so many spacings.
_NEARBY = 1.03
_REQUIRED, _EXISTING, _FREE, _RULED_OUT, _ROLES = range(5)


class Each(NamedTuple):
    """Groups whose points never conflict with another's. `group_of` indexes `names`."""

    names: Sequence[str]
    group_of: Ints
    column: str | None = None  # the input's column that they came from


class Members(NamedTuple):
    """The points of one group, ascending. `free` are those that no condition names."""

    required: Ints
    existing: Ints
    free: Ints

    @property
    def fixed(self) -> Ints:
        return np.concatenate([self.required, self.existing])


class Groups:
    """The members of all groups. The arrays count each group's points."""

    def __init__(self, group_of: Ints, roles: Ints, count: int) -> None:
        self.group_of, keys = group_of, _ROLES * group_of + roles
        sizes = np.bincount(keys, minlength=_ROLES * count)
        self._order, self._starts = np.argsort(keys, kind="stable"), np.append(0, sizes.cumsum())
        self.n, self.required = sizes.reshape(-1, _ROLES).sum(axis=1), sizes[_REQUIRED::_ROLES]
        self.fixed = self.required + sizes[_EXISTING::_ROLES]
        self.free = self._order[roles[self._order] == _FREE]  # one group after another

    def members(self, group: int) -> Members:
        starts = self._starts[_ROLES * group : _ROLES * (group + 1)].tolist()
        return Members(*(self._order[first:end] for first, end in pairwise(starts)))


class Clearance(NamedTuple):
    """The free points that no fixed one rules out, and how many there was no time to measure.

    Where a fixed point is only just far enough, a point has it as `nearest`, and a finite gap.
    """

    usable: Ints
    gaps: Floats
    nearest: Ints
    unmeasured: int


class Ruling(NamedTuple):
    """The problem before a rule replaced its distances, and that rule as data and in words."""

    plain: "SpacingProblem"
    stated: dict[str, Any]
    sentence: str


@dataclass(frozen=True, eq=False)
class SpacingProblem:
    """Keep the most points of which no two have dmin below the spacing, which is above 0.

    The conditions have no quotas. Higher values of `preference` are favoured, and none is NaN.
    """

    space: Space
    spacing: float
    conditions: Conditions = field(default_factory=Conditions)
    each: Each | None = None
    preference: Floats | None = None
    notices: tuple[str, ...] = ()
    start: GivenStart | None = None  # a set that the run must not end below
    max_similarity: float | None = None  # that the spacing stands for
    ruling: Ruling | None = None

    @cached_property
    def index(self) -> Index:
        return index_of(self.space.distances)

    @cached_property
    def _outside_nearby(self) -> Assignment:
        assert self.conditions.outside is not None
        return self.conditions.outside.nearest_below(_NEARBY * self.spacing)

    @cached_property
    def given(self) -> Flags:
        return flags_at(self.start.points if self.start else np.empty(0, np.int64), self.space.n)

    def clear_of_fixed(self, members: Members, budget: Budget) -> Clearance:
        free, fixed, reach = members.free, members.fixed, _NEARBY * self.spacing
        if not len(fixed) or not len(free):
            return Clearance(free, np.full(len(free), math.inf), free, 0)
        (gaps, numbers, _), measured = nearest_in_time(
            self.index, fixed, free, budget, reach, lambda _: np.flatnonzero(self.given[free])
        )
        clear = gaps >= self.spacing
        usable, gaps = clear & measured, np.where(gaps < reach, gaps, math.inf)
        return Clearance(
            free[usable], gaps[usable], fixed[numbers[usable]], int((clear > measured).sum())
        )

    def posed(self) -> Posed:
        if self.ruling is not None:
            return self.ruling.plain.posed()
        outside, existing = self.conditions.outside, self.conditions.existing.tolist()
        found = None if outside is None else partial(outside.nearest_below, math.inf)
        group_of = None if self.each is None else self.each.group_of
        return Posed(dict(self.space.origin.options), existing, group_of, found)

    @cached_property
    def groups(self) -> Groups:
        conditions, n = self.conditions, self.space.n
        roles = np.full(n, _FREE)
        if conditions.outside is not None:
            roles[self._outside_nearby.distance < self.spacing] = _RULED_OUT
        roles[conditions.exclude], roles[conditions.existing] = _RULED_OUT, _EXISTING
        roles[conditions.include] = _REQUIRED
        if self.each is None:
            return Groups(np.zeros(n, np.int64), roles, 1)
        return Groups(self.each.group_of, roles, len(self.each.names))

    @cached_property
    def closest_required(self) -> Pair | None:
        """The closest pair of a required point and another fixed one."""
        groups, pairs = self.groups, []
        for group in np.flatnonzero((groups.required > 0) & (groups.fixed > 1)).tolist():
            members = groups.members(group)
            pairs.append(self._closest_to_fixed(members.required, members))
        return min(pairs, default=None)

    def reason(self) -> str | None:
        """Why the conditions allow no set, if so."""
        conditions, labels = self.conditions, self.space.labels
        for others, word in ((conditions.exclude, "excluded"), (conditions.existing, "existing")):
            for point in np.intersect1d(conditions.include, others).tolist():
                return f"{labels[point]!r} is both required and {word}"
        distance, one, other = self.closest_of([], conditions.include) or (math.inf, 0, 0)
        if distance >= self.spacing:
            return None
        fault = f"only {distance:.6g} apart" if self.max_similarity is None else "too similar"
        fault = "too close under the rule" if self.ruling else fault
        pair = f"{labels[one]!r} and {conditions.label(self.space, other)!r}"
        return f"{pair} must both stay, and are {fault}"

    def closest_to_fixed(
        self, picks: Ints, members: Members, clear: Clearance, pair: Pair | None
    ) -> Pair | None:
        """The closest pair of a pick and a fixed point of its group, or else `pair`."""
        if not len(picks) or not len(members.fixed):
            return pair
        pairs, places = [pair] if pair else [], np.searchsorted(clear.usable, picks)
        at, reach = places[clear.gaps[places].argmin()], _NEARBY * self.spacing
        if (gap := float(clear.gaps[at])) < reach:
            pairs.append((gap, int(clear.usable[at]), int(clear.nearest[at])))
        if all(pair[0] >= reach for pair in pairs):
            pairs.append(self._closest_to_fixed(picks, members))
        return min(pairs)

    def _closest_to_fixed(self, points: Ints, members: Members) -> Pair:
        distances, nearest, _ = self.index.nearest(members.fixed, points, Budget())
        first = distances.argmin()
        return float(distances[first]), int(points[first]), int(members.fixed[nearest[first]])

    def closest_of(self, within_groups: Iterable[Pair | None], kept: Ints) -> Pair | None:
        """The closest pair that holds a kept point, given each group's for its free points."""
        pairs = list(filter(None, [*within_groups, self.closest_required]))
        if len(kept) and self.conditions.outside is not None:
            others, gaps = (values[kept] for values in self._outside_nearby)
            if gaps.min() == math.inf and all(pair[0] >= _NEARBY * self.spacing for pair in pairs):
                others, gaps = self.conditions.outside.nearest_below(math.inf, kept)
            if len(met := np.flatnonzero(others >= 0)):
                first = met[gaps[met].argmin()]
                pairs.append((float(gaps[first]), int(kept[first]), int(others[first])))
        return min(pairs, default=None)
