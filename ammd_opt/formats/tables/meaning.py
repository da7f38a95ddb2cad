"""Telling whether a table is a matrix, points or edges."""

import re

import numpy as np

from ammd_opt.core.errors import InputError
from ammd_opt.formats.molecules.smiles import is_evident_smiles
from ammd_opt.formats.names import LATITUDES, LENGTHS, LONGITUDES, named, names_an_id
from ammd_opt.formats.numbers import is_count, is_empty, is_number, is_word
from ammd_opt.formats.options import Options
from ammd_opt.formats.releases import FIRST, V0_2, V0_3
from ammd_opt.formats.tables.cells import Grid
from ammd_opt.formats.tables.columns import Columns
from ammd_opt.formats.tables.edges import read_edges
from ammd_opt.formats.tables.kinds import compound_columns, notation_columns
from ammd_opt.formats.tables.layout import Table, is_zero
from ammd_opt.formats.tables.matrix import has_row_labels, label_column, read_matrix, triangle_side
from ammd_opt.formats.tables.points import read_points
from ammd_opt.formats.tables.recognition import (
    declares_a_graph,
    ends_by_content,
    first_ends,
    has_named_ends,
)
from ammd_opt.formats.tables.tools import written_by
from ammd_opt.formats.tables.transposing import turned
from ammd_opt.spaces.matrix.build import mirror_zero_triangle
from ammd_opt.spaces.matrix.similarity import is_similarity_like
from ammd_opt.spaces.parts import Parts
from ammd_opt.spaces.texts import plain

TABLE_FORMATS = ("matrix", "points", "edges")
_POINT = re.compile(r"(SRID=\d+;)?POINT", re.IGNORECASE)
_EDGE_OPTIONS = ("pair", "weight", "weight_offset", "undirected", "all_nodes", "repeated")
SQUARE_DOUBT = (
    "the table is square but its diagonal is not 0, so it has two readings. Add --format matrix "
    "for distances, or --format points for coordinates."
)


def read_grid(grid: Grid, options: Options, form: str | None = None) -> tuple[str, Parts]:
    try:
        table = Table(grid, options)
        if options.keywords("transpose"):
            table, form = Table(turned(table, options), options), "points"
        return _read_table(table, options, form or options.use("format"))
    except InputError:
        # A cell that only looks empty is the likely cause of whatever went wrong.
        for fault in grid.faults.values():
            raise InputError(fault) from None
        raise


def _read_table(table: Table, options: Options, form: str | None) -> tuple[str, Parts]:
    form = form if form in TABLE_FORMATS else _format_by_layout(table, options)
    if form == "matrix" and not _lists_pairs(table, options):
        parts = read_matrix(table, options)
    else:
        columns = Columns(table, rows_are_points=form == "points")
        form = form or _format_by_content(columns, options)
        parts = (read_points if form == "points" else read_edges)(columns, options)
    options.infer(format=form, decimal=None if table.grid.decimal else table.numbers.mark)
    parts.notices[:0] = table.notices + table.numbers.notices
    return form, parts


def _lists_pairs(table: Table, options: Options) -> bool:
    if has_named_ends(table) or options.any_of("pair"):
        return label_column(table) is None
    if table.width > 2 and table.release > FIRST and label_column(table) is None:
        tails, heads = (table.column(end) for end in first_ends(table))
        repeated = len(set(tails)) < len(tails) or bool(set(tails) & set(heads))
        if repeated and all(map(is_word, tails + heads)):
            return True
    if triangle_side(table) or table.width < 3:
        return False
    # Far from square, it is no matrix, so its pairs may stand in any columns.
    oblong = 3 < table.width < 64 and table.release >= V0_3 and abs(table.height - table.width) > 1
    by_content = oblong and label_column(table) is None and ends_by_content(Columns(table, False))
    return bool(by_content) or (table.width == 3 and len(table.sample) > 3)


