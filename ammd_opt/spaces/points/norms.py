"""The kernel that measures many pairs of points."""

import numpy as np
from numba import types

from ammd_opt.core.arrays import Floats, Ints
from ammd_opt.core.compiling import kernel, subroutine
from ammd_opt.spaces.points.metrics import DIFFERING, LARGEST, SQUARES, SUM

_LANES, _FEW_LANES = 64, 16
_NO_WIDE, _NO_NARROW = np.empty((0, 0)), np.empty((0, 0), np.float32)


def measure_from(
    here: np.ndarray,
    points: np.ndarray,
    factors: Floats | None,
    targets: Ints,
    norm: int,
    norms: Floats,
) -> None:
    """Write the norms from each row of `here` to the targets. 32-bit points may have `factors`."""
    narrow = points.dtype == np.float32
    lanes = _FEW_LANES * (1 + max(len(targets) - 1, 0) // _FEW_LANES)
    lanes = min(lanes, _LANES) if norm == SQUARES else _LANES
    _measure(
        np.ascontiguousarray(here, np.float64),
        _NO_WIDE if narrow else points,
        points if narrow else _NO_NARROW,
        _NO_WIDE if factors is None else factors,
        np.ascontiguousarray(targets, np.int64),
        norm,
        norms,
        np.zeros((points.shape[1], lanes)),
        np.empty(max(_LANES, points.shape[1])),
    )


def measure_pairs(points: np.ndarray, factors: Floats | None, ones: Ints, others: Ints) -> Floats:
    """The sum of squares between each of `ones` and its own of `others`, with the same bits."""
    narrow, norms = points.dtype == np.float32, np.empty(len(ones))
    tables = _NO_WIDE if narrow else points, points if narrow else _NO_NARROW
    ends = np.array([ones, others], np.int64)
    _measure_pairs(
        *tables,
        _NO_WIDE if factors is None else factors,
        ends,
        norms,
        np.empty((2, points.shape[1])),
    )
    return norms


def widened(rows: np.ndarray, factors: Floats, points: Ints) -> Floats:
    """`unit_rows` of these 32-bit points, with the same bits."""
    places = np.empty((len(points), rows.shape[1]))
    _widen_rows(rows, factors, np.ascontiguousarray(points, np.int64), places)
    return places


def cosine_factors(rows: np.ndarray) -> Floats:
    """`row_factors` of 32-bit rows that are not centred, with the same bits."""
    factors = np.zeros((len(rows), 3))
    _cosine_factors(rows, rows.view(np.int32), factors, np.empty(rows.shape[1]))
    return factors


@subroutine
def _widen(row: np.ndarray, factors: Floats, point: int, place: Floats) -> None:
    """The same steps as `unit_rows` takes, so the same bits."""
    if len(factors):
        shift, largest, length = factors[point, 0], factors[point, 1], factors[point, 2]
        for axis in range(len(row)):
            place[axis] = (row[axis] - shift) / largest / length
    else:
        for axis in range(len(row)):
            place[axis] = row[axis]


_TABLE, _INTS = types.float64[:, ::1], types.int64[::1]
_NARROW = types.Array(types.float32, 2, "C", readonly=True)


@kernel(
    types.void(
        _TABLE, _TABLE, _NARROW, _TABLE, _INTS, types.int64, _TABLE, _TABLE, types.float64[::1]
    )
)
def _measure(
    sources: Floats,
    wide: Floats,
    narrow: np.ndarray,
    factors: Floats,
    targets: Ints,
    norm: int,
    norms: Floats,
    tile: Floats,
    totals: Floats,
) -> None:
    """Vector lanes run across targets, so each pair still adds its terms in coordinate order.

    The targets are rows of `wide` or of `narrow`, whichever is not empty. Only squares may have
    a tile of fewer lanes.
    """
    dimension, lanes = tile.shape
    for left in range(0, len(targets), lanes):
        width = min(lanes, len(targets) - left)
        for lane in range(width):
            point = targets[left + lane]
            target = wide[point] if len(wide) else totals
            if len(narrow):
                _widen(narrow[point], factors, point, target)
            for axis in range(dimension):
                tile[axis, lane] = target[axis]
        for row in range(len(sources)):
            for lane in range(_LANES):
                totals[lane] = 0.0
            for axis in range(dimension):
                here, there = sources[row, axis], tile[axis]
                if lanes < _LANES:
                    for lane in range(lanes):
                        totals[lane] += (there[lane] - here) * (there[lane] - here)
                elif norm == SQUARES:
                    for lane in range(_LANES):
                        totals[lane] += (there[lane] - here) * (there[lane] - here)
                elif norm == SUM:
                    for lane in range(_LANES):
                        totals[lane] += abs(there[lane] - here)
                elif norm == LARGEST:
                    for lane in range(_LANES):
                        totals[lane] = max(totals[lane], abs(there[lane] - here))
                else:
                    for lane in range(_LANES):
                        totals[lane] += there[lane] != here
            if norm == DIFFERING:
                for lane in range(width):
                    totals[lane] /= dimension
            written = norms[row, left:]
            for lane in range(width):
                written[lane] = totals[lane]


@kernel(types.void(_NARROW, _TABLE, _INTS, _TABLE))
def _widen_rows(rows: np.ndarray, factors: Floats, points: Ints, places: Floats) -> None:
    for at in range(len(points)):
        _widen(rows[points[at]], factors, points[at], places[at])


@kernel(
    types.void(_NARROW, types.Array(types.int32, 2, "C", readonly=True), _TABLE, types.float64[::1])
)
def _cosine_factors(rows: np.ndarray, bits: np.ndarray, factors: Floats, squares: Floats) -> None:
    """The squares are added in the order of `squared_lengths`."""
    dimension = len(squares)
    whole = dimension - dimension % 8
    for point in range(len(rows)):
        # Without their signs, floats are in the order of their bits, and those fit vector lanes.
        row, own, most = rows[point], bits[point], 0
        for axis in range(dimension):
            most = max(most, own[axis] & 0x7FFFFFFF)
        largest = np.float64(np.int32(most).view(np.float32)) if most else 1.0
        for axis in range(dimension):
            scaled = row[axis] / largest
            squares[axis] = scaled * scaled
        even = odd = 0.0
        for axis in range(0, whole, 2):
            even, odd = even + squares[axis ^ 6], odd + squares[axis ^ 7]
        for axis in range(whole, dimension, 2):
            even += squares[axis]
            odd += squares[axis + 1] if axis + 1 < dimension else 0.0
        factors[point, 1], factors[point, 2] = largest, np.sqrt(even + odd) if most else 1.0


@kernel(types.void(_TABLE, _NARROW, _TABLE, types.int64[:, ::1], types.float64[::1], _TABLE))
def _measure_pairs(
    wide: Floats, narrow: np.ndarray, factors: Floats, ends: Ints, norms: Floats, places: Floats
) -> None:
    for at in range(len(norms)):
        one, other, total = places[0], places[1], 0.0
        if len(wide):
            one, other = wide[ends[0, at]], wide[ends[1, at]]
        else:
            _widen(narrow[ends[0, at]], factors, ends[0, at], one)
            _widen(narrow[ends[1, at]], factors, ends[1, at], other)
        for axis in range(len(one)):
            total += (other[axis] - one[axis]) * (other[axis] - one[axis])
        norms[at] = total
