"""The pairs of points below a threshold, a few rows at a time and without a matrix."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ammd_opt.bitsets.sparse import Lists, starts_of
from ammd_opt.core.arrays import Flags, Floats, Ints
from ammd_opt.spaces.distances import Distances, row_blocks
from ammd_opt.spaces.graph.distances import GraphDistances
from ammd_opt.spaces.graph.nearby import Nearby
from ammd_opt.spaces.points.bands import norm_band
from ammd_opt.spaces.points.distances import PointDistances
from ammd_opt.spaces.points.metrics import SQUARES

_PRODUCT_DIMENSIONS = 24
# Fewer sources do not repay a narrowed copy of the targets.
_PRODUCT_SOURCES = 64
_PAIRS_PER_BLOCK = 2**20
# With up to so many pairs a row, each is measured, and not only those near the threshold.
_MEASURED_PER_ROW = 20


class ClosePairs(NamedTuple):
    """For each of the next sources, the places of its close targets, and their distances.

    `distances` is None where they were not all measured.
    """

    targets: Lists
    distances: Floats | None
    work: float

    def below(self, threshold: float) -> "ClosePairs":
        assert self.distances is not None
        return _kept(self.targets, self.distances, self.distances < threshold, 0)


def close_pairs(
    distances: Distances, sources: Ints, targets: Ints, threshold: float
) -> Iterator[ClosePairs]:
    """From source to target only."""
    return _pairs(distances, sources, targets, threshold, False)


def close_pairs_among(distances: Distances, points: Ints, threshold: float) -> Iterator[ClosePairs]:
    """Each close pair in one direction at least, with its distance unless that is dear."""
    return _pairs(distances, points, points, threshold, distances.symmetric)


def _pairs(
    distances: Distances, sources: Ints, targets: Ints, threshold: float, half: bool
) -> Iterator[ClosePairs]:
    """With `half`, a block of sources meets only the targets from its own first place on."""
    if isinstance(distances, GraphDistances) and not distances.has_matrix:
        return _by_searches(distances, sources, targets, threshold)
    if (
        isinstance(distances, PointDistances)
        and distances.metric.norm == SQUARES
        and distances.dimension >= _PRODUCT_DIMENSIONS
        and len(sources) >= _PRODUCT_SOURCES
    ):
        return _by_products(distances, sources, targets, threshold, half)
    return _by_blocks(distances, sources, targets, threshold, half)


def _kept(lists: Lists, values: Floats, kept: Flags, work: float) -> ClosePairs:
    targets = Lists(starts_of(kept)[lists.starts], lists.members[kept])
    return ClosePairs(targets, values[kept], work + 8 * len(kept))


def _lists(close: Flags, first: int) -> tuple[Lists, Ints]:
    places = np.flatnonzero(close)
    starts = np.searchsorted(places, np.arange(len(close) + 1) * close.shape[1])
    return Lists(starts, first + places % max(close.shape[1], 1)), places


def _by_blocks(
    distances: Distances, sources: Ints, targets: Ints, threshold: float, half: bool
) -> Iterator[ClosePairs]:
    for rows in row_blocks(len(sources), len(targets), _PAIRS_PER_BLOCK):
        block = distances.block(sources[rows], targets[(first := half * rows.start) :])
        lists, places = _lists(block < threshold, first)
        yield ClosePairs(lists, block.reshape(-1)[places], 5 * block.size + 10 * len(places))


def _by_searches(
    graph: GraphDistances, sources: Ints, targets: Ints, threshold: float
) -> Iterator[ClosePairs]:
    nearby, places = Nearby(graph.forward), np.full(graph.n, -1)
    places[targets] = np.arange(len(targets))
    while len(sources):
        (starts, nodes), lengths = nearby.within(sources, threshold * graph.scale * (1 + 1e-9))
        lists, values = Lists(starts, places[nodes]), lengths / graph.scale
        yield _kept(lists, values, (values < threshold) & (lists.members >= 0), 30 * len(nodes))
        sources = sources[len(starts) - 1 :]


def _by_products(
    distances: PointDistances, sources: Ints, targets: Ints, threshold: float, half: bool
) -> Iterator[ClosePairs]:
    """|a - b|^2 = |a|^2 + |b|^2 - 2ab in 32 bits, with the pairs that this cannot tell measured.

    In any order of adding, the error is below (d + 8) 2^-23 (|a|^2 + |b|^2). Twice that is allowed.
    """
    dimension, sure = distances.dimension, norm_band(distances.metric, threshold)[0]
    centre = distances.places(targets[:: 1 + len(targets) // 256]).mean(axis=0)
    largest = max(
        float(np.abs(distances.places(points[rows]) - centre).max())
        for points in (sources, targets)
        for rows in row_blocks(len(points), dimension)
    )
    if not 1e-100 < largest < 1e100:
        yield from _by_blocks(distances, sources, targets, threshold, half)
        return
    unit = 2.0 ** math.frexp(largest)[1]

    def narrowed(points: Ints) -> tuple[np.ndarray, np.ndarray]:
        places = np.empty((len(points), dimension), np.float32)
        for rows in row_blocks(len(points), dimension):
            places[rows] = (distances.places(points[rows]) - centre) / unit
        return places, np.einsum("ij,ij->i", places, places)

    there, there_squares = narrowed(targets)
    error, limit = (dimension + 8) * 2.0**-22, min(sure / unit**2, 8.0 * dimension)
    for rows in row_blocks(len(sources), max(len(targets), dimension), _PAIRS_PER_BLOCK):
        here, squares = narrowed(sources[rows])
        norms = (-2 * here) @ there[(first := half * rows.start) :].T
        norms += there_squares[first:] * np.float32(1 - error)
        slack = error * (squares.astype(float) + limit) + 1e-30
        lists, places = _lists(norms < (limit - squares + slack).astype(np.float32)[:, None], first)
        owners = places // norms.shape[1]
        highest = norms.reshape(-1)[places] + (squares + slack)[owners]
        doubtful = highest + 2 * error * there_squares[lists.members] >= limit
        doubtful |= (measured := half and len(places) <= _MEASURED_PER_ROW * len(here))
        values, open_places = np.zeros(len(places)), np.flatnonzero(doubtful)
        for run in np.split(open_places, np.flatnonzero(np.diff(owners[open_places])) + 1):
            source = sources[rows][owners[run[:1]]]
            values[run] = distances.block(source, targets[lists.members[run]]).reshape(-1)
        pairs = _kept(lists, values, values < threshold, norms.size * (2 + dimension / 40))
        yield pairs if measured else pairs._replace(distances=None)
