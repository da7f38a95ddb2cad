"""Annealing for a balanced vertex separator.

A move puts a point into a fold, and drops its neighbours in the other folds. It costs the points
that are dropped, and the price of the excess that it adds.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from ammd_opt.bitsets.lanes import row_of
from ammd_opt.bitsets.operations import word_count
from ammd_opt.bitsets.sparse import SparseRows, flip, masks_of, point_at, tile_of
from ammd_opt.core.arrays import Flags, Floats, Ints, Matrix
from ammd_opt.core.compiling import kernel, subroutine
from ammd_opt.core.random import LUCK, random_below
from ammd_opt.core.split import DROPPED
from ammd_opt.core.turns import TURN
from ammd_opt.problem.folds import Shares, fold_sizes
from ammd_opt.solver.folds.balance import Balance, balance_of, reprice, reweigh

_MOVES_PER_PRICE = 256
_LEAST_STEPS = 24


class _State(NamedTuple):
    fold: Ints
    stratum: Ints  # of each point's class, or 0
    members: Matrix[Ints]  # each fold's points as masks, and last those of all folds
    dropped: Ints
    place: Ints  # of each dropped point in that list
    best: Ints
    changed: Ints  # the points whose fold may not be the best one
    has_changed: Flags
    counts: Ints  # of the dropped points, the changed ones, and those that `best` drops
    evicted: Ints
    random: Ints
    luck: Floats


def annealed(
    graph: SparseRows,
    shares: Shares,
    points: Ints,
    loose: Ints,
    start: Ints,
    heat: tuple[float, float],
    sweeps: float,
    random: Ints,
) -> Generator[float, None, Ints]:
    """The best split that was met, or else the last. Vertex i is `points[i]`.

    The `start` may have conflicts. A sweep is one move for each point that it drops.
    """
    n, folds = len(points), len(shares)
    fold = _separated(graph, start, folds)
    stratum = 1 + shares.classes.group_of[points] if shares.classes else np.zeros(n, np.int64)
    sizes = fold_sizes(fold, folds, shares.strata[points])
    balance, dropped = balance_of(shares, sizes, loose, 0.2), np.argsort(fold, kind="stable")
    count = int((fold == DROPPED).sum())
    counts = np.array([count, 0, n + 1 if balance.excess[-1] else count])
    state = _State(
        *(fold, stratum, _members(fold, folds), dropped, np.argsort(dropped), fold.copy()),
        *(np.empty(n, np.int64), np.zeros(n, np.bool_), counts, np.empty(n, np.int64)),
        *(random, LUCK),
    )
    yield 300_000 + 100 * n + 3 * len(graph.entries)
    moves = sweeps * (count + 8) * folds
    steps = max(_LEAST_STEPS, int(moves * 100 / TURN))
    for temperature in np.linspace(*heat, steps).tolist():
        yield 5_000 + _anneal(graph, state, balance, temperature, 1 + int(moves / steps))
    return state.best if counts[2] <= n else state.fold


def _members(fold: Ints, folds: int) -> Matrix[Ints]:
    return np.array([*(masks_of(fold == each) for each in range(folds)), masks_of(fold >= 0)])


def _rival_counts(graph: SparseRows, fold: Ints) -> Ints:
    rivals = np.zeros_like(fold)
    _count_rivals(graph, fold, _members(fold, fold.max() + 1), rivals)
    return rivals


def has_conflict(graph: SparseRows, fold: Ints) -> bool:
    return bool(_rival_counts(graph, fold).any())


def _separated(graph: SparseRows, start: Ints, folds: int) -> Ints:
    """Drop the points with the most conflicts first, until none is left."""
    fold, members, rivals = start.copy(), _members(start, folds), _rival_counts(graph, start)
    border = np.flatnonzero(rivals)
    _drop_rivals(graph, fold, members, border[np.argsort(-rivals[border], kind="stable")])
    return fold


@subroutine
def _rivals(
    graph: SparseRows, members: Matrix[Ints], point: int, fold: int, most: int
) -> tuple[int, int]:
    """The point's row has so many points in other folds, or over `most`. Also gives the work."""
    count = work = 0
    for entry in row_of(graph, point):
        tile = tile_of(entry)
        count += word_count(np.uint64(entry & members[-1, tile] & ~members[fold, tile]))
        work += 2
        if count > most:
            break
    return count, work


