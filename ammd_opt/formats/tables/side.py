"""A table that is read for its named columns alone, from a file or from Python."""

import os
import re
from collections.abc import Sequence
from typing import Any

from ammd_opt.core.errors import InputError
from ammd_opt.formats.foreign import refuse_foreign_binary
from ammd_opt.formats.json import is_json, json_table
from ammd_opt.formats.names import names_an_id
from ammd_opt.formats.numbers import is_number
from ammd_opt.formats.options import Options
from ammd_opt.formats.plink import given_names
from ammd_opt.formats.source import Source
from ammd_opt.formats.tables.cells import Grid
from ammd_opt.formats.tables.columns import Columns
from ammd_opt.formats.tables.delimited import Delimited
from ammd_opt.formats.tables.layout import Table
from ammd_opt.formats.tables.workbooks import is_workbook, sheet_grid
from ammd_opt.formats.text import Text, decoded
from ammd_opt.formats.typed import typed_format, typed_grid
from ammd_opt.spaces.texts import listing, plain

Named = tuple[dict[str, Sequence[str]], list[str]]
_OFFER = re.compile(r" \([^()]*--[a-z][^()]*\)")


def named_columns(given: Any) -> Named:
    """The columns of a file, a data frame or a mapping, and the notices about reading them."""
    if not isinstance(given, str | os.PathLike):
        # Imported late, so that a run on files does not wait for it.
        from ammd_opt.formats.objects.tables import columns_table

        return _of_grid(columns_table(given))
    # The readers offer flags such as --sheet, and those do not reach this file.
    try:
        columns, notices = _of_file(Source(os.fsdecode(given)))
    except InputError as error:
        if not re.search(r" --[a-z]", str(error)):
            raise
        raise InputError(
            f"{error} Such flags apply only to the input, so save this table by itself, as CSV "
            "in UTF-8."
        ) from None
    return columns, [_OFFER.sub("", notice) for notice in notices]


def _of_file(source: Source) -> Named:
    if form := typed_format(source):
        return _of_grid(typed_grid(source, form, Options({})))
    if is_workbook(source):
        return _of_grid(sheet_grid(source, Options({})))
    refuse_foreign_binary(source)
    (columns, notices), on_encoding = decoded(source, None, _of_text)
    return columns, on_encoding + notices


def _of_text(text: Text) -> Named:
    if not text.start:
        raise InputError("the file is empty. Give a table with one row for each point.")
    if is_json(text):
        return _of_grid(json_table(text))
    # Under a header of one word, the spaces and commas of a line belong to its one cell.
    one_column = text.head[0].strip().isidentifier() and not any(
        mark in line for line in text.head for mark in ",;\t|"
    )
    grid = Delimited(text, "\t" if one_column else None)
    return _of_grid(grid, given_names(text, grid))


def _of_grid(grid: Grid, names: list[str] | None = None) -> Named:
    """`names` are for a table whose format leaves out the header."""
    options = Options({"header": not names})
    table = Table(grid, options)
    if names:
        table.header = [*names, *table.names[len(names) :]][: table.width]
    elif table.header and plain(table.header[0]) in ("fid", "iid", "chrom"):
        table.header = [table.header[0].lstrip("#"), *table.header[1:]]
    first, *others = table.names
    numbered = any(map(str.isdigit, first)) and not names_an_id(first)
    if not grid.has_header and (is_number(first) or (numbered and any(map(is_number, others)))):
        raise InputError(
            f"the first row ({listing(table.names, 3)}) seems to be data. "
            "Put a row with the names of the columns above it."
        )
    columns = Columns(table, rows_are_points=True)
    table.refuse_faults(range(table.width))
    columns.add_key(options)
    return columns.by_name(), table.notices
