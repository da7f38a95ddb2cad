"""Ways to shift and stretch points before they are measured.

None of them uses a matrix product, whose last bits would depend on the processor and on the number
of threads: a certificate must find the same distances again, and equal rows must stay equal.
"""

import numpy as np

from ammd_opt.core.arrays import Floats

# A column depends on the earlier ones if they leave less than this share of its spread unexplained.
# Rounding to 32 bits leaves about a tenth of it.
_INDEPENDENT = 1e-6


def row_factors(rows: Floats, centred: bool) -> Floats:
    """For each row a shift and two divisors that give it length 1. The first averts overflow."""
    shift = (rows / rows.shape[1]).sum(axis=1) if centred else np.zeros(len(rows))
    scaled = rows - shift[:, None]
    largest = np.abs(scaled).max(axis=1)
    largest[largest == 0] = 1.0
    scaled /= largest[:, None]
    length = np.sqrt(np.einsum("ij,ij->i", scaled, scaled))
    length[length == 0] = 1.0
    return np.column_stack([shift, largest, length])


def unit_rows(rows: np.ndarray, factors: Floats) -> Floats:
    places = rows - factors[:, :1]
    places /= factors[:, 1:2]
    places /= factors[:, 2:]
    return places


def standardised(coordinates: np.ndarray) -> Floats:
    """Each column with mean 0 and sample standard deviation 1. A constant column becomes 0."""
    columns = np.array(coordinates.T, np.float64, order="C")
    for column in columns:
        if column.min() == column.max():
            column[:] = 0.0
            continue
        # A power of two averts overflow, and changes no digit.
        np.ldexp(column, -np.frexp(np.abs(column).max())[1], out=column)
        column -= column.mean()
        column /= column.std(ddof=1)
    return columns.T


def whitened(coordinates: Floats) -> Floats:
    """Points whose sample covariance is the identity, by modified Gram-Schmidt on the columns.

    Their euclidean distances are the Mahalanobis distances of the coordinates. A column that is
    constant, or a linear function of the earlier ones, becomes 0.
    """
    columns = standardised(coordinates).T
    freedom = max(len(coordinates) - 1, 1)
    for at, column in enumerate(columns):
        spread = np.sqrt((column * column).sum() / freedom)
        if spread < _INDEPENDENT:
            column[:] = 0.0
            continue
        column /= spread
        for later in columns[at + 1 :]:
            later -= (later * column).sum() / freedom * column
    return columns.T
