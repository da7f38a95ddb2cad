"""Dense and sparse arrays with one row a point."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ammd_opt.core.arrays import Flags
from ammd_opt.core.errors import InputError
from ammd_opt.core.limits import check_memory, check_points
from ammd_opt.formats.objects.kinds import first_filled, is_null
from ammd_opt.formats.options import Options
from ammd_opt.spaces.checks import as_floats, missing_is_skipped
from ammd_opt.spaces.fingerprints.build import described, nonzero_bits
from ammd_opt.spaces.parts import Parts
from ammd_opt.spaces.points.build import points_parts
from ammd_opt.spaces.points.distances import PointDistances
from ammd_opt.spaces.points.fitness import ONLY_BITS
from ammd_opt.spaces.skipping import Remaining, remaining

# From this size on, a 32-bit array is used where it lies.
_BORROWED_BYTES = 2**25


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
    array: np.ndarray,
    labels: Sequence[str],
    options: Options,
    metric: str,
    axes: Sequence[str] | None = None,
    classes: Flags | None = None,
) -> Parts:
    """Takes over an array of 64-bit floats. Any other may be the caller's own."""
    coordinates = _narrowest(array, metric)
    parts = points_parts(
        coordinates, metric, labels, axes=axes, classes=classes, **options.for_points()
    )
    if array.dtype == bool and not options.any_of("metric"):
        parts.notices.append("the distances are euclidean; fingerprints take --metric tanimoto")
    return parts


def bare_parts(array: np.ndarray, labels: Sequence[str], options: Options) -> Parts:
    """An array from Python. A large one is used where it lies, and watched for changes."""
    kept, missing = Remaining(labels), options.use("missing")
    if missing_is_skipped(missing) and array.ndim == 2 and array.size:
        absent = np.isnan(array.min(axis=1))
        kept = remaining(absent, labels, missing, lambda _: "a coordinate is missing")
    parts = array_parts(kept.of(array), kept.labels, options, options.use("metric", "euclidean"))
    distances = parts.distances
    borrowed = isinstance(distances, PointDistances) and distances.coordinates is array
    if borrowed and array.dtype == np.float32 and isinstance(distances, PointDistances):
        distances.watch()
    return kept.attach(parts)


def _narrowest(array: np.ndarray, metric: str) -> np.ndarray:
    """Coordinates that a builder may keep, in the smallest type that holds them exactly."""
    bits = metric == "jaccard"
    if bits and array.dtype.kind in "biu" and array.size and 0 <= array.min() <= array.max() <= 1:
        return array.astype(bool, copy=False)
    if array.dtype == np.float32 and array.nbytes >= _BORROWED_BYTES and not bits:
        return array
    if (array.dtype.kind in "biuf" and array.itemsize <= 2) or array.dtype == np.float32:
        return np.array(array, np.float32, order="C")
    return array if array.dtype == np.float64 else as_floats(array, "the points")


def stacked(vectors: np.ndarray, place: Callable[[int], str]) -> np.ndarray:
    """An array of lists as an array with one row a list, and NaN for an absent one."""
    gap = np.full(len(first_filled(vectors)), np.nan, np.float32)
    rows = [gap if is_null(vector) else vector for vector in vectors]
    for row, vector in enumerate(rows):
        if not isinstance(vector, list | tuple | np.ndarray) or len(vector) != len(gap):
            raise InputError(
                f"{place(row)}: this is no vector of {len(gap):,} numbers, as the first is. "
                "Give vectors of one length, or other `columns`."
            )
    return as_coordinates(np.array(rows))


def sparse_parts(given: Any, labels: Sequence[str], options: Options) -> Parts:
    """An absent entry is 0."""
    check_points(given.shape[0])
    if (
        options.use("metric") == "jaccard"
        and not options.any_of("scale", "closure")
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
    return bare_parts(as_coordinates(given.toarray()), labels, options)
