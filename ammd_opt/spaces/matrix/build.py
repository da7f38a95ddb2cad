"""From a square array of unchecked numbers to the parts of a space."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from ammd_opt.core.arrays import Flags, Floats
from ammd_opt.core.errors import InputError
from ammd_opt.core.limits import check_matrix, check_memory
from ammd_opt.spaces.checks import (
    check_choice,
    check_distances,
    missing_is_far,
    missing_is_skipped,
    missing_notices,
    repeat_notices,
)
from ammd_opt.spaces.graph.build import ARC_BYTES, path_notices
from ammd_opt.spaces.graph.distances import GraphDistances
from ammd_opt.spaces.matrix.distances import MatrixDistances
from ammd_opt.spaces.matrix.similarity import (
    checked_top,
    fitting_top,
    from_similarities,
    judge_diagonal,
    refuse_distances,
)
from ammd_opt.spaces.matrix.triangle import triangle_notices
from ammd_opt.spaces.parts import Assumption, Guess, Parts
from ammd_opt.spaces.skipping import Remaining, remaining
from ammd_opt.spaces.texts import Printed, first_repeat, folded, listing, quoted

_NAMED_CELLS = 5


def matrix_parts(
    values: Floats,
    labels: Sequence[str] | None = None,
    *,
    closure: bool = False,
    missing: object = None,
    similarity: float | str | None = "no",
    max_similarity: float | None = None,
    defined: bool = False,
    located: bool = False,
    cut_off: Sequence[int] = (),
) -> Parts:
    """Takes over `values`, in which NaN stands for an empty cell.

    `similarity` is the number that each value is taken from, or "no" for distances. With None,
    values that look like similarities are refused, and unless the format or a unit has `defined`
    them as distances, the diagonal must show it, or else that is an assumption. A `max_similarity`
    says that they are similarities. If all points are known to be `located`, one without any
    distance is cut off, and has not failed. The points in `cut_off` are known to be so, and stay
    even under `--missing skip`.
    """
    if values.ndim != 2 or values.shape[0] != values.shape[1] or not values.size:
        raise InputError(
            f"the matrix has the shape {values.shape}. Give n rows of n distances, or read "
            "coordinates with --format points or Space.from_points."
        )
    n, far = len(values), missing_is_far(missing)
    names = Printed(range(n)) if labels is None else labels
    top = checked_top(similarity)
    notices = repeat_notices(names)
    if top is None and max_similarity is not None:
        refuse_distances(values, defined)
        top = fitting_top(values, max_similarity)
    elif top is None:
        notices += judge_diagonal(values, defined)
    elif top == "no":
        notices += _similarity_notices(values)
    np.fill_diagonal(values, top if isinstance(top, int | float) else 0.0)
    notices += _mirror_empty_triangle(values, far)
    kept = _placed(values, names, missing, located, cut_off)
    if kept.rows is not None:
        values, names, n = values[np.ix_(kept.rows, kept.rows)], kept.labels, len(kept.rows)

    def place(row: int, column: int) -> str:
        return f"row {quoted(names[row])}, column {quoted(names[column])}"

    filled = 0
    for at, row in enumerate(values):
        if isinstance(top, int | float):
            row[:] = from_similarities(row, top, partial(place, at), max_similarity)
        if not row.min() >= 0:
            if (row < 0).any():
                refuse_negative(values.reshape(-1), lambda cell: place(*divmod(cell, n)))
            filled += check_distances(row, missing, partial(place, at), "")
        row += 0.0  # -0.0 becomes 0.0
    notices += missing_notices(filled) + _zero_triangle_notices(values)
    description = f"a matrix of {n:,} points, from row to column"
    converted = f", as {top} minus each similarity" if isinstance(top, int | float) else ""
    if closure:
        return kept.attach(closure_parts(values, names, description + converted, notices))
    notices += triangle_notices(values, names)
    description += converted or ", as given"
    parts = Parts(MatrixDistances(values), names, description, notices)
    parts.top = top if isinstance(top, int | float) else None
    return kept.attach(parts)


def refuse_negative(values: Floats, place: Callable[[int], str]) -> None:
    """Name the negative distances. However small, they are wrong values, and none is taken as 0."""
    first, *others = np.flatnonzero(values < 0)[:_NAMED_CELLS].tolist() or [None]
    if first is not None:
        named = "; ".join(f"{values[at]:.15g} at {place(at)}" for at in others)
        more = f", as are {np.count_nonzero(values < 0) - 1:,} more ({named})" * bool(others)
        raise InputError(
            f"{place(first)}: the distance {values[first]:.15g} is negative{more}. "
            "Correct each such value, or write inf for no connection."
        )


def unmeasured_notice(place: str, label: str, missing: object) -> str:
    """For a point whose distances are all missing. It is refused, unless --missing inf is given."""
    if not missing_is_far(missing):
        raise InputError(
            f"{place}: the distance is missing, as are all to and from {quoted(label)}. "
            "Fill them in, or leave out such points with --missing skip."
        )
    return (
        f"{quoted(label)} has no distance at all, so it is the best pick of all; "
        "if it was not measured, leave it out with --missing skip,inf"
    )


def isolated(values: Floats) -> Flags:
    """The points with no distance to or from any other."""
    alone = np.zeros(len(values), np.bool_)
    # Only a point with no distance to its neighbour in the table needs a closer look.
    points = np.arange(len(values))
    for at in np.flatnonzero(np.isnan(values[points, points - 1])).tolist():
        empty = np.isnan(values[at]) & np.isnan(values[:, at])
        empty[at] = len(values) > 1
        alone[at] = empty.all()
    return alone


def _placed(
    values: Floats, labels: Sequence[str], missing: object, located: bool, cut_off: Sequence[int]
) -> Remaining:
    if (alone := isolated(values)).all():
        return Remaining(labels)
    alone[list(cut_off)] = False
    if alone.any() and not missing_is_skipped(missing):
        if located:
            return Remaining(labels)
        at = int(alone.argmax())
        place = f"row {quoted(labels[at])}, column {quoted(labels[int(at == 0)])}"
        return Remaining(labels, notices=[unmeasured_notice(place, labels[at], missing)])
    return remaining(alone, labels, missing, lambda at: f"{quoted(labels[at])} has no distances")


def closure_parts(
    values: Floats, labels: Sequence[str], description: str, notices: list[str]
) -> Parts:
    finite = np.isfinite(values)
    check_memory(ARC_BYTES * int(finite.sum()), f"--closure on {len(values):,} points")
    tails, heads = np.nonzero(finite)
    lengths = values[finite]
    notices = notices + path_notices(len(values), lengths)
    distances = GraphDistances(len(values), tails, heads, lengths)
    return Parts(distances, labels, f"{description}, closed under shortest paths", notices)


def from_condensed(condensed: Floats, triangle: str | None = None) -> tuple[Floats, list[str]]:
    """The matrix whose one triangle is this row, and the notices about the order of its numbers."""
    check_choice("triangle", triangle, ("upper", "lower"))
    n = (1 + math.isqrt(1 + 8 * len(condensed))) // 2
    if n * (n - 1) // 2 != len(condensed) or n < 2:
        raise InputError(
            f"{len(condensed):,} numbers in one row are not the n(n-1)/2 of a condensed matrix. "
            "Give a square matrix, or read coordinates with --format points or Space.from_points."
        )
    upper = triangle != "lower"
    order = "upper triangle, in SciPy's" if upper else "lower triangle, in RDKit's"
    notices: list[str] = [Guess(f"symmetric, from one row with the {order} order")]
    # Up to three points, the two orders are the same.
    if triangle is None and n > 3:
        notices.append(
            Assumption(
                "the row is in SciPy's order; for that of RDKit's GetTanimotoDistMat use "
                'Space.from_matrix(row, triangle="lower"), and else triangle="upper"'
            )
        )
    return from_triangle(condensed, n, upper=upper, diagonal=False), notices


def from_triangle(
    numbers: Floats, n: int, *, upper: bool, diagonal: bool, own: float = 0
) -> Floats:
    """The symmetric matrix whose one triangle is `numbers`, row by row.

    If they lack the `diagonal`, that is filled with `own`.
    """
    check_matrix(n)
    values, taken = np.full((n, n), own, np.float64), 0
    for row in range(n):
        first, end = (row + (not diagonal), n) if upper else (0, row + diagonal)
        values[row, first:end] = values[first:end, row] = numbers[taken : taken + end - first]
        taken += end - first
    return values


def column_order(rows: Sequence[str], columns: Sequence[str]) -> list[int] | None:
    """For each row, the column with its label. None where they are in the same order already."""
    if list(rows) == list(columns):
        return None
    for fold in (str, folded):
        row_keys, column_keys = [fold(row) for row in rows], [fold(name) for name in columns]
        if row_keys == column_keys:
            return None
        if Counter(row_keys) == Counter(column_keys):
            if (repeat := first_repeat(row_keys)) is not None:
                raise InputError(
                    f"the label {quoted(repeat)} comes twice, so columns cannot be matched to "
                    "rows. Give each point its own label."
                )
            position = {key: at for at, key in enumerate(column_keys)}
            return [position[key] for key in row_keys]
    lone_rows = list(Counter(rows) - Counter(columns))
    lone_columns = list(Counter(columns) - Counter(rows))
    raise InputError(
        f"the rows and the columns are not the same points. Only a row: "
        f"{listing(lone_rows) or 'none'}. Only a column: {listing(lone_columns) or 'none'}. "
        "Give each point one row and one column with the same label, or read coordinates with "
        "--format points."
    )


def _triangle_is(values: Floats, upper: bool, empty: bool) -> bool:
    parts = (row[at + 1 :] if upper else row[:at] for at, row in enumerate(values))
    return all((np.isnan(part) if empty else part == 0).all() for part in parts)


def _mirror_empty_triangle(values: Floats, far: bool) -> list[str]:
    upper, lower = (_triangle_is(values, side, empty=True) for side in (True, False))
    # With two points and --missing, the one empty cell is a missing distance.
    if upper == lower or (far and len(values) == 2):
        return []
    given = values if upper else values.T
    for row in range(len(values)):
        given[:row, row] = given[row, :row]
    return [Guess(f"symmetric, as the {'upper' if upper else 'lower'} triangle is empty")]


def mirror_zero_triangle(values: Floats) -> list[str]:
    """PLINK's square0 fills the other triangle with 0, which would make every set score 0."""
    upper, lower = (_triangle_is(values, side, empty=False) for side in (True, False))
    n, given = len(values), values if upper else values.T
    if upper == lower or n < 3 or 2 * np.count_nonzero(values) <= n * (n - 1) // 2 + n:
        return []
    for row in range(n):
        given[:row, row] = given[row, :row]
    return [Guess(f"symmetric, as the {'upper' if upper else 'lower'} triangle is all 0")]


def _zero_triangle_notices(values: Floats) -> list[str]:
    upper, lower = (_triangle_is(values, side, empty=False) for side in (True, False))
    if upper == lower:
        return []
    return [
        f"the {'upper' if upper else 'lower'} triangle is all 0, so every set scores 0. "
        "If the distances are symmetric, leave that triangle empty"
    ]


def _similarity_notices(values: Floats) -> list[str]:
    if len(values) > 1 and (values.diagonal() == 1).all() and values.max() == 1 > values.min():
        return ["the diagonal is 1 and no entry is larger, as in similarities; read as distances"]
    return []
