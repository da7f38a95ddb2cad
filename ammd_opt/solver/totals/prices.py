"""Choosing prices, from the sets that have been found so far.

Take each group's price off the weights of its points. The heaviest set of any size, plus the most
that k picks could pay, then bounds the best total of k (Lagrangian relaxation). Good prices are
those at which that set has k points and meets the quotas.
"""

from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from ammd_opt.bitsets.sparse import SparseRows, components
from ammd_opt.core.arrays import Flags, Floats, Ints
from ammd_opt.core.compiling import loaded_module
from ammd_opt.core.quotas import Quotas


class Pricing(NamedTuple):
    """`shares` says how much of each vertex a mixture of the known sets takes.

    `value` is the bound if no better set turns up. Groups that are `short` want a lower price.
    """

    prices: Ints
    shares: Floats
    value: int
    short: Flags


def most_paid(prices: Ints, quotas: Quotas, need: int) -> int:
    order = np.argsort(-prices)
    room = (quotas.most - quotas.least)[order]
    further = np.clip(need - quotas.least.sum() - (room.cumsum() - room), 0, room)
    return sum(map(int.__mul__, prices[order].tolist(), (quotas.least[order] + further).tolist()))


class KnownSets:
    """Their union falls into pieces, each of which may be taken from any of the sets."""

    def __init__(
        self, graph: SparseRows, sets: Flags, weights: Ints, quotas: Quotas, need: int
    ) -> None:
        self._starts, self._members = components(graph, np.logical_or.reduce(sets))
        self._sets, self._weights, self._n = (
            sets[:, self._members],
            weights[self._members],
            len(weights),
        )
        self._quotas, self._need = quotas.of(self._members), need
        self._piece = np.repeat(np.arange(len(self._starts) - 1), np.diff(self._starts))

    def pricing(self, lowest: Ints) -> Pricing:
        """The best prices, of which none is below its group's `lowest`."""
        prices, shares = lowest, None
        if self._quotas.binding:
            prices, shares, short = self._by_linear_program(lowest)
        # A common shift is found in whole numbers, which no rounding can put off.
        gains = self._weights - prices[self._quotas.group_of]
        shifts = range(int((lowest - prices).max()), max(int(gains.max(initial=0)), 0) + 1)

        def value(shift: int) -> int:
            return self._need * shift + int(self._totals(gains - shift).max(axis=0).sum())

        ends = [
            bisect_left(shifts, least, key=lambda at: value(at + 1) - value(at)) for least in (0, 1)
        ]
        shift = shifts[min(sum(ends) // 2, len(shifts) - 1)]
        if shares is None:
            shares = self._mixed(gains - shift)
            short = np.array([value(shift - 1) < value(shift)])
        all_shares = np.zeros(self._n)
        all_shares[self._members] = shares
        paid = most_paid(prices, self._quotas, self._need)
        return Pricing(prices + shift, all_shares, paid + value(shift), short)

    def _totals(self, gains: Ints) -> Ints:
        """For each set and piece."""
        return np.add.reduceat(self._sets * gains.clip(0), self._starts[:-1], axis=1)

    def _mixed(self, gains: Ints) -> Floats:
        """Just above the price the best sets are too small, and just below it too large."""
        places = np.arange(len(gains))
        few, many = (
            self._sets[self._totals(2 * gains + nudge).argmax(axis=0)[self._piece], places]
            & (gains >= 0)
            for nudge in (-1, 1)
        )
        more, surely = (
            np.add.reduceat(many * counted - few * counted, self._starts[:-1])
            for counted in (1, 1 * (gains > 0))
        )
        lack, room = self._need - few.sum(), self._need - (few & (gains > 0)).sum()
        taken = np.zeros(len(more))
        for piece in np.flatnonzero(more > 0).tolist():
            if lack > 0 and surely[piece] <= room:
                taken[piece], lack, room = 1, lack - more[piece], room - surely[piece]
            elif lack > 0:
                taken[piece] = 0.4
        return many * taken[self._piece] + few * (1 - taken[self._piece])

    def _by_linear_program(self, lowest: Ints) -> tuple[Ints, Floats, Flags]:
        """Its columns are the points, each set in each piece, and groups' stand-ins and picks."""
        sparse, optimize = loaded_module("scipy.sparse"), loaded_module("scipy.optimize")
        (group_of, least, most), n = self._quotas, len(self._weights)
        pieces, groups, (sets, points) = len(self._starts) - 1, len(least), self._sets.nonzero()
        columns = len(self._sets) * pieces
        holds = sparse.coo_array(
            (np.ones(len(sets)), (points, sets * pieces + self._piece[points])), (n, columns)
        )
        once = sparse.hstack([sparse.eye(pieces)] * len(self._sets))
        within = sparse.coo_array((np.ones(n), (group_of, np.arange(n))), (groups, n))
        own = sparse.eye(groups)
        rows = sparse.bmat(
            [
                [sparse.eye(n), -holds, None, None],
                [None, once, None, None],
                [within, None, own, -own],
                [None, None, None, np.ones((1, groups))],
            ],
            "csr",
        )
        base = int(self._weights.min()) if n else 0
        unit = max(int(self._weights.max(initial=base)) - base, 1) / 1e3
        worth = np.concatenate(
            [self._weights - base, np.zeros(columns), lowest - base, np.zeros(groups)]
        )
        solved = optimize.linprog(
            -worth / unit,
            rows[: n + pieces],
            np.append(np.zeros(n), np.ones(pieces)),
            rows[n + pieces :],
            np.append(np.zeros(groups), self._need),
            [(0, None)] * (n + columns + groups) + list(zip(least, most, strict=True)),
        )
        if solved.x is None:  # any prices give a bound
            return lowest, np.full(n, 0.5), np.zeros(groups, np.bool_)
        prices = base + np.rint(-solved.eqlin.marginals[:groups] * unit).astype(np.int64)
        return np.maximum(prices, lowest), solved.x[:n], solved.x[-2 * groups : -groups] > 1e-6
