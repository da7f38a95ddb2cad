"""The groups that a certificate states, for its quotas or for a thinning of each by itself."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

import numpy as np

from ammd_opt.core.arrays import Flags
from ammd_opt.formats.groups import group_name
from ammd_opt.proofs.kernel.checks import Rejected, positions, require, whole
from ammd_opt.proofs.kernel.graphs import Groups
from ammd_opt.spaces.space import Space


class Grouping:
    """`of` indexes the `listed` groups, and one more holds all other points.

    Unless they have quotas, only the division matters, and not the names.
    """

    def __init__(self, space: Space, listed: Any, column: Any, has_quotas: bool) -> None:
        require(type(listed) is list, "the groups are not a list")
        self.space, self.listed, self.column, self.has_quotas = space, listed, column, has_quotas
        self.of = np.full(space.n, len(listed))
        for index, group in enumerate(listed):
            require(type(group) is dict and type(group.get("name")) is str, "a group has no name")
            members = positions(group.get("members"), space.n, "a group")
            require((self.of[members] == len(listed)).all(), "two groups overlap")
            self.of[members] = index
        self.source: str | None = None  # what the groups were found to be those of
        if column is not None:
            require(type(column) is str and column in space.columns, "its group column is missing")
            self.check(space.columns[column], f"the column {column!r}")

    def __bool__(self) -> bool:
        return bool(self.listed)

    def check(self, names: Sequence[str], source: str) -> None:
        """A name without a quota is that of no group."""
        require(self, f"it has no groups, so not those of {source}")
        try:
            self._check_names(list(map(cache(group_name), map(str, names))), source)
        except Rejected:
            # Before 0.2.0, names that differ in their spaces were separate groups.
            self._check_names([str(name).strip() for name in names], source)

    def _check_names(self, names: list[str], source: str) -> None:
        number = {group["name"]: index for index, group in enumerate(self.listed)}
        if not self.has_quotas:
            firsts = zip(*np.unique(self.of, return_index=True), strict=True)
            number = {names[point]: group for group, point in firsts}
        other = len(self.listed) if self.has_quotas else -1
        named = np.array([number.get(name, other) for name in names])
        for point in np.flatnonzero(named != self.of)[:1].tolist():
            raise Rejected(
                f"its groups are not those of {source}, which puts {self.space.labels[point]!r} "
                f"in {names[point]!r}"
            )
        self.source = source

    def counts(self, points: Any) -> list[int]:
        return np.bincount(self.of[points], minlength=len(self.listed) + 1).tolist()

    def ranges(self) -> Iterator[tuple[int, int]]:
        for quota in [*self.listed, {"min": 0}]:
            most = self.space.n if quota.get("max") is None else whole(quota["max"], "a quota")
            yield whole(quota.get("min"), "a quota"), most

    def met_by(self, points: Any) -> bool:
        counts = zip(self.ranges(), self.counts(points), strict=True)
        return all(low <= count <= high for (low, high), count in counts)

    def beyond(self, required: Flags) -> Groups:
        """What each group must and may give beyond its required points."""
        ranges = list(zip(self.ranges(), self.counts(required), strict=True))
        least = [max(low - given, 0) for (low, _), given in ranges]
        return Groups(self.of, least, [high - given for (_, high), given in ranges])
