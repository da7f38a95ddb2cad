"""Which columns place a table's points. "All numbers" comes last, and is checked for signs."""

import re
from collections import Counter
from functools import partial
from itertools import pairwise

from ammd_opt.core.errors import InputError
from ammd_opt.formats.numbers import is_count
from ammd_opt.formats.options import Options
from ammd_opt.formats.releases import FIRST, V0_2, V0_3
from ammd_opt.formats.tables import places
from ammd_opt.formats.tables.classes import by_classes, class_columns
from ammd_opt.formats.tables.columns import Columns
from ammd_opt.formats.tables.compound import FLAT, Compound, by_coordinates, find_compound
from ammd_opt.formats.tables.kinds import mostly
from ammd_opt.spaces.parts import Assumption, Guess, noted_and_assumed
from ammd_opt.spaces.texts import axis_letter, listing, plain, quoted

_ALMOST_NUMBER = re.compile(r"[-+$€£]?\d[\d.,]*\s*([%°$€£].*|[a-zA-Z]{1,3})")
_CONTENT = re.compile(r"InChI=.*|[A-Z]{15,}\*?|(\S+ ){7}.*")  # a structure, a sequence, a sentence
_SERIAL = re.compile(r"(catalog(ue)?|cat|serial|reg(istry)?|part|record|lot)(num(ber)?|no)|[cs]id")
_WAVELENGTH = re.compile(r"wave(length|number).*|ramanshift.*")
_ALPHABET = 24  # among so many columns, x and y are two features like any other
_SERIES = 10  # so many columns that are named alike are a spectrum or an embedding


def find_axes(
    columns: Columns, chosen: list[int], free: list[int], features: list[int], options: Options
) -> Compound:
    """`chosen` are the columns that the user named, and `features` the numeric ones but IDs."""
    names, metric, old = columns.names, options.given.get("metric"), options.release < V0_2
    if metric == "gower":
        classes = class_columns(columns, chosen, free, options)
        shapes = getattr(getattr(columns.table.grid, "geometry", None), "columns", ())
        numbers = chosen or [at for at in features if at not in (*classes, *shapes)]
        if not chosen and (numbers or not classes):
            _check_fallback(columns, free, numbers, options)
        return by_classes(columns, numbers, classes, options)
    # Angles between rows, or scaled columns, are asked of features and not of places.
    of_places = (
        old or metric in (None, "haversine") or (metric in FLAT and not options.any_of("scale"))
    )
    latitudes, longitudes = places.degree_columns(columns, chosen or free)
    apart = latitudes != longitudes or options.release < V0_3  # a column lon_lat is named as both
    degrees = [*latitudes, *longitudes] if latitudes and longitudes and of_places and apart else []
    plane = [at for at in free if axis_letter(names[at])]
    letters = "".join(sorted(str(axis_letter(names[at])) for at in plane))
    named_axes = degrees or (plane if "xy" in letters and of_places else [])
    if options.release > FIRST and (
        found := find_compound(columns, chosen, free, named_axes, features, options)
    ):
        return found
    if metric == "hamming" and options.release >= V0_3:
        # A few texts beside many numbers describe the points, and one alone is no set of classes.
        classes = class_columns(columns, chosen, free, options)
        if len(classes) > (0 if len(chosen) > 1 else max(1, len(features))):
            return by_classes(columns, chosen, classes, options)
    has_plane = not chosen and letters in ("xy", "xyz")
    if not old and metric in (None, "haversine") and not options.any_of("scale"):
        if (degrees or not has_plane) and (
            found := _written_places(columns, chosen, free, degrees, options)
        ):
            return found
        if not (degrees or has_plane):
            latitudes, longitudes = places.evident_degrees(columns, chosen or free)
            degrees = [*latitudes, *longitudes] if latitudes and longitudes else []
    if chosen:
        on_globe = len(chosen) == 2 and sorted(degrees) == sorted(chosen)
        return _by_axes(
            columns,
            degrees if on_globe and metric in (None, "haversine") else chosen,
            on_globe,
            options,
        )
    if degrees and not (has_plane and metric in FLAT):
        if len(degrees) > 2:
            options.doubt(
                f"several columns hold degrees: {listing([names[at] for at in latitudes])}. Choose "
                f"two, as in --columns {names[latitudes[0]]},{names[longitudes[0]]}."
            )
        elif latitudes != longitudes:
            return _by_axes(columns, degrees, True, options)
    if has_plane and (len(features) < _ALPHABET or columns.table.grid.only_points):
        return _by_axes(columns, plane, False, options)
    _check_fallback(columns, free, features, options)
    return _by_axes(columns, features, False, options)._replace(is_fallback=True)


def _written_places(
    columns: Columns, chosen: list[int], free: list[int], degrees: list[int], options: Options
) -> Compound | None:
    """Degrees that are spread over several columns, or both in one."""
    if parts := places.split_degrees(columns, chosen or free):
        used = [*parts[0], *parts[1]]
        if not chosen or len(chosen) == len(used):
            values = places.joined_degrees(columns, parts)
            return Compound(
                used, partial(by_coordinates, columns, used, values, "haversine", options)
            )
    if degrees or len(chosen) > 1 or not (found := [*places.place_cells(columns, chosen or free)]):
        return None
    name = columns.names[found[0]]
    if len(found) > 1:
        options.doubt(f"several columns hold places. Choose one, as in --columns {name}.")
        return None
    values, known = places.paired_degrees(columns, found[0])
    if not (known or options.any_of("metric")) and columns.filled_sample(found[0])[0][0] == "[":
        options.doubt(
            f"the column {quoted(name)} holds pairs of numbers, which may be degrees. Add "
            f"--columns {name} --metric haversine for latitude, then longitude, or other --columns."
        )
        return None
    columns.table.notices += [] if known else [Guess("the latitude comes first")]
    if not (known or options.any_of("metric")):
        doubt = "if so, add --metric haversine, and if not, name the column lon_lat"
        columns.table.notices.append(Assumption(f"the latitude comes first; {doubt}"))
    return Compound(found, partial(by_coordinates, columns, found, values, "haversine", options))


