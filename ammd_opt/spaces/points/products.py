"""Close pairs in many dimensions, from products in 32 bits: |a - b|^2 = |a|^2 + |b|^2 - 2ab.

The points are turned so that their principal components come first. The first few then rule out
most pairs, and `cascade` goes on only where they do not. Where no turn helps, that is a plain
product.

All rounding together stays below (d + 16) 2^-24 (|a|^2 + |b|^2), in any order of adding. Twice that
is allowed for, and a pair that lies so near the threshold is measured.
"""

import math
from contextlib import ExitStack
from typing import NamedTuple

import numpy as np

from ammd_opt.bitsets.sparse import grouped
from ammd_opt.core.arrays import Flags, Float32s, Floats, Ints, Matrix
from ammd_opt.core.budget import Budget
from ammd_opt.core.compiling import kernel, loaded_module
from ammd_opt.core.limits import check_memory
from ammd_opt.core.locks import lock_for
from ammd_opt.spaces.distances import row_blocks
from ammd_opt.spaces.index.nearest import Nearest
from ammd_opt.spaces.index.neighbours import Candidates, Neighbours
from ammd_opt.spaces.index.ordering import kd_order
from ammd_opt.spaces.points.bands import first_norm
from ammd_opt.spaces.points.cascade import PANEL, QUERIES, STAGE, may_exceed
from ammd_opt.spaces.points.distances import PointDistances

_SAMPLED, _FOR_THE_CENTRE = 4_096, 512  # points
_THREADED_AXES = 100  # from which LAPACK shares out an eigendecomposition
_POINTS_PER_AXIS = 16  # with fewer, finding the components costs more than they save
_ORDERED_AXES = 8
_TURNED_BELOW = 0.7  # of the usual squared distance; above it the first axes rule out too little
_TERMS_PER_PART = 2**19
_MOST_PAIRS = 2**21  # of one call
# Smaller coordinates count as 0, as their products would be slow. `_TINY` covers what they add.
_NEGLIGIBLE, _TINY = 2.0**-60, 1e-22
_LARGEST = 1e24  # of a squared length, so that 32 bits never overflow


class OutOfRange(Exception):
    """The points differ too much in size for 32 bits."""


class _Hits(NamedTuple):
    """Pairs of a query's number and a vertex, with their rough norm."""

    queries: Ints
    vertices: Ints
    norms: Floats


