"""Columns of text that are measured, because each cell is a class: a colour or a genotype."""

from collections.abc import Sequence

import numpy as np

from ammd_opt.core.arrays import Floats
from ammd_opt.core.limits import check_memory
from ammd_opt.formats.groups import case_notices, group_name
from ammd_opt.formats.names import NO_VALUE, names_an_id
from ammd_opt.formats.options import Options
from ammd_opt.formats.tables.columns import Columns
from ammd_opt.formats.tables.compound import Compound, Labels, by_coordinates, kind_of
from ammd_opt.spaces.parts import Parts
from ammd_opt.spaces.texts import listing, quoted

# "none" is an answer like any other. The last three are how genotypes are left open.
_NO_CLASS = NO_VALUE - {"none"} | {"?", ".", "./.", ".|."}
_FEW_ROWS = 20  # among which a class may well come only once


def class_columns(
    columns: Columns, chosen: list[int], free: list[int], options: Options
) -> list[int]:
    """Those of the `chosen` columns, or else of the `free` ones, that hold classes."""
    texts = [at for at in chosen or free if _is_text(columns, at)]
    if chosen:
        return texts
    naming = [at for at in texts if columns.can_label(at)]
    labelled = options.any_of("label") or columns.table.grid.labels
    naming = naming if len(columns) > _FEW_ROWS else naming[: not labelled]
    ids = [at for at in texts if names_an_id(columns.names[at])]
    naming += [at for at in ids if 2 * len(set(columns.cells[at])) > len(columns)]
    return sorted(set(texts) - set(naming))


def _is_text(columns: Columns, at: int) -> bool:
    if not columns.filled_sample(at) or kind_of(columns, at) not in (None, "text"):
        return False
    return columns.is_stored_as_text(at) or not (columns.is_numeric(at) or columns.is_boolean(at))


def by_classes(
    columns: Columns, numbers: list[int], classes: list[int], options: Options
) -> Compound:
    axes = sorted({*numbers, *classes})
    check_memory(24 * len(columns) * len(axes), f"{len(columns):,} rows of classes and numbers")
    values, is_class = np.empty((len(columns), len(axes))), np.isin(axes, classes)
    values[:, ~is_class] = columns.floats(sorted(set(axes) - set(classes)))
    twins: list[str] = []  # the notice for the first column that has any
    for axis in np.flatnonzero(is_class).tolist():
        cells = columns.cells[axes[axis]]
        names = {cell: group_name(cell) for cell in dict.fromkeys(cells)}
        values[:, axis] = _codes(cells, names)
        where = f"column {quoted(columns.names[axes[axis]])}"
        twins = twins or case_notices(dict.fromkeys(names.values()), where, "classes")
    columns.table.notices += twins

    def build(labels: Labels) -> Parts:
        metric = options.use("metric")
        parts = by_coordinates(columns, axes, values, metric, options, labels, is_class)
        names = listing([columns.names[at] for at in classes], 4)
        parts.description += f", with classes in {names}" * bool(classes)
        return parts

    return Compound(axes, build, is_fallback=True)


def _codes(cells: Sequence[str], names: dict[str, str]) -> Floats:
    """A number for each class, in the order in which they come, and NaN for a missing cell."""
    gaps = _NO_CLASS - ({"-", "--"} if "+" in names else set())
    codes = {name: code for code, name in enumerate(dict.fromkeys(names.values()))}
    own = {cell: np.nan if name.casefold() in gaps else codes[name] for cell, name in names.items()}
    return np.fromiter(map(own.__getitem__, cells), np.float64, len(cells))