def _by_axes(columns: Columns, axes: list[int], on_globe: bool, options: Options) -> Compound:
    metric = options.use("metric", "haversine" if on_globe else "euclidean")
    if metric == "haversine" and len(axes) == 2 and not on_globe:
        axes = axes[::-1] if [axis_letter(columns.names[at]) for at in axes] == ["x", "y"] else axes
        columns.table.notices.append(Guess(f"{columns.names[axes[0]]!r} is the latitude"))
    values = columns.floats(axes, degrees=metric == "haversine", narrow=True)
    return Compound(axes, partial(by_coordinates, columns, axes, values, metric, options))


def _check_fallback(
    columns: Columns, free: list[int], numeric: list[int], options: Options
) -> None:
    """Look for signs that the numeric columns are not the coordinates."""
    names = columns.names
    if not numeric:
        raise InputError(
            f"no column holds coordinates (the columns are {listing(names)}). Give plain "
            "numbers, choose columns with --columns, or name the --format or the --delimiter."
        )
    texts = {at: columns.filled_sample(at) for at in sorted(set(free) - set(numeric))}
    for at, cells in texts.items():
        if at and cells and all(_ALMOST_NUMBER.fullmatch(cell[:40]) for cell in cells):
            options.doubt(
                f"the column {quoted(names[at])} holds numbers with a unit, such as "
                f"{quoted(cells[0])}. Remove the unit, or choose the coordinates with --columns."
            )
    first = names[numeric[0]]
    if options.release >= V0_2:
        content = any(mostly(lambda c: bool(_CONTENT.fullmatch(c)), one) for one in texts.values())
        lone = len(numeric) == 1 and _has_serial_numbers(columns, numeric[0])
        if lone and ((content and not columns.table.header) or _SERIAL.fullmatch(plain(first))):
            options.doubt(
                f"the only numbers, in column {quoted(first)}, seem to be IDs, and text cannot be "
                f"measured. Add coordinates, or --columns {first} for points on a line."
            )
        if (
            _WAVELENGTH.fullmatch(plain(first))
            and len(numeric) > 3
            and columns.can_label(numeric[0])
        ):
            options.doubt(
                f"each row is a {quoted(first)}, so the samples seem to be the columns. Add "
                f"--transpose, or --label {quoted(first)} to pick among the rows."
            )
        columns.table.notices += _series_notices([names[at] for at in numeric])
    if len(numeric) in (6, 7) and not columns.table.header and _ends_in_colour(columns, numeric):
        doubt = f"for a scan add --columns 1:3, and else --columns 1:{len(numeric)}"
        columns.table.notices.append(Assumption(f"what looks like a colour is measured; {doubt}"))
    if numeric[0] == 0 and len(numeric) > 1 and not options.any_of("label"):
        _check_first_column(columns, numeric, options)


def _ends_in_colour(columns: Columns, numeric: list[int]) -> bool:
    small = [all(is_count(x) and int(x) < 256 for x in columns.filled_sample(at)) for at in numeric]
    return all(small[-3:]) and not all(small[:3])


def _has_serial_numbers(columns: Columns, at: int) -> bool:
    whole = all(map(is_count, columns.filled_sample(at)))
    return whole and len(columns) > 2 and columns.can_label(at)


def _series_notices(names: list[str]) -> list[str]:
    """A response, such as octane, beside a spectrum would count as one more wavelength."""
    stems = [re.sub(r"[-\d.,]+", "#", name) for name in names]
    stem, count = Counter(stems).most_common(1)[0]
    series = [at for at, one in enumerate(stems) if one == stem]
    others = [name for name, one in zip(names, stems, strict=True) if one != stem]
    if not 0 < 3 * len(others) < count >= _SERIES or series[-1] - series[0] >= count:
        return []
    return noted_and_assumed(
        f"beside the series of {count:,} columns, {listing(others, 3)} is measured too; "
        f"--columns {names[series[0]]}:{names[series[-1]]} takes the series alone"
    )


def _check_first_column(columns: Columns, numeric: list[int], options: Options) -> None:
    if not _has_serial_numbers(columns, 0):
        return
    name, rising = (
        columns.names[0],
        all(a < b for a, b in pairwise(map(int, columns.filled_sample(0)))),
    )
    stands_out = [all(map(is_count, columns.filled_sample(at))) for at in numeric[1:3]] == [
        False
    ] * 2
    if stands_out and columns.table.header and not rising:
        doubt = f"{quoted(name)} is a coordinate; add --label {name} for an ID, or give --columns"
        columns.table.notices.append(Assumption(doubt))
    elif stands_out or columns.counts_rows:
        used = [columns.names[at] for at in numeric]
        options.doubt(
            f"column 1 may be an ID or a coordinate. Add --label {name} for an ID, or --columns "
            f"{','.join(used) if len(used) < 9 else f'{name}:{used[-1]}'} for a coordinate."
        )
