"""`--transpose`: a table whose points are its columns, turned so that they are its rows."""

import re
from itertools import pairwise

from ammd_opt.core.errors import InputError
from ammd_opt.formats.names import names_an_id
from ammd_opt.formats.numbers import rough_value
from ammd_opt.formats.options import Options
from ammd_opt.formats.tables.columns import Columns
from ammd_opt.formats.tables.layout import Table
from ammd_opt.formats.tables.stored import Stored, Typed
from ammd_opt.spaces.parts import Guess
from ammd_opt.spaces.texts import listing, plain

# What spectrometers, HapMap, PLINK and featureCounts write before the samples.
_ABOUT_ROWS = re.compile(
    r"wave(length|number).*|ramanshift.*|nm|mz|ppm|time|rs|snp|marker|alleles?|counted|ref|alt"
    r"|chr(om(osome)?)?|pos(ition)?|bp|cm|strand|start|end|length|assembly|center|.*lsid|qccode"
)


def turned(table: Table, options: Options) -> Typed:
    """The header gives the labels, and a first column of names gives the new header."""
    options.settle("transpose")
    table.refuse_faults(range(table.width))
    columns, lead = Columns(table, rows_are_points=False), 0
    names, filled = columns.names, set(filter(columns.filled_sample, range(table.width)))
    numeric = {at for at in filled if columns.may_be_measured(at, options)}
    # Among numbers, a column of text describes the rows. Among texts, it is a point.
    texts = filled - numeric if 2 * len(numeric) >= len(filled) - 1 else set()
    while lead < table.width and (lead in texts or _is_about_rows(columns, lead)):
        lead += 1
    samples = [at for at in range(lead, table.width) if at not in texts]
    if not samples:
        raise InputError(
            "--transpose: no column holds a point. Leave it out, or name the --delimiter."
        )
    aside = sorted(set(range(table.width)) - set(samples))
    naming = next((columns.cells[at] for at in aside if columns.can_label(at)), None)
    heads = table.grid.labels or naming or range(1, len(columns) + 1)
    labels = [names[at] if table.header else str(row) for row, at in enumerate(samples)]
    rows = [labels, *zip(*(columns.cells[at] for at in samples), strict=True)]
    grid = Typed(
        ["label", *map(str, heads)], [Stored(row, text=str) for row in rows], unit="column"
    )
    grid.decimal, grid.delimiter = table.grid.decimal, table.grid.delimiter
    grid.lines, grid.notices = [at + 1 for at in samples], table.notices
    others = f", apart from {listing([names[at] or 'the first' for at in aside], 4)}" * bool(aside)
    grid.notices.append(Guess(f"the points are the table's columns{others}"))
    return grid


def _is_about_rows(columns: Columns, at: int) -> bool:
    """By its name, or as a first column of names or of numbers that climb, as an axis does."""
    name = columns.names[at]
    if _ABOUT_ROWS.fullmatch(plain(name)) or (not at and names_an_id(name)):
        return True
    if at or not columns.can_label(at):
        return False
    values = list(map(rough_value, columns.filled_sample(at)))
    rising = {before < after for before, after in pairwise(values)}
    return not columns.is_numeric(at) or (len(values) > 9 and len(rising) == 1)
