"""Ways to shift and stretch points before they are measured.

All add up in a fixed order, and none uses a matrix product, whose last bits would depend on the
processor: a certificate must find the same distances again, and equal rows must stay equal.
"""

import numpy as np

from ammd_opt.core.arithmetic import squared_lengths, sums
from ammd_opt.core.arrays import Floats
from ammd_opt.spaces.distances import row_blocks

# A column depends on the earlier ones if they leave less than this share of its spread unexplained.
# Rounding to 32 bits leaves about a tenth of it.
_INDEPENDENT = 1e-6


def row_factors(rows: Floats, centred: bool) -> Floats:
    """For each row a shift and two divisors that give it length 1. The first averts overflow."""
    shift = sums(rows / rows.shape[1]) if centred else np.zeros(len(rows))
    scaled = rows - shift[:, None]
    largest = np.abs(scaled).max(axis=1)
    largest[largest == 0] = 1.0
    scaled /= largest[:, None]
    length = np.sqrt(squared_lengths(scaled))
    length[length == 0] = 1.0
    return np.column_stack([shift, largest, length])


def unit_rows(rows: np.ndarray, factors: Floats) -> Floats:
    places = rows - factors[:, :1]
    places /= factors[:, 1:2]
    places /= factors[:, 2:]
    return places


def standardised(coordinates: np.ndarray, fitted: int | None = None) -> Floats:
    """Each column with mean 0 and sample standard deviation 1. A constant column becomes 0.

    With `fitted`, that holds for so many rows, and the later ones are moved in the same way.
    """
    columns = np.array(coordinates.T, np.float64, order="C")
    n = fitted or len(coordinates)
    for part in row_blocks(*columns.shape):
        block = columns[part]
        own = block[:, :n]
        block[own.min(axis=1) == own.max(axis=1)] = 0.0
        # A power of two averts overflow, and changes no digit.
        np.ldexp(block, -np.frexp(np.abs(own).max(axis=1))[1][:, None], out=block)
        block -= sums(own)[:, None] / n
        deviations = own - sums(own)[:, None] / n
        spread = np.sqrt(sums(np.square(deviations, out=deviations)) / max(n - 1, 1))
        block /= np.where(spread > 0, spread, 1.0)[:, None]
    return columns.T


def standardised_with_gaps(coordinates: np.ndarray) -> Floats:
    """The same over the cells that are not NaN."""
    columns = np.array(coordinates.T, np.float64, order="C")
    for column in columns:
        present = ~np.isnan(column)
        column[present] = standardised(column[present, None])[:, 0]
    return columns.T


def whitened(coordinates: Floats, fitted: int | None = None) -> Floats:
    """Points whose sample covariance is the identity, by modified Gram-Schmidt on the columns.

    Their euclidean distances are the Mahalanobis distances of the coordinates. A column that is
    constant, or a linear function of the earlier ones, becomes 0. `fitted` is as above.
    """
    columns, n = standardised(coordinates, fitted).T, fitted or len(coordinates)
    freedom = max(n - 1, 1)
    for at, column in enumerate(columns):
        spread = np.sqrt(sums(column[:n] * column[:n]) / freedom)
        if spread < _INDEPENDENT:
            column[:] = 0.0
            continue
        column /= spread
        later = columns[at + 1 :]
        for part in row_blocks(*later.shape):
            later[part] -= sums(later[part, :n] * column[:n])[:, None] / freedom * column
    return columns.T
