"""The kernel that measures many pairs of points."""

import numpy as np

from ammd_opt.core.arrays import Floats, Ints
from ammd_opt.core.compiling import kernel
from ammd_opt.spaces.points.metrics import DIFFERING, DIFFERING_SHARE, LARGEST, SQUARES, SUM

_LANES = 64


def measure(points: Floats, sources: Ints, targets: Ints, norm: int) -> Floats:
    norms = np.empty((len(sources), len(targets)))
    _measure(
        points,
        np.ascontiguousarray(sources, np.int64),
        np.ascontiguousarray(targets, np.int64),
        norm,
        norms,
        np.zeros((points.shape[1], _LANES)),
        np.empty(_LANES),
        np.empty(_LANES),
    )
    return norms


@kernel("void(f8[:, ::1], i8[::1], i8[::1], i8, f8[:, ::1], f8[:, ::1], f8[::1], f8[::1])")
def _measure(
    points: Floats,
    sources: Ints,
    targets: Ints,
    norm: int,
    norms: Floats,
    tile: Floats,
    totals: Floats,
    present: Floats,
) -> None:
    """Vector lanes run across targets, so each pair still adds its terms in coordinate order."""
    dimension = points.shape[1]
    for left in range(0, len(targets), _LANES):
        width = min(_LANES, len(targets) - left)
        for lane in range(width):
            target = points[targets[left + lane]]
            for axis in range(dimension):
                tile[axis, lane] = target[axis]
        for row in range(len(sources)):
            for lane in range(_LANES):
                totals[lane] = 0.0
                present[lane] = 0.0
            for axis in range(dimension):
                here, there = points[sources[row], axis], tile[axis]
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
                        present[lane] += max(there[lane], here)
            if norm >= DIFFERING:
                for lane in range(width):
                    totals[lane] /= (
                        max(present[lane], 1.0) if norm == DIFFERING_SHARE else dimension
                    )
            written = norms[row, left:]
            for lane in range(width):
                written[lane] = totals[lane]
