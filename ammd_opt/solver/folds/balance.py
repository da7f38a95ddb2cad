"""How far the folds are from their shares, kept up to date while a search moves points."""

import math
from typing import NamedTuple

import numpy as np

from ammd_opt.core.arrays import Floats, Ints, Matrix
from ammd_opt.core.compiling import kernel, subroutine
from ammd_opt.problem.folds import Shares

_ROUNDING = 1e-9


class Balance(NamedTuple):
    """Each stratum has `loose` points too, which will later go wherever they are needed.

    Its `excess` is the number of points that are in the wrong fold even so.
    """

    sizes: Matrix[Ints]
    loose: Ints
    least: Floats
    most: Floats
    excess: Ints  # of each stratum, and last of all together
    price: Floats  # of one point of excess, in the unit of the search's cost


def balance_of(shares: Shares, sizes: Matrix[Ints], loose: Ints, price: float) -> Balance:
    limits = np.array(shares.least, float), np.array(shares.most, float)
    balance = Balance(sizes, loose, *limits, np.zeros(len(sizes) + 1, np.int64), np.array([price]))
    _weigh_all(balance)
    return balance


@subroutine
def reweigh(balance: Balance, stratum: int) -> None:
    """Call it once the stratum's sizes have changed."""
    sizes, kept, over, under = balance.sizes[stratum], balance.loose[stratum], 0, 0
    for size in sizes:
        kept += size
    for fold in range(len(sizes)):
        least = max(math.floor(balance.least[fold] * kept + _ROUNDING), int(stratum == 0))
        over += max(sizes[fold] - math.ceil(balance.most[fold] * kept - _ROUNDING), 0)
        under += max(least - sizes[fold], 0)
    excess = over + max(under - balance.loose[stratum], 0)
    balance.excess[-1] += excess - balance.excess[stratum]
    balance.excess[stratum] = excess


@subroutine
def reprice(balance: Balance, step: float) -> None:
    """The price rises while the shares are missed, and falls while they are met."""
    price = balance.price[0] * (step if balance.excess[-1] else 1 / step)
    balance.price[0] = min(max(price, 1e-3), 1e3)


@kernel
def _weigh_all(balance: Balance) -> None:
    for stratum in range(len(balance.sizes)):
        reweigh(balance, stratum)
