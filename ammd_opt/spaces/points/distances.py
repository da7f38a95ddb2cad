"""Distances that follow from coordinates."""

import math
import zlib

import numpy as np
from numpy.typing import NDArray

from ammd_opt.core.arrays import Floats, Ints
from ammd_opt.core.errors import InputError
from ammd_opt.core.locks import cached_property
from ammd_opt.spaces.distances import Distances, row_blocks
from ammd_opt.spaces.points.metrics import METRICS, Metric
from ammd_opt.spaces.points.scaling import row_factors, unit_rows

Coordinates = NDArray[np.floating]  # 32 or 64 bits

# Up to here 32-bit coordinates are widened, so that cells and trees meet one type only.
_FEW_DIMENSIONS = 16
# Up to here the factors of the cosine wait for their first use, when a kernel may find them.
_FEW_NUMBERS = 2**18


class PointDistances(Distances):
    """Keeps checked coordinates, one row a point: finite, and fit for the named metric.

    Many 32-bit coordinates stay as they are, and are widened and embedded as they are measured.
    That gives the same bits as widening them first.
    """

    symmetric = True
    _checksum: int | None = None
    _waiting = False  # whether `_factors` are still to be found

    def __init__(self, coordinates: Coordinates, metric_name: str) -> None:
        self.metric_name = metric_name
        self.n = len(coordinates)
        self.triangle = self.metric.triangle
        self._factors: Floats | None = None
        narrow = coordinates.dtype == np.float32 and coordinates.shape[1] > _FEW_DIMENSIONS
        if narrow and not self.metric.needs_copy:
            self.coordinates = self._rows = np.require(coordinates, np.float32, ["C", "A"])
            if metric_name == "cosine" and coordinates.size <= _FEW_NUMBERS:
                self._factors, self._waiting = np.empty((0, 3)), True
            elif (factors := self.metric.factors) is not None:
                blocks = (self._rows[rows] for rows in row_blocks(*self._rows.shape))
                self._factors = np.concatenate([factors(rows.astype(float)) for rows in blocks])
        else:
            self.coordinates = np.require(coordinates, np.float64, ["C", "W", "A"])
            self._rows = np.ascontiguousarray(self.metric.embed(self.coordinates))
        self.dimension: int = self._rows.shape[1]  # of the embedded points
        self.pair_cost = self.dimension

    @property
    def metric(self) -> Metric:
        return METRICS[self.metric_name]

    @cached_property
    def embedded(self) -> np.ndarray:
        """All embedded points. Above 16 dimensions use `places` and `dimension` instead: there
        this may have 32 bits, or be a copy twice the size of the input."""
        return self._rows if self._factors is None else self.places(slice(None))

    def places(self, points: Ints | slice) -> Floats:
        """These embedded points, in 64 bits. Callers must not write to them."""
        if self._factors is None:
            return np.asarray(self._rows[points], np.float64)
        if self._waiting:
            self._factors, self._waiting = row_factors(self._rows.astype(float), False), False
        return unit_rows(self._rows[points], self._factors[points])

    def _find_factors_by_kernel(self) -> None:
        if self._waiting:
            from ammd_opt.spaces.points.norms import cosine_factors

            self._factors, self._waiting = cosine_factors(self._rows), False

    def watch(self) -> None:
        """The coordinates are still the caller's, so note what they are now."""
        self._checksum = zlib.crc32(self.coordinates.data)

    def check_unchanged(self) -> None:
        if self._checksum is not None and self._checksum != zlib.crc32(self.coordinates.data):
            raise InputError(
                "the array of points has changed since the space was made from it, and one so "
                "large is not copied. Call Space.from_points again."
            )

    def norms(self, sources: Ints, targets: Ints) -> Floats:
        """The metric's norm between the embedded points, from which `finish` gives the distance."""
        # Readers and the verifier use this class too, and must not load Numba.
        from ammd_opt.spaces.points.norms import measure_from, widened

        self._find_factors_by_kernel()
        norms = np.empty((len(sources), len(targets)))
        for rows in row_blocks(len(sources), self.dimension):
            some, factors = sources[rows], self._factors
            here = self.places(some) if factors is None else widened(self._rows, factors, some)
            measure_from(here, self._rows, factors, targets, self.metric.norm, norms[rows])
        return norms

    def pairs(self, ones: Ints, others: Ints) -> Floats:
        """From each of `ones` to its own of `others`. Only for metrics that add up squares."""
        from ammd_opt.spaces.points.norms import measure_pairs

        self._find_factors_by_kernel()
        return self.metric.finish(measure_pairs(self._rows, self._factors, ones, others))

    def block(self, sources: Ints, targets: Ints | None = None, limit: float = math.inf) -> Floats:
        if targets is None:
            targets = np.arange(self.n)
        if self.metric.formula is not None:
            block = self.metric.formula(self.coordinates[sources], self.coordinates[targets])
            block[sources[:, None] == targets] = 0.0
            return block
        return self.metric.finish(self.norms(sources, targets))
