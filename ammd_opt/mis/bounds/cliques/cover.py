"""Weighted rows, and the bound that they prove.

A row is a valid inequality: a set of points that holds at most its capacity of picks, 1 for a
clique. Give each row a weight, its dual. No set has more picks than the weighted capacities, plus
what each point lacks of being covered by weight 1. That holds for any weights, and here they are
whole numbers of 1 / SCALE. Where points differ in worth, each has its own `demand` in place of 1.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ammd_opt.bitsets.lanes import add_to, least_over, row_of
from ammd_opt.bitsets.sparse import SparseRows, first_points, lists_of, per_point, some_rows
from ammd_opt.core.arrays import Float32s, Ints
from ammd_opt.core.compiling import kernel
from ammd_opt.mis.question import Proof, step

SCALE = 2**16
_ENTRIES_PER_STEP = 20_000

# Without rows, the bound is the number of points.
COUNTING = step("cover", 1)


class Cover(NamedTuple):
    """`by_quota` marks the rows whose capacity comes from the quotas, and not from conflicts."""

    rows: SparseRows
    capacities: Ints
    weights: Ints
    by_quota: np.ndarray

    def some(self, chosen: Ints) -> "Cover":
        return Cover(some_rows(self.rows, chosen), *(values[chosen] for values in self[1:]))

    def coverage(self, n: int) -> Ints:
        covered = per_point(n, np.int64)
        _spread(self.rows, self.weights, covered)
        return covered[:n]

    def between(self, first: int, end: int) -> "Cover":
        """The rows that begin in this range of points."""
        firsts = first_points(self.rows)
        return self.some(np.flatnonzero((first <= firsts) & (firsts < end)))

    def totals(self, starts: Ints, covered: Ints | int = 0) -> Ints:
        """SCALE times the bound, for each range of points. No row may span two.

        `covered` is the weight that the points have from elsewhere.
        """
        shares = np.maximum(SCALE - self.coverage(starts[-1]) - covered, 0)
        np.add.at(shares, first_points(self.rows), self.weights * self.capacities)
        return np.add.reduceat(shares, starts[:-1])

    def proof(self, group_of: Ints | None = None, last: Proof | None = None) -> Proof:
        """The rows, and the step that uses them."""

        def steps(names: Ints) -> Iterator[list[Any]]:
            plain = np.flatnonzero(~self.by_quota)
            for part in np.array_split(plain, 1 + len(self.rows.entries) // _ENTRIES_PER_STEP):
                starts, members = lists_of(some_rows(self.rows, part))
                points = names[members].tolist()
                heads = np.column_stack([self.weights[part], self.capacities[part]]).tolist()
                spans = pairwise(starts.tolist())
                yield ["rows", [h + points[a:b] for h, (a, b) in zip(heads, spans, strict=True)]]
            for row in np.flatnonzero(self.by_quota):
                assert group_of is not None
                members = lists_of(some_rows(self.rows, np.array([row]))).members
                one_a_group = members[np.unique(group_of[members], return_index=True)[1]]
                yield ["groups", int(self.weights[row]), names[one_a_group].tolist()]
            yield from (last or step("cover", SCALE))(names)

        return steps


def scale_for(worth: Ints) -> int:
    """A point's demand is its worth times this. Sums of many covers still fit in 64 bits."""
    return min(max(2**52 // max(int(worth.sum()), 1), 1), SCALE)


def gain_in_last_third(bounds: Sequence[float]) -> float:
    """How far the bound fell in the last third of the rounds, given the bound after each."""
    return bounds[len(bounds) * 2 // 3 - 1] - bounds[-1]


def rounded(
    rows: SparseRows,
    capacities: Ints,
    weights: Float32s,
    by_quota: np.ndarray,
    n: int,
    demand: Ints | int = SCALE,
) -> Cover:
    """Any weights as a cover."""
    covered = per_point(n, np.int64)
    covered[:n] = SCALE - demand
    whole = repaired(rows, capacities, weights, covered)
    return Cover(rows, capacities, whole, by_quota).some(np.flatnonzero(whole))


def repaired(rows: SparseRows, capacities: Ints, weights: Float32s, covered: Ints) -> Ints:
    """Whole weights, added to `covered`. Cliques make up what lacks, and shed what is spare."""
    top = SCALE - int(covered.min(initial=0))  # the highest demand
    whole = np.rint(np.nan_to_num(weights).clip(0, max(1e3, top / SCALE)) * SCALE).astype(np.int64)
    _spread(rows, whole, covered)
    rough = (-whole.clip(0, SCALE) >> 9).astype(np.int16) if top == SCALE else -whole
    heaviest = np.argsort(rough, kind="stable")
    _repair(rows, heaviest[capacities[heaviest] == 1], whole, covered)
    return whole


@kernel
def _spread(rows: SparseRows, weights: Ints, covered: Ints) -> None:
    for index in range(len(weights)):
        add_to(covered, row_of(rows, index), weights[index])


@kernel
def _repair(rows: SparseRows, cliques: Ints, weights: Ints, covered: Ints) -> None:
    """Neither pass raises the bound: a clique's weight costs no more than one point's lack."""
    for turn in range(2 * len(cliques)):
        raising = turn < len(cliques)
        index = cliques[turn if raising else 2 * len(cliques) - 1 - turn]
        lack = SCALE - least_over(covered, row_of(rows, index), 2**62)
        change = max(lack, 0) if raising else max(lack, -weights[index])
        if change:
            weights[index] += change
            add_to(covered, row_of(rows, index), change)
