"""The conditions that a certificate states, read from it and checked against the input."""

import math
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

import numpy as np

from ammd_opt.core.arrays import Floats, Ints
from ammd_opt.core.locks import cached_property
from ammd_opt.formats.groups import group_name
from ammd_opt.proofs.distances import other_files, ruler_of
from ammd_opt.proofs.kernel.checks import Rejected, positions, require, whole
from ammd_opt.proofs.measuring import Ruler, runs
from ammd_opt.spaces.checks import find_name
from ammd_opt.spaces.distances import Distances
from ammd_opt.spaces.space import Space


class Claim:
    """`group_of` indexes the `groups` of `quotas` or `each`. One more holds all other points."""

    def __init__(
        self, space: Space, document: dict[str, Any], outside: tuple[Space, Distances] | None = None
    ) -> None:
        """`outside` has the existing points of another file, as `read_existing` gives them."""
        self.space, self.document, self.ruler = space, document, ruler_of(space.distances)
        n, conditions = space.n, document.get("conditions")
        require(document.get("n") == n, f"it is about another number of points than {n:,}")
        if type(conditions) is not dict:
            raise Rejected("it states no conditions")
        self.include, self.existing, self.exclude = (
            np.isin(np.arange(n), positions(conditions.get(name), n, name))
            for name in ("include", "existing", "exclude")
        )
        self.outside, files = outside, other_files(space, outside)
        for name, meaning in (("sites", "sites"), ("existing_from", "existing points")):
            require(conditions.get(name) == files.get(name), f"it was written for other {meaning}")
        self.candidates = conditions.get("candidates")
        self.named_exclude = np.flatnonzero(self.exclude)
        if self.candidates is not None:
            offered = np.isin(np.arange(n), positions(self.candidates, n, "the candidates"))
            self.exclude |= ~offered
        self.fixed = self.include | self.existing
        self.free = ~self.fixed & ~self.exclude
        self.contradictory = bool((self.include & (self.existing | self.exclude)).any())
        self.is_thinning = document["version"] > 1 and "spacing" in document
        self.groups: list[Any] = conditions.get("each" if self.is_thinning else "quotas", "")
        require(type(self.groups) is list, "the groups are not a list")
        self.group_of = np.full(n, len(self.groups))
        for index, group in enumerate(self.groups):
            require(type(group) is dict and type(group.get("name")) is str, "a group has no name")
            members = positions(group.get("members"), n, "a group")
            require((self.group_of[members] == len(self.groups)).all(), "two groups overlap")
            self.group_of[members] = index
        self.source: str | None = None  # what the groups were found to be those of
        if (column := conditions.get("group")) is not None:
            require(type(column) is str and column in space.columns, "its group column is missing")
            self.check_groups(space.columns[column], f"the column {column!r}")
        self._outside_groups = self._groups_outside(column)
        picks = positions(document.get("indices"), n, "the set")
        self.labels = [space.labels[pick] for pick in picks]
        require(document.get("selection") == self.labels, "its labels do not fit its positions")
        self.picks = np.array(picks, np.int64)

    def _groups_outside(self, column: str | None) -> Ints | None:
        """In a thinning by groups, the group of each outside point, or -1 if the input lacks it."""
        if self.outside is None or not (self.is_thinning and self.groups):
            return None
        other = self.outside[0]
        require(column is not None, "its groups are in no column, so no existing point has one")
        names = list(other.columns)
        cells = other.columns[names[find_name("--existing-from", str(column), names)]]
        own = map(group_name, self.space.columns[str(column)])
        number = dict(zip(own, self.group_of.tolist(), strict=True))
        return np.array([number.get(name, -1) for name in map(group_name, cells)])

    def check_groups(self, names: Sequence[str], source: str) -> None:
        """A name without a quota is that of no group. In a thinning only the division matters."""
        require(self.groups, f"it has no groups, so not those of {source}")
        try:
            self._check_names(list(map(cache(group_name), map(str, names))), source)
        except Rejected:
            # Before 0.2.0, names that differ in their spaces were separate groups.
            self._check_names([str(name).strip() for name in names], source)

    def _check_names(self, names: list[str], source: str) -> None:
        number = {group["name"]: index for index, group in enumerate(self.groups)}
        if self.is_thinning:
            firsts = zip(*np.unique(self.group_of, return_index=True), strict=True)
            number = {names[point]: group for group, point in firsts}
        other = -1 if self.is_thinning else len(self.groups)
        named = np.array([number.get(name, other) for name in names])
        for point in np.flatnonzero(named != self.group_of)[:1].tolist():
            raise Rejected(
                f"its groups are not those of {source}, which puts {self.space.labels[point]!r} "
                f"in {names[point]!r}"
            )
        self.source = source

    def counts(self, points: Any) -> list[int]:
        return np.bincount(self.group_of[points], minlength=len(self.groups) + 1).tolist()

    def ranges(self) -> Iterator[tuple[int, int]]:
        for quota in [*self.groups, {"min": 0}]:
            most = self.space.n if quota.get("max") is None else whole(quota["max"], "a quota")
            yield whole(quota.get("min"), "a quota"), most

    def allows_picks(self) -> bool:
        picked = np.bincount(self.picks, minlength=self.space.n)
        return bool(((self.include <= picked) & (picked <= ~self.existing & ~self.exclude)).all())

    def ceilings(self, points: Ints) -> Floats:
        """Each point's dmin to the nearest other required or existing one, of them or outside.

        In a thinning the points must be those of one group.
        """
        nearest, fixed = np.full(len(points), math.inf), points[self.fixed[points]]
        for rows in runs(len(fixed), len(points)):
            block = self.ruler.either_way(fixed[rows], points)
            block[fixed[rows, None] == points] = math.inf
            nearest = np.minimum(nearest, block.min(axis=0))
        if self.outside is not None:
            others = np.arange(self.space.n, self.outside[1].n)
            if self._outside_groups is not None:
                others = others[self._outside_groups == self.group_of[points[0]]]
            for rows in runs(len(others), len(points)):
                block = self._joined_ruler.either_way(others[rows], points)
                nearest = np.minimum(nearest, block.min(axis=0))
        return nearest

    @cached_property
    def _joined_ruler(self) -> Ruler:
        assert self.outside is not None
        return ruler_of(self.outside[1])

    def closest(self, picks: Ints, limit: float) -> float:
        """The least dmin between two picks that are not required. Above the limit it is inf."""
        picks, least = picks[~self.include[picks]], math.inf
        for rows, columns, close in self.ruler.close_blocks(picks, limit):
            close &= rows[:, None] != columns
            sources, targets = picks[rows[close.any(axis=1)]], picks[columns[close.any(axis=0)]]
            if len(sources):
                block = self.ruler.between(sources, targets, limit)
                least = float(block.min(initial=least, where=sources[:, None] != targets))
        return least
