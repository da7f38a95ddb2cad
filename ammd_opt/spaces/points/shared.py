"""The kernel that measures pairs of points on the columns that they share."""

import numpy as np

from ammd_opt.core.arrays import Floats, Matrix
from ammd_opt.core.compiling import kernel

_LANES = 512


def mean_terms(
    here: Floats, there: Floats, divisors: Floats, squared: bool, factor: int, means: Floats
) -> None:
    """Write `factor` times the mean term from each point of `here` to each of `there`.

    Both have a row for each column. A term is the gap over the column's divisor, or its square.
    Under the divisor 0, it is 1 if the values differ.
    """
    _mean_terms(here, there, divisors, squared, factor, means, np.empty((2, _LANES)))


@kernel
def _mean_terms(
    here: Matrix[Floats],
    there: Matrix[Floats],
    divisors: Floats,
    squared: bool,
    factor: int,
    means: Matrix[Floats],
    room: Matrix[Floats],
) -> None:
    """Vector lanes run across targets, so each pair adds its terms in the order of the columns."""
    totals, counts = room[0], room[1]
    for left in range(0, there.shape[1], _LANES):
        width = min(_LANES, there.shape[1] - left)
        for source in range(here.shape[1]):
            for lane in range(width):
                totals[lane] = counts[lane] = 0.0
            for column in range(len(divisors)):
                own, others, divisor = here[column, source], there[column, left:], divisors[column]
                for lane in range(width):
                    gap = abs(others[lane] - own)
                    if divisor == 0:
                        term = 1.0 if gap > 0 else 0.0
                    else:
                        term = gap * gap if squared else gap / divisor
                    totals[lane] += term if gap == gap else 0.0
                    counts[lane] += 1.0 if gap == gap else 0.0
            written = means[source, left:]
            for lane in range(width):
                written[lane] = totals[lane] * factor / counts[lane]
