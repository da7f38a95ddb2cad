"""A space, a spacing and the conditions: the problem of `thin`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ammd_opt.core.arrays import Floats, Ints
from ammd_opt.problem.closest import Pair, closest_pair
from ammd_opt.problem.conditions import Conditions
from ammd_opt.spaces.distances import Distances
from ammd_opt.spaces.space import Space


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

    def groups(self) -> list[Members]:
        conditions, n = self.conditions, self.space.n
        roles = np.full(n, 2)
        roles[conditions.exclude], roles[conditions.existing], roles[conditions.include] = 3, 1, 0
        group_of = np.zeros(n, np.int64) if self.each is None else self.each.group_of
        count = 1 if self.each is None else len(self.each.names)
        keys = 4 * group_of + roles
        sizes = np.bincount(keys, minlength=4 * count)
        runs = np.split(np.argsort(keys, kind="stable"), np.cumsum(sizes)[:-1])
        totals = sizes.reshape(-1, 4).sum(axis=1).tolist()
        return [Members(size, *runs[4 * at : 4 * at + 3]) for at, size in enumerate(totals)]

    def obstacle(self, groups: list[Members]) -> str | None:
        """Why the conditions allow no set, if so."""
        conditions, labels = self.conditions, self.space.labels
        for others, word in ((conditions.exclude, "excluded"), (conditions.existing, "existing")):
            for point in np.intersect1d(conditions.include, others).tolist():
                return f"{labels[point]!r} is both required and {word}"
        for members in groups:
            distance, one, other = self.closest(members, members.free[:0]) or (math.inf, 0, 0)
            if distance < self.spacing:
                return (
                    f"{labels[one]!r} and {labels[other]!r} must both stay, and are only "
                    f"{distance:.6g} apart"
                )
        return None

    def closest(self, members: Members, picks: Ints) -> Pair | None:
        """The closest pair that holds a kept point, if there is any such pair."""
        distances = self.space.distances
        pairs = [closest_pair(distances, picks)] if len(picks) > 1 else []
        kept = np.concatenate([picks, members.required])
        for fixed in np.concatenate([members.required, members.existing]).tolist():
            if len(others := kept[kept != fixed]):
                row = dmin_from_fixed(distances, fixed, others)
                pairs.append((float(row.min()), fixed, int(others[row.argmin()])))
        return min(pairs, default=None)


def dmin_from_fixed(distances: Distances, fixed: int, points: Ints) -> Floats:
    if distances.symmetric:
        return distances.block(np.array([fixed]), points)[0]
    return distances.closest(fixed)[points]
