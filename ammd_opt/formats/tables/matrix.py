"""A table with one row and one column a point, whole or as one triangle."""

import re
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ammd_opt.core.arrays import Floats
from ammd_opt.core.errors import InputError
from ammd_opt.core.limits import check_matrix
from ammd_opt.formats.measures import names_distances
from ammd_opt.formats.names import names_an_id, unit_of
from ammd_opt.formats.numbers import Faults, is_number, is_word
from ammd_opt.formats.options import Options
from ammd_opt.formats.releases import FIRST, V0_2
from ammd_opt.formats.tables.cells import Rest, Row
from ammd_opt.formats.tables.layout import Table, trimmed
from ammd_opt.spaces.checks import find_name
from ammd_opt.spaces.matrix.build import (
    column_order,
    from_triangle,
    matrix_parts,
    mirror_zero_triangle,
)
from ammd_opt.spaces.matrix.similarity import (
    marks_the_diagonal,
    may_stand_for_infinity,
    similarity_error,
    value_range,
)
from ammd_opt.spaces.parts import Guess, Parts
from ammd_opt.spaces.skipping import kept_columns
from ammd_opt.spaces.texts import folded, listing, plain, quoted

_KINSHIP, _DISTANCES = re.compile(r"\.king(\.\w+)?$"), re.compile(r"\.m?dist(\.\w+)?$")  # PLINK's


def has_row_labels(table: Table) -> bool:
    first = table.column(0)
    if 2 * sum(map(is_word, first[1:] or first)) > len(first[1:]):
        return True
    if table.header is None:
        return False
    corner, *names = table.header
    if is_word(corner) and (names_an_id(corner) or not any(map(is_word, names[:40]))):
        return True
    repeats_header = len(first) > 1 and first == names[: len(first)]
    return not corner or repeats_header or plain(corner) in ("from", "fromto", "origin")


def triangle_side(table: Table) -> str | None:
    """The side, if each row has one value more ("lower") or fewer ("upper") than the last."""
    lead = int(has_row_labels(table))
    rows = [row[lead:] for row in table.sample]
    counts = [sum(map(bool, row)) for row in rows]
    steps = {after - before for before, after in pairwise(counts)}
    flush_left = all(map(all, rows))
    if steps == {1} and counts[0] <= 1 and flush_left:
        return "lower"
    flush_right = len({len(row) for row in rows if row}) == 1
    flush_right &= all(
        all(row[len(row) - count :]) for row, count in zip(rows, counts, strict=True)
    )
    return "upper" if steps == {-1} and (flush_right or (flush_left and table.ragged)) else None


def label_column(table: Table) -> int | None:
    """The column whose cells are mostly the names of the other columns."""
    names = [folded(name) for name in table.header or ()]
    for at in sorted({0, 1, len(names) - 1}) if len(names) > 2 else ():
        labels, others = table.column(at), {*names[:at], *names[at + 1 :]} - {""}
        # Labels such as 007 are no words, but then the header has them too.
        spelled = (is_word(x) or (folded(x) in others and table.release >= V0_2) for x in labels)
        fits = has_row_labels(table) if at == 0 else any(map(is_word, labels)) and all(spelled)
        if fits and 2 * len(others.intersection(map(folded, labels))) > min(
            len(labels), len(others)
        ):
            return at
    return None


def read_matrix(table: Table, options: Options) -> Parts:
    label_at = label_column(table)
    if label_at is None and has_row_labels(table):
        label_at = 0
    if (
        options.any_of("label")
        and find_name("--label", options.given["label"], table.names) == label_at
    ):
        options.use("label")
    lead = int(label_at is not None)
    beside = _side_columns(table, label_at, options)
    kept = [at for at in range(table.width) if at != label_at and at not in beside]
    names = [table.header[at] for at in kept] if table.header else None
    table.refuse_faults(range(table.width))
    table.expect_durations(row[at] for row in table.sample[:9] for at in kept[:40] if at < len(row))
    side = None if beside or label_at else triangle_side(table)
    if side and (table.ragged or not lead):
        values, labels = _triangle(table, lead, names, side, options)
    else:
        rows = (
            _rearranged(table, label_at, kept, beside) if beside or label_at else table.body(lead)
        )
        values, labels = _square(table, rows, lead, names)
    table.notices += [] if table.release < V0_2 else mirror_zero_triangle(values)
    of_kinship = table.release >= V0_2 and _KINSHIP.search(table.grid.name)
    if of_kinship and not options.says_what_numbers_are:
        raise similarity_error("the file is named as PLINK's kinships", *value_range(values), 0.5)
    corner = table.names[0] if table.header and lead else ""
    unit = "min" if table.numbers.durations else table.unit or unit_of(corner)
    defined = bool(unit or names_distances(corner) or _DISTANCES.search(table.grid.name))
    parts = matrix_parts(values, labels, defined=defined, **options.for_matrix())
    parts.columns = kept_columns(
        {table.names[at]: cells for at, cells in beside.items()}, parts.rows
    )
    parts.unit = None if options.similar else unit
    if beside:
        parts.notices.append(Guess(f"not used: {listing(list(parts.columns))}"))
    return parts


