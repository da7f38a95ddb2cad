"""The kernel that measures many pairs of points."""

import numpy as np
from numba import types

from ammd_opt.core.arrays import Floats, Ints
from ammd_opt.core.compiling import kernel, subroutine
from ammd_opt.spaces.points.metrics import DIFFERING, LARGEST, SQUARES, SUM

_LANES = 64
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
    _measure(
        np.ascontiguousarray(here, np.float64),
        _NO_WIDE if narrow else points,
        points if narrow else _NO_NARROW,
        _NO_WIDE if factors is None else factors,
        np.ascontiguousarray(targets, np.int64),
        norm,
        norms,
        np.zeros((points.shape[1], _LANES)),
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

    The targets are rows of `wide` or of `narrow`, whichever is not empty.
    """
    dimension = sources.shape[1]
    for left in range(0, len(targets), _LANES):
        width = min(_LANES, len(targets) - left)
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
                if norm == SQUARES:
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
