"""`each` and `prefer`: a column's name, or one value a point."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from ammd_opt.api.cells import column_name, point_cells
from ammd_opt.core.errors import InputError
from ammd_opt.formats.groups import case_notices, group_name
from ammd_opt.formats.values import is_value, values_in
from ammd_opt.problem.conditions import Preference
from ammd_opt.problem.nearest import Outside
from ammd_opt.problem.spacing import Each
from ammd_opt.spaces.space import Space

PerPoint = str | Mapping[Any, object] | Iterable[object]


def preferred_columns(prefer: Any) -> list[str]:
    """The columns that `prefer` names, without their endings ":low" and ":high"."""
    names = (one for one in _criteria(prefer) if isinstance(one, str))
    return [re.sub(r"(?i):(low|high)$", "", name) for name in names]


def _criteria(prefer: Any) -> list[Any]:
    """A list holds several preferences, unless it holds the values of one."""
    if prefer is None:
        return []
    several = isinstance(prefer, list | tuple) and prefer and not any(map(_is_a_value, prefer))
    return list(prefer) if several else [prefer]


def _is_a_value(entry: object) -> bool:
    if not isinstance(entry, str):
        return not isinstance(entry, Iterable)
    return is_value(entry)


def each_of(
    space: Space, each: PerPoint | None, keyword: str = "each"
) -> tuple[Each | None, tuple[str, ...]]:
    """The groups in the order of their first points, and the notices about them."""
    if each is None:
        return None, ()
    column = column_name(space, each, f"--{keyword}") if isinstance(each, str) else None
    cells = point_cells(space, each, keyword) if column is None else space.columns[column]
    numbers: dict[str, int] = {}
    group_of = np.fromiter(
        (numbers.setdefault(name, len(numbers)) for name in map(cache(group_name), cells)),
        np.int64,
        space.n,
    )
    notices = case_notices(numbers, f"--{keyword}")
    if "" in numbers:
        count = int((group_of == numbers[""]).sum())
        verb = "are thinned as" if keyword == "each" else "count as"
        notices.append(f"--{keyword}: points with no group {verb} one more group: {count:,}")
    return Each(list(numbers), group_of, column), tuple(notices)


def grouped_outside(outside: Outside, each: Each) -> Outside:
    """The existing points of another file, each in the group that its own column names."""
    if each.column is None:
        raise InputError(
            "each: with existing points from elsewhere, both need a column that holds the groups. "
            "Give its name."
        )
    other, number = outside.space, {name: at for at, name in enumerate(each.names)}
    cells = other.columns[column_name(other, each.column, f"--each, in {other.origin.name}")]
    groups = [number.get(name, len(number)) for name in map(cache(group_name), cells)]
    return replace(outside, group_of=np.concatenate([each.group_of, groups]))


def preference_of(space: Space, prefer: PerPoint | None) -> Preference | None:
    """Several preferences become one: each point's rank by the first, then by the second."""
    criteria = [_preference(space, one) for one in _criteria(prefer)]
    if len(criteria) < 2:
        return criteria[0] if criteria else None
    table = np.array([values for values, _ in criteria])
    order, ranks = np.lexsort(table[::-1]), np.zeros(space.n)
    ranks[order[1:]] = np.cumsum((table[:, order[1:]] != table[:, order[:-1]]).any(axis=0))
    return Preference(ranks, tuple(notice for _, notices in criteria for notice in notices))


def _preference(space: Space, prefer: PerPoint) -> Preference:
    if not isinstance(prefer, str):
        values = values_in(space, point_cells(space, prefer, "prefer"), "prefer")[0]
    else:
        column = column_name(space, preferred_columns(prefer)[0], "--prefer")
        values = values_in(space, space.columns[column], f"--prefer {column}")[0]
        values = -values if prefer.lower().endswith(":low") else values
    empty = np.isnan(values)
    if empty.all():
        raise InputError("--prefer: no point has a value. Choose a column of numbers or dates.")
    values[empty] = -math.inf
    notice = f"--prefer: points with no value are preferred least: {int(empty.sum()):,}"
    return Preference(values, (notice,) if empty.any() else ())
