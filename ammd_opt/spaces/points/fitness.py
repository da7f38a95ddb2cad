"""Whether coordinates are fit for a metric."""

from collections.abc import Sequence

import numpy as np

from ammd_opt.core.arrays import Floats
from ammd_opt.core.errors import InputError
from ammd_opt.core.locks import cached_property
from ammd_opt.spaces.checks import EXACT_INTEGERS
from ammd_opt.spaces.distances import row_blocks
from ammd_opt.spaces.points.metrics import METRICS, SQUARES
from ammd_opt.spaces.texts import axis_letter, quoted

ONLY_BITS = "jaccard reads every value other than 0 as 1"

_BY_DIFFERENCES = ("euclidean", "manhattan", "chebyshev")
_SWAMPING = 20


class Table:
    """Finite coordinates, with each column's range and the names that messages use.

    With `gaps`, some may be missing.
    """

    def __init__(
        self,
        coordinates: np.ndarray,
        labels: Sequence[str],
        axes: Sequence[str] | None,
        gaps: bool = False,
    ) -> None:
        self.coordinates, self.labels, self.axes = coordinates, labels, axes
        self._ends = (np.fmin, np.fmax) if gaps else (np.minimum, np.maximum)
        is_faulty = np.isinf if gaps else lambda values: ~np.isfinite(values)
        if any(is_faulty(end.reduce(coordinates, None)) for end in self._ends):
            row, axis = np.argwhere(is_faulty(coordinates))[0].tolist()
            missing = np.isnan(coordinates[row, axis])
            remedy = "leave the point out with --missing skip" if missing else "remove the point"
            raise InputError(
                f"{self.point(row)}, {self.column(axis)}: the coordinate is "
                f"{'missing' if missing else 'infinite'}. Give a number, {remedy}, or choose "
                "other columns with --columns."
            )

    @cached_property
    def spans(self) -> Floats:
        # NumPy is ten times as slow across short rows as along a column.
        parts = np.hsplit(
            self.coordinates, width if (width := self.coordinates.shape[1]) <= 8 else 1
        )
        least, most = (
            np.concatenate([end.reduce(part, 0) for part in parts]) for end in self._ends
        )
        with np.errstate(over="ignore"):
            return np.nan_to_num(most.astype(np.float64) - least, posinf=np.inf)

    def point(self, row: int) -> str:
        return f"point {quoted(self.labels[row])}"

    def column(self, axis: int) -> str:
        return f"column {quoted(self.axes[axis]) if self.axes else axis}"


def check_fit(table: Table, metric: str, advise_scale: bool) -> list[str]:
    """Refuse what the metric cannot measure, and return notices on what it may misjudge."""
    coordinates = table.coordinates
    if metric in ("haversine", "GEO"):
        _check_degrees(table, metric)
    elif metric == "jaccard":
        blocks = (coordinates[rows] for rows in row_blocks(*coordinates.shape))
        return [ONLY_BITS] if any(((rows != 0) & (rows != 1)).any() for rows in blocks) else []
    elif metric == "cosine":
        if np.count_nonzero(coordinates[:, 0]) < len(coordinates):  # which spares most a full pass
            blank = np.logical_not(coordinates.any(axis=1))
            _refuse_rows(table, blank, "0, so it has no direction for the cosine")
    elif metric == "correlation":
        level = coordinates.min(axis=1) == coordinates.max(axis=1)
        _refuse_rows(table, level, "equal, so it has no correlation with another point")
        if (span := float(coordinates.max()) - float(coordinates.min())) > 1e307:
            raise _beyond_floats(span)
    elif metric == "mahalanobis":
        _check_covariance(table)
    elif metric == "gower":
        _check_spans(table.spans, "chebyshev")
    elif METRICS[metric].has_boxes:
        _check_spans(table.spans, metric)
    return _swamping_notices(table) if advise_scale and metric in _BY_DIFFERENCES else []


def check_scalable(table: Table, metric: str) -> None:
    if metric not in (*_BY_DIFFERENCES, "cosine", "correlation", "mahalanobis"):
        raise InputError(
            f"--scale does not apply to {metric} distances. Leave it out, or choose another "
            "--metric, such as euclidean."
        )
    _refuse_constant(table, "--scale cannot give it a standard deviation of 1")


def check_whitened(table: Table, embedded: Floats) -> None:
    if not (independent := embedded.any(axis=0)).all():
        raise InputError(
            f"{table.column(int(independent.argmin()))} follows linearly from the columns before "
            "it, so the covariance is singular and mahalanobis is not defined. Leave it out with "
            "--columns, or use --scale with another --metric."
        )


def _refuse_rows(table: Table, unfit: np.ndarray, fault: str) -> None:
    if unfit.any():
        raise InputError(
            f"{table.point(int(unfit.argmax()))}: all its coordinates are {fault}. "
            "Remove the point, or choose another --metric."
        )


def _refuse_constant(table: Table, consequence: str) -> None:
    if not table.spans.all():
        raise InputError(
            f"{table.column(int(table.spans.argmin()))} is constant, so {consequence}. "
            "Leave it out with --columns."
        )


def _check_covariance(table: Table) -> None:
    n, dimension = table.coordinates.shape
    if n <= dimension:
        raise InputError(
            f"the covariance of {n:,} points in {dimension:,} columns is singular: mahalanobis "
            "needs more points than columns. Choose fewer with --columns, or another --metric."
        )
    _refuse_constant(table, "the covariance is singular and mahalanobis is not defined")


def _check_spans(spans: Floats, metric: str) -> None:
    squared, widest = METRICS[metric].norm == SQUARES, float(spans.max())
    with np.errstate(over="ignore"):
        norm = (spans**2 if squared else spans).sum()
    blurred = METRICS[metric].whole and widest >= EXACT_INTEGERS
    if norm > 1e307 or blurred or (squared and 0 < widest < 1e-140):
        raise _beyond_floats(widest)


def _beyond_floats(span: float) -> InputError:
    return InputError(
        f"the coordinates span {span:.3g}, which is beyond what 64-bit floats can measure. "
        "Scale them to another unit."
    )


def _swamping_notices(table: Table) -> list[str]:
    # The axes of a map share a unit, however narrow the region is.
    if len(table.spans) < 2 or (table.axes and all(map(axis_letter, table.axes))):
        return []
    second, first = np.argsort(table.spans)[-2:].tolist()
    widest, rest = table.spans[first], table.spans[second]
    if not 0 < rest < widest / _SWAMPING:
        return []
    return [
        f"{table.column(first)} spans {widest:.3g} and no other more than {rest:.3g}, so it "
        "decides the distances almost alone. --scale gives the columns equal weight"
    ]


def _check_degrees(table: Table, metric: str) -> None:
    coordinates = table.coordinates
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
                f"{table.point(row)}, {table.column(axis)}: the {name} "
                f"{coordinates[row, axis]:.15g} is not between -{limit} and {limit}. Give degrees, "
                "with latitude and longitude the right way round, or use --metric euclidean for "
                "projected coordinates."
            )
