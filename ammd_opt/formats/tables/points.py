"""A table with one row a point, from a file or from memory: its coordinates and its labels."""

from ammd_opt.formats.names import LATITUDES, LONGITUDES, find_columns, named, names_an_id
from ammd_opt.formats.numbers import is_count
from ammd_opt.formats.options import Options
from ammd_opt.formats.releases import V0_2, V0_3
from ammd_opt.formats.tables.axes import find_axes
from ammd_opt.formats.tables.columns import Columns
from ammd_opt.formats.tables.compound import Compound, kind_of
from ammd_opt.formats.tables.stored import Typed
from ammd_opt.spaces.checks import find_name, repeat_notices
from ammd_opt.spaces.parts import Guess, Parts
from ammd_opt.spaces.texts import axis_letter, first_repeat, listing, quoted


def read_points(columns: Columns, options: Options, measured: Compound | None = None) -> Parts:
    """`measured` is what places the points, where the file's format settles that."""
    table, key = columns.table, columns.add_key(options)
    names, label = columns.names, options.use("label")
    label = None if label is None else find_name("--label", label, names)
    group = str(options.use("group")).casefold() if options.any_of("group") else None
    ignored = options.reserved(names)
    free = [
        at for at, name in enumerate(names) if at not in (label, key) and name.casefold() != group
    ]
    free = [at for at in free if at not in ignored or _keeps_role(columns, at)]
    numeric = [at for at in free if columns.may_be_measured(at, options)]
    ids = [at for at in numeric if _is_id(columns, at, len(numeric))]
    chosen = find_columns("--columns", options.use("columns", ()), names, ignored)
    features = sorted(set(numeric) - set(ids))
    measured = measured or find_axes(columns, chosen, free, features, options)
    spare = sorted(set(free) - set(measured.columns))
    labels = table.grid.labels if label is None else None
    notices = [] if label is None else repeat_notices(columns.cells[label])
    if label is None and labels is None:
        texts = [at for at in set(spare) - set(numeric) if kind_of(columns, at) in (None, "text")]
        written = [0] * (names[0] == "label" and 0 in spare and options.release >= V0_3)  # by -o
        fit = [*written, *sorted(texts), *(at for at in ids if at in spare), *measured.naming]
        label = next(filter(columns.can_label, fit), None)
    # Any column could have been a coordinate, had its cells been calculated.
    table.refuse_faults(set(range(table.width)) - set(() if measured.is_fallback else spare))
    parts = measured.build(labels if label is None else columns.cells[label])
    parts.axes, parts.dialect = [names[at] for at in measured.columns], columns.dialect()
    if not table.grid.only_points:  # which have the columns that their format gives them
        options.infer(columns=_as_keyword(columns, measured.columns))
        options.infer(label=None if label is None else names[label])
    parts.key = None if key is None else list(parts.columns)[-1]
    if label is not None:
        parts.description += f", labelled by {quoted(names[label] or 'column 1')}"
    left = [at for at in spare if at != label and at not in ignored and columns.filled_sample(at)]
    if left:
        unused = listing([names[at] or f"column {at + 1}" for at in left], 4)
        notices.append(Guess(f"not used: {unused}{' (--columns chooses)' * (not chosen)}"))
    if not table.header and not options.any_of("format", "metric", "columns", "label"):
        notices.append(Guess("there is no header (--format edges or matrix reads otherwise)"))
    parts.notices += notices
    return parts


def _as_keyword(columns: Columns, axes: list[int]) -> list[str] | None:
    """What `--columns` takes for these, if it can name them. A long run of them is one range."""
    names, grid = [columns.names[at] for at in axes], columns.table.grid
    if isinstance(grid, Typed) and grid.geometry and axes == grid.geometry.columns:
        return None
    if len(axes) > 9 and axes == list(range(axes[0], axes[-1] + 1)):
        return [f"{names[0]}:{names[-1]}"]
    return names if names and first_repeat(names) is None else None


def _names_an_axis(name: str) -> bool:
    return bool(axis_letter(name) or named([name], LATITUDES | LONGITUDES))


def _keeps_role(columns: Columns, at: int) -> bool:
    """To prefer the north or the latest IDs changes neither the places nor their labels."""
    name = columns.names[at]
    return _names_an_axis(name) or (
        names_an_id(name) and (not columns.is_numeric(at) or _is_id(columns, at, 2))
    )


def _is_id(columns: Columns, at: int, numeric_columns: int) -> bool:
    name, cells, table = columns.names[at], columns.filled_sample(at), columns.table
    if _names_an_axis(name):
        return False
    if isinstance(table.grid, Typed) and at in table.grid.index:
        return True
    sign = "-" if table.release >= V0_2 else ""
    whole = all(is_count(cell.removeprefix(sign)) for cell in cells)
    # pH_index may be a measurement; a fraction is seldom an ID.
    if table.header and names_an_id(name) and (whole or at == 0):
        return whole or bool(name) or numeric_columns > 1
    if whole and any(len(cell) > 1 and cell[0] == "0" for cell in cells):
        return True
    if whole and columns.is_stored_as_text(at):
        return True
    return not at and whole and numeric_columns > 2 and len(columns) > 2 and columns.counts_rows
