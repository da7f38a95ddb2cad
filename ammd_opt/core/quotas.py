"""Quotas in the form that the algorithms use."""

from typing import NamedTuple

import numpy as np

from ammd_opt.core.arrays import Flags, Ints


class Quotas(NamedTuple):
    """Every point is in one group. Without quotas there is one group, and it has no limits."""

    group_of: Ints
    least: Ints
    most: Ints

    @classmethod
    def none(cls, n: int, k: int) -> "Quotas":
        return cls(np.zeros(n, np.int64), np.array([0]), np.array([k]))

    @property
    def binding(self) -> bool:
        return len(self.least) > 1

    def of(self, points: Ints) -> "Quotas":
        """The same quotas on a part of the points."""
        return Quotas(self.group_of[points], self.least, self.most)

    def counts(self, picks: Ints) -> Ints:
        return np.bincount(self.group_of[picks], minlength=len(self.least))

    def met_by(self, picks: Ints) -> bool:
        counts = self.counts(picks)
        return bool(((self.least <= counts) & (counts <= self.most)).all())

    def first_within(self, order: Ints, k: int) -> Ints | None:
        """The k earliest of these points that meet the quotas, if any do."""
        if not self.binding:
            return order[:k] if len(order) >= k else None
        groups, places = self.group_of[order], np.empty(len(order), np.int64)
        by_group = np.argsort(groups, kind="stable")
        places[by_group] = np.arange(len(order)) - np.searchsorted(
            groups[by_group], groups[by_group]
        )
        owed, allowed = places < self.least[groups], places < self.most[groups]
        picks = np.concatenate([order[owed], order[allowed & ~owed]])[:k]
        return picks if len(picks) == k and self.met_by(picks) else None

    def open_groups(self, picks: Ints, k: int) -> Flags:
        """The groups that the next pick may come from, if k picks are to meet the quotas."""
        counts = self.counts(picks)
        owed = np.maximum(self.least - counts, 0)
        return owed > 0 if owed.sum() >= k - len(picks) else counts < self.most
