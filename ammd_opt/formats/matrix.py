"""A table with one row and one column a point, whole or as one triangle."""

from itertools import pairwise

import numpy as np

from ammd_opt.arrays import Floats
from ammd_opt.errors import InputError
from ammd_opt.formats.grid import Rest
from ammd_opt.formats.numbers import Faults, is_number, is_word
from ammd_opt.formats.options import Options
from ammd_opt.formats.table import Table, trimmed
from ammd_opt.limits import check_matrix
from ammd_opt.spaces.build_matrix import column_order, from_triangle, matrix_parts
from ammd_opt.spaces.names import names_an_id, plain
from ammd_opt.spaces.parts import Parts
from ammd_opt.spaces.texts import quoted


def has_row_labels(table: Table) -> bool:
    first = table.column(0)
    if 2 * sum(map(is_word, first[1:] or first)) > len(first[1:]):
        return True
    if table.header is None:
        return False
    corner, *names = table.header
    named_corner = is_word(corner) and (names_an_id(corner) or all(map(is_number, names[:40])))
    return not corner or named_corner or plain(corner) in ("from", "fromto", "origin")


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


def read_matrix(table: Table, options: Options) -> Parts:
    lead = int(has_row_labels(table))
    names = table.header[lead:] if table.header else None
    group = str(options.use("group", "")).casefold()
    extra = next(
        (at for at, name in enumerate(names or ()) if name.casefold() == group != ""), None
    )
    group_name = names.pop(extra) if names and extra is not None else None
    groups: list[str] = []
    side = triangle_side(table)
    if side and extra is None and (table.ragged or not lead):
        values, labels = _triangle(table, lead, names, side)
    else:
        values, labels, groups = _square(table, lead, names, extra)
    parts = matrix_parts(values, labels, **options.keywords("closure", "missing"))
    parts.columns = {group_name: groups} if group_name else {}
    return parts


def _square(
    table: Table, lead: int, names: list[str] | None, extra: int | None
) -> tuple[Floats, list[str] | None, list[str]]:
    n = table.width - lead if names is None else len(names)
    check_matrix(n)
    # Pages of this array cost memory only once a row is written to them.
    values = np.empty((n, n))
    labels: list[str] = []
    groups: list[str] = []
    suspects: list[tuple[int, int, Faults]] = []
    for number, cells in table.body(lead if extra is None else None):
        row = len(labels)
        labels.append(cells[0])
        if extra is not None:
            groups.append(cells.pop(lead + extra) if lead + extra < len(cells) else "")
        if row < n:
            values[row], faults = _row(table, number, cells[lead:], n)
            # One faulty cell may turn out to be the diagonal, once the columns are matched.
            if len(faults) > 1:
                faults.pop(names.index(cells[0]) if names and cells[0] in names else row, None)
                _refuse(table, number, faults, names)
            if faults:
                suspects.append((row, number, faults))
    order = column_order(labels, names) if lead and names is not None else None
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
    return values, labels if lead else names, groups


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


def _triangle(
    table: Table, lead: int, names: list[str] | None, side: str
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
    diagonal = len(given) == longest if given else not any(0 < end < np.inf for end in ends)
    n = longest + (not diagonal)
    if not rows or len(rows) != longest or (given and len(given) != n):
        raise InputError(f"the {side} triangle lacks some rows. Give one row for each point.")
    for number, values, faults in rows:
        if diagonal:
            faults.pop(len(values) - 1 if side == "lower" else 0, None)
        _refuse(table, number, faults, None)
    table.notices.append(
        f"only the {side} triangle is given, with{'' if diagonal else 'out'} its diagonal, "
        "so distances are symmetric"
    )
    numbers = np.concatenate([values for _, values, _ in rows])
    return from_triangle(numbers, n, upper=side == "upper", diagonal=diagonal), given
