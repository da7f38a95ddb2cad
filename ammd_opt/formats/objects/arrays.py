"""Dense and sparse arrays with one row a point."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from ammd_opt.core.errors import InputError
from ammd_opt.core.limits import check_memory, check_points
from ammd_opt.spaces.checks import as_floats, missing_is_skipped
from ammd_opt.spaces.fingerprints.build import described, nonzero_bits
from ammd_opt.spaces.parts import Parts
from ammd_opt.spaces.points.build import points_parts
from ammd_opt.spaces.points.distances import PointDistances
from ammd_opt.spaces.points.fitness import ONLY_BITS
from ammd_opt.spaces.skipping import Remaining, remaining

# From this size on, a 32-bit array is used where it lies.
_BORROWED_BYTES = 2**25


@dataclass(frozen=True)
class Request:
    """The keywords of `Space.from_points` that every kind of object takes."""

    metric: str | None
    scale: bool
    missing: object
    closure: bool

    @property
    def plain_bits(self) -> bool:
        return self.metric == "jaccard" and not self.scale and not self.closure


def as_coordinates(given: Any) -> np.ndarray:
    """A new array of 64-bit floats, or the caller's own if that has a narrower or a whole type."""
    array = None
    if hasattr(given, "dtype") and not np.ma.isMaskedArray(given):
        with suppress(TypeError, ValueError, RuntimeError):
            array = np.asarray(given)
    if array is None or not (array.dtype.kind in "biu" or array.dtype in (np.float16, np.float32)):
        array = as_floats(given, "the points")
    return array.reshape(-1, 1) if array.ndim < 2 else array


def array_parts(
    array: np.ndarray, labels: Sequence[str], request: Request, axes: Sequence[str] | None = None
) -> Parts:
    """Takes over an array of 64-bit floats. Any other may be the caller's own."""
    coordinates, borrowed = _own(array, request)
    kept = Remaining(labels)
    if missing_is_skipped(request.missing) and coordinates.ndim == 2 and coordinates.size:
        absent = np.isnan(coordinates.min(axis=1))
        kept = remaining(absent, labels, request.missing, lambda _: "a coordinate is missing")
    parts = points_parts(
        kept.of(coordinates),
        request.metric or "euclidean",
        kept.labels,
        axes=axes,
        closure=request.closure,
        scale=request.scale,
    )
    distances = parts.distances
    if borrowed and isinstance(distances, PointDistances) and distances.coordinates is coordinates:
        distances.watch()
    if request.metric is None and array.dtype == bool:
        parts.notices.append('the distances are euclidean; fingerprints take metric="tanimoto"')
    return kept.attach(parts)


def _own(array: np.ndarray, request: Request) -> tuple[np.ndarray, bool]:
    """Coordinates that a builder may keep, and whether they are still the caller's."""
    bits = request.metric == "jaccard"
    if bits and array.dtype.kind in "biu" and array.size and 0 <= array.min() <= array.max() <= 1:
        return array.astype(bool, copy=False), False
    if array.dtype == np.float32 and array.nbytes >= _BORROWED_BYTES and not bits:
        return array, True
    if (array.dtype.kind in "biuf" and array.itemsize <= 2) or array.dtype == np.float32:
        return np.array(array, np.float32, order="C"), False
    return array if array.dtype == np.float64 else as_floats(array, "the points"), False


def sparse_parts(given: Any, labels: Sequence[str], request: Request) -> Parts:
    """An absent entry is 0."""
    check_points(given.shape[0])
    if (
        request.plain_bits
        and given.ndim == 2
        and given.nnz
        and np.isfinite(given.tocoo().data).all()
    ):
        rows = given.tocsr(copy=True)
        rows.sum_duplicates()
        parts = described(nonzero_bits(rows), labels)
        parts.notices += [] if np.isin(rows.data, (0, 1)).all() else [ONLY_BITS]
        return parts
    try:
        check_memory(16 * float(np.prod(given.shape, dtype=float)), "the dense form of the points")
    except InputError as error:
        raise InputError(f"{error} Or reduce the columns first, as a truncated SVD does.") from None
    return array_parts(as_coordinates(given.toarray()), labels, request)
