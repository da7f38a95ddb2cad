"""A table with one row a point."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ammd_opt.core.errors import InputError
from ammd_opt.formats.names import DARWIN_CORE, LATITUDES, LONGITUDES, named, names_an_id
from ammd_opt.formats.numbers import is_count
from ammd_opt.formats.options import Options
from ammd_opt.formats.tables.columns import Columns
from ammd_opt.formats.tables.compound import find_compound
from ammd_opt.formats.tables.kinds import column_kind
from ammd_opt.formats.tables.stored import Typed
from ammd_opt.spaces.checks import find_name, repeat_notices
from ammd_opt.spaces.parts import Parts
from ammd_opt.spaces.points.build import points_parts
from ammd_opt.spaces.skipping import remaining
from ammd_opt.spaces.texts import axis_letter, first_repeat, listing, plain, quoted

_FLAT = ("euclidean", "manhattan", "chebyshev")
_ALMOST_NUMBER = re.compile(r"[-+$€£]?\d[\d.,]*\s*([%°$€£].*|[a-zA-Z]{1,3})")


def read_points(columns: Columns, options: Options) -> Parts:
    names, table = columns.names, columns.table
    label = options.use("label")
    label = None if label is None else find_name("--label", label, names)
    group = str(options.use("group")).casefold() if options.any_of("group") else None
    free = [at for at, name in enumerate(names) if at != label and name.casefold() != group]
    free = [at for at in free if not options.reserves(names[at]) or _keeps_role(columns, at)]
    of_bits = options.given.get("metric") in ("jaccard", "hamming") and not options.legacy
    numeric = [at for at in free if columns.is_numeric(at) or (of_bits and columns.is_boolean(at))]
    chosen = [find_name("--columns", name, names) for name in options.use("columns", ())]
    if len(set(chosen)) < len(chosen):
        raise InputError("--columns names a column twice. Name each one once.")
    named_axes = _named_axes(columns, free)
    compound = None if options.legacy else find_compound(columns, chosen, free, named_axes, options)
    axes = compound.columns if compound else chosen
    ids = [at for at in numeric if at not in axes and _is_id(columns, at, len(numeric))]
    if not axes and compound is None:
        axes = _axes(columns, free, [at for at in numeric if at not in ids], options)
    if compound is None:
        metric, axes = _metric(columns, axes, options)
    notices = []
    if label is None:
        texts = [at for at in free if at not in numeric and not _is_compound(columns, at)]
        label = next((at for at in texts + ids if at not in axes and _can_label(columns, at)), None)
    else:
        notices += repeat_notices(columns.cells[label])
    left = [at for at in free if at not in axes and at != label]
    # Any column could have been a coordinate, had its cells been calculated.
    spare = left if chosen or compound or set(axes) <= set(named_axes) else []
    table.refuse_faults(at for at in range(table.width) if at not in spare)
    left = [at for at in left if columns.filled_sample(at) and not options.reserves(names[at])]
    unused = [names[at] or f"column {at + 1}" for at in left]
    used = [names[at] for at in axes]
    if unused or label in ids:
        source = "" if label is None else f", the labels are {quoted(names[label] or 'column 1')}"
        rest = f"; not used: {listing(unused)}" if unused else ""
        notices.append(f"the coordinates are {listing(used)}{source}{rest}. --columns chooses")
    labels = None if label is None else columns.cells[label]
    parts = compound.build(labels) if compound else _by_axes(columns, axes, metric, labels, options)
    parts.notices += notices
    parts.dialect = columns.dialect()
    if not table.header and not options.any_of("format", "metric", "columns", "label"):
        parts.notices.append("read as one point a row; --format edges or matrix reads otherwise")
    return parts


def _by_axes(
    columns: Columns, axes: list[int], metric: str, labels: Sequence[str] | None, options: Options
) -> Parts:
    coordinates = columns.floats(axes, degrees=metric == "haversine")
    used = [columns.names[at] for at in axes]

    def fault(row: int) -> str:
        axis = axes[int(np.isnan(coordinates[row]).argmax())]
        return f"{columns.place(row, axis)}: the coordinate is missing"

    kept = remaining(np.isnan(coordinates.min(axis=1)), labels, options.use("missing"), fault)
    building = options.for_points()
    parts = points_parts(kept.of(coordinates), metric, kept.labels, axes=used, **building)
    parts.description += f", from the column{'s' * (len(used) > 1)} {listing(used)}"
    units = {columns.table.unit_of(at) for at in axes}
    if len(units) == 1 and metric in _FLAT and not building.get("scale"):
        parts.unit = units.pop()
    return kept.attach(parts, columns.by_name())


def _is_compound(columns: Columns, at: int) -> bool:
    return not columns.table.legacy and column_kind(columns.filled_sample(at)) is not None


def _degree_names(columns: Columns) -> tuple[set[str], set[str]]:
    unknown = DARWIN_CORE if columns.table.legacy else set()
    return LATITUDES - unknown, LONGITUDES - unknown


def _degree_columns(columns: Columns, free: list[int]) -> tuple[list[int], list[int]]:
    """Those of latitudes and of longitudes. A long_name is neither, and Darwin Core has its own."""
    names = [name if at in free else "" for at, name in enumerate(columns.names)]
    found = []
    for kind in _degree_names(columns):
        fit = named(names, kind)
        if len(fit) > 1 or (fit and plain(names[fit[0]]) not in kind):
            filled = [at for at in fit if any(map(_has_a_digit_first, columns.filled_sample(at)))]
            filled += [at for at in fit if not columns.filled_sample(at) and not filled]
            fit = [at for at in fit if plain(names[at]) in DARWIN_CORE] or filled
        found.append(fit)
    return found[0], found[1]


def _has_a_digit_first(cell: str) -> bool:
    return cell.lstrip("+-.\u2212NSEW ")[:1].isdigit()


def _named_axes(columns: Columns, free: list[int]) -> list[int]:
    """The latitude and longitude, or else x, y and z, where the header has them."""
    latitudes, longitudes = _degree_columns(columns, free)
    if latitudes and longitudes:
        return [*latitudes, *longitudes]
    planar = {letter: at for at in free if (letter := axis_letter(columns.names[at]))}
    return list(planar.values()) if {"x", "y"} <= set(planar) else []


def _names_an_axis(name: str) -> bool:
    return bool(axis_letter(name) or named([name], LATITUDES | LONGITUDES))


def _keeps_role(columns: Columns, at: int) -> bool:
    """To prefer the north or the latest IDs changes neither the places nor their labels."""
    name = columns.names[at]
    return _names_an_axis(name) or (
        names_an_id(name) and (not columns.is_numeric(at) or _is_id(columns, at, 2))
    )


def _is_id(columns: Columns, at: int, numeric_columns: int) -> bool:
    name, cells = columns.names[at], columns.filled_sample(at)
    if _names_an_axis(name):
        return False
    if isinstance(columns.table.grid, Typed) and at in columns.table.grid.index:
        return True
    whole = all(map(is_count, cells))
    # pH_index may be a measurement; a fraction is seldom an ID.
    if columns.table.header and names_an_id(name) and (whole or at == 0):
        return whole or bool(name) or numeric_columns > 1
    if whole and any(len(cell) > 1 and cell[0] == "0" for cell in cells):
        return True
    if at or not whole or numeric_columns < 3 or len(columns) < 3:
        return False
    return _counts_rows(columns)


def _counts_rows(columns: Columns) -> bool:
    first = int(columns.cells[0][0] == "1")
    return all(cell == str(row) for row, cell in enumerate(columns.cells[0], first))


def _axes(columns: Columns, free: list[int], numeric: list[int], options: Options) -> list[int]:
    names = [name if at in free else "" for at, name in enumerate(columns.names)]
    latitudes, longitudes = _degree_columns(columns, free)
    letters = [axis_letter(name) for name in names]
    planar = [at for at, letter in enumerate(letters) if letter]
    has_plane = letters.count("x") == letters.count("y") == 1 and letters.count("z") < 2
    if latitudes and longitudes and not (has_plane and options.given.get("metric") in _FLAT):
        if len(latitudes) > 1 or len(longitudes) > 1:
            raise InputError(
                f"several columns hold degrees: {listing([names[at] for at in latitudes])}. Choose "
                f"two, as in --columns {names[latitudes[0]]},{names[longitudes[0]]}."
            )
        if latitudes != longitudes:
            return [*latitudes, *longitudes]
    # Among the letters of the alphabet, x and y are two features like any other.
    if has_plane and len(numeric) < 24:
        return planar
    if not numeric:
        raise InputError(
            f"no column holds coordinates (the columns are {listing(columns.names)}). Give plain "
            "numbers, choose columns with --columns, or name the --format or the --delimiter."
        )
    for at in free:
        cells = columns.filled_sample(at) if at not in numeric and at else []
        if cells and all(_ALMOST_NUMBER.fullmatch(cell[:40]) for cell in cells):
            raise InputError(
                f"the column {quoted(names[at])} holds numbers with a unit, such as "
                f"{quoted(cells[0])}. Remove the unit, or choose the coordinates with --columns."
            )
    if numeric[0] == 0 and len(numeric) > 1 and not options.any_of("label"):
        _refuse_possible_id(columns, numeric)
    return numeric


def _refuse_possible_id(columns: Columns, numeric: list[int]) -> None:
    whole = [all(map(is_count, columns.filled_sample(at))) for at in numeric[:3]]
    if not whole[0] or len(columns) < 3 or not _can_label(columns, 0):
        return
    rising = all(a < b for a, b in pairwise(map(int, columns.filled_sample(0))))
    stands_out = whole == [True, False, False]
    if stands_out and columns.table.header and not rising:
        name = quoted(columns.names[0])
        columns.table.notices.append(f"{name} was read as a coordinate; --label reads it as an ID")
    elif stands_out or _counts_rows(columns):
        raise InputError(
            f"column 1 may be an ID or a coordinate. Add --label {columns.names[0]} for an ID, or "
            f"--columns {','.join(columns.names[at] for at in numeric[:8])} for a coordinate."
        )


def _metric(columns: Columns, axes: list[int], options: Options) -> tuple[str, list[int]]:
    """The metric, and the axes in the order that it takes them."""
    names = [columns.names[at] for at in axes]
    degrees = [at for kind in _degree_names(columns) for at in named(names, kind)]
    on_globe = len(axes) == 2 and sorted(degrees) == [0, 1]
    metric = options.use("metric", "haversine" if on_globe else "euclidean")
    letters = [axis_letter(name) for name in names]
    if metric == "haversine" and on_globe:
        return metric, [axes[at] for at in degrees]
    if metric == "haversine" and letters == ["x", "y"]:
        columns.table.notices.append(f"{names[0]!r} is the longitude, {names[1]!r} the latitude")
        return metric, axes[::-1]
    if metric == "haversine" and len(axes) == 2:
        columns.table.notices.append(f"{names[0]!r} is the latitude, {names[1]!r} the longitude")
    return metric, axes


def _can_label(columns: Columns, at: int) -> bool:
    cells, sample = columns.cells[at], columns.filled_sample(at)
    if not sample or len(set(sample)) < len(sample):
        return False
    return all(cells) and first_repeat(cells) is None
