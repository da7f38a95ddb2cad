"""The columns that hold latitude and longitude, by their names or by how they are written."""

import re
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ammd_opt.core.arrays import Floats
from ammd_opt.core.errors import InputError
from ammd_opt.formats.degrees import angle, evident_axis, is_evident_place, two_angles
from ammd_opt.formats.names import DARWIN_CORE, LATITUDES, LONGITUDES, named
from ammd_opt.formats.numbers import is_empty, rough_value
from ammd_opt.formats.releases import FIRST
from ammd_opt.formats.tables.columns import Columns
from ammd_opt.formats.tables.kinds import mostly
from ammd_opt.spaces.texts import plain, quoted

# Inside a longer name these are weak signs, so both must be there, in names that are twins.
_STEMS = (
    re.compile(
        "lat(t?itud[eo]?)?|широта|纬度|緯度|위도|breedtegraad|szeroko(ść|sc)|enlem"
        "|^y(?=wgs(84)?$)|(?<=^wgs84)y$"
    ),
    re.compile(
        "l(ong?|ng)(t?itud[eo]?)?|долгота|经度|経度|경도|lengtegraad|d[łl]ugo(ść|sc)|boylam"
        "|^x(?=wgs(84)?$)|(?<=^wgs84)x$"
    ),
)
_FRACTIONS = (re.compile(r"(m|min|mins|minutes?)\d?"), re.compile(r"(s|sec|secs|seconds?)\d?"))
_SIDES = ({"N", "S", "NORTH", "SOUTH"}, {"E", "W", "EAST", "WEST"})
_SIDE_NAME = re.compile(r"ns|ew|hemi?(sphere)?\d?")
_PLACE_NAME = re.compile(r"coord|koord|loc|geo|gps|pos|point|lat|lon|lng")
_LONGITUDE_FIRST = re.compile(r"l(on|ng).*lat|xy")


def degree_columns(columns: Columns, among: Iterable[int]) -> tuple[list[int], list[int]]:
    """Those named as latitudes and as longitudes. A long_name is neither."""
    among = set(among)
    names = [name if at in among else "" for at, name in enumerate(columns.names)]
    found = []
    for kind in (LATITUDES, LONGITUDES):
        fit = named(names, kind - DARWIN_CORE if columns.table.release == FIRST else kind)
        if len(fit) > 1 or (fit and plain(names[fit[0]]) not in kind):
            filled = [at for at in fit if any(map(_has_a_digit_first, columns.filled_sample(at)))]
            filled += [at for at in fit if not columns.filled_sample(at) and not filled]
            fit = [at for at in fit if plain(names[at]) in DARWIN_CORE] or filled
        found.append(fit)
    return found[0], found[1]


def _has_a_digit_first(cell: str) -> bool:
    return cell.lstrip("+-.\u2212NSEW ")[:1].isdigit()


def evident_degrees(columns: Columns, among: Sequence[int]) -> tuple[list[int], list[int]]:
    """Columns such as DECLAT and DECLON, or else those whose cells name a hemisphere."""
    stems: list[dict[int, str]] = [{}, {}]
    for axis, stem in enumerate(_STEMS):
        for at in among:
            if stem.search(name := plain(columns.names[at])) and _within(columns, at, axis):
                whole = ("latitude", "longitude")[axis] in name
                stems[axis][at] = "" if whole else stem.sub("", name)
    twins = set(stems[0].values()) & set(stems[1].values())
    found = [[at for at, rest in side.items() if rest in twins] for side in stems]
    if not twins:
        texts = [at for at in among if not columns.is_numeric(at)]
        axes = {at: mostly(evident_axis, columns.filled_sample(at)) for at in texts}
        found = [[at for at in texts if axes[at] == axis] for axis in (0, 1)]
    return found[0], found[1]


def _within(columns: Columns, at: int, axis: int) -> bool:
    """A few faulty cells do not count, so that they are reported."""
    limit = (90, 360)[axis]
    return bool(mostly(lambda cell: _size(cell) <= limit, columns.filled_sample(at)))


def _size(cell: str) -> float:
    found = angle(cell)
    return abs(rough_value(cell) if found is None else found.degrees)


