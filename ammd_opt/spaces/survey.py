"""The facts about a space that `info` prints."""

import math
from typing import Any

import numpy as np

from ammd_opt.core.arrays import Floats, Ints
from ammd_opt.core.budget import Budget
from ammd_opt.core.result import plain_number
from ammd_opt.spaces.distances import Distances
from ammd_opt.spaces.indexes import index_of
from ammd_opt.spaces.matrix.triangle import broken_triangle
from ammd_opt.spaces.space import Space

_ALL_PAIRS = 6_000  # points
_ALL_TRIPLES = 1_000
_SAMPLE = 1_000
_STEPS = 3 * 10**9  # of measuring or of searching for paths


def survey(space: Space) -> dict[str, Any]:
    """Size, range, unique distances, asymmetry and the triangle inequality, fit for JSON.

    On a large input, `sample` is the number of points, drawn with a fixed seed, that the figures
    come from. Otherwise it is None.
    """
    distances = space.distances
    points = _surveyed_points(distances)
    sampled = len(points) < space.n
    matrix = distances.block(points, points) if sampled else distances.matrix(Budget())
    facts: dict[str, Any] = {
        "schema": 1,
        "input": space.origin.name,
        "format": space.origin.format,
        "read_as": space.origin.description,
        "assumed": list(space.origin.assumed),
        "n": space.n,
        "sample": len(points) if sampled else None,
    }
    facts |= _range(matrix) | _asymmetry(matrix, distances.symmetric)
    if sampled and facts["symmetric"] and not distances.symmetric:
        facts["symmetric"] = None
    facts |= _triangle(space, matrix, points)
    return facts | {"options": dict(space.origin.options), "notices": list(space.notices)}


def _surveyed_points(distances: Distances) -> Ints:
    n = distances.n
    most = n if distances.has_matrix else index_of(distances).affordable(_STEPS)
    if n <= min(most, _ALL_PAIRS):
        return np.arange(n)
    size = min(n, _SAMPLE, max(most // 10, 10))
    return np.sort(np.random.default_rng(0).choice(n, size, replace=False))


def _range(matrix: Floats) -> dict[str, Any]:
    values = matrix[~np.eye(len(matrix), dtype=np.bool_)]
    values.sort()
    finite = int(np.searchsorted(values, math.inf))
    return {
        "smallest": plain_number(float(values[0])) if len(values) else None,
        "largest": plain_number(float(values[-1])) if len(values) else None,
        "largest_finite": plain_number(float(values[finite - 1])) if finite else None,
        "unique_distances": int(np.count_nonzero(values[1:] != values[:-1])) + bool(len(values)),
        "zero_pairs": int(np.searchsorted(values, 0, side="right")),
        "infinite_pairs": len(values) - finite,
    }


def _asymmetry(matrix: Floats, known_symmetric: bool) -> dict[str, Any]:
    """The least e with d(u, v) <= (1 + e) d(v, u) for all pairs, and the share that differ."""
    ratio, differing = 1.0, 0
    for at in range(0 if known_symmetric else len(matrix)):
        there, back = matrix[at, :at], matrix[:at, at]
        differs = there != back
        differing += int(differs.sum())
        with np.errstate(divide="ignore", over="ignore"):
            ratios = np.maximum(there, back)[differs] / np.minimum(there, back)[differs]
        ratio = max(ratio, float(ratios.max(initial=1.0)))
    return {
        "symmetric": not differing,
        "asymmetry": plain_number(ratio - 1),
        "asymmetric_share": differing / max(1, math.comb(len(matrix), 2)),
    }


def _triangle(space: Space, matrix: Floats, points: Ints) -> dict[str, Any]:
    """True or False where that is certain, and None where a sample showed no fault."""
    if space.distances.triangle:
        return {"triangle_inequality": True, "broken_triple": None}
    exhaustive = len(matrix) <= _ALL_TRIPLES
    triple = broken_triangle(matrix, exhaustive)
    if triple is None:
        holds = True if exhaustive and len(matrix) == space.n else None
        return {"triangle_inequality": holds, "broken_triple": None}
    labels = [space.labels[points[at]] for at in triple]
    return {"triangle_inequality": False, "broken_triple": labels}
