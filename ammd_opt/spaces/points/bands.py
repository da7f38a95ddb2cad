"""Which norms give a distance below a threshold."""

import math
from functools import lru_cache

import numpy as np

from ammd_opt.core.arrays import Floats, Ints
from ammd_opt.spaces.points.metrics import Metric


@lru_cache(maxsize=16)
def first_norm(metric: Metric, threshold: float) -> float:
    """The least norm whose bound reaches the threshold. Every smaller one is surely below it."""
    low, high = 0, _pattern(math.inf)
    while low < high:
        patterns = np.arange(low, high, -(-(high - low) // 256))
        with np.errstate(over="ignore"):
            short = int(np.count_nonzero(metric.bound(_norms(patterns)) < threshold))
        low = int(patterns[short - 1]) + 1 if short else low
        high = int(patterns[short]) if short < len(patterns) else high
    return float(_norms(np.array([low]))[0])


def first_norms(metric: Metric, distances: Floats) -> Floats:
    """For each distance the least norm that gives as much, found bit by bit."""
    short = np.full(len(distances), -1)
    for bit in range(62, -1, -1):
        tried = np.minimum(short + (1 << bit), _pattern(math.inf) - 1)
        with np.errstate(over="ignore"):
            short = np.where(metric.finish(_norms(tried)) < distances, tried, short)
    return _norms(short + 1)


@lru_cache(maxsize=16)
def norm_band(metric: Metric, threshold: float) -> tuple[float, float]:
    """Norms below the first give a distance below the threshold. From the second on, none does."""
    sure = first_norm(metric, threshold)
    if metric.formula is not None:
        # Its bound spares a metre, and the formula itself is good to less than another.
        return sure, (math.sqrt(sure) + 1e-6) ** 2
    if metric.margin == 1.0 or sure == math.inf:
        return sure, sure
    # The margin spans some thousands of floats, so each can be tried.
    norms = _norms(np.arange(_pattern(sure), _pattern(sure * metric.margin**3) + 2))
    short = metric.finish(norms) < threshold
    if short[-1]:
        return sure, math.inf
    return float(norms[short.argmin()]), float(norms[np.flatnonzero(short).max(initial=-1) + 1])


def _pattern(norm: float) -> int:
    """Floats that are not negative sort like their bit patterns."""
    return int(np.float64(norm).view(np.int64))


def _norms(patterns: Ints) -> Floats:
    return patterns.view(np.float64)
