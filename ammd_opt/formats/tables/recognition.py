"""Step 1 of reading pairs or edges: which columns name the two points, and which is measured."""

import math
import re
from functools import cache
from itertools import combinations, compress
from typing import NamedTuple

import numpy as np

from ammd_opt.core.errors import InputError
from ammd_opt.formats.measures import WEIGHTS, Meaning, Measure, best_column, named_measure
from ammd_opt.formats.names import LATITUDES, LENGTHS, LONGITUDES, end_columns, named, names_an_id
from ammd_opt.formats.numbers import is_count, is_duration, is_word, rough_value
from ammd_opt.formats.options import Options
from ammd_opt.formats.releases import FIRST, V0_3
from ammd_opt.formats.tables.columns import Columns
from ammd_opt.formats.tables.layout import Table
from ammd_opt.formats.tables.tools import Ends, Tool, Written, written_by
from ammd_opt.spaces.checks import find_name, means_no_weight
from ammd_opt.spaces.texts import plain, quoted

_SAMPLE = 200
_TWO_WAY = re.compile(r"^\s*(%\s*sym\b|#\s*undirected\b)", re.I | re.M)
_OF_A_GRAPH = re.compile(
    r"^\s*(%\s*(a?sym|bip)|#\s*(un)?directed)\b|Nodes: \d+,? Edges: \d+", re.I | re.M
)
_NAME = re.compile(r"\.(edges|edgelist|el|ncol)(\.\w+)?$", re.I)
_KONECT_NAME = re.compile(r"out\.(?!(csv|tsv|txt|dat)\b)", re.I)
UNWEIGHTED = ("unweighted", "positive", "dynamic")  # in KONECT, as are the next
_RATED = ("signed", "multisigned", "weighted", "multiweighted")


class Layout(NamedTuple):
    ends: Ends
    measure: Measure | None  # without one, every edge has the length 1
    tool: Tool | None
    by_tool: bool  # whether that leaves out a pair only beyond a cutoff
    tail_name: str  # of the first point's column, in plain letters
    score: int | None  # the column of bit scores, if the rows are alignments
    declared: bool  # whether the file says that it is a graph
    two_way: bool | list[bool]  # whether it says that all edges, or each, run both ways


def recognise(columns: Columns, options: Options) -> Layout:
    table, written = columns.table, written_by(columns.table)
    tool, comments = written and written.tool, "\n".join(table.grid.comments)
    if table.width < 2:
        raise InputError("an edge needs two columns, and there is one. Name the --delimiter.")
    if re.search(r"^\s*%\s*bip\b", comments, re.M):
        raise InputError(
            "KONECT numbers the two sides of a bipartite network separately, so one number is two "
            "nodes. Give the sides distinct names, and remove the line '% bip'."
        )
    two_way: bool | list[bool] = bool(_TWO_WAY.search(comments))
    for name, cells in zip(columns.names, columns.cells, strict=True):
        if plain(name) == "type" and cells[0].casefold() in ("directed", "undirected"):  # Gephi's
            two_way = [cell.casefold() == "undirected" for cell in cells]
    ends, names = _ends(columns, written, options), list(map(plain, columns.names))
    measure = _measure(columns, {*ends[0], *ends[1]}, written, options)
    by_tool = tool is not None and tool.holes_since <= options.release
    tail = ends[0][-1] if has_named_ends(table) else first_ends(table)[0]
    scores = [] if options.release < V0_3 else ["bitscore", *(tool.score.split() if tool else ())]
    score = next((names.index(name) for name in scores if name in names), None)
    declared = declares_a_graph(table) or bool(np.any(two_way))
    return Layout(
        ends, measure, tool, by_tool, names[tail] * bool(table.header), score, declared, two_way
    )


def declares_a_graph(table: Table) -> bool:
    """Whether the file's comments or its name say that it lists edges."""
    # Other tools call their files out.* too, but KONECT's have numbered nodes and no header.
    numbered = not table.header and table.width < 5 and all(map(is_count, table.column(0)))
    by_konect = _KONECT_NAME.match(table.grid.name) and (numbered or table.release < V0_3)
    comments = "\n".join(table.grid.comments)
    return bool(by_konect or _OF_A_GRAPH.search(comments) or _NAME.search(table.grid.name))


def _column(flag: str, wanted: str, names: list[str]) -> int:
    """A column by its name, or else by its number."""
    counted = wanted not in names and is_count(wanted) and 0 < int(wanted) <= len(names)
    return int(wanted) - 1 if counted else find_name(flag, wanted, names)


def _ends(columns: Columns, written: Written | None, options: Options) -> Ends:
    table, names = columns.table, columns.names
    if pair := options.use("pair"):
        parts = ([end] if end in names else end.split("+") for end in pair)
        tails, heads = ([_column("--pair", one, names) for one in end] for end in parts)
        if tails == heads:
            raise InputError("--pair names the same column twice. Give one for each point.")
        return tails, heads
    if written and written.ends:
        # PLINK's names need be unique only within a family, and positions within a chromosome.
        sides = ([columns.cells[at] for at in end] for end in written.ends if len(end) > 1)
        points = {point for side in sides for point in zip(*side, strict=True)}
        unique = len({point[-1] for point in points}) == len(points)
        unique &= not (options.roster and options.roster.joins_ids)
        return (written.ends[0][-1:], written.ends[1][-1:]) if unique else written.ends
    ends = end_columns(table.header or [])
    if ends is None and table.header and table.width > 2 and table.release > FIRST:
        ends = ends_by_content(columns)
    tail, head = ends or first_ends(table)
    return [tail], [head]


