"""One text for each point, from a column of the input or from the values that the user gives."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ammd_opt.api.labels import positions_of
from ammd_opt.core.errors import InputError
from ammd_opt.formats.objects.kinds import is_instance
from ammd_opt.spaces.checks import find_name
from ammd_opt.spaces.space import Space
from ammd_opt.spaces.texts import quoted


def column_name(space: Space, name: str, flag: str) -> str:
    names = list(space.columns)
    if not names:
        other = (
            "the groups by --groups FILE" if flag == "--group" else "one value a point in Python"
        )
        raise InputError(
            f"{flag}: {space.origin.name} has no columns that describe its points, so none is "
            f"{quoted(name)}. Add the column, or give {other}."
        )
    return names[find_name(flag, name, names)]


def point_cells(space: Space, given: Any, keyword: str) -> Sequence[str]:
    """One text for each point, which is empty where it has no value."""
    if isinstance(given, Mapping):
        cells = [""] * space.n
        for point, value in zip(positions_of(space, given, keyword), given.values(), strict=True):
            cells[point] = _text(value)
        return cells
    is_flat = len(getattr(given, "shape", (0,))) == 1
    if not isinstance(given, Iterable) or isinstance(given, set | bytes) or not is_flat:
        raise InputError(
            f"{keyword} is a {type(given).__name__}. Give a column's name, or one value a point."
        )
    cells = list(map(_text, given.to_pylist() if hasattr(given, "to_pylist") else given))
    if is_instance(given, "pandas", "Series") and (order := _by_index(space, given, keyword)):
        return [cells[at] for at in order]
    if space.rows is not None and len(cells) == space.input_rows:
        return [cells[row] for row in space.rows.tolist()]
    if len(cells) != space.n:
        rows = "" if space.input_rows is None else f", or each of the {space.input_rows:,} rows"
        raise InputError(
            f"{keyword} has {len(cells):,} values for {space.n:,} points. "
            f"Give one for each point{rows}."
        )
    return cells


def _by_index(space: Space, series: Any, keyword: str) -> list[int] | None:
    """Each point's place in the series, if its index holds the labels."""
    index = series.index
    if not index.is_unique or index.tolist() == list(range(len(index))):
        return None
    places = {str(label): at for at, label in enumerate(index)}
    order = [places.get(label, -1) for label in space.labels]
    rows = range(space.n) if space.rows is None else space.rows.tolist()
    # Labels that only count the rows may have nothing to do with the index of a shuffled frame.
    counting = all(label == str(row) for label, row in zip(space.labels, rows, strict=True))
    if max(order) < 0 or (counting and min(order) < 0):
        return None
    if min(order) < 0:
        doubt = f"its index has some labels, but not {quoted(space.labels[order.index(-1)])}"
    elif counting and len(index) in (space.n, space.input_rows) and order != sorted(order):
        doubt = "it is not in the order of its index"
    else:
        return order
    raise InputError(
        f"{keyword}: the series has two readings, as {doubt}. "
        "Give series.to_numpy() to match by position, or series.to_dict() to match by label."
    )


def _text(value: Any) -> str:
    if type(value) is str:
        return value
    if isinstance(value, int | np.integer):
        return str(value)
    if isinstance(value, float):
        return "" if value != value else float.__repr__(value)
    if value is None or value is np.ma.masked or type(value).__name__ == "NAType":
        return ""
    return "" if np.ndim(differs := value != value) == 0 and differs else str(value)
