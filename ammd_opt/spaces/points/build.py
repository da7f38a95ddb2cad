"""From unchecked coordinates to the parts of a space."""

from collections.abc import Callable, Sequence

import numpy as np

from ammd_opt.core.arrays import Floats
from ammd_opt.core.errors import InputError
from ammd_opt.core.limits import check_matrix, check_points
from ammd_opt.spaces.checks import EXACT_INTEGERS
from ammd_opt.spaces.matrix.build import closure_parts
from ammd_opt.spaces.parts import Parts
from ammd_opt.spaces.points.distances import PointDistances
from ammd_opt.spaces.points.metrics import LARGEST, METRICS, SQUARES, SUM
from ammd_opt.spaces.texts import Printed, quoted

_CLOSURE_COPIES = 12


def points_parts(
    coordinates: Floats,
    metric: str,
    labels: Sequence[str] | None = None,
    *,
    axes: Sequence[str] | None = None,
    closure: bool = False,
) -> Parts:
    """Takes over `coordinates`. `axes` names their columns in messages."""
    if coordinates.ndim != 2 or not coordinates.size:
        raise InputError(
            f"the points have the shape {coordinates.shape}. Give one row of coordinates a point."
        )
    n, dimension = coordinates.shape
    check_points(n)
    names = Printed(range(n)) if labels is None else labels

    def place(row: int, axis: int) -> str:
        return f"point {quoted(names[row])}, column {quoted(axes[axis]) if axes else axis}"

    notices = _check(coordinates, metric, place)
    distances = PointDistances(coordinates, metric)
    how = "great-circle km" if metric == "haversine" else f"{metric} distances"
    description = f"{n:,} points with {dimension:,} coordinate{'s' * (dimension > 1)}, {how}"
    parts = Parts(distances, names, description, notices)
    if closure and distances.triangle:
        notices.append(f"--closure changes nothing: {how} are shortest paths already")
    elif closure:
        check_matrix(n, _CLOSURE_COPIES)
        parts = closure_parts(_all_distances(distances), names, description, notices)
    parts.geographic = metric in ("haversine", "GEO")
    parts.positions = _positions(distances.coordinates, metric)
    return parts


def _check(coordinates: Floats, metric: str, place: Callable[[int, int], str]) -> list[str]:
    least, most = coordinates.min(axis=0), coordinates.max(axis=0)
    if not (np.isfinite(least).all() and np.isfinite(most).all()):
        row, axis = np.argwhere(~np.isfinite(coordinates))[0].tolist()
        fault = "missing" if np.isnan(coordinates[row, axis]) else "infinite"
        raise InputError(
            f"{place(row, axis)}: the coordinate is {fault}. "
            "Give a number, remove the point, or choose other columns with --columns."
        )
    if metric in ("haversine", "GEO"):
        _check_degrees(coordinates, metric, place)
    elif metric == "cosine" and not (lengths := coordinates.any(axis=1)).all():
        raise InputError(
            f"{place(int(lengths.argmin()), 0)}: all its coordinates are 0, so it has no "
            "direction for the cosine. Remove the point, or choose another --metric."
        )
    elif metric == "jaccard" and ((coordinates != 0) & (coordinates != 1)).any():
        return ["jaccard reads every value other than 0 as 1"]
    elif metric != "cosine" and METRICS[metric].has_boxes:
        with np.errstate(over="ignore"):
            spans = most - least
            norm = (spans**2 if METRICS[metric].norm == SQUARES else spans).sum()
        widest = float(spans.max())
        blurred = METRICS[metric].whole and widest >= EXACT_INTEGERS
        if norm > 1e307 or blurred or (METRICS[metric].norm == SQUARES and 0 < widest < 1e-140):
            raise InputError(
                f"the coordinates span {widest:.3g}, which is beyond what 64-bit floats can "
                "measure. Scale them to another unit."
            )
    return []


def _check_degrees(coordinates: Floats, metric: str, place: Callable[[int, int], str]) -> None:
    if coordinates.shape[1] != 2:
        raise InputError(
            f"haversine needs two coordinates, and there are {coordinates.shape[1]}. "
            "Give latitude, then longitude, as in --columns lat,lon."
        )
    # TSPLIB's formula is defined for any angle, and some of its files go past the poles.
    latitude = 90 if metric == "haversine" else 360
    for axis, (name, limit) in enumerate([("latitude", latitude), ("longitude", 360)]):
        outside = np.abs(coordinates[:, axis]) > limit
        if outside.any():
            row = int(outside.argmax())
            raise InputError(
                f"{place(row, axis)}: the {name} {coordinates[row, axis]:.15g} is not between "
                f"-{limit} and {limit}. Give degrees, with latitude and longitude the right way "
                "round, or use --metric euclidean for projected coordinates."
            )


def _positions(coordinates: Floats, metric: str) -> Floats | None:
    if metric == "GEO":
        degrees = np.trunc(coordinates)
        coordinates = degrees + (coordinates - degrees) * 5 / 3
    if metric in ("haversine", "GEO"):
        positions = coordinates[:, ::-1].copy()
        positions[:, 0] -= 360 * np.sign(positions[:, 0]) * (np.abs(positions[:, 0]) > 180)
        return positions
    if coordinates.shape[1] == 1:
        return np.column_stack([coordinates, np.zeros(len(coordinates))])
    return coordinates[:, :2] if coordinates.shape[1] <= 3 else None


def _all_distances(points: PointDistances) -> Floats:
    """The same bits as `PointDistances.block` gives, without Numba."""
    metric, values = points.metric, np.zeros((points.n, points.n))
    axes = np.ascontiguousarray(points.embedded.T)
    for at, row in enumerate(values):
        if metric.formula is not None:
            row[:] = metric.formula(points.coordinates[[at]], points.coordinates)[0]
        else:
            for axis in axes:
                gaps = np.abs(axis - axis[at])
                if metric.norm == LARGEST:
                    np.maximum(row, gaps, out=row)
                else:
                    row += gaps if metric.norm == SUM else gaps * gaps
            row[:] = metric.finish(row)
        row[at] = 0.0
    return values
