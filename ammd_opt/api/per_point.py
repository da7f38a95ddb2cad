"""`each` and `prefer`: a column's name, or one value a point."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from functools import cache
from itertools import islice
from typing import Any

import numpy as np

from ammd_opt.api.cells import column_name, point_cells
from ammd_opt.core.arrays import Floats
from ammd_opt.core.errors import InputError
from ammd_opt.formats.groups import case_notices, group_name
from ammd_opt.formats.numbers import Faults, Numbers, is_empty, is_number
from ammd_opt.problem.conditions import Preference
from ammd_opt.problem.nearest import Outside
from ammd_opt.problem.spacing import Each
from ammd_opt.spaces.space import Space
from ammd_opt.spaces.texts import quoted

PerPoint = str | Mapping[Any, object] | Iterable[object]

_BLOCK = 2**14
_TRUTHS = {"true": "1", "false": "0", "True": "1", "False": "0", "TRUE": "1", "FALSE": "0"}
# ISO 8601, as Darwin Core has it: a year or a month will do, and so will a span after a slash.
_DATE = re.compile(
    r"(\d{4})(?:-(\d\d)(?:-(\d\d)(?:[T ](\d\d)(?::(\d\d)(?::(\d\d(?:\.\d+)?))?)?"
    r" ?(?:Z|UTC|([-+]\d\d):?(\d\d)?)?)?)?)?(?:/[-\d:.TZ+]+)?",
    re.ASCII,
)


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
    return entry in _TRUTHS or is_number(entry) or _seconds(entry) is not None


def each_of(space: Space, each: PerPoint | None) -> tuple[Each | None, tuple[str, ...]]:
    """The groups in the order of their first points, and the notices about them."""
    if each is None:
        return None, ()
    column = column_name(space, each, "--each") if isinstance(each, str) else None
    cells = point_cells(space, each, "each") if column is None else space.columns[column]
    numbers: dict[str, int] = {}
    group_of = np.fromiter(
        (numbers.setdefault(name, len(numbers)) for name in map(cache(group_name), cells)),
        np.int64,
        space.n,
    )
    notices = case_notices(numbers, "--each")
    if "" in numbers:
        count = int((group_of == numbers[""]).sum())
        notices.append(f"--each: points with no group are thinned as one more group: {count:,}")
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
        values = _ranking(space, point_cells(space, prefer, "prefer"), "prefer")
    else:
        column = column_name(space, preferred_columns(prefer)[0], "--prefer")
        values = _ranking(space, space.columns[column], f"--prefer {column}")
        values = -values if prefer.lower().endswith(":low") else values
    empty = np.isnan(values)
    if empty.all():
        raise InputError("--prefer: no point has a value. Choose a column of numbers or dates.")
    values[empty] = -math.inf
    notice = f"--prefer: points with no value are preferred least: {int(empty.sum()):,}"
    return Preference(values, (notice,) if empty.any() else ())


def numbers_in(space: Space, cells: Sequence[str], place: str) -> Iterator[tuple[Floats, Faults]]:
    """Block by block: numbers or truth values, NaN for other cells, and those points' faults."""
    numbers, stream = Numbers(space.origin.options.get("decimal"), lambda: cells), iter(cells)
    for top in range(0, space.n, _BLOCK):
        block = [_TRUTHS.get(cell, cell) for cell in islice(stream, _BLOCK)]
        try:
            values, faults = numbers.parse(block)
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
        yield values, {top + at: fault for at, fault in faults.items()}


def _ranking(space: Space, cells: Sequence[str], place: str) -> Floats:
    """Numbers, truth values or dates, with NaN for an empty cell."""
    blocks = []
    for values, faults in numbers_in(space, cells, place):
        blocks.append(values)
        for point, fault in faults.items():
            if _seconds(cells[point]) is not None:
                return _dates(space, cells, place)
            raise InputError(
                f"{place}, point {quoted(space.labels[point])}: {fault}; or a date, as in "
                "2024-05-31."
            )
    return np.concatenate(blocks)


def _dates(space: Space, cells: Sequence[str], place: str) -> Floats:
    known = {cell: _seconds(cell) for cell in set(cells)}
    for point, cell in enumerate(cells if None in known.values() else ()):
        if known[cell] is None:
            raise InputError(
                f"{place}, point {quoted(space.labels[point])}: {quoted(cell)} is no date, as "
                "others are. Write it as in 2024-05-31, or leave it empty."
            )
    return np.fromiter(map(known.__getitem__, cells), np.float64, space.n)


def _seconds(cell: str) -> float | None:
    """When a date begins, in UTC unless it names its zone. NaN if empty, and None if no date."""
    if is_empty(cell) or cell == "NaT":
        return math.nan
    if (parts := _DATE.fullmatch(cell.strip())) is None:
        return None
    year, month, day, hour, minute, second, zone, zone_minutes = parts.groups()
    try:
        start = datetime(
            int(year), int(month or 1), int(day or 1), int(hour or 0), int(minute or 0)
        ).replace(tzinfo=UTC)
    except ValueError:
        return None
    east = 3600 * int(zone) + 60 * int(zone[0] + (zone_minutes or "0")) if zone else 0
    return start.timestamp() + float(second or 0) - east
