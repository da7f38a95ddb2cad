"""The numbers or dates in a column of the input. A date is its seconds since 1970."""

import math
import re
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from itertools import islice

import numpy as np

from ammd_opt.core.arrays import Floats
from ammd_opt.core.errors import InputError
from ammd_opt.formats.numbers import Faults, Numbers, is_empty, is_number
from ammd_opt.spaces.space import Space
from ammd_opt.spaces.texts import quoted

_BLOCK = 2**14
_TRUTHS = {"true": "1", "false": "0", "True": "1", "False": "0", "TRUE": "1", "FALSE": "0"}
# ISO 8601, as Darwin Core has it: a year or a month will do, and so will a span after a slash.
_DATE = re.compile(
    r"(\d{4})(?:-(\d\d)(?:-(\d\d)(?:[T ](\d\d)(?::(\d\d)(?::(\d\d(?:\.\d+)?))?)?"
    r" ?(?:Z|UTC|([-+]\d\d):?(\d\d)?)?)?)?)?(?:/[-\d:.TZ+]+)?",
    re.ASCII,
)


def is_value(cell: str) -> bool:
    return cell in _TRUTHS or is_number(cell) or _seconds(cell) is not None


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


def values_in(space: Space, cells: Sequence[str], place: str) -> tuple[Floats, bool]:
    """Numbers, truth values or dates, with NaN for an empty cell, and whether they are dates."""
    blocks = []
    for values, faults in numbers_in(space, cells, place):
        blocks.append(values)
        for point, fault in faults.items():
            if _seconds(cells[point]) is not None:
                return _dates(space, cells, place), True
            raise InputError(
                f"{place}, point {quoted(space.labels[point])}: {fault}; or a date, as in "
                "2024-05-31."
            )
    return np.concatenate(blocks), False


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
