"""The rows around a header that are no data: titles above it, and units below it."""

import re
from collections import Counter

import numpy as np

from ammd_opt.core.arrays import Floats
from ammd_opt.formats.names import LATITUDES, LONGITUDES, end_columns, named, unit_of
from ammd_opt.formats.numbers import is_count, is_empty, is_number, is_word, rough_value
from ammd_opt.formats.releases import FIRST, V0_2, Release
from ammd_opt.formats.tables.cells import Row
from ammd_opt.spaces.texts import plain

GLANCE = 40  # cells of a row that show what kind of row it is

_UNIT = re.compile(
    r"[(\[].*[)\]]|.*[°%‰µμ²³].*|\w{0,5}(/\w{1,5}(\^?\d)?)+|[a-z]{1,4}(\^?-?\d)?( [a-z]{1,4}-\d)+"
    r"|[kcmnu]?m(\^?[23])?|[kmun]?g|[mu]?l|[mu]?s|ft|mi|ha|h|min|sec|k?pa|hpa|k|c|dd|ppm|ppb|da|psu"
    r"|(kilo)?met(er|re)s?|feet|miles|minutes|seconds|hours|days|years?|percent|count|eur|usd"
    r"|(dec(imal|\.)? ?)?deg(rees?|\.)?[ _]?(north|east|[nesw]|c)?|grad|m ?a\.?s\.?l\.?",
    re.IGNORECASE,
)
_BRACKETED = re.compile(r"[(\[](?:in )?(\w+)[)\]]|\bin (\w{2,})")


def are_units(header: list[str], row: list[str], below: list[str]) -> bool:
    """Whether `row` gives the units of the numbers in `below`, which `header` names."""
    numeric = [at for at, cell in enumerate(below[:200]) if is_number(cell)]
    if not numeric or numeric[-1] >= len(header) or any(map(is_number, row[:200])):
        return False
    if not all(is_word(header[at]) for at in numeric if at) or not any(header[1:]):
        return False
    cells = [row[at] for at in numeric if at < len(row) and not is_empty(row[at])]
    if "-" in row and set(row) <= {"", "-"}:
        return len(row) == len(header) and "-" not in below  # and is not a matrix's diagonal
    units = [cell for cell in cells if _UNIT.fullmatch(cell[:40])]
    # A header may name a column m or h, but then a title does not name every column above it.
    telling = len(set(units)) < len(units) or any(len(unit) > 1 for unit in units)
    return 2 * len(units) > len(cells) and (telling or row[0] == "" or len(cells) == 1)


