"""Clusters of close points: finding them in the conflict graph, and giving them to folds.

Single moves cannot carry a cluster across, so a search starts from a split of these clusters. As in
KaHIP (Meyerhenke, Sanders and Schulz, 2014), they grow by label propagation, level by level.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ammd_opt.core.arrays import Floats, Ints, Matrix
from ammd_opt.core.compiling import kernel, subroutine
from ammd_opt.core.random import LUCK, random_below
from ammd_opt.core.turns import TURN
from ammd_opt.problem.folds import Shares, fold_sizes, membership
from ammd_opt.solver.folds.balance import Balance, balance_of, reprice, reweigh


class Weighted(NamedTuple):
    """The arrays of a sparse matrix, for kernels."""

    starts: Ints
    columns: Ints
    values: Ints

    @classmethod
    def of(cls, matrix: csr_array) -> "Weighted":
        arrays = (matrix.indptr, matrix.indices, matrix.data)
        return cls(*(np.ascontiguousarray(array, np.int64) for array in arrays))


class Level(NamedTuple):
    """Clusters. Two are tied by about the number of points that must go if they are parted."""

    cluster_of: Ints  # for each point
    ties: Weighted


def coarser(
    edges: csr_array, level: Level, most: int, side: Ints, rng: np.random.Generator
) -> Level:
    """Clusters of the level's clusters, each of at most so many points, and on one `side`."""
    sizes = np.bincount(level.cluster_of)
    labels, sides = np.arange(len(sizes)), np.empty_like(sizes)
    sides[level.cluster_of] = side
    order = rng.permutation(len(sizes))
    spare = np.array([sizes, np.zeros_like(sizes)])
    _propagate(level.ties, sizes, sides, most, np.tile(order, 2), labels, spare)
    cluster_of = np.unique(labels, return_inverse=True)[1][level.cluster_of]
    members = membership(cluster_of, cluster_of.max() + 1)
    # Either cluster's border is enough to drop, so the shorter one counts.
    touched = members @ edges
    touched.data[:] = 1
    borders = touched @ members.T
    return Level(cluster_of, Weighted.of(borders.minimum(borders.T).tocsr()))


class _State(NamedTuple):
    fold: Ints
    weights: Weighted  # each cluster's points in each stratum
    pull: Matrix[Ints]  # each cluster's ties to each fold
    random: Ints
    luck: Floats


def parted(
    ties: Weighted,
    weights: csr_array,
    shares: Shares,
    loose: Ints,
    start: Ints,
    heat: tuple[float, float],
    sweeps: int,
    random: Ints,
) -> Generator[float, None, Ints]:
    """Each cluster's fold, annealed so that few ties are cut and the shares are met."""
    fold, folds = start.copy(), len(shares)
    sizes = fold_sizes(fold, folds, weights)
    balance = balance_of(shares, sizes, loose, 0.3)
    state = _State(fold, Weighted.of(weights), np.zeros((len(fold), folds), np.int64), random, LUCK)
    _pull_all(ties, state)
    yield 300_000 + 3 * len(ties.columns)
    temperatures = np.geomspace(*heat, sweeps)
    for some in np.array_split(temperatures, 1 + int(sweeps * len(fold) * folds * 50 / TURN)):
        yield 1 + _anneal(ties, state, balance, some)
    return fold


@kernel
def _propagate(
    ties: Weighted,
    sizes: Ints,
    sides: Ints,
    most: int,
    order: Ints,
    labels: Ints,
    spare: Matrix[Ints],
) -> None:
    """Each cluster in turn takes the label to which it has the strongest ties, if that has room."""
    totals, votes = spare[0], spare[1]
    for cluster in order:
        first, end = ties.starts[cluster], ties.starts[cluster + 1]
        best = labels[cluster]
        totals[best] -= sizes[cluster]
        for at in range(first, end):
            other = ties.columns[at]
            label = labels[other]
            if other != cluster and sides[other] == sides[cluster]:
                votes[label] += ties.values[at]
                if votes[label] > votes[best] and totals[label] + sizes[cluster] <= most:
                    best = label
        for other in ties.columns[first:end]:
            votes[labels[other]] = 0
        labels[cluster] = best
        totals[best] += sizes[cluster]


@subroutine
def _pull(ties: Weighted, state: _State, cluster: int, sign: int) -> int:
    for at in range(ties.starts[cluster], ties.starts[cluster + 1]):
        if ties.columns[at] != cluster:
            state.pull[ties.columns[at], state.fold[cluster]] += sign * ties.values[at]
    return 2 * (ties.starts[cluster + 1] - ties.starts[cluster])


@kernel
def _pull_all(ties: Weighted, state: _State) -> None:
    for cluster in range(len(state.fold)):
        _pull(ties, state, cluster, 1)


@subroutine
def _shift(weights: Weighted, balance: Balance, cluster: int, source: int, target: int) -> int:
    for at in range(weights.starts[cluster], weights.starts[cluster + 1]):
        balance.sizes[weights.columns[at], source] -= weights.values[at]
        balance.sizes[weights.columns[at], target] += weights.values[at]
        reweigh(balance, weights.columns[at])
    return 30 * (weights.starts[cluster + 1] - weights.starts[cluster])


@kernel
def _anneal(ties: Weighted, state: _State, balance: Balance, temperatures: Floats) -> int:
    random, n, folds, work = state.random, len(state.fold), len(balance.least), 0
    for temperature in temperatures:
        for move in range(n * (folds - 1)):
            if not move & 63:
                reprice(balance, 1.02)
            cluster, target = random_below(random, n), random_below(random, folds - 1)
            source, price, excess = state.fold[cluster], balance.price[0], balance.excess[-1]
            target += target >= source
            allowed = temperature * state.luck[random_below(random, len(state.luck))]
            allowed += state.pull[cluster, target] - state.pull[cluster, source]
            work += 15
            if allowed < -price * excess:
                continue
            work += _shift(state.weights, balance, cluster, source, target)
            if price * (balance.excess[-1] - excess) > allowed:
                work += _shift(state.weights, balance, cluster, target, source)
                continue
            work += _pull(ties, state, cluster, -1)
            state.fold[cluster] = target
            work += _pull(ties, state, cluster, 1)
    return work
