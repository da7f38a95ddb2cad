"""The verifier's own formulas for points, as docs/certificates.md states them.

Each places the points, adds up the gaps between two places, and turns that norm into a distance.
"""

import math
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from ammd_opt.core.arithmetic import arcsin, cos, sin, squared_lengths, sums
from ammd_opt.core.arrays import Flags, Floats, Ints
from ammd_opt.proofs.kernel.checks import require
from ammd_opt.proofs.kernel.graphs import Block
from ammd_opt.proofs.measuring import MARGIN, SCREENED_POINTS, Ruler, runs, screened

UNDERFLOW = 1e-290  # squares below about 1e-308 lose their digits
_FEW_DIMENSIONS = 8


def _angle(squared_chord: Floats) -> Floats:
    return 2 * arcsin(np.minimum(np.sqrt(squared_chord) / 2, 1))


# By the metric's name, without TSPLIB's _2D or _3D: the power of the gaps, and the distance.
_METRICS: dict[str, tuple[float, Callable[[Floats], Floats]]] = {
    "euclidean": (2, np.sqrt),
    "mahalanobis": (2, np.sqrt),
    "manhattan": (1, np.asarray),
    "chebyshev": (math.inf, np.asarray),
    "hamming": (0, np.asarray),
    "cosine": (2, lambda norm: norm / 2),
    "correlation": (2, lambda norm: norm / 2),
    "haversine": (2, lambda norm: 6371.0088 * _angle(norm)),
    "EUC": (2, lambda norm: np.floor(np.sqrt(norm) + 0.5)),
    "MAN": (1, lambda norm: np.floor(norm + 0.5)),
    "MAX": (math.inf, lambda norm: np.floor(norm + 0.5)),
    "CEIL": (2, lambda norm: np.ceil(np.sqrt(norm))),
    "ATT": (2, lambda norm: np.ceil(np.sqrt(norm / 10))),
    "GEO": (2, lambda norm: np.floor(6378.388 * _angle(norm) + 1.001)),  # only a bound
}


