"""Laser scans and meshes as text: PCD, PLY, OBJ, PTS and XYZ. Only x, y and z place a point."""

import re
from collections.abc import Iterable, Iterator
from itertools import islice, takewhile

import numpy as np

from ammd_opt.core.errors import InputError
from ammd_opt.formats.numbers import is_count, is_number
from ammd_opt.formats.options import Options
from ammd_opt.formats.releases import V0_3
from ammd_opt.formats.stream import Line, Stream, check_count, filled_lines
from ammd_opt.formats.tables.meaning import read_grid
from ammd_opt.formats.tables.stored import Stored, Typed
from ammd_opt.formats.text import Text
from ammd_opt.spaces.parts import Guess, Parts

_PCD = re.compile(r"(#.*\s+)*(VERSION \S+\s+)?FIELDS .*\s+SIZE ")
_PLY = re.compile(r"ply\s+(comment.*\s+)*format ")
_OF_OBJ = {"v", "vn", "vt", "vp", "f", "l", "p", "o", "g", "s", "mtllib", "usemtl"}
_LONGEST = 400  # characters of a line that tell its kind; a matrix has far longer ones
_SCAN_NAME = re.compile(r"\.(pts|xyz[a-z]*)(\.\w+)?$", re.IGNORECASE)


def is_cloud(text: Text, options: Options) -> bool:
    return bool(_PCD.match(text.start) or _PLY.match(text.start))


def read_cloud(text: Text, options: Options) -> Parts:
    """PCD and PLY. Their fields become columns."""
    is_ply, lines = bool(_PLY.match(text.start)), filled_lines(text)
    last = "end_header" if is_ply else "DATA"
    header = [line.split() for _, line in takewhile(lambda one: one[1].split()[0] != last, lines)]
    try:
        fields, before, count = _ply_vertices(header) if is_ply else _pcd_fields(header)
    except (KeyError, ValueError, IndexError):
        raise InputError(
            f"the header of this {'PLY' if is_ply else 'PCD'} file does not declare its points. "
            "Save the file again."
        ) from None
    rows = islice(lines, before, before + count) if is_ply else lines
    names = [name for name in fields if name is not None]
    return _parts(_without_lists(rows, fields) if None in fields else rows, names, count, options)


def _parts(rows: Iterable[Line], names: list[str], count: int | None, options: Options) -> Parts:
    stream = Stream(rows, len(names), f"one number for each of {' '.join(names[:9])}")
    values = stream.checked().reshape(-1, len(names))
    check_count(len(values), len(values) if count is None else count, "points")
    columns = [Stored(one, np.ndarray.tolist, one) for one in values.T]
    grid = Typed(names, columns, unit="line", only_points=options.release >= V0_3)
    grid.lines = stream.numbers
    return read_grid(grid, options, "points")[1]


def _pcd_fields(header: list[list[str]]) -> tuple[list[str | None], int, int]:
    entries = {key: values for key, *values in header}
    counts = map(int, entries.get("COUNT", ["1"] * len(entries["FIELDS"])))
    names: list[str | None] = [
        name if count == 1 else f"{name} {at + 1}"
        for name, count in zip(entries["FIELDS"], counts, strict=True)
        for at in range(min(count, 10**4))
    ]
    if not names:
        raise ValueError
    return names, 0, int(entries["POINTS"][0])


def _ply_vertices(header: list[list[str]]) -> tuple[list[str | None], int, int]:
    """The vertices' properties, with None for a list, the lines before them, and their number."""
    at = [words[:2] for words in header].index(["element", "vertex"])
    own = takewhile(lambda words: words[0] != "element", header[at + 1 :])
    names = [None if words[1] == "list" else words[-1] for words in own if words[0] == "property"]
    counts = [words[2] for words in header[: at + 1] if words[0] == "element"]
    if not any(names) or not all(map(is_count, counts)):
        raise ValueError
    return names, sum(map(int, counts[:-1])), int(counts[-1])


def _without_lists(rows: Iterable[Line], fields: list[str | None]) -> Iterator[Line]:
    """A list is a count, and then that many values."""
    for number, line in rows:
        cells, kept = iter(line.split()), []
        for name in fields:
            cell = next(cells, "")
            if name is not None:
                kept.append(cell)
            elif not is_count(cell) or len([*islice(cells, int(cell))]) < int(cell):
                raise InputError(f"line {number}: a list lacks its length or values. Correct it.")
        yield number, " ".join([*kept, *cells])


def _is_asked_as_table(options: Options) -> bool:
    """These formats pass for tables too, and a flag that numbers their columns means that."""
    numbered = any(name[:1].isdigit() for name in options.given.get("columns", ()))
    return numbered or options.release < V0_3 or options.any_of("label", "header", "transpose")


def _cells(line: str) -> list[str]:
    """A spreadsheet may have put commas or semicolons in place of the spaces."""
    mark = ";" if ";" in line else "," if len(line.replace(", ", ",").split()) == 1 else " "
    return line.replace(mark, " ").split()


def is_obj(text: Text, options: Options) -> bool:
    rows = [cells for line in text.head if (cells := _cells(line[:_LONGEST].partition("#")[0]))]
    vertices = [row[1:4] for row in rows if row[0] == "v"]
    fit = len(vertices) > 1 and all(sum(map(is_number, place)) == 3 for place in vertices)
    fit &= "p aux" not in text.start  # the coordinates of DIMACS
    return fit and {row[0] for row in rows} <= _OF_OBJ and not _is_asked_as_table(options)


def read_obj(text: Text, options: Options) -> Parts:
    """Wavefront's `v` lines. A weight or a colour may follow the three coordinates."""
    rows = ((number, _cells(line)) for number, line in filled_lines(text))
    places = ((number, " ".join(row[1:4])) for number, row in rows if row[:1] == ["v"])
    parts = _parts(places, [*"xyz"], None, options)
    parts.notices.append(Guess("these are the vertices of an OBJ file"))
    return parts


def is_scan(text: Text, options: Options) -> bool:
    """Rows of x, y, z and more: in a file named so, or below a count as Leica's PTS has them."""
    rows = list(filter(None, (_cells(line[:_LONGEST]) for line in text.head[:50]))) or [[]]
    counted, rows = _is_size(rows[0]), [row for row in rows if not _is_size(row)]
    if _is_asked_as_table(options) or len(set(map(len, rows))) != 1 or len(rows[0]) < 3:
        return False
    if not all(is_number(cell) for row in rows for cell in row):
        return False
    # A first column of whole numbers beside fractions numbers the points.
    if all(is_count(row[0]) for row in rows) and not all(is_count(row[1]) for row in rows):
        return False
    coloured = all(is_count(cell) and int(cell) < 256 for row in rows for cell in row[-3:])
    by_shape = counted and len(rows[0]) == 7 and coloured and not is_count(rows[0][0])
    return by_shape or bool(_SCAN_NAME.search(text.source.name))


def _is_size(row: list[str]) -> bool:
    return len(row) == 1 and is_count(row[0])


def read_scan(text: Text, options: Options) -> Parts:
    """A PTS file may hold several scans, each below its number of points."""
    sizes: list[int] = []

    def rows() -> Iterator[Line]:
        for number, line in filled_lines(text):
            if _is_size(cells := _cells(line)):
                sizes.append(int(cells[0]))
            elif cells:
                yield number, " ".join(cells)

    width = max(len(_cells(line)) for line in text.head[:50])
    parts = _parts(rows(), [*"xyz", *map(str, range(4, width + 1))], None, options)
    found = parts.input_rows or len(parts.labels)
    check_count(found, sum(sizes) or found, "points")
    return parts
