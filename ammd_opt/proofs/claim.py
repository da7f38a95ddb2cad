"""The problem that a certificate is about, read from it and checked against the input."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ammd_opt.core.arrays import Floats, Ints
from ammd_opt.proofs.checks import positions, require, whole
from ammd_opt.proofs.measuring import in_slices, measure
from ammd_opt.spaces.space import Space


@dataclass(frozen=True)
class Quota:
    name: str
    least: int
    most: int
    members: list[int]


class Claim:
    """k and the conditions. `group_of` indexes `quotas`, whose last entry is all other points."""

    def __init__(self, space: Space, document: dict[str, Any]) -> None:
        self.space = space
        n, conditions = space.n, document.get("conditions")
        require(document.get("n") == n, f"it is about another number of points than {n:,}")
        require(type(conditions) is dict, "it states no conditions")
        assert isinstance(conditions, dict)
        self.include, self.existing, self.exclude = (
            set(positions(conditions.get(name), n, name))
            for name in ("include", "existing", "exclude")
        )
        self.k = whole(document.get("k"), "k")
        require((1 if self.existing else 2) <= self.k <= n, "k does not fit the input")
        self.column: Any = conditions.get("group")
        require(type(conditions.get("quotas")) is list, "the quotas are not a list")
        self.quotas = [self._quota(entry) for entry in conditions["quotas"]]
        self.group_of = np.full(n, len(self.quotas))
        for index, quota in enumerate(self.quotas):
            require((self.group_of[quota.members] == len(self.quotas)).all(), "two groups overlap")
            self.group_of[quota.members] = index
        if self.column is not None:
            self._check_column()
        self.quotas.append(Quota("", 0, n, []))
        self.free = np.ones(n, np.bool_)
        self.free[list(self.include | self.existing | self.exclude)] = False

    def _quota(self, entry: Any) -> Quota:
        require(type(entry) is dict and type(entry.get("name")) is str, "a quota has no name")
        most = self.space.n if entry.get("max") is None else whole(entry["max"], "a quota")
        members = positions(entry.get("members"), self.space.n, "a group")
        return Quota(entry["name"], whole(entry.get("min"), "a quota"), most, members)

    def _check_column(self) -> None:
        columns = self.space.columns
        require(type(self.column) is str and self.column in columns, "its group column is missing")
        number = {quota.name: index for index, quota in enumerate(self.quotas)}
        named = [number.get(str(name).strip(), len(self.quotas)) for name in columns[self.column]]
        require(self.group_of.tolist() == named, "its groups are not those of the input's column")

    def counts(self, points: Any) -> list[int]:
        return np.bincount(self.group_of[points], minlength=len(self.quotas)).tolist()

    def ranges_left(self) -> list[tuple[int, int]]:
        """What each group must and may give beyond its required points."""
        given = self.counts(sorted(self.include))
        return [
            (max(quota.least - count, 0), quota.most - count)
            for quota, count in zip(self.quotas, given, strict=True)
        ]

    def allows(self, picks: list[int]) -> bool:
        counts = zip(self.quotas, self.counts(picks), strict=True)
        return (
            len(set(picks)) == len(picks) == self.k
            and self.include <= set(picks)
            and not set(picks) & (self.existing | self.exclude)
            and all(quota.least <= count <= quota.most for quota, count in counts)
        )

    def allows_any(self) -> bool:
        spare = zip(self.ranges_left(), self.counts(self.free), strict=True)
        ranges = [(least, min(most, count)) for (least, most), count in spare]
        least, most = map(sum, zip(*ranges, strict=True))
        return (
            not self.include & (self.existing | self.exclude)
            and all(low <= high for low, high in ranges)
            and least <= self.k - len(self.include) <= most
        )

    def ceilings(self) -> Floats:
        """Each point's distance to or from the nearest other required or existing point."""
        distances, everything = self.space.distances, np.arange(self.space.n)
        nearest = np.full(self.space.n, math.inf)
        for fixed in self.include | self.existing:
            for back in (False, True):
                row = measure(distances, np.array([fixed]), everything, back=back)[0]
                row[fixed] = math.inf
                np.minimum(nearest, row, out=nearest)
        return nearest

    def score(self, picks: list[int], ceilings: Floats) -> float:
        value = float(ceilings[picks].min())
        chosen: Ints = np.array([pick for pick in picks if pick not in self.include], np.int64)
        for rows in in_slices(chosen, self.space.n):
            block = measure(self.space.distances, chosen[rows], chosen)
            value = min(value, float(block[chosen[rows, None] != chosen].min(initial=math.inf)))
        return value
