"""How far apart the points of a group can be, told without measuring their pairs."""

import math

import numpy as np

from ammd_opt.core.arrays import Floats, Ints
from ammd_opt.core.budget import Budget
from ammd_opt.spaces.distances import row_blocks
from ammd_opt.spaces.fingerprints.distances import FingerprintDistances
from ammd_opt.spaces.graph.distances import GraphDistances
from ammd_opt.spaces.points.distances import PointDistances
from ammd_opt.spaces.points.metrics import SQUARES
from ammd_opt.spaces.points.norms import measure
from ammd_opt.traversal.rows import Rows

# Rounding moves a sum of ten million terms by about 1e-9 of its size.
MARGIN = 1 + 1e-8
# Squares below about 1e-308 lose their digits, which no factor makes up for.
UNDERFLOW = 1e-290
_BOX_DIMENSION = 8
_FEW_POINTS = 32
_TERMS_PER_PART = 2**16


def diameter_bound(rows: Rows, centre: int, group: Ints) -> float:
    """No two points of the group have a larger dmin."""
    distances = rows.distances
    if len(group) < 2:
        return 0.0
    if isinstance(distances, PointDistances | FingerprintDistances) and len(group) <= _FEW_POINTS:
        return float(distances.among(group).max())
    if isinstance(distances, PointDistances):
        return float(distances.metric.bound(np.array([_norm_bound(distances, centre, group)]))[0])
    if not distances.triangle:
        return math.inf
    outward, inward = (row[group] for row in rows.of(centre))
    # Any pair can travel by the centre, and its shorter way takes at most half the round trip.
    bound = min(float(inward.max() + outward.max()), sum(_two_largest(inward + outward)) / 2)
    if isinstance(distances, GraphDistances) and distances.exact_sums and bound < 2**40:
        # Every path is a whole number of units long.
        return math.floor(bound * distances.scale * MARGIN) / distances.scale
    return min(bound * MARGIN, 1.0 if isinstance(distances, FingerprintDistances) else math.inf)


def spread_bound(distances: PointDistances, points: Ints, count: int, budget: Budget) -> float:
    """No `count` of the points score more. In many dimensions this beats boxes and balls.

    The squared distances of all pairs add up to at most `count` times the squared distances to any
    centre, and the closest pair is no further apart than the mean pair.
    """
    if distances.metric.norm != SQUARES:
        return math.inf
    n = distances.n
    with np.errstate(over="ignore", invalid="ignore"):
        centre, squares = spread_centre(distances), np.empty(n)
        for part in row_blocks(n, distances.dimension, _TERMS_PER_PART):
            budget.check()
            offsets = distances.places(part) - centre
            squares[part] = np.einsum("ij,ij->i", offsets, offsets)
        total = np.partition(squares[points], -count)[-count:].sum()
        norm = 2 * total / (count - 1) * MARGIN + UNDERFLOW
    return float(distances.metric.bound(np.array([norm]))[0]) if norm < math.inf else math.inf


def spread_centre(distances: PointDistances) -> Floats:
    """Unit vectors are best seen from the origin, other points from their middle."""
    centre = distances.places(slice(None, None, max(1, distances.n // 4096))).mean(axis=0)
    return centre * (distances.metric.factors is None or centre @ centre >= 0.25)


def _norm_bound(distances: PointDistances, centre: int, group: Ints) -> float:
    """Norms obey the triangle inequality even where the rounded or cosine distance does not."""
    metric = distances.metric
    first, second = _two_largest(distances.norms(np.array([centre]), group)[0])
    if metric.norm == SQUARES:
        ball = (first + second + 2 * math.sqrt(first) * math.sqrt(second)) * MARGIN + UNDERFLOW
    else:
        ball = (first + second) * MARGIN
    if not metric.has_boxes:
        # These norms are shares of the coordinates.
        return min(ball, 1.0)
    if distances.dimension > _BOX_DIMENSION and first > 0:
        return ball
    # Rounding is monotone, so the norm that measures the pairs needs no margin on the corners.
    members = np.ascontiguousarray(distances.places(group).T)
    corners = np.array([members.min(axis=1), members.max(axis=1)])
    return min(ball, float(measure(corners, np.array([0]), np.array([1]), metric.norm)[0, 0]))


def _two_largest(values: Floats) -> tuple[float, float]:
    second, first = np.partition(values, -2)[-2:].tolist()
    return first, second
