"""MDPLIB: `n`, then `i j distance` (Ran), or `n`, the dimension and coordinates (Geo)."""

from collections.abc import Iterator
from itertools import chain, islice

import numpy as np

from ammd_opt.core.errors import InputError
from ammd_opt.core.limits import check_matrix, check_points
from ammd_opt.formats.numbers import is_count
from ammd_opt.formats.options import Options
from ammd_opt.formats.stream import Line, Stream, check_count, filled_lines
from ammd_opt.formats.text import Text
from ammd_opt.spaces.matrix.build import matrix_parts
from ammd_opt.spaces.parts import Parts
from ammd_opt.spaces.points.build import points_parts
from ammd_opt.spaces.texts import Printed


def is_mdplib(text: Text) -> bool:
    rows = [line.split() for line in text.head]
    if len(rows) < 2 or len(rows[0]) > 2 or not all(map(is_count, rows[0])) or int(rows[0][0]) < 2:
        return False
    if len(rows[0]) == len(rows[1]) == 1:
        return len(rows) > 2 and is_count(rows[1][0]) and len(rows[2]) == int(rows[1][0]) + 1 > 1
    # The pairs come in order, from (0, 1) or (1, 2). A second number in line 1 is the set's size.
    n = int(rows[0][0])
    found = [row[:2] for row in rows[1:n] if len(row) == 3]
    in_order = any(
        found == [[str(first), str(first + at)] for at in range(1, min(n, len(rows)))]
        for first in (0, 1)
    )
    return in_order and (len(rows[0]) == 1 or int(rows[0][1]) <= n)


def read_mdplib(text: Text, options: Options) -> Parts:
    lines = filled_lines(text)
    start = list(islice(lines, 2))
    first = start[0][1].split()
    if len(start) < 2 or len(first) > 2 or not is_count(first[0]) or not int(first[0]):
        raise InputError("an MDPLIB file has its number of points, then the data. Add them.")
    if is_count(dimension := start[1][1].strip()):
        return _points(lines, int(first[0]), int(dimension), options)
    return _pairs(chain(start[1:], lines), int(first[0]), options)


def _points(lines: Iterator[Line], n: int, dimension: int, options: Options) -> Parts:
    check_points(n)
    width = dimension + 1
    stream = Stream(lines, width, "the point's number, then its coordinates")
    check_count(len(stream.values) // width, n, "points")
    labels = Printed(stream.nodes(0, width, 0, n))
    coordinates = stream.values.reshape(n, width)[:, 1:].copy()
    metric = options.use("metric", "euclidean")
    return points_parts(coordinates, metric, labels, **options.for_points())


def _pairs(lines: Iterator[Line], n: int, options: Options) -> Parts:
    check_matrix(n)
    stream = Stream(lines, 3, "'i j distance'")
    check_count(len(stream.values) // 3, n * (n - 1) // 2, f"pairs (of {n:,} points)")
    first = int(min(stream.values[0::3].min(), stream.values[1::3].min()) > 0)
    rows, columns = (stream.nodes(end, 3, first, n - 1 + first) - first for end in (0, 1))
    values = np.full((n, n), np.nan)
    values[rows, columns] = values[columns, rows] = stream.values[2::3]
    labels = Printed(range(first, n + first))
    return matrix_parts(values, labels, defined=True, **options.for_matrix())
