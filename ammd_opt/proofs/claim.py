"""The conditions that a certificate states, read from it and checked against the input."""

import math
import sys
from typing import Any

import numpy as np

from ammd_opt.core.arrays import Floats, Ints
from ammd_opt.core.locks import cached_property
from ammd_opt.formats.groups import group_name
from ammd_opt.proofs.distances import other_files, ruler_of
from ammd_opt.proofs.document import NEWEST
from ammd_opt.proofs.groups import Grouping
from ammd_opt.proofs.kernel.checks import Rejected, positions, require
from ammd_opt.proofs.measuring import Ruler, runs
from ammd_opt.proofs.rules import Rule, Ruled
from ammd_opt.spaces.checks import find_name
from ammd_opt.spaces.distances import Distances
from ammd_opt.spaces.space import Space


class Claim:
    """`exact` may have `quotas`, and `thin` the groups of `each`. A total may have both.

    `split` has `classes`, and with a spacing it is read as a thinning that has no set.
    """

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
        self.is_total = document["version"] == NEWEST and "scores" in document
        self.is_split = document["version"] == NEWEST and "fold" in document
        self.is_thinning = self.is_total or (document["version"] > 1 and "spacing" in document)
        self.rule = None
        if document["version"] == NEWEST and document.get("rule") is not None:
            require(self.is_thinning, "it has a rule, but no spacing")
            spacing = distance(document.get("spacing"), "the spacing")
            spaces = [space] if outside is None else [space, outside[0]]
            self.rule = Rule(document["rule"], spacing, spaces, self.existing)
            self.ruler, known = Ruled(self.ruler, self.rule), self.rule.is_known()
            in_play = np.append(self.fixed | self.free, np.ones(len(known) - n, np.bool_))
            require(known[in_play].all(), "a point lacks a value that its rule needs")
        self.each = self.quotas = self.classes = Grouping(space, [], None, True)
        if self.is_split:
            self.classes = Grouping(
                space, conditions.get("classes"), conditions.get("group"), False
            )
        elif self.is_thinning:
            self.each = Grouping(space, conditions.get("each"), conditions.get("group"), False)
        if self.is_total or not (self.is_thinning or self.is_split):
            column = conditions.get("quota_group" if self.is_total else "group")
            self.quotas = Grouping(space, conditions.get("quotas"), column, True)
        # The user's groups are checked against these.
        self.checked_groups = self.quotas or self.classes or self.each
        self._outside_groups = self._groups_outside(self.each.column)
        picks = positions(document.get("indices"), n, "the set")
        self.labels = [space.labels[pick] for pick in picks]
        require(document.get("selection") == self.labels, "its labels do not fit its positions")
        self.picks = np.array(picks, np.int64)

    def _groups_outside(self, column: str | None) -> Ints | None:
        """In a thinning by groups, the group of each outside point, or -1 if the input lacks it."""
        if self.outside is None or not self.each:
            return None
        other = self.outside[0]
        require(column is not None, "its groups are in no column, so no existing point has one")
        names = list(other.columns)
        cells = other.columns[names[find_name("--existing-from", str(column), names)]]
        own = map(group_name, self.space.columns[str(column)])
        number = dict(zip(own, self.each.of.tolist(), strict=True))
        return np.array([number.get(name, -1) for name in map(group_name, cells)])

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
                others = others[self._outside_groups == self.each.of[points[0]]]
            for rows in runs(len(others), len(points)):
                block = self._joined_ruler.either_way(others[rows], points)
                nearest = np.minimum(nearest, block.min(axis=0))
        return nearest

    @cached_property
    def _joined_ruler(self) -> Ruler:
        assert self.outside is not None
        ruler = ruler_of(self.outside[1])
        return ruler if self.rule is None else Ruled(ruler, self.rule)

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


def distance(value: Any, what: str) -> float:
    if value == "inf":
        return math.inf
    is_number = (
        type(value) in (int, float) and 0 <= value <= sys.float_info.max and float(value) == value
    )
    require(is_number, f"{what} is not a distance")
    return float(value)