def count_titles(rows: list[Row], spaced: bool, release: Release) -> int:
    """How many rows stand above the table."""
    filled = [[cell for cell in row if cell] for _, row in rows]
    numeric = [any(not is_word(cell) for cell in cells[:GLANCE]) for cells in filled]
    counts = Counter(map(len, filled[len(filled) // 2 :]))
    usual = max(counts, key=lambda count: (counts[count], count))
    start = 0
    for at, cells in enumerate(filled[:-1][:30]):
        below = filled[at + 1]
        words_below = not numeric[at + 1] and any(numeric[at + 2 :])
        if len(cells) == 1 and usual > 1 and is_word(cells[0]):
            # The first row of a labelled triangle is one label, and so may be a short header.
            growing = [len(row) for row in filled[at : at + 4]] == [1, 2, 3, 4]
            short = usual == 2 and spaced and numeric[at + 1]
            title = not (growing and numeric[at + 1]) and not short
        elif spaced and not is_number(cells[0]):
            unfit = not numeric[at] and len(cells) not in (usual, usual - 1) and usual > 1
            title = (words_below and len(below) >= usual - 1) or (unfit and len(counts) == 1)
        else:
            # Lines such as "Exported,2024" are narrower than the header that follows them.
            title = is_word(cells[0]) and any(
                len(cells) < len(later) >= usual - 1 and not any(map(is_number, later[:GLANCE]))
                for later in filled[at + 1 : at + 8]
                if any(numeric) and (numeric[at] or len(cells) < usual - 1 or words_below)
            )
            title = title and not (at == 0 and len(cells) >= usual)
        title = title or (release > FIRST and _is_sentence(rows[at:], usual))
        title = title or (release >= V0_2 and _is_short_sentence(rows[at:], usual))
        if not title and not _is_size_line(cells, filled[at + 1 :]):
            break
        start = at + 1
    return start


def _is_size_line(cells: list[str], below: list[list[str]]) -> bool:
    """A count of the rows or columns as PHYLIP writes it, or of the nodes and the edges."""
    if len(cells) > 2 or not all(map(is_count, cells)) or len(below) < 2:
        return False
    lengths = [len(row) for row in below]
    if len(cells) == 2:
        return set(lengths) == {3} and (int(cells[1]) == len(below) or len(below) > 150)
    if lengths == list(range(2, len(below) + 2)):
        return False
    return max(lengths) > 1 and int(cells[0]) in (len(below), lengths[0], lengths[0] - 1)


def _is_sentence(rows: list[Row], usual: int) -> bool:
    """Whether the first row is a sentence that the delimiter happens to cut, above a header."""
    if len(rows) < 3 or usual < 2:
        return False
    (number, first), (following, header) = rows[:2]
    cells, names = ([cell for cell in row if cell] for row in (first, header))
    if not is_word(cells[0]) or len(names) < usual - 1:
        return False
    numeric = [at for at, cell in enumerate(rows[-1][1][:40]) if is_number(cell)]
    names_numbers = numeric and all(
        at < len(header) and is_word(header[at]) for at in numeric if at
    )
    if not names_numbers or not any(is_number(cell) for cell in rows[2][1][:40]):
        return False
    if _names_places(header) and not _names_places(first):
        return True
    # A faulty first row of data also has words where numbers belong, but is as wide as its header.
    return (
        len(first) != len(header)
        or len(cells) < len(names)
        or following > number + 1
        or (not header[0] and bool(first[0]))
    )


def _is_short_sentence(rows: list[Row], usual: int) -> bool:
    """The same above a header with numbers in it, which only its width tells from the sentence."""
    (number, first), (following, header) = rows[:2]
    cells = [cell for cell in first if cell]
    if not is_word(cells[0]) or not len(cells) < usual - 1 <= sum(map(bool, header)):
        return False
    return " " in cells[0] or following > number + 1 or (not header[0] and bool(first[0]))


def is_axis(first: list[str], others: list[list[str]]) -> bool:
    """Whether the first row holds wavelengths or the like: numbers that climb, unlike the rest."""
    numeric = [at for at, cell in enumerate(first) if is_number(cell)]
    numeric = numeric[1:] if numeric[:1] == [0] and len(numeric) > 12 else numeric
    rows = [row for row in others[:20] if numeric and len(row) > numeric[-1]]
    if len(numeric) < 4 or len(rows) < 2 or sum(map(len, rows)) < len(rows) * len(first):
        return False
    table = np.array([[rough_value(row[at]) for at in numeric[:200]] for row in [first, *rows]])
    table = table[:, np.isfinite(table[0])]
    axis, body = table[0], np.abs(np.nan_to_num(table[1:]))
    # The first row of a matrix of points on a line climbs too.
    lead = numeric[0] - (numeric[0] == 1 and is_number(first[0]))
    diagonal = {cell for at, row in enumerate([first, *rows]) for cell in row[lead + at :][:1]}
    beside = [row[lead] for row in rows[:3]]
    if len(axis) < 4 or len(diagonal) == 1 or beside == first[lead + 1 :][: len(beside)]:
        return False
    size, reach = float(np.abs(axis).min()), float(np.median(body.max(axis=1)))
    if len(axis) < 6 or not _climbs(axis):
        return _climbs(axis) and size > 100 * reach and len(rows) > 2
    even = _is_even(axis) and 4 * sum(map(_is_even, table[1:])) < len(rows)
    far = size > 2 * reach or np.abs(axis).max() < np.median(body.min(axis=1)) / 2
    return size > 20 * reach or (even and (far or (len(axis) > 10 and axis[0] not in (0, 1, 2))))


def names_classes(first: list[str], others: list[list[str]]) -> bool:
    """Whether the first row is words that never come again, above classes that do repeat."""
    below = [[row[at] for row in others if at < len(row)] for at in range(min(len(first), GLANCE))]
    new = all(
        is_word(cell) and cell not in column
        for cell, column in zip(first[1:], below[1:], strict=False)
    )
    return new and any(len(set(column)) < len(column) for column in below)


def _climbs(values: Floats) -> bool:
    """Or falls. Two detectors of one instrument may overlap."""
    steps = np.diff(values)
    return max((steps > 0).sum(), (steps < 0).sum()) >= len(steps) - len(steps) // 30


def _is_even(values: Floats) -> bool:
    """Most steps are like the one before, as far as rounding allows. Bands may be left out."""
    with np.errstate(all="ignore"):
        steps = np.diff(values)
        return _climbs(values) and bool(np.mean(np.abs(steps[1:] / steps[:-1] - 1) < 0.15) >= 0.75)


def _names_places(names: list[str]) -> bool:
    on_globe = named(names, LATITUDES) and named(names, LONGITUDES)
    return bool(on_globe or {"x", "y"} <= set(map(plain, names)) or end_columns(names))


def title_unit(title: str) -> str | None:
    """The one unit that a title such as "Drive times (min)" names."""
    found = {unit_of(f"({bracketed or bare})") for bracketed, bare in _BRACKETED.findall(title)}
    return next(iter(found - {None})) if len(found - {None}) == 1 else None
