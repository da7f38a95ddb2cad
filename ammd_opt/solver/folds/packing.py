"""Giving whole families to folds. A family is a component of the conflict graph."""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ammd_opt.bitsets.sparse import SparseRows, components, row_count
from ammd_opt.core.arrays import Floats, Ints, Matrix
from ammd_opt.core.budget import Budget
from ammd_opt.core.compiling import kernel
from ammd_opt.core.random import random_state
from ammd_opt.core.split import DROPPED
from ammd_opt.core.turns import finished
from ammd_opt.problem.folds import Shares, membership
from ammd_opt.solver.folds import programs
from ammd_opt.solver.folds.clusters import Weighted, parted

_MOVES = 300_000  # of the annealing that mends the greedy packing
_PROGRAM_SECONDS = 2.0
_MOST_CELLS = 10**7  # families times strata, for the program


class Effort(IntEnum):
    """The methods of packing, from the quickest. Only the last always decides, given time."""

    GREEDY = 0
    ANNEALING = 1
    PROGRAM = 2


class Packing(NamedTuple):
    """A split that drops nothing, or else whether it is proven that there is none."""

    fold: Ints | None
    is_impossible: bool = False


def families_of(graph: SparseRows) -> Ints:
    starts, members = components(graph, np.ones(row_count(graph), np.bool_))
    family = np.empty_like(members)
    family[members] = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
    return family


def filled(fold: Ints, family: Ints, shares: Shares, seed: int) -> Ints:
    """The split with some further families in it, each where it is needed most, largest first.

    The other points have the family -1.
    """
    if not (joining := family >= 0).any():
        return fold
    weights, sizes = membership(family, family.max() + 1) @ shares.strata, shares.sizes(fold)
    totals = np.maximum(sizes.sum(axis=1) + weights.sum(axis=0), 1)
    targets = totals[:, None] * np.array(shares.parts, float)
    order = np.random.default_rng(seed).permutation(weights.shape[0])
    order = order[np.argsort(-np.bincount(family[joining])[order], kind="stable")]
    chosen = np.zeros_like(order)
    _fill(Weighted.of(weights), order, targets, sizes, chosen)
    return np.where(joining, chosen[family], fold)


def packed(
    family: Ints, shares: Shares, budget: Budget, effort: Effort = Effort.PROGRAM
) -> Packing:
    """Counting goes first, and then each method up to this effort."""
    count = family.max() + 1
    weights = membership(family, count) @ shares.strata
    low, high = shares.limits(totals := weights.sum(axis=0))
    too_large = (weights.data > high.max(axis=1)[weights.indices]).any()
    if too_large or count < len(shares) or (low.sum(axis=1) > totals).any():
        return Packing(None, True)
    fold = filled(np.full(shares.n, DROPPED), family, shares, budget.seed)
    if shares.are_met(fold):
        return Packing(fold)
    if effort < Effort.ANNEALING:
        return Packing(None)
    start = np.empty(count, np.int64)
    start[family] = fold
    ties, sweeps = Weighted.of(csr_array((count, count))), min(3 + _MOVES // count, 3_000)
    mending = parted(
        ties, weights, shares, 0 * totals, start, (0.1, 0.1), sweeps, random_state(budget.seed)
    )
    if shares.are_met(fold := finished(mending, budget)[family]):
        return Packing(fold)
    if effort < Effort.PROGRAM or math.prod(weights.shape) > _MOST_CELLS:
        return Packing(None)
    chosen, bound = programs.packing(weights, shares, budget.within(_PROGRAM_SECONDS, 0.2))
    if chosen is not None and shares.are_met(chosen[family]):
        return Packing(chosen[family])
    return Packing(None, bound == -math.inf)


@kernel
def _fill(
    weights: Weighted, order: Ints, targets: Matrix[Floats], sizes: Matrix[Ints], chosen: Ints
) -> None:
    """Each family goes where it most lowers the squared errors of the sizes, over their targets."""
    for family in order:
        first, end, best = weights.starts[family], weights.starts[family + 1], -math.inf
        for fold in range(sizes.shape[1]):
            gain = 0.0
            for at in range(first, end):
                stratum, weight = weights.columns[at], weights.values[at]
                gain -= weight * (sizes[stratum, fold] + weight / 2) / targets[stratum, fold]
            if gain > best:
                chosen[family], best = fold, gain
        for at in range(first, end):
            sizes[weights.columns[at], chosen[family]] += weights.values[at]
