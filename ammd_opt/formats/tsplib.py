"""TSPLIB 95: explicit matrices and coordinates."""

import re
from collections.abc import Iterator
from itertools import groupby

import numpy as np

from ammd_opt.core.arrays import Floats, Ints
from ammd_opt.core.errors import InputError
from ammd_opt.core.limits import check_matrix, check_points
from ammd_opt.formats.numbers import is_count
from ammd_opt.formats.options import Options
from ammd_opt.formats.stream import Line, Stream, check_count, filled_lines
from ammd_opt.formats.text import Text
from ammd_opt.spaces.checks import check_choice
from ammd_opt.spaces.matrix.build import from_triangle, matrix_parts
from ammd_opt.spaces.parts import Parts
from ammd_opt.spaces.points.build import points_parts
from ammd_opt.spaces.points.metrics import TSPLIB_METRICS
from ammd_opt.spaces.texts import Printed, quoted

_KEYWORD = re.compile(r"\s*(?:(\w+_SECTION|EOF)\b\s*:?|([A-Z]\w*)\s*:)(.*)", re.IGNORECASE)
_BARE_KEYWORD = re.compile(r"\s*()(NAME|TYPE|COMMENT|DIMENSION|\w+_TYPE|\w+_FORMAT)\s(.*)", re.I)
_SIGN = re.compile(r"^\s*(DIMENSION\s*:\s*\d|EDGE_WEIGHT_TYPE\b|NODE_COORD_SECTION)", re.I | re.M)
# Each as (upper, with the diagonal), row by row. One triangle by columns is the other by rows.
_TRIANGLES = {
    f"{side}{'_DIAG' * diagonal}_{way}": ((side == "UPPER") == (way == "ROW"), diagonal)
    for side in ("UPPER", "LOWER")
    for diagonal in (False, True)
    for way in ("ROW", "COL")
}
_PLACES = ("NODE_COORD_SECTION", "DISPLAY_DATA_SECTION")
_WEIGHTS = "EDGE_WEIGHT_SECTION"


def is_tsplib(text: Text) -> bool:
    return bool(_SIGN.search(text.start))


def read_tsplib(text: Text, options: Options) -> Parts:
    header: dict[str, str] = {}
    sections: dict[str, Stream] = {}
    for (name, _), group in groupby(_data_lines(text, header), lambda entry: entry[0]):
        if name in sections:
            raise InputError(f"{name} comes twice. Keep one instance in a file.")
        if name in (*_PLACES, _WEIGHTS):
            _checked_size(header, needed=False)
            sections[name] = Stream(line for _, line in group)
    n, kind = _checked_size(header, needed=True), _word(header, "EDGE_WEIGHT_TYPE")
    check_choice("EDGE_WEIGHT_TYPE", kind, ["EXPLICIT", *TSPLIB_METRICS])
    needed = _WEIGHTS if kind == "EXPLICIT" else _PLACES[0]
    if needed not in sections:
        raise InputError(f"there is no {needed}, which {kind} needs. Get the whole file.")
    if kind == "EXPLICIT":
        values = _matrix(sections[needed], n, _word(header, "EDGE_WEIGHT_FORMAT"))
        labels = Printed(range(1, n + 1))
        parts = matrix_parts(values, labels, **options.keywords("closure", "missing"))
        parts.positions = _display(sections, n)
    else:
        numbers, coordinates = _coordinates(sections[needed], n, 3 if "3D" in kind else 2)
        axes = ["x", "y", "z"][: coordinates.shape[1]]
        metric = options.use("metric") or kind
        parts = points_parts(
            coordinates, metric, Printed(numbers), axes=axes, **options.keywords("closure")
        )
        parts.columns = {name: Printed(coordinates[:, at]) for at, name in enumerate(axes)}
        if metric != kind:
            parts.notices.append(f"--metric {metric} replaces the file's {kind}")
    return parts


def _data_lines(text: Text, header: dict[str, str]) -> Iterator[tuple[tuple[str, int], Line]]:
    """Each line of data with its section and that section's line. Fills `header` on the way."""
    section = ("", 0)
    for number, line in filled_lines(text):
        first = line.lstrip()[0]
        keyword = first.isalpha() and (_KEYWORD.match(line) or _BARE_KEYWORD.match(line))
        if not keyword:
            if first != "#":
                yield section, (number, line)
        elif keyword[2]:
            header[keyword[2].upper()] = keyword[3].strip()
            section = ("", number)
        elif keyword[1].upper() == "EOF":
            return
        else:
            section = (keyword[1].upper(), number)
            yield section, (number, keyword[3])


def _word(header: dict[str, str], key: str) -> str:
    if not header.get(key):
        raise InputError(f"there is no {key}. Add the line '{key}: ...' above the data.")
    return header[key].split()[0].upper()


def _checked_size(header: dict[str, str], needed: bool) -> int:
    if header.get("TYPE", "").upper().startswith(("TOUR", "HCP", "SOP")):
        raise InputError(
            f"TYPE {_word(header, 'TYPE')} holds no distances between all points. "
            "Give a .tsp or .atsp file."
        )
    if not needed and "DIMENSION" not in header:
        return 0
    size = _word(header, "DIMENSION")
    if not is_count(size) or not int(size):
        raise InputError(f"DIMENSION is {quoted(size)}. Give the number of points.")
    explicit = header.get("EDGE_WEIGHT_TYPE", "").upper().startswith("EXPLICIT")
    if explicit:
        check_matrix(int(size), copies=2)
    check_points(int(size))
    return int(size)


def _matrix(stream: Stream, n: int, layout: str) -> Floats:
    check_choice("EDGE_WEIGHT_FORMAT", layout, ["FULL_MATRIX", *_TRIANGLES])
    what = f"weights ({layout} of {n:,} points)"
    if layout == "FULL_MATRIX":
        check_count(len(stream.values), n * n, what)
        stream.faults = {at: fault for at, fault in stream.faults.items() if at % (n + 1)}
        return stream.checked().reshape(n, n)
    upper, diagonal = _TRIANGLES[layout]
    check_count(len(stream.values), n * (n - 1) // 2 + n * diagonal, what)
    return from_triangle(stream.checked(), n, upper=upper, diagonal=diagonal)


def _coordinates(stream: Stream, n: int, dimension: int) -> tuple[Ints, Floats]:
    values, width = stream.checked(), dimension + 1
    if len(values) % width:
        check_count(len(values), n * width, f"numbers ({n:,} points with {dimension} coordinates)")
    check_count(len(values) // width, n, "points")
    numbers = stream.nodes(0, width, 0, 2**53)
    order = np.argsort(numbers, kind="stable")
    repeats = order[1:][np.diff(numbers[order]) == 0]
    if len(repeats):
        raise InputError(
            f"line {stream.line(repeats[0] * width)}: the point {numbers[repeats[0]]} comes twice. "
            "Give each point its own number."
        )
    return numbers, values.reshape(n, width)[:, 1:].copy()


def _display(sections: dict[str, Stream], n: int) -> Floats | None:
    """Only pictures use these, so a fault in them costs the picture and not the run."""
    for name in _PLACES:
        if name in sections and len(sections[name].values) == 3 * n:
            rows = sections[name].values.reshape(n, 3)
            if np.isfinite(rows).all():
                return rows[np.argsort(rows[:, 0]), 1:]
    return None
