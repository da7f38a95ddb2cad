"""A rule as distances: 0 where two points conflict, and infinite where they do not."""

import math
from typing import NamedTuple

import numpy as np

from ammd_opt.core.arrays import Flags, Floats, Ints
from ammd_opt.spaces.distances import Distances

# Pairs are looked for a little further than a rule asks, so that its own formula decides.
MARGIN = 1 + 1e-9


class Apart(NamedTuple):
    """Two points are apart if their Euclidean distance in some columns is at least `least`.

    `values` has a row for each column, with NaN for an empty cell.
    """

    values: Floats
    least: float

    def gaps(self, ones: Ints, others: Ints) -> Floats:
        """NaN where a cell is empty, which is then neither apart nor close."""
        if len(self.values) == 1:
            return np.abs(self.values[0][ones] - self.values[0][others])
        return np.sqrt(sum(np.square(column[ones] - column[others]) for column in self.values))


class Rule(NamedTuple):
    """A pair is close below the spacing, or either point's `own`, whichever is more.

    If one of the two is `existing`, `existing_spacing` takes the place of the spacing. A close pair
    conflicts unless one of the `excuses` has it apart. So does any pair that a demand has close.
    """

    spacing: float
    own: Floats
    existing: Flags
    existing_spacing: float
    excuses: tuple[Apart, ...]
    demands: tuple[Apart, ...]

    def excuses_pair(self, ones: Ints, others: Ints) -> Flags:
        excused = np.zeros(np.broadcast_shapes(ones.shape, others.shape), np.bool_)
        for excuse in self.excuses:
            excused |= excuse.gaps(ones, others) >= excuse.least
        return excused


class RuledDistances(Distances):
    """The rule may cover further points, which follow those of `plain`."""

    triangle = False

    def __init__(self, plain: Distances, rule: Rule) -> None:
        self.plain, self.rule, self.n, self.symmetric = plain, rule, plain.n, plain.symmetric
        self.pair_cost, self.called = plain.pair_cost + 10, plain.called

    @property
    def costly_rows(self) -> bool:
        return self.plain.costly_rows

    def block(self, sources: Ints, targets: Ints | None = None, limit: float = math.inf) -> Floats:
        rule, rows = self.rule, sources[:, None]
        columns = np.arange(self.n) if targets is None else targets
        room = np.where(
            rule.existing[rows] | rule.existing[columns], rule.existing_spacing, rule.spacing
        )
        room = np.maximum(room, np.maximum(rule.own[rows], rule.own[columns]))
        close = self.plain.block(sources, targets, float(room.max(initial=0))) < room
        close &= ~rule.excuses_pair(rows, columns)
        for demand in rule.demands:
            close |= demand.gaps(rows, columns) < demand.least
        return np.where(close | (rows == columns), 0, math.inf)

    def twins(self, group_of: Ints) -> tuple[Distances, Ints]:
        """Points in one place are alike only if the rule's columns are too."""
        rule = self.rule
        for values in [
            rule.own,
            *(row for each in rule.excuses + rule.demands for row in each.values),
        ]:
            numbers = np.unique(values[: self.n], return_inverse=True)[1]
            group_of = np.unique(group_of * self.n + numbers, return_inverse=True)[1]
        return self.plain, group_of
