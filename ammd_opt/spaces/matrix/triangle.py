"""Looking for three points that break the triangle inequality."""

from collections.abc import Sequence

import numpy as np

from ammd_opt.core.arrays import Floats
from ammd_opt.spaces.texts import quoted

EXHAUSTIVE_POINTS = 200
_SAMPLED_TRIPLES = EXHAUSTIVE_POINTS**3
# Sums of decimals differ from their exact value in the last bits, which breaks nothing.
_SLACK = 1 + 1e-14


def broken_triangle(matrix: Floats, exhaustive: bool = False) -> tuple[int, int, int] | None:
    """Points (a, b, c) with d(a, c) > d(a, b) + d(b, c), or None if none were found.

    Past `EXHAUSTIVE_POINTS`, unless `exhaustive`, only some rows a are tried, each through its
    nearest points b, where a short cut is most likely.
    """
    n = len(matrix)
    sampled = n > EXHAUSTIVE_POINTS and not exhaustive
    count = min(n, _SAMPLED_TRIPLES // (8 * n)) if sampled else n
    for start in np.linspace(0, n - 1, count).astype(int).tolist():
        row = matrix[start]
        vias = np.argpartition(row, 8)[:8] if sampled else np.arange(n)
        with np.errstate(over="ignore"):
            detours = row[vias, None] + matrix[vias]
            broken = detours.min(axis=0) * _SLACK < row
        if broken.any():
            end = int(broken.argmax())
            return start, int(vias[detours[:, end].argmin()]), end
    return None


def triangle_notices(matrix: Floats, labels: Sequence[str]) -> list[str]:
    triple = broken_triangle(matrix)
    if triple is None:
        return []
    a, b, c = triple
    return [
        f"the triangle inequality is broken: {quoted(labels[a])} to {quoted(labels[c])} is "
        f"{matrix[a, c]:.15g}, but by way of {quoted(labels[b])} it is {matrix[a, b]:.15g} + "
        f"{matrix[b, c]:.15g}. The distances are used as given; --closure takes shortest paths"
    ]