class Points(Ruler):
    def __init__(self, coordinates: Floats, metric: str) -> None:
        self.name, self.rows = metric.split("_")[0], coordinates
        self.power, self.distance = _METRICS[self.name]
        if metric == "mahalanobis":
            self.rows = _uncorrelated(coordinates)
        elif metric == "GEO":
            degrees = np.trunc(coordinates)
            self.rows = 3.141592 * (degrees + 5 * (coordinates - degrees) / 3) / 180

    def places(self, points: Ints) -> Floats:
        """A row for each coordinate."""
        rows = self.rows[points].astype(float)
        if self.name == "haversine":
            rows[rows[:, 1] >= 180, 1] -= 360
            rows[np.abs(rows[:, 0]) == 90, 1] = 0
            rows = np.radians(rows)
        if self.name in ("haversine", "GEO"):
            (cos_lat, cos_lon), (sin_lat, sin_lon) = cos(rows.T), sin(rows.T)
            return np.array([cos_lat * cos_lon, cos_lat * sin_lon, sin_lat])
        if self.name == "correlation":
            rows -= sums(rows / rows.shape[1])[:, None]
        if self.name in ("correlation", "cosine"):
            largest = np.abs(rows).max(axis=1)
            rows /= np.where(largest > 0, largest, 1)[:, None]
            rows /= np.sqrt(squared_lengths(rows)).clip(1)[:, None]
        return np.ascontiguousarray(rows.T)

    def norms(self, gaps: Iterable[Floats]) -> Floats:
        """Combine the gaps along each coordinate, in order. This overwrites them."""
        total, combine = None, np.maximum if self.power == math.inf else np.add
        for gap in gaps:
            (np.square if self.power == 2 else np.abs)(gap, out=gap)
            term = gap if self.power else np.sign(gap)
            total = term if total is None else combine(total, term, out=total)
        assert total is not None
        return total if self.power else total / self.rows.shape[1]

    def bound(self, norms: Floats) -> Floats:
        """No pair of at most this norm is further apart. The arc sine may step back a last bit."""
        return self.distance(norms * (1 + 1e-12) if self.name == "haversine" else norms)

    def between(self, sources: Ints, targets: Ints, limit: float = math.inf) -> Floats:
        if self.name == "GEO":
            (lat, lon), (to_lat, to_lon) = self.rows[sources].T[..., None], self.rows[targets].T
            q1, q2, q3 = cos(lon - to_lon), cos(lat - to_lat), cos(lat + to_lat)
            cosine = ((1 + q1) * q2 - (1 - q1) * q3) / 2
            return np.floor(6378.388 * _angle(2 - 2 * cosine.clip(-1, 1)) + 1)
        return self._apart(self.places(sources), self.places(targets))

    def _apart(self, here: Floats, there: Floats) -> Floats:
        return self.distance(self.norms(a[:, None] - b for a, b in zip(here, there, strict=True)))

    def close_pairs(self, points: Ints, limit: float) -> Flags:
        return _square(self.close_blocks(points, limit), len(points))

    def close_blocks(self, points: Ints, limit: float) -> Iterator[Block]:
        if self.power == 2 and self.rows.shape[1] > _FEW_DIMENSIONS:
            yield from self._by_products(points, limit)
            return
        places = self.places(points)
        for rows, columns in self._halves(places, places, limit):
            if self.name == "GEO":
                yield rows, columns, self.between(points[rows], points[columns]) <= limit
            else:
                yield rows, columns, self._apart(places[:, rows], places.take(columns, 1)) <= limit

    def boxes(self, cells: list[Ints]) -> tuple[Floats, Floats]:
        """The low and the high corners of the cells' bounding boxes."""
        require(self.power, "this metric has no cells")
        places, starts = self.places(np.concatenate(cells)), np.cumsum([0, *map(len, cells[:-1])])
        return np.minimum.reduceat(places, starts, 1), np.maximum.reduceat(places, starts, 1)

    def close_boxes(self, lows: Floats, highs: Floats, limit: float) -> Iterator[Block]:
        """Two boxes are close if their far corners are."""
        for rows, columns in self._halves(lows, highs, limit):
            spans = (
                np.maximum(high[columns] - low[rows, None], high[rows, None] - low[columns])
                for low, high in zip(lows, highs, strict=True)
            )
            yield rows, columns, self.bound(self.norms(spans)) <= limit

    def close_cells(self, cells: list[Ints], limit: float) -> Flags:
        return _square(self.close_boxes(*self.boxes(cells), limit), len(cells))

    def width(self, points: Ints, limit: float) -> float:
        """Norms, or their roots, obey the triangle inequality even where the distance does not."""
        places = self.places(points)
        radii = np.sort(self.norms(places - places[:, :1]))[-2:]
        ball = np.sqrt(radii).sum() ** 2 + UNDERFLOW if self.power == 2 else radii.sum()
        box = self.norms(np.ptp(places, axis=1)[:, None])
        return float(self.bound(np.minimum(ball * MARGIN, box))[0])

    def _halves(self, lows: Floats, highs: Floats, limit: float) -> Iterator[tuple[Ints, Ints]]:
        """Halve the boxes again and again. Each half keeps the columns that may be close to it."""
        waiting = [(np.arange(lows.shape[1]),) * 2] * bool(lows.size)
        reach = limit * MARGIN + 2 * (self.name == "GEO")  # whose `distance` can be 1 too high
        while waiting:
            rows, columns = waiting.pop()
            low, high = lows.take(rows, 1).min(axis=1), highs.take(rows, 1).max(axis=1)
            gaps = np.maximum(lows.take(columns, 1).T - high, low - highs.take(columns, 1).T)
            columns = columns[self.distance(self.norms(gaps.clip(0).T)) <= reach]
            if len(rows) <= min(64, 1 + 2**20 // len(columns)):
                yield rows, columns
            else:
                order = np.argpartition(lows[(high - low).argmax(), rows], len(rows) // 2)
                waiting += [(half, columns) for half in np.split(rows[order], [len(rows) // 2])]

    def _by_products(self, points: Ints, limit: float) -> Iterator[Block]:
        """|a - b|^2 is |a|^2 + |b|^2 - 2ab, but for rounding. Pairs in doubt are measured."""
        centred, origin = np.empty((len(points), self.rows.shape[1])), self.places(points[:1])
        for rows in runs(len(points), 1):
            centred[rows] = (self.places(points[rows]) - origin).T
        squares = np.einsum("ij,ij->i", centred, centred)
        for rows, columns in self._candidates(centred, squares, limit):
            sums = squares[rows, None] + squares[columns]
            there = centred if len(columns) == len(centred) else centred[columns]
            norms = sums - 2 * centred[rows] @ there.T
            error = sums * (len(origin) + 8) * 2.0**-48 + UNDERFLOW
            close = self.distance(norms + error) <= limit
            known = close | (self.distance((norms - error).clip(0)) > limit)
            again = np.flatnonzero(~(known & np.isfinite(norms)).all(axis=0))
            if len(again):
                close[:, again] = self.between(points[rows], points[columns[again]]) <= limit
            yield rows, columns, close

    def _candidates(
        self, centred: Floats, squares: Floats, limit: float
    ) -> Iterator[tuple[Ints, Ints]]:
        """Runs of rows, each with all the columns that may be close to it."""
        n, dimension = centred.shape
        norm = 2 * limit if self.name in ("cosine", "correlation") else limit * limit
        if (
            n < SCREENED_POINTS
            or not 1e-200 < (largest := squares.max()) < 1e200
            or norm > 4 * largest
        ):
            yield from ((rows, np.arange(n)) for rows in runs(n, n))
            return
        vectors = np.empty((n, dimension + 2), np.float32)
        np.divide(centred, math.sqrt(largest), out=vectors[:, :-2], casting="same_kind")
        # The margins are several times all rounding in 32 bits, and its underflow.
        error = (dimension + 16) * 2.0**-21
        marks = (squares * (1 - error) - norm * (1 + error) / 2) / largest / 2 - 1e-30
        for rows, _, columns in screened(vectors, marks.astype(np.float32)):
            yield rows, np.unique(columns)


class SharedColumns(Ruler):
    """Gower's distance, and the others under `--missing pairwise`. NaN is a missing cell.

    They break the triangle inequality, so there are no cells, balls or widths.
    """

    def __init__(self, columns: Floats, classes: Flags, metric: str) -> None:
        self.columns, self.metric = columns, metric
        self.classes = classes | (metric == "hamming")
        self.ranges = np.fmax.reduce(columns, axis=1) - np.fmin.reduce(columns, axis=1)

    def between(self, sources: Ints, targets: Ints, limit: float = math.inf) -> Floats:
        total, shared = np.zeros((2, len(sources), len(targets)))
        for column, is_class, span in zip(self.columns, self.classes, self.ranges, strict=True):
            terms = np.abs(column[sources, None] - column[targets])
            shared += ~np.isnan(terms)
            if is_class:
                terms = np.sign(terms)
            elif self.metric == "euclidean":
                terms *= terms
            elif self.metric == "gower" and span > 0:
                terms /= span
            total += np.fmax(terms, 0)
        if self.metric in ("gower", "hamming"):
            return total / shared
        scaled_up = total * len(self.columns) / shared
        return np.sqrt(scaled_up) if self.metric == "euclidean" else scaled_up


def _square(blocks: Iterator[Block], size: int) -> Flags:
    square = np.zeros((size, size), np.bool_)
    for rows, columns, close in blocks:
        square[rows[:, None], columns] = close
    return square


def _uncorrelated(coordinates: Floats) -> Floats:
    """Standardise each column, then take it out of the later ones. A dependent one becomes 0."""
    columns, n = np.array(coordinates.T, float, order="C"), len(coordinates)
    freedom = max(n - 1, 1)
    for column in columns:
        varies = column.min() < column.max()
        column[:] = np.ldexp(column, -np.frexp(np.abs(column).max())[1])
        column -= sums(column) / n
        column /= np.sqrt(sums((column - sums(column) / n) ** 2) / freedom) if varies else math.inf
    for at, column in enumerate(columns, start=1):
        spread = np.sqrt(sums(column * column) / freedom)
        column /= spread if spread >= 1e-6 else math.inf
        for later in runs(len(columns) - at, n):
            columns[at + later] -= sums(columns[at + later] * column)[:, None] / freedom * column
    return np.ascontiguousarray(columns.T)
