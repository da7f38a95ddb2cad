"""Distances that follow from coordinates."""

import math

import numpy as np

from ammd_opt.core.arrays import Floats, Ints
from ammd_opt.core.budget import Budget
from ammd_opt.spaces.distances import Distances
from ammd_opt.spaces.points.metrics import METRICS, Metric

_TERMS_PER_TASK = 2**21


class PointDistances(Distances):
    """Takes over checked coordinates, one row a point: finite, and fit for the named metric."""

    symmetric = True

    def __init__(self, coordinates: Floats, metric_name: str) -> None:
        self.coordinates = np.require(coordinates, np.float64, ["C", "W", "A"])
        self.metric_name = metric_name
        self.n = len(coordinates)
        self.triangle = self.metric.triangle
        self.embedded = np.ascontiguousarray(self.metric.embed(self.coordinates))

    @property
    def metric(self) -> Metric:
        return METRICS[self.metric_name]

    def block(self, sources: Ints, targets: Ints | None = None, limit: float = math.inf) -> Floats:
        # Readers and the verifier use this class too, and must not load Numba.
        from ammd_opt.spaces.points.norms import measure

        if targets is None:
            targets = np.arange(self.n)
        if self.metric.formula is not None:
            block = self.metric.formula(self.coordinates[sources], self.coordinates[targets])
            block[sources[:, None] == targets] = 0.0
            return block
        return self.metric.finish(measure(self.embedded, sources, targets, self.metric.norm))

    def _fill(self, matrix: Floats, budget: Budget) -> None:
        height = max(8, _TERMS_PER_TASK // self.embedded.size)

        def fill_rows(top: int) -> None:
            matrix[top : top + height] = self.block(np.arange(top, min(top + height, self.n)))

        budget.share(fill_rows, range(0, self.n, height))
