"""The closest pair among some points."""

import math

import numpy as np

from ammd_opt.core.arrays import Ints
from ammd_opt.spaces.distances import Distances
from ammd_opt.spaces.points.bands import norm_band
from ammd_opt.spaces.points.metrics import SQUARES
from ammd_opt.spaces.points.tree import has_tree, kd_order

Pair = tuple[float, int, int]

_FEW_POINTS = 600
_RUN = 64


def closest_pair(distances: Distances, points: Ints) -> Pair:
    """The distance, its source and its target. There must be two points at least."""
    height = 1 if distances.costly_rows else 512
    boxed = distances if has_tree(distances) and len(points) > _FEW_POINTS else None
    if boxed is not None:
        # Runs of the k-d order are small boxes, and only those near each other are measured.
        height, points = _RUN, points[kd_order(boxed.places(points))]
        places, tops = boxed.places(points), np.arange(0, len(points), _RUN)
        low, high = (ends.reduceat(places, tops).T.copy() for ends in (np.minimum, np.maximum))
    best: Pair | None = None
    for run, top in enumerate(range(0, len(points), height)):
        sources, limit = points[top : top + height], math.inf if best is None else best[0]
        targets = points[top:] if distances.symmetric else np.roll(points, -top)
        if boxed is not None and limit < math.inf:
            reach = norm_band(boxed.metric, math.nextafter(limit, math.inf))[1]
            gaps = np.maximum(low[:, run:] - high[:, run, None], low[:, run, None] - high[:, run:])
            gaps = gaps.max(axis=0).clip(0)
            near = np.flatnonzero((gaps * gaps if boxed.metric.norm == SQUARES else gaps) <= reach)
            columns = (near[:, None] * _RUN + np.arange(_RUN)).reshape(-1)
            targets = targets[columns[columns < len(targets)]]
        block = distances.block(sources, targets, limit)
        # NaN rather than inf, as all the real pairs may be infinitely far apart.
        np.fill_diagonal(block, math.nan)
        value = float(np.fmin.reduce(block, axis=None))
        if best is None or value < limit:
            row, column = divmod(int((block == value).argmax()), len(targets))
            best = (value, int(sources[row]), int(targets[column]))
    assert best is not None
    return best


def shorter_way(distances: Distances, one: int, other: int) -> list[int]:
    """The two points, in the direction of their shorter distance."""
    if distances.symmetric:
        return [one, other]
    both = distances.block(np.array([one, other]), np.array([one, other]))
    return [one, other] if both[0, 1] <= both[1, 0] else [other, one]