def split_degrees(columns: Columns, among: Sequence[int]) -> list[list[int]] | None:
    """For each axis the column of degrees, then any of minutes, seconds and hemispheres."""
    names = {at: plain(columns.names[at]) for at in among}
    numbers, sides, named_sides = [], [], []
    for axis, stem in enumerate(_STEMS):
        rests = {at: stem.sub("", name) for at, name in names.items() if stem.search(name)}
        wholes = [at for at in rests if not any(part.fullmatch(rests[at]) for part in _FRACTIONS)]
        wholes = [at for at in wholes if _within(columns, at, axis)]
        if len(wholes) != 1:
            return None
        parts = wholes
        for fraction in _FRACTIONS:
            fit = [at for at in rests if fraction.fullmatch(rests[at])]
            fit += [at for at in [parts[-1] + 1] if fraction.fullmatch(names.get(at, ""))]
            fit = [at for at in fit if columns.is_numeric(at)]
            if not fit or any(_size(cell) % 1 > 0 for cell in columns.filled_sample(parts[-1])):
                break
            parts.append(fit[0])
        letters = [at for at in among if _holds_only(columns, at, _SIDES[axis])]
        numbers.append(parts)
        named_sides.append([at for at in letters if at in rests or _SIDE_NAME.fullmatch(names[at])])
        sides.append(named_sides[-1] or [at for at in letters if at == parts[-1] + 1])
    # One column of N and S under another name may be anything.
    sides = sides if all(sides) else named_sides
    found = [parts + side[:1] for parts, side in zip(numbers, sides, strict=True)]
    return found if len(numbers[0]) == len(numbers[1]) and sum(map(len, found)) > 2 else None


def _holds_only(columns: Columns, at: int, words: set[str]) -> bool:
    sample = columns.filled_sample(at)
    return bool(sample) and all(cell.upper() in words for cell in sample)


def joined_degrees(columns: Columns, parts: list[list[int]]) -> Floats:
    """Latitudes and longitudes from the columns that `split_degrees` found."""
    places = columns.floats([ats[0] for ats in parts], degrees=True)
    for axis, (whole, *others) in enumerate(parts):
        # -0 degrees and 30 minutes lie south of the equator.
        flipped = np.array([cell[:1] in ("-", "\u2212") for cell in columns.cells[whole]])
        flipped, sizes = flipped | (places[:, axis] < 0), np.abs(places[:, axis])
        for place, at in enumerate(others, 1):
            if columns.is_numeric(at):
                fraction = np.nan_to_num(columns.floats([at])[:, 0])
                sizes += np.abs(fraction) / 60**place
                faulty, flipped = np.abs(fraction) > 60, flipped | (fraction < 0)
            else:
                sides = [cell.upper() for cell in columns.cells[at]]
                faulty = np.array([side not in _SIDES[axis] for side in sides]) & ~np.isnan(sizes)
                flipped |= [side[:1] in ("S", "W") for side in sides]
            for row in np.flatnonzero(faulty)[:1].tolist():
                raise InputError(
                    f"{columns.place(row, at)}: {quoted(columns.cells[at][row])} is no part of a "
                    f"{('latitude', 'longitude')[axis]}. Give 0 to 60, or the hemisphere."
                )
        places[:, axis] = np.where(flipped, -sizes, sizes)
    return places


def place_cells(columns: Columns, among: Sequence[int]) -> Iterator[int]:
    """The columns with latitude and longitude in each cell."""
    for at in among:
        sample = [] if columns.is_numeric(at) else columns.filled_sample(at)
        by_name = _PLACE_NAME.search(plain(columns.names[at])) and mostly(_is_fine_pair, sample)
        # A list in brackets, as GeoJSON and Python write it, has no usual order.
        if by_name or (mostly(is_evident_place, sample) and sample[0][0] != "["):
            yield at


def _is_fine_pair(cell: str) -> bool:
    return ("." in cell or "°" in cell) and two_angles(cell) is not None


def paired_degrees(columns: Columns, at: int) -> tuple[Floats, bool]:
    """Latitudes and longitudes from one column, and whether anything shows their order."""
    places, axes = np.full((len(columns), 2), np.nan), set()
    for row, cell in enumerate(columns.cells[at]):
        if is_empty(cell):
            continue
        if (pair := two_angles(cell)) is None:
            raise InputError(
                f"{columns.place(row, at)}: {quoted(cell)} is no latitude and longitude. "
                "Write them as in 48.137, 11.575."
            )
        places[row] = [one.degrees for one in (pair[::-1] if pair[0].axis else pair)]
        axes.add(pair[0].axis)
    name = plain(columns.names[at])
    beyond = (np.abs(places) > 90).any(axis=0).tolist()
    swapped = axes == {None} and (bool(_LONGITUDE_FIRST.search(name)) or beyond == [True, False])
    known = swapped or None not in axes or beyond[1] or "latl" in name
    return places[:, ::-1].copy() if swapped else places, known