@kernel
def _count_rivals(graph: SparseRows, fold: Ints, members: Matrix[Ints], rivals: Ints) -> None:
    for point in range(len(fold)):
        if fold[point] >= 0:
            rivals[point] = _rivals(graph, members, point, fold[point], len(fold))[0]


@kernel
def _drop_rivals(graph: SparseRows, fold: Ints, members: Matrix[Ints], order: Ints) -> None:
    for point in order:
        if _rivals(graph, members, point, fold[point], 0)[0]:
            flip(members[fold[point]], point)
            flip(members[-1], point)
            fold[point] = DROPPED


@subroutine
def _resize(balance: Balance, stratum: int, fold: int, change: int) -> None:
    balance.sizes[0, fold] += change
    if stratum:
        balance.sizes[stratum, fold] += change
        reweigh(balance, stratum)


@subroutine
def _tally(state: _State, balance: Balance, count: int, point: int, fold: int, sign: int) -> None:
    """Change the sizes as the move does, or change them back."""
    for other in state.evicted[:count]:
        _resize(balance, state.stratum[other], state.fold[other], -sign)
    if fold >= 0:
        _resize(balance, state.stratum[point], fold, sign)
    reweigh(balance, 0)


@subroutine
def _toggle(state: _State, point: int, fold: int) -> None:
    """Drop a kept point, or put a dropped one into the fold."""
    counts, own = state.counts, state.fold[point]
    flip(state.members[max(own, fold)], point)
    flip(state.members[-1], point)
    if own >= 0:
        state.dropped[counts[0]], state.place[point] = point, counts[0]
        counts[0] += 1
    else:
        counts[0] -= 1
        last = state.dropped[counts[0]]
        state.dropped[state.place[point]], state.place[last] = last, state.place[point]
    state.fold[point] = fold
    if not state.has_changed[point]:
        state.has_changed[point], state.changed[counts[1]] = True, point
        counts[1] += 1


@subroutine
def _evict(graph: SparseRows, state: _State, point: int, fold: int) -> int:
    """List the points that must leave their folds. A point that has one is among them."""
    if fold < 0:
        state.evicted[0] = point
        return 1
    count = 0
    for entry in row_of(graph, point):
        mask = entry & state.members[-1, tile_of(entry)] & ~state.members[fold, tile_of(entry)]
        while mask:
            state.evicted[count], count = point_at(entry, mask), count + 1
            mask &= mask - 1
    return count


@kernel
def _anneal(
    graph: SparseRows, state: _State, balance: Balance, temperature: float, moves: int
) -> int:
    random, counts, folds, work = state.random, state.counts, len(balance.least), 0
    for move in range(moves):
        if not move % _MOVES_PER_PRICE:
            reprice(balance, 1.02)
        if move & 3 and counts[0]:
            point, fold = (
                state.dropped[random_below(random, counts[0])],
                random_below(random, folds),
            )
        else:
            point, fold = random_below(random, len(state.fold)), random_below(random, folds + 1) - 1
        if fold == state.fold[point]:
            continue
        price, excess = balance.price[0], balance.excess[-1]
        allowed = temperature * state.luck[random_below(random, len(state.luck))] + (fold >= 0)
        most = int(allowed + price * min(excess, 4))
        count, spent = (1, 0) if fold < 0 else _rivals(graph, state.members, point, fold, most)
        work += 25 + spent
        if count > most:
            continue
        count = _evict(graph, state, point, fold)
        _tally(state, balance, count, point, fold, 1)
        work += 60 + spent
        if count + price * (balance.excess[-1] - excess) > allowed:
            _tally(state, balance, count, point, fold, -1)
            continue
        for other in state.evicted[:count]:
            _toggle(state, other, DROPPED)
        if fold >= 0:
            _toggle(state, point, fold)
        if counts[0] < counts[2] and not balance.excess[-1]:
            for other in state.changed[: counts[1]]:
                state.best[other], state.has_changed[other] = state.fold[other], False
            counts[1], counts[2] = 0, counts[0]
    return work