def _side_columns(table: Table, label_at: int | None, options: Options) -> dict[int, list[str]]:
    """An empty list for each column that is about the points: their groups, or remarks."""
    found: dict[int, list[str]] = {}
    labels = [] if label_at is None else table.column(label_at)
    reserved = options.reserved(table.header or ())
    for at, name in enumerate(table.header or ()):
        at_edge = label_at is not None and (at < 3 or at >= table.width - 3) and name not in labels
        cells = table.column(at) if at_edge else []
        is_text = any(map(is_word, cells)) and not any(map(is_number, cells))
        if at != label_at and (at in reserved or is_text):
            found[at] = []
    return found


def _rearranged(
    table: Table, label_at: int | None, kept: list[int], beside: dict[int, list[str]]
) -> Iterator[Row]:
    """Each row as its label and its distances. The other cells go to `beside`."""
    order = kept if label_at is None else [label_at, *kept]
    for number, cells in table.body():
        absent = len(cells)
        cells += [""] * (table.width - absent)
        for at, column in beside.items():
            column.append(cells[at])
        row = [cells[at] for at in order if at < absent or at == label_at]
        yield number, (row or [""]) + cells[table.width :]


def _square(
    table: Table, rows: Iterator[Row], lead: int, names: list[str] | None
) -> tuple[Floats, list[str] | None]:
    n = table.width - lead if names is None else len(names)
    check_matrix(n)
    # Pages of this array cost memory only once a row is written to them.
    values = np.empty((n, n))
    labels: list[str] = []
    suspects: list[tuple[int, int, Faults]] = []
    for row, (number, cells) in enumerate(rows):
        labels.append(cells[0] if lead else "")
        if row < n:
            values[row], faults = _row(table, number, cells[lead:], n)
            # One faulty cell may turn out to be the diagonal, once the columns are matched.
            if len(faults) > 1:
                faults.pop(names.index(cells[0]) if names and cells[0] in names else row, None)
                _refuse(table, number, faults, names)
            if faults:
                suspects.append((row, number, faults))
    order = None
    if lead and names is not None:
        if (shared := _labels_by_position(labels, names)) is None:
            order = column_order(labels, names)
        else:
            labels = shared
            table.notices.append("rows and columns are named differently, and were taken in order")
    if len(labels) != n:
        raise InputError(
            f"the matrix has {len(labels):,} rows and {n:,} columns of distances. Give one of "
            "each for every point, add --header yes or no, or read it with --format points."
        )
    for row, number, faults in suspects:
        faults.pop(order[row] if order else row, None)
        _refuse(table, number, faults, names)
    if order:
        places = np.array(order)
        for distances in values:
            distances[:] = distances[places]
        table.notices.append("the columns are in another order, and were matched to rows by label")
    return values, labels if lead else names


def _labels_by_position(rows: list[str], columns: list[str]) -> list[str] | None:
    """The labels, where R or pandas has numbered one side or respelled the columns."""
    if len(rows) != len(columns) or set(map(folded, rows)) == set(map(folded, columns)):
        return None
    prefix = plain(columns[0]).removesuffix(plain(rows[0]))
    pairs = zip(map(plain, rows), map(plain, columns), strict=True)
    if all(row and column in (row, prefix + row, f"x{row}") for row, column in pairs):
        return rows
    numberings = [
        [f"{letter}{first + at}" for at in range(len(rows))]
        for letter, first in (("", 0), ("", 1), ("V", 1))
    ]
    for numbered, other in ((columns, rows), (rows, columns)):
        if numbered in numberings and all(map(is_word, other)) and not {*rows} & {*columns}:
            return other
    return None