def _format_by_layout(table: Table, options: Options) -> str | None:
    """None where only the whole content can tell."""
    if options.ask_for_points or _holds_whole_points(table, options):
        return "points"
    written = written_by(table)
    if declares_a_graph(table) or (written and written.tool.top) or options.any_of("pair"):
        return "edges"
    if label_column(table) is not None:
        return _labelled_format(table, options)
    names = table.header or []
    spelled = set(map(plain, names))
    if has_named_ends(table) and not (spelled & LATITUDES and spelled & LONGITUDES):
        return "edges"
    if len(named(names, LATITUDES)) > 1 and not (table.release == FIRST or options.any_of("label")):
        return None  # pairs may come with the places of both ends
    if {"x", "y"} <= spelled or (named(names, LATITUDES) and named(names, LONGITUDES)):
        zeros = sum(is_zero(cell) for row in table.sample[:9] for cell in row[:9])
        if zeros == len(table.sample) == table.width > 2 and _has_diagonal(table):
            raise InputError(
                "the columns are named like coordinates, but only the diagonal is 0. "
                "Add --format points for coordinates, or --format matrix for distances."
            )
        return "points"
    if options.any_of(*_EDGE_OPTIONS):
        return "matrix" if _has_diagonal(table) and table.width > 3 else "edges"
    if options.any_of("label"):
        return "points"
    if len(table.sample) > 2 and triangle_side(table):
        return "matrix"
    size = table.width - has_row_labels(table)
    if _has_diagonal(table) and (size > 3 or table.height == size):
        return "matrix"
    pairs = all(map(is_word, table.column(1)))
    if 1 < size == table.height and not pairs:
        return _square_format(table, options)
    return None


def _holds_whole_points(table: Table, options: Options) -> bool:
    """Whether a column holds geometries, bits or vectors. Edges may come with their lines."""
    if table.grid.only_points:
        return True
    found = [] if table.release == FIRST else compound_columns(table.sample)
    cells = [cell for at in found for cell in table.column(at)]
    if any(_POINT.match(cell) for cell in cells) and not options.any_of(*_EDGE_OPTIONS):
        return True
    edges = has_named_ends(table) or declares_a_graph(table) or options.any_of(*_EDGE_OPTIONS)
    return bool(found) and not edges and label_column(table) is None


def _labelled_format(table: Table, options: Options) -> str:
    """pandas numbers both the rows and the columns of any array, so such labels prove nothing."""
    if table.names[1:] != [str(at) for at in range(table.width - 1)] or _has_diagonal(table):
        return "matrix"
    return _square_format(table, options) if table.height == table.width - 1 else "points"


def _square_format(table: Table, options: Options) -> str:
    """Named rows over differently named columns are points. Without names, nothing tells."""
    names = table.names[1:]
    rows = [row[has_row_labels(table) :] for row in table.sample]
    if options.says_what_numbers_are or (
        table.release > FIRST and _peaks_on_diagonal(rows, table.release >= V0_2)
    ):
        return "matrix"
    if table.header and has_row_labels(table) and not any(map(is_number, names)):
        return "points"
    if any(cell.startswith("-") and is_number(cell) for row in rows for cell in row):
        return "points"
    corner = [row[: len(rows)] for row in rows]
    if len(rows) > 2 and corner == [list(column) for column in zip(*corner, strict=False)]:
        return "matrix"
    edges = " Or --format edges for one edge a row." if table.width in (2, 3, 4) else ""
    raise InputError(SQUARE_DOUBT + edges)


def _peaks_on_diagonal(rows: list[list[str]], zeros_are_gaps: bool) -> bool:
    size = min(len(rows), 40)
    try:
        corner = np.array(
            [[cell.replace(",", ".") for cell in row[:size]] for row in rows[:size]], float
        )
    except ValueError:
        return False
    if corner.shape != (size, size):
        return False
    if zeros_are_gaps:
        mirror_zero_triangle(corner)
    return is_similarity_like(corner)


