"""The radii that the paper's methods try: the unique positive distances, ascending."""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from ammd_opt.core.arrays import Flags, Floats, Ints, Matrix
from ammd_opt.core.budget import Budget
from ammd_opt.core.compiling import kernel
from ammd_opt.spaces.index.rows import Rows

_VALUES_PER_PART = 2**21
_LARGEST_COUNTED = 2**20
_SAMPLED_ROWS = 4


def unique_distances(matrix: Floats, points: Ints, budget: Budget) -> Floats:
    counted = counted_distances(matrix, points, budget)
    return _sorted_distances(matrix, points, budget) if counted is None else counted


def counted_distances(matrix: Floats, points: Ints, budget: Budget) -> Floats | None:
    """One pass and no sort, where all distances are small whole numbers; else None."""
    seen = np.zeros(min(_LARGEST_COUNTED, 16 * len(points) ** 2), np.bool_)
    for part in _parts(points):
        budget.check()
        if not _count(matrix, part, points, seen):
            return None
    values = np.flatnonzero(seen[1:]) + 1.0
    return np.where(values == len(seen) - 1, math.inf, values)


def _sorted_distances(matrix: Floats, points: Ints, budget: Budget) -> Floats:
    """Sorted in parts and merged range by range, so that no step outlasts a deadline by much."""
    runs: list[Floats] = []
    budget.share(lambda part: runs.append(np.unique(matrix[part[:, None], points])), _parts(points))
    samples = np.unique(np.concatenate([[0.0, math.inf], *(run[::1024] for run in runs)]))
    merged = []
    for low, high in pairwise([*samples[: -1 : _VALUES_PER_PART // 1024], math.inf]):
        budget.check()
        within = [run[slice(*run.searchsorted([low, high], side="right"))] for run in runs]
        # The stable sort merges runs that are already in order.
        values = np.sort(np.concatenate([[low], *within]), kind="stable")
        merged.append(values[1:][values[1:] != values[:-1]])
    return np.concatenate(merged)


def sampled_distances(rows: Rows, points: Ints, picks: Ints, budget: Budget) -> Floats:
    """Only the distances from and to a few picks, for when all are too many to sort."""
    found = []
    for pick in picks[:_SAMPLED_ROWS].tolist():
        budget.check()
        found += [row[points] for row in rows.of(pick)]
    values = np.unique(np.concatenate(found))
    return values[values > 0]


def bisect(first: int, last: int, succeeds: Callable[[int], bool]) -> int:
    """The paper's binary search. Returns the last rank that succeeded, or `first` - 1."""
    while first <= last:
        middle = (first + last) // 2
        if succeeds(middle):
            first = middle + 1
        else:
            last = middle - 1
    return first - 1


def _parts(points: Ints) -> list[Ints]:
    height = max(1, _VALUES_PER_PART // len(points))
    return [points[top : top + height] for top in range(0, len(points), height)]


@kernel
def _count(matrix: Matrix[Floats], sources: Ints, targets: Ints, seen: Flags) -> bool:
    """The last flag stands for inf. False at the first distance that has no flag."""
    last = float(len(seen) - 1)
    for source in sources:
        row = matrix[source]
        for target in targets:
            value = row[np.uint64(target)]
            flag = np.int64(min(value, last))
            if (flag != value or value == last) and value != math.inf:
                return False
            seen[np.uint64(flag)] = True
    return True
