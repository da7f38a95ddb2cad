"""PHYLIP's distance matrix, as Mash, FastANI and skani write it too: n, then the named rows.

A row may run over several lines, and a name may hold spaces.
"""

from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np

from ammd_opt.core.arrays import Floats
from ammd_opt.core.errors import InputError
from ammd_opt.core.limits import check_matrix
from ammd_opt.formats.numbers import Numbers, is_count, is_empty, is_number
from ammd_opt.formats.options import Options
from ammd_opt.formats.releases import FIRST
from ammd_opt.formats.stream import check_count, filled_lines
from ammd_opt.formats.text import Text
from ammd_opt.spaces.matrix.build import matrix_parts
from ammd_opt.spaces.matrix.similarity import similarity_error
from ammd_opt.spaces.parts import Guess, Parts

Span = Callable[[int, int], range]  # the columns that row i of n holds
_SHAPES: dict[str, Span] = {
    "square": lambda row, n: range(n),
    "lower triangle, with": lambda row, n: range(row + 1),
    "lower triangle, without": lambda row, n: range(row),
    "upper triangle, with": lambda row, n: range(row, n),
    "upper triangle, without": lambda row, n: range(row + 1, n),
}
_GLANCE = 12  # rows that show the shape


def read_phylip(text: Text, options: Options) -> Parts | None:
    """None if the text is something else."""
    as_table = options.any_of("metric", "columns", "label", "header", "delimiter")
    if as_table or options.release == FIRST:
        return None
    if len(text.head) < 3 or not is_count(size := text.head[0].strip()) or int(size) < 2:
        return None
    n = int(size)
    first = [cells for _, cells in islice(_rows(text), min(n, _GLANCE))]
    shape = next((shape for shape, span in _SHAPES.items() if _fits(first, span, n)), None)
    if shape is None:
        return None
    check_matrix(n)
    numbers = Numbers(
        options.use("decimal"), lambda: (cell for _, cells in _rows(text) for cell in cells[1:])
    )
    values, labels = np.empty((n, n)), []
    for row, (number, cells) in enumerate(_rows(text)):
        if row == n:
            check_count(sum(1 for _ in _rows(text)), n, "rows")
        span = _SHAPES[shape](row, n)
        split = len(cells) - len(span)
        # A whole number may end a name, but any other is one distance too many.
        if split < 1 or (split > 1 and not _may_end_a_name(cells[split - 1], first)):
            raise InputError(
                f"line {number}: this row needs a name and {len(span):,} distances. Correct it."
            )
        labels.append(" ".join(cells[:split]))
        found, faults = numbers.parse(cells[split:]) if span else (np.empty(0), {})
        for at, fault in faults.items():
            if span[at] != row:
                raise InputError(f"line {number}, distance {at + 1}: {fault}.")
        if shape != "square":
            values[row, row] = np.nan
            values[span.start : span.stop, row] = found
        values[row, span.start : span.stop] = found
    check_count(len(labels), n, "rows")
    if shape.endswith("without") and not options.says_what_numbers_are:
        _refuse_identities(values)
    parts = matrix_parts(values, labels, **options.for_matrix())
    if shape != "square":
        parts.notices.append(Guess(f"symmetric, from the {shape} its diagonal"))
    return parts


def _refuse_identities(values: Floats) -> None:
    """FastANI and skani write percentages, and NA or 0 for those below about 75."""
    fractions = False
    for row in values:
        given = row[row > 0]
        if ((given < 70) | (given > 100)).any():
            return
        fractions |= bool((given % 1).any())
    if fractions and len(values) > 3:
        raise similarity_error("all values lie between 70 and 100, as identities do", 70, 100)


def _rows(text: Text) -> Iterator[tuple[int, list[str]]]:
    """Each row with the number of its first line. A line that continues one starts with a value."""
    row: tuple[int, list[str]] | None = None
    for number, line in islice(filled_lines(text), 1, None):
        cells = line.split()
        numbered = is_count(cells[0]) and not line[0].isspace()
        if row and _is_value(cells[0]) and not (numbered and is_count(row[1][0])):
            row[1].extend(cells)
            continue
        if row:
            yield row
        row = number, cells
    if row:
        yield row


def _is_value(cell: str) -> bool:
    return is_number(cell) or is_empty(cell)


def _may_end_a_name(cell: str, first: list[list[str]]) -> bool:
    """A number may end a name only if the distances, as the first rows show them, are not whole."""
    fractions = any(not is_count(cells[-1]) and is_number(cells[-1]) for cells in first)
    return not _is_value(cell) or (is_count(cell) and fractions)


def _fits(rows: list[list[str]], span: Span, n: int) -> bool:
    if len(rows) < min(n, 3):
        return False
    names, own = set(), set()
    for row, cells in enumerate(rows):
        columns = span(row, n)
        split = len(cells) - len(columns)
        if split < 1 or not all(map(_is_value, cells[split : split + 40])):
            return False
        if split > 1 and not _may_end_a_name(cells[split - 1], rows):
            return False
        names.add(tuple(cells[:split]))
        if row in columns and is_number(cell := cells[split + columns.index(row)]):
            own.add(round(Numbers("," if "," in cell else ".").parse([cell])[0][0], 1))
    # A table of points may start with its size too, but has no constant diagonal.
    return len(names) == len(rows) and len(own) < 2
