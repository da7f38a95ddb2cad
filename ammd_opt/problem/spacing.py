"""A space, a spacing and the conditions: the problem of `thin`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from ammd_opt.core.arrays import Floats, Ints
from ammd_opt.core.budget import Budget
from ammd_opt.core.locks import cached_property
from ammd_opt.core.result import Assignment, Posed
from ammd_opt.problem.conditions import Conditions
from ammd_opt.problem.nearest import nearest_in_time
from ammd_opt.spaces.index.base import Index
from ammd_opt.spaces.index.listing import Pair
from ammd_opt.spaces.indexes import index_of
from ammd_opt.spaces.space import Space

# Among many kept points, the closest pair is all but sure to lie within so many spacings.
_NEARBY = 1.03


class Each(NamedTuple):
    """Groups whose points never conflict with another's. `group_of` indexes `names`."""

    names: Sequence[str]
    group_of: Ints
    column: str | None = None  # the input's column that they came from


class Members(NamedTuple):
    """The points of one group, ascending. `free` are those that no condition names."""

    n: int
    required: Ints
    existing: Ints
    free: Ints

    @property
    def fixed(self) -> Ints:
        return np.concatenate([self.required, self.existing])


class Clearance(NamedTuple):
    """The free points that no fixed one rules out, and how many there was no time to measure.

    Where a fixed point is only just far enough, a point has it as `nearest`, and a finite gap.
    """

    usable: Ints
    gaps: Floats
    nearest: Ints
    unmeasured: int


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

    @cached_property
    def index(self) -> Index:
        return index_of(self.space.distances)

    @cached_property
    def _outside_nearby(self) -> Assignment:
        assert self.conditions.outside is not None
        return self.conditions.outside.nearest_below(_NEARBY * self.spacing)

    def clear_of_fixed(self, members: Members, budget: Budget) -> Clearance:
        free, fixed, reach = members.free, members.fixed, _NEARBY * self.spacing
        if not len(fixed) or not len(free):
            return Clearance(free, np.full(len(free), math.inf), free, 0)
        (gaps, numbers, _), measured = nearest_in_time(self.index, fixed, free, budget, reach)
        clear = gaps >= self.spacing
        usable, gaps = clear & measured, np.where(gaps < reach, gaps, math.inf)
        return Clearance(
            free[usable], gaps[usable], fixed[numbers[usable]], int((clear > measured).sum())
        )

    def posed(self) -> Posed:
        outside, existing = self.conditions.outside, self.conditions.existing.tolist()
        found = None if outside is None else partial(outside.nearest_below, math.inf)
        group_of = None if self.each is None else self.each.group_of
        return Posed(dict(self.space.origin.options), existing, group_of, found)

    def groups(self) -> list[Members]:
        conditions, n = self.conditions, self.space.n
        roles = np.full(n, 2)
        if conditions.outside is not None:
            roles[self._outside_nearby.distance < self.spacing] = 3
        roles[conditions.exclude], roles[conditions.existing], roles[conditions.include] = 3, 1, 0
        group_of = np.zeros(n, np.int64) if self.each is None else self.each.group_of
        count = 1 if self.each is None else len(self.each.names)
        keys = 4 * group_of + roles
        sizes = np.bincount(keys, minlength=4 * count)
        runs = np.split(np.argsort(keys, kind="stable"), np.cumsum(sizes)[:-1])
        totals = sizes.reshape(-1, 4).sum(axis=1).tolist()
        return [Members(size, *runs[4 * at : 4 * at + 3]) for at, size in enumerate(totals)]

    def reason(self, groups: list[Members]) -> str | None:
        """Why the conditions allow no set, if so."""
        conditions, labels = self.conditions, self.space.labels
        for others, word in ((conditions.exclude, "excluded"), (conditions.existing, "existing")):
            for point in np.intersect1d(conditions.include, others).tolist():
                return f"{labels[point]!r} is both required and {word}"
        for members in groups:
            distance, one, other = self.closest(members, members.free[:0]) or (math.inf, 0, 0)
            if distance < self.spacing:
                return (
                    f"{labels[one]!r} and {conditions.label(self.space, other)!r} must both stay, "
                    f"and are only {distance:.6g} apart"
                )
        return None

    def closest(
        self,
        members: Members,
        picks: Ints,
        known: Pair | None = None,
        clearance: Clearance | None = None,
    ) -> Pair | None:
        """The closest pair that holds a kept point, if any. `known` is that among the picks."""
        pairs = [known or self.index.closest_pair(picks)] if len(picks) > 1 else []
        kept, fixed = np.concatenate([picks, members.required]), members.fixed
        unknown, reach = kept, _NEARBY * self.spacing
        if clearance is not None and len(picks):
            places = np.searchsorted(clearance.usable, picks)
            at = places[clearance.gaps[places].argmin()]
            if (gap := float(clearance.gaps[at])) < reach:
                pairs.append((gap, int(clearance.usable[at]), int(clearance.nearest[at])))
            unknown = members.required if any(pair[0] < reach for pair in pairs) else kept
        if len(unknown) and len(fixed) and len(unknown) - len(members.required) + len(fixed) > 1:
            distances, nearest, _ = self.index.nearest(fixed, unknown, Budget())
            first = distances.argmin()
            pairs.append((float(distances[first]), int(unknown[first]), int(fixed[nearest[first]])))
        if len(kept) and self.conditions.outside is not None:
            others, gaps = (values[kept] for values in self._outside_nearby)
            if gaps.min() == math.inf and all(pair[0] >= reach for pair in pairs):
                others, gaps = self.conditions.outside.nearest_below(math.inf, kept)
            if others[first := gaps.argmin()] >= 0:
                pairs.append((float(gaps[first]), int(kept[first]), int(others[first])))
        return min(pairs, default=None)
