"""A bare array of numbers, as npy and JSON hold it."""

import math

import numpy as np

from ammd_opt.core.errors import InputError
from ammd_opt.core.limits import check_memory
from ammd_opt.formats.names import find_columns
from ammd_opt.formats.numbers import is_count
from ammd_opt.formats.options import Options
from ammd_opt.formats.releases import FIRST
from ammd_opt.formats.tables.meaning import SQUARE_DOUBT
from ammd_opt.spaces.matrix.build import from_condensed, matrix_parts
from ammd_opt.spaces.matrix.similarity import is_similarity_like
from ammd_opt.spaces.parts import Parts
from ammd_opt.spaces.points.build import points_parts


def read_array(values: np.ndarray, options: Options, form: str | None = None) -> Parts:
    """`values` are floats of 32 or 64 bits, or booleans. Points keep that type."""
    form = form or options.use("format")
    if values.ndim not in (1, 2) or not values.size or form == "edges":
        raise InputError(
            f"an array of the shape {values.shape} cannot be read as {form or 'a table'}. "
            "Give a square matrix or one row a point, and save edges as CSV."
        )
    if form == "matrix" or (form != "points" and _is_matrix(values, options)):
        check_memory(8 * values.size * (values.dtype != np.float64), "this matrix")
        values = np.asarray(values, np.float64)
        square, notices = from_condensed(values) if values.ndim == 1 else (values, [])
        parts = matrix_parts(square, **options.for_matrix())
        parts.notices += notices
        return parts
    values = values.reshape(len(values), -1)
    values = values.T if options.use("transpose") else values
    if chosen := options.use("columns"):
        numbers = [str(at + 1) for at in range(values.shape[1])]
        if not all(is_count(end) for name in chosen for end in name.split(":")):
            raise InputError(f"--columns: an array has no names. Give 1 to {len(numbers):,}.")
        values = values[:, find_columns("--columns", chosen, numbers, options.reserved(numbers))]
    kept = options.complete_rows(
        values,
        None,
        lambda row: f"point '{row}', column {np.isnan(values[row]).argmax()}: the coordinate",
    )
    metric = options.use("metric", "euclidean")
    return kept.attach(points_parts(kept.of(values), metric, kept.labels, **options.for_points()))


def _is_matrix(values: np.ndarray, options: Options) -> bool:
    if options.ask_for_points:
        return False
    if options.says_what_numbers_are:
        return True
    if values.ndim == 1:
        if math.isqrt(8 * len(values) + 1) ** 2 == 8 * len(values) + 1 and not values.min() < 0:
            raise InputError(
                f"one row of {len(values):,} numbers has two readings. Add --format matrix for "
                "SciPy's condensed distances, or --format points for points on a line."
            )
        return False
    if values.shape[0] != values.shape[1]:
        return False
    diagonal = values.diagonal().astype(np.float64)
    noise = 1e-6 * float(np.abs(values[0][np.isfinite(values[0])]).max(initial=0))
    if ((np.abs(diagonal) <= noise) | ~np.isfinite(diagonal)).all():
        return True
    if len(values) > 2 and (diagonal == diagonal[0]).all():
        return True
    if options.release > FIRST and is_similarity_like(values):
        return True
    if values.min() < 0:
        return False
    raise InputError(SQUARE_DOUBT)