def _row(table: Table, number: int, cells: list[str], n: int) -> tuple[Floats, Faults]:
    if cells and isinstance(cells[-1], Rest):
        delimiter = table.grid.delimiter
        values = table.numbers.quickly(cells[-1].rstrip(f"{delimiter} "), delimiter)
        if values is not None and len(values) == n:
            return values, {}
        cells = table.grid.split(cells[-1])
    if len(cells) < n or any(cells[n:]):
        raise InputError(
            f"{table.place(number)}: there are {len(trimmed(cells)):,} distances, and the matrix "
            f"has {n:,} columns. Give every row one cell for each point."
        )
    return table.numbers.parse(cells[:n])


def _refuse(table: Table, number: int, faults: Faults, names: list[str] | None) -> None:
    for at, fault in faults.items():
        column = quoted(names[at]) if names else at + 1
        raise InputError(f"{table.place(number)}, column {column}: {fault}.")


def _is_diagonal(
    ends: list[float], rows: list[tuple[int, Floats, Faults]], options: Options
) -> bool:
    """Whether the rows of a triangle without labels end with each point's value to itself."""
    top, new = options.use("similarity"), options.release >= V0_2
    if not any(0 < end < np.inf for end in ends):
        return not (new and len(set(ends)) > 1 and max(ends) <= 0 and min(ends) < -1e-6)
    if new and top != "no" and _peaks_at_the_ends([values for _, values, _ in rows]):
        return True
    if options.release == FIRST or (len(ends) < 3 and top is None):
        return False
    highest = max(float(np.fmax.reduce(values)) for _, values, _ in rows)
    if isinstance(top, int | float):
        return bool(np.allclose(ends, top, rtol=1e-3))
    varied = any((values < 0.999 * highest).any() for _, values, _ in rows)
    if not (varied and np.allclose(ends, highest, rtol=1e-3)):
        return False
    if top is None and may_stand_for_infinity(own := np.array(ends), 0.0):
        # Where most other cells are as high, these are distances that were cut off at that value.
        cells = np.concatenate([values for _, values, _ in rows])
        capped = 2 * np.count_nonzero(cells == highest) > len(cells) + len(ends)
        return not capped or marks_the_diagonal(own, 0.0)
    return True


def _peaks_at_the_ends(rows: list[Floats]) -> bool:
    """Whether each row's last value tops its row and its column, as a relationship with itself."""
    rows = rows if len(rows[0]) == 1 else [row[::-1] for row in reversed(rows)]
    own, others = np.array([row[-1] for row in rows]), np.full(len(rows), -np.inf)
    for at, row in enumerate(rows[1:], 1):
        others[:at], others[at] = np.fmax(others[:at], row[:-1]), np.fmax.reduce(row[:-1])
    # No distance is negative. Without that sign, only many peaks rule out chance.
    if any((row < 0).any() for row in rows):
        return bool(np.mean(own > others) > 0.5 and (own > 0).all())
    return bool(len(rows) > 4 and np.mean(own > others) > 0.8 and np.ptp(own))


def _triangle(
    table: Table, lead: int, names: list[str] | None, side: str, options: Options
) -> tuple[Floats, list[str] | None]:
    labels: list[str] = []
    rows: list[tuple[int, Floats, Faults]] = []
    for number, cells in table.body():
        labels.append(cells[0])
        values, faults = table.numbers.parse([cell for cell in cells[lead:] if cell])
        if rows and len(values) != len(rows[-1][1]) + (1 if side == "lower" else -1):
            raise InputError(
                f"{table.place(number)}: {len(values):,} distances do not fit the {side} triangle "
                "of the rows above. Fill in the row."
            )
        check_matrix(len(values), copies=2)
        rows.append((number, values, faults))
    rows = [row for row in rows if len(row[1])]
    longest = max((len(values) for _, values, _ in rows), default=0)
    if lead and names is not None and column_order(labels, names):
        raise InputError("a triangle needs its rows and columns in the same order. Sort them.")
    given = labels if lead else names
    ends = [values[-1 if side == "lower" else 0] for _, values, _ in rows]
    diagonal = len(given) == longest if given else _is_diagonal(ends, rows, options)
    n = longest + (not diagonal)
    if not rows or len(rows) != longest or (given and len(given) != n):
        raise InputError(f"the {side} triangle lacks some rows. Give one row for each point.")
    for number, values, faults in rows:
        if diagonal:
            faults.pop(len(values) - 1 if side == "lower" else 0, None)
        _refuse(table, number, faults, None)
    table.notices.append(
        Guess(f"symmetric, from the {side} triangle, with{'' if diagonal else 'out'} its diagonal")
    )
    numbers = np.concatenate([values for _, values, _ in rows])
    return from_triangle(numbers, n, upper=side == "upper", diagonal=diagonal, own=np.nan), given