def _has_diagonal(table: Table) -> bool:
    """Whether the diagonal stands out: all 0, empty, or one value that marks it."""
    lead = int(has_row_labels(table))
    size = table.width - lead
    rows = [(row[lead:] + [""] * size)[:size] for row in table.sample[: min(size, 40)]]
    if len(rows) < 2 or len(table.sample) > size + 1:
        return False
    diagonal = {row[at] for at, row in enumerate(rows)}
    others = [cell for at, row in enumerate(rows) for cell in row[:at] + row[at + 1 : 40]]
    if 4 * sum(map(is_word, others)) > len(others):
        return False
    if all(is_zero(cell) or is_empty(cell) or _is_noise(cell) for cell in diagonal):
        # Sparse features have zeros everywhere.
        return 2 * sum(map(is_zero, others)) <= len(others) or table.height == size
    return (
        len(diagonal) == 1
        and (len(rows) > 2 or "inf" in min(diagonal).lower())
        and (table.height == size)
    )


def _is_noise(cell: str) -> bool:
    """A distance from a point to itself that rounding has left above 0, such as 2.2e-16."""
    exponent = cell.lower().partition("e-")[2]
    return is_number(cell) and is_count(exponent) and int(exponent) > 6


def _may_pair_similar_points(columns: Columns, options: Options) -> bool:
    """--max-similarity is for molecules too, so it needs two columns of names, or of numbers."""
    table = columns.table
    if options.max_similarity is None or options.any_of("similarity"):
        return options.similar
    tails, heads = map(table.column, first_ends(table))
    named = any(map(is_word, tails)) and any(map(is_word, heads))
    molecules = len(notation_columns(table.sample)) == 1
    return table.width > 2 and not molecules and (named or all(map(is_count, tails + heads)))


def _format_by_content(columns: Columns, options: Options) -> str:
    """Edges name the same few nodes again and again, in both columns, and seldom twice in a row."""
    table = columns.table
    if table.width < 2:
        return "points"
    if table.release > FIRST and (
        _may_pair_similar_points(columns, options) or ends_by_content(columns)
    ):
        return "edges"
    if named(table.header or [], LATITUDES) and named(table.names, LONGITUDES):
        return "points"
    notations = [] if table.release < V0_2 else notation_columns(table.sample)
    if notations and not (len(notations) > 1 and is_evident_smiles(table.sample[0][0])):
        return "points"
    ends = first_ends(table)
    pairs = [columns.cells[end] for end in ends]
    numbered = all(is_count(cell) for cells in pairs for cell in cells)
    if not numbered and any(columns.is_numeric(end) for end in ends):
        mixed = [set(cells) for cells in pairs]
        has_words = all(any(map(is_word, cells)) for cells in mixed)
        return "edges" if has_words and mixed[0] & mixed[1] and table.width < 4 else "points"
    tails, heads = map(set, pairs)
    rows, nodes = len(columns), len(tails | heads)
    loops = sum(tail == head for tail, head in zip(*pairs, strict=True))
    if not numbered:
        shared = 2 * len(tails & heads) >= min(len(tails), len(heads))
        bare = table.header is None and table.width < 4
        return "edges" if (shared and table.width < 5) or (bare and len(tails) < rows) else "points"
    if table.header and names_an_id(table.names[0]) != names_an_id(table.names[1]):
        return "points"
    if not tails & heads or nodes > 1.5 * rows or table.width > 4:
        return "points"
    every_pair = table.width == 3 and rows in (nodes * nodes, nodes * (nodes - 1)) and rows > 4
    # Random whole coordinates would have x = y about rows / nodes times.
    unlike_points = loops * nodes < rows / 4 and (
        rows >= 4 * nodes or table.grid.delimiter in " \t"
    )
    if every_pair or (unlike_points and nodes <= rows + 1 and not table.header):
        return "edges"
    if table.header and table.width > 2 and named(table.names[2:3], {"weight", *LENGTHS}):
        return "edges"
    if (loops and rows < 20 and nodes > rows) or (table.width == 2 and 5 * loops >= rows):
        return "points"
    raise InputError(
        "the first two columns hold whole numbers that may be nodes or coordinates. Add --format "
        "edges for one edge a row, or --format points for one point a row."
    )
