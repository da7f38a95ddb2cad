"""From unchecked coordinates to the parts of a space."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ammd_opt.core.arrays import Flags, Floats
from ammd_opt.core.errors import InputError
from ammd_opt.core.limits import check_matrix, check_points
from ammd_opt.spaces.distances import Distances
from ammd_opt.spaces.fingerprints.build import nonzero_bits
from ammd_opt.spaces.matrix.build import closure_parts
from ammd_opt.spaces.parts import Parts
from ammd_opt.spaces.points.distances import Coordinates, PointDistances
from ammd_opt.spaces.points.fitness import Table, check_fit, check_scalable, check_whitened
from ammd_opt.spaces.points.metrics import LARGEST, METRICS, SUM, metric_name
from ammd_opt.spaces.points.mixed import PAIRWISE_METRICS, MixedDistances, check_overlap
from ammd_opt.spaces.points.scaling import standardised, standardised_with_gaps
from ammd_opt.spaces.texts import Printed

_CLOSURE_COPIES = 12


def points_parts(
    coordinates: Coordinates,
    metric: str,
    labels: Sequence[str] | None = None,
    *,
    axes: Sequence[str] | None = None,
    closure: bool = False,
    scale: bool = False,
    fitted: bool = True,
    pairwise: bool = False,
    classes: Flags | None = None,
) -> Parts:
    """Keeps `coordinates`, and never writes to them. `axes` names their columns in messages.

    Points that are not `fitted` are neither scaled nor whitened, as others will set their scale.
    With `pairwise`, as always for Gower's distance, NaN is a missing cell that a pair passes over.
    `classes` marks the columns whose numbers only stand for classes.
    """
    if coordinates.ndim != 2 or not coordinates.size:
        raise InputError(
            f"the points have the shape {coordinates.shape}. Give one row of coordinates a point."
        )
    n, dimension = coordinates.shape
    check_points(n)
    metric = metric if metric in METRICS else metric_name(metric)
    if not fitted:
        metric, scale = "euclidean" if metric == "mahalanobis" else metric, False
    names = Printed(range(n)) if labels is None else labels
    if pairwise and metric not in PAIRWISE_METRICS:
        raise InputError(
            f"--missing pairwise does not apply to {metric} distances. Choose --missing skip, or "
            f"one of the metrics {', '.join(PAIRWISE_METRICS)}."
        )
    gaps = (pairwise or metric == "gower") and bool(np.isnan(coordinates).any())
    table = Table(coordinates, names, axes, gaps)
    if scale:
        check_scalable(table, metric)
        table = Table(
            (standardised_with_gaps if gaps else standardised)(coordinates), names, axes, gaps
        )
    notices = check_fit(table, metric, advise_scale=fitted and not scale)
    distances: Distances
    if metric == "jaccard":
        distances = nonzero_bits(coordinates)
    elif gaps or metric == "gower" or classes is not None:
        check_overlap(table)
        kinds = np.zeros(dimension, np.bool_) if classes is None else classes
        distances = MixedDistances(table.coordinates.T, kinds, metric)
    else:
        distances = PointDistances(table.coordinates, metric)
        if metric == "mahalanobis":
            check_whitened(table, distances.embedded)
    how = "great-circle km" if metric == "haversine" else f"{metric} distances"
    kind = f"{'scaled ' if scale else ''}coordinate{'s' * (dimension > 1)}"
    description = f"{n:,} point{'s' * (n > 1)} with {dimension:,} {kind}, {how}"
    description += " on the columns that both have" * gaps
    parts = Parts(distances, names, description, notices)
    if (
        closure
        and isinstance(distances, PointDistances | MixedDistances)
        and not distances.triangle
    ):
        check_matrix(n, _CLOSURE_COPIES)
        parts = closure_parts(_all_distances(distances), names, description, notices)
    elif closure:
        notices.append(f"--closure changes nothing: {how} are shortest paths already")
    if scale or parts.distances is not distances:
        parts.recompute = partial(
            points_parts,
            coordinates,
            metric,
            closure=closure,
            scale=scale,
            pairwise=pairwise,
            classes=classes,
        )
    parts.unscaled = coordinates if scale else None
    parts.geographic = metric in ("haversine", "GEO")
    parts.unit = "km" if parts.geographic else None
    if dimension <= 3 and not gaps and classes is None:
        parts.positions = _positions(np.asarray(coordinates, np.float64), metric)
    return parts


def _positions(coordinates: Floats, metric: str) -> Floats:
    if metric == "GEO":
        degrees = np.trunc(coordinates)
        coordinates = degrees + (coordinates - degrees) * 5 / 3
    if metric in ("haversine", "GEO"):
        positions = coordinates[:, ::-1].copy()
        positions[:, 0] -= 360 * np.sign(positions[:, 0]) * (np.abs(positions[:, 0]) > 180)
        return positions
    if coordinates.shape[1] == 1:
        return np.column_stack([coordinates, np.zeros(len(coordinates))])
    return coordinates[:, :2]


def _all_distances(points: PointDistances | MixedDistances) -> Floats:
    """The same bits as `block` gives. Plain points need no Numba for it."""
    if isinstance(points, MixedDistances):
        return points.block(np.arange(points.n))
    metric, values = points.metric, np.zeros((points.n, points.n))
    axes = np.ascontiguousarray(points.places(slice(None)).T)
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