class ProductNeighbours(Neighbours):
    """Its values are rough norms, in a unit that suits 32 bits."""

    distances: PointDistances
    strip_rows, exact_values = 64 * QUERIES, False

    def __init__(
        self, distances: PointDistances, points: Ints, around: float, budget: Budget, first: int = 0
    ) -> None:
        """So many `first` points stay the first vertices."""
        n, dimension, stages = len(points), distances.dimension, -(-distances.dimension // STAGE)
        check_memory(4.0 * n * stages * (STAGE + 1), f"the index of {n:,} points")
        may_turn = around < math.inf and n >= _POINTS_PER_AXIS * dimension
        sample = distances.places(points[:: 1 + n // (_SAMPLED if may_turn else _FOR_THE_CENTRE)])
        centre = sample.mean(axis=0)
        if not 1e-100 < (largest := float(np.abs(sample - centre).max())) < 1e100:
            raise OutOfRange
        self._unit, self._error = 2.0 ** math.frexp(largest)[1], (dimension + 16) * 2.0**-23
        axes, parts = (
            None,
            list(row_blocks(n, 1, PANEL * (1 + _TERMS_PER_PART // dimension // PANEL))),
        )
        sample = (sample - centre) / self._unit
        usual = 2 * float(np.square(sample).sum()) / len(sample)
        low = first_norm(distances.metric, around) / self._unit**2 < _TURNED_BELOW * usual
        if low and may_turn:
            axes = _principal_axes(sample)
            # Near points get near numbers, so that the pairs which need all stages share panels.
            leading = []
            for part in parts:
                budget.check()
                leading.append(distances.places(points[part]) @ axes[:, :_ORDERED_AXES])
            order = kd_order(np.concatenate(leading), budget)
            points = points[order[np.argsort(order >= first, kind="stable")]]
        super().__init__(distances, points, budget)
        self._panels = np.zeros((-(-n // PANEL), stages * (STAGE + 1) * PANEL), np.float32)
        self._squares = np.zeros(len(self._panels) * PANEL)

        def lay_out(part: slice) -> None:
            places = distances.places(points[part]) - centre
            places /= self._unit
            _lay_out(
                places if axes is None else places @ axes, part.start, self._panels, self._squares
            )

        budget.share(lay_out, parts)
        if not self._squares.max() < _LARGEST:
            raise OutOfRange

    def candidates(
        self, vertices: Ints, threshold: float, end: int, inward: bool = False
    ) -> Candidates:
        limit, vertices = self._limit(threshold), vertices[: self.strip_rows]
        while (hits := self._multiply(vertices, slice(0, end), limit, None)) is None:
            vertices = vertices[: 1 + len(vertices) // 4]
        work = len(vertices) * end * (1 + self.distances.dimension / 100) + 20 * len(hits.norms)
        return Candidates(vertices, *grouped(len(vertices), *hits), work)

    def are_close(self, found: Candidates, threshold: float) -> Flags:
        limit, close = self._limit(threshold), np.empty(len(found.values), np.bool_)
        doubtful = np.empty((3, len(close)), np.int64)
        size = _sort_out(found, self._squares, self._error, limit, close, doubtful)
        at, ones, others = doubtful[:, :size]
        close[at] = self.exactly(ones, others, found.values[at]) < threshold
        return close

    def exactly(self, ones: Ints, others: Ints, values: Floats) -> Floats:
        return self.distances.pairs(self.points[ones], self.points[others])

    def draw_nearer(self, sources: Ints, first: int, found: Nearest, budget: Budget) -> None:
        """Lower each vertex's distance in `found` where one of these other vertices is nearer.

        They are numbered from `first`. A negative distance stays. `found` may end early.
        """
        metric, limits = self.distances.metric, np.zeros(len(self._squares))
        # The first norm at a distance, found by the formula's inverse and then made safe.
        power = math.log2(metric.finish(np.array([2.0]))[0] / metric.finish(np.array([1.0]))[0])
        norms = (found.distance.clip(0) / metric.finish(np.array([1.0]))[0]) ** (1 / power)
        limits[: len(norms)] = np.minimum(norms * (1 + 1e-9) / self._unit**2, 8 * _LARGEST)

        def draw(part: slice) -> None:
            numbers = []
            for some in row_blocks(len(sources), 1, self.strip_rows):
                budget.check()
                hits = self._multiply(sources[some], part, 0.0, limits)
                assert hits is not None
                slack = self._error * (
                    self._squares[sources[some][hits.queries]] + self._squares[hits.vertices]
                )
                numbers.append(
                    (hits.queries + some.start, hits.vertices, hits.norms - slack - _TINY)
                )
            owners, vertices, least = map(np.concatenate, zip(*numbers, strict=True))
            owners, vertices = (each[least <= limits[vertices]] for each in (owners, vertices))
            distances = self.exactly(sources[owners], vertices, least)
            order = np.lexsort((owners, distances, vertices))
            best = order[np.flatnonzero(np.diff(vertices[order], prepend=-1))]
            best = best[distances[best] < found.distance[vertices[best]]]
            found.distance[vertices[best]] = distances[best]
            found.source[vertices[best]] = first + owners[best]

        width = min(_MOST_PAIRS // self.strip_rows, len(found.distance) // budget.threads + PANEL)
        budget.share(draw, list(row_blocks(len(found.distance), 1, width // PANEL * PANEL)))

    def _limit(self, threshold: float) -> float:
        return min(first_norm(self.distances.metric, threshold) / self._unit**2, 8 * _LARGEST)

    def _multiply(
        self, vertices: Ints, part: slice, limit: float, limits: Floats | None
    ) -> _Hits | None:
        """The pairs that may be below the limit, or a target's own. None if they are too many."""
        groups, rows = -(-len(vertices) // QUERIES), self._panels.shape[1] // PANEL
        padded = np.resize(vertices, groups * QUERIES)
        queries = self._panels.reshape(-1, rows, PANEL)[padded // PANEL, :, padded % PANEL]
        queries = (
            queries.reshape(groups, QUERIES, rows).transpose(0, 2, 1).reshape(groups, -1).copy()
        )
        marks = _marks(self._squares[padded], self._error, limit).reshape(groups, QUERIES)
        width = part.stop - part.start
        room = min(max(_MOST_PAIRS, width), len(vertices) * width) + QUERIES * PANEL
        hits = _Hits(np.empty(room, np.int64), np.empty(room, np.int64), np.empty(room))
        side = _Targets(
            self._panels,
            self._squares,
            self._error,
            part.start,
            part.stop,
            np.empty(0) if limits is None else limits,
        )
        size = _multiply(
            queries, marks, vertices, side, hits, np.empty((QUERIES + 1, PANEL), np.float32)
        )
        return (
            None
            if size < 0
            else _Hits(hits.queries[:size], hits.vertices[:size], hits.norms[:size])
        )


def _principal_axes(sample: Floats) -> Matrix[Floats]:
    """On one thread. LAPACK's threads meet at every row, which takes seconds on a busy machine."""
    covariance = sample.T @ sample
    with lock_for("threadpoolctl"), ExitStack() as stack:
        if len(covariance) >= _THREADED_AXES:
            stack.enter_context(loaded_module("threadpoolctl").threadpool_limits(1, "blas"))
        return np.linalg.eigh(covariance)[1][:, ::-1].copy()


def _marks(squares: Floats, error: float, limit: float) -> Float32s:
    """A pair can be below the limit only if its product exceeds the sum of its two marks."""
    return ((squares * (1 - error) - limit * (1 + 1e-6) - _TINY) / 2).astype(np.float32)


class _Targets(NamedTuple):
    """The vertices from `first` up to `end`. If they have `limits`, each hit lowers its own."""

    panels: Matrix[Float32s]
    squares: Floats
    error: float
    first: int
    end: int
    limits: Floats


@kernel
def _lay_out(places: Matrix[Floats], first: int, panels: Matrix[Float32s], squares: Floats) -> None:
    """`first` begins a panel."""
    for top in range(0, len(places), PANEL):
        panel, width = panels[(first + top) // PANEL], min(PANEL, len(places) - top)
        rests = squares[first + top :]
        for axis in range(places.shape[1] - 1, -1, -1):
            row = panel[(axis + axis // STAGE) * PANEL :]
            for lane in range(width if axis % STAGE == STAGE - 1 else 0):
                row[PANEL + lane] = math.sqrt(rests[lane]) if rests[lane] > _NEGLIGIBLE**2 else 0.0
            for lane in range(width):
                place = places[top + lane, axis]
                row[lane] = place if abs(place) > _NEGLIGIBLE else 0.0
                rests[lane] += place * place


@kernel
def _multiply(
    queries: Matrix[Float32s],
    marks: Matrix[Float32s],
    vertices: Ints,
    side: _Targets,
    hits: _Hits,
    out: Matrix[Float32s],
) -> int:
    """Returns the number of hits, or -1 if they are too many."""
    size, own, squares, limits = 0, out[QUERIES], side.squares, side.limits
    for left in range(side.first, side.end, PANEL):
        panel = side.panels[left // PANEL]
        for lane in range(PANEL):
            limit = limits[left + lane] * (1 + 1e-6) if len(limits) else 0.0
            mark = (squares[left + lane] * (1 - side.error) - limit) / 2
            own[lane] = mark if left + lane < side.end else np.inf
        for group in range(len(queries)):
            if not may_exceed(queries[group], panel, marks[group], own, out):
                continue
            if size + QUERIES * PANEL > len(hits.norms):
                return -1
            for number in range(group * QUERIES, min(group * QUERIES + QUERIES, len(vertices))):
                products, mark = out[number % QUERIES], marks[group, number % QUERIES]
                for lane in range(PANEL):
                    vertex = left + lane
                    if products[lane] - mark <= own[lane] or (
                        len(limits) and vertex == vertices[number]
                    ):
                        continue
                    both = squares[vertices[number]] + squares[vertex]
                    hits.queries[size], hits.vertices[size] = number, vertex
                    hits.norms[size] = norm = both - 2.0 * products[lane]
                    size += 1
                    if len(limits):
                        limits[vertex] = min(limits[vertex], norm + side.error * both + _TINY)
                        own[lane] = (
                            squares[vertex] * (1 - side.error) - limits[vertex] * (1 + 1e-6)
                        ) / 2
    return size


@kernel
def _sort_out(
    found: Candidates,
    squares: Floats,
    error: float,
    limit: float,
    close: Flags,
    doubtful: Matrix[Ints],
) -> int:
    """Flag the pairs below the limit, and list the position and the ends of each in doubt."""
    size, (starts, members) = 0, found.lists
    for row in range(len(starts) - 1):
        for at in range(starts[row], starts[row + 1]):
            close[at] = found.values[at] < limit
            if (
                abs(found.values[at] - limit)
                <= error * (squares[found.vertices[row]] + squares[members[at]]) + _TINY
            ):
                doubtful[0, size], doubtful[1, size], doubtful[2, size] = (
                    at,
                    found.vertices[row],
                    members[at],
                )
                size += 1
    return size