def has_named_ends(table: Table) -> bool:
    written = written_by(table)
    return bool((written and written.ends) or end_columns(table.header or []))


def first_ends(table: Table) -> tuple[int, int]:
    """The first two columns, after any unnamed one of row numbers."""
    first = int(table.width > 2 and not table.names[0] and table.names[1] != "")
    return first, first + 1


def ends_by_content(columns: Columns) -> tuple[int, int] | None:
    """Two columns near the left that pair the same names, or else the same numbers."""
    table, by_numbers = columns.table, None
    near = range(min(table.width, 6 if table.header else 2))
    samples = [set(columns.cells[at][:_SAMPLE]) for at in near]
    names = cache(lambda at: set(columns.cells[at]))
    for ends in sorted(combinations(near, 2), key=lambda ends: ends[1] - ends[0]):
        numbered = all(map(is_count, samples[ends[0]] | samples[ends[1]]))
        if numbered and (by_numbers or ends[1] - ends[0] > 1 or ends[1] + 1 == table.width):
            continue
        # A column in which each row has a name of its own is one of labels.
        unique = all(len(samples[end]) == min(len(columns), _SAMPLE) for end in ends)
        if unique or not (numbered or all(any(map(is_word, samples[end])) for end in ends)):
            continue
        if not any(columns.is_numeric(at) for at in range(table.width) if at not in ends):
            continue
        tails, heads = names(ends[0]), names(ends[1])
        if len(columns) in (len(tails), len(heads)):
            continue
        shared = 2 * len(tails & heads) >= min(len(tails), len(heads))
        if shared and _are_pairs(columns, ends, len(tails | heads), numbered):
            if not numbered or table.release < V0_3:
                return ends
            by_numbers = ends
    return by_numbers


def _are_pairs(columns: Columns, ends: tuple[int, int], n: int, numbered: bool) -> bool:
    rows, half = len(columns), n * (n - 1) // 2
    if numbered and (rows < 5 or rows not in (half, half + n, 2 * half, n * n)):
        return False
    if not numbered and columns.table.header is None:
        return True
    pairs = set(zip(*(columns.cells[end] for end in ends), strict=True))
    if not numbered:
        # Two columns of categories, such as yes and no, repeat their few pairs all the time.
        return 10 * len(pairs) > 9 * rows and (n > 2 or columns.table.width == 3)
    # Whole coordinates fill a grid too, but no other column has one value just where x = y.
    loops = [tail == head for tail, head in zip(*(columns.cells[end] for end in ends), strict=True)]
    next_one, *later = columns.cells[ends[1] + 1 : ends[1] + 9]
    marked = len(set(compress(next_one, loops))) < 2 or any(
        len(own := set(compress(cells, loops))) == 1 and sum(x in own for x in cells) < 1.5 * n
        for cells in ([] if columns.table.release < V0_3 else later)
    )
    once = len(set(map(frozenset, pairs))) == rows
    return len(pairs) == rows and marked and (once or rows in (2 * half, n * n))


def _measure(
    columns: Columns, ends: set[int], written: Written | None, options: Options
) -> Measure | None:
    names, wanted, kind = columns.names, options.use("weight"), columns.table.konect
    kind = None if wanted is not None or (written and written.tool.top) else kind
    if means_no_weight(wanted, names) or kind in UNWEIGHTED:
        return None
    if kind in _RATED and len(names) > 2 and not options.any_of("weight_offset", "similarity"):
        raise InputError(
            f"in KONECT's {kind!r} networks the third column is a rating, not a length. Add "
            "--weight none to count edges, or --weight 3 to take it as the length all the same."
        )
    if has_attributes(columns):
        return named_measure(2, wanted or "weight", quoted(wanted or "weight"))
    at, rivals = written.measure if written else None, tuple[str, ...]()
    if wanted is not None:
        at = _column("--weight", wanted, names)
    elif written and options.max_similarity is not None and written.limited is not None:
        at = written.limited
    elif at is None and (fit := candidates(columns, ends)):
        samples = {at: np.array([*map(rough_value, columns.filled_sample(at))]) for at in fit}
        top = options.given.get("similarity", math.inf) if options.similar else None
        at, rivals = best_column({at: (names[at], samples[at]) for at in fit}, top)
    if at is None:
        return None
    measure = named_measure(at, names[at], f"column {quoted(names[at])}", rivals)
    if written and plain(names[at]) in written.tool.distances.split():
        return measure._replace(meaning=Meaning.DISTANCE)
    if written and (top := written.tool.top):
        evidence = f"{measure.what} is from {written.tool.name}"
        top = top if at in (written.measure, written.limited) else None
        sure = top is not None and written.tool.cells is None
        return measure._replace(meaning=Meaning.SIMILARITY, evidence=evidence, top=top, sure=sure)
    return measure


def has_attributes(columns: Columns) -> bool:
    """networkx's write_edgelist ends each line with a dictionary: a b {'weight': 3}."""
    return len(columns.names) == 3 and columns.cells[2][0].startswith("{")


def holds_lengths(columns: Columns, at: int) -> bool:
    return columns.is_numeric(at) or any(map(is_duration, columns.filled_sample(at)))


def candidates(columns: Columns, ends: set[int]) -> list[int]:
    """The columns that could be the length. So can one whose name or place says so, if faulty."""
    names, bare = columns.names, not columns.table.header
    aside = {*ends, *named(names, LATITUDES), *named(names, LONGITUDES)}
    return [
        at
        for at, name in enumerate(names)
        if not (at in aside or names_an_id(name) or plain(name) in ("timestamp", "date", "year"))
        if holds_lengths(columns, at) or (at == 2 if bare else named([name], {*WEIGHTS, *LENGTHS}))
    ]
