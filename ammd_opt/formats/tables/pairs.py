"""Telling a table of pairs, whose distances hold as given, from a graph's edges."""

import re
from functools import cache
from itertools import combinations

import numpy as np

from ammd_opt.core.arrays import Floats, Ints
from ammd_opt.core.errors import InputError
from ammd_opt.core.limits import check_matrix
from ammd_opt.formats.names import end_columns
from ammd_opt.formats.numbers import is_count, is_word
from ammd_opt.formats.options import Options
from ammd_opt.formats.tables.columns import Columns
from ammd_opt.formats.tables.layout import Table
from ammd_opt.formats.tables.tools import pair_tool
from ammd_opt.spaces.checks import missing_is_skipped
from ammd_opt.spaces.graph.build import Network, merged_arcs
from ammd_opt.spaces.matrix.build import matrix_parts
from ammd_opt.spaces.matrix.similarity import from_similarities, judge_peaks, marks_the_diagonal
from ammd_opt.spaces.parts import Guess, Parts
from ammd_opt.spaces.texts import plain, quoted

# ArcGIS's cost matrix and near table, and skani.
_TOOL_ENDS = (("originoid", "destinationoid"), ("infid", "nearfid"), ("reffile", "queryfile"))
# Columns that only ArcGIS, skani, QNEAT3, r5r and QGIS's distance matrix write.
_TOOL_COLUMN = re.compile(r"destinationrank|neardist|reffile|entrycost|traveltimep\d+|inputid")
_SHARED_HASHES = re.compile(r"\d+/\d+")
_SAMPLE = 200
_AS_GRAPH = "--format edges for shortest paths over the rows"


def named_ends(table: Table) -> tuple[int, int] | None:
    if tool := pair_tool(table):
        return tool.ends
    names = [] if table.legacy else list(map(plain, table.header or ()))
    for tail, head in _TOOL_ENDS:
        if tail in names and head in names:
            return names.index(tail), names.index(head)
    return end_columns(table.header) if table.header else None


def first_ends(table: Table) -> tuple[int, int]:
    """The first two columns, after any unnamed one of row numbers."""
    first = int(
        bool(table.header) and table.width > 2 and not table.names[0] and table.names[1] != ""
    )
    return first, first + 1


def ends_by_content(columns: Columns) -> tuple[int, int] | None:
    """Two columns near the left that pair the same names, beside a column of numbers."""
    table = columns.table
    near = range(min(table.width, 6 if table.header else 2))
    samples = [set(columns.cells[at][:_SAMPLE]) for at in near]
    names = cache(lambda at: set(columns.cells[at]))
    for ends in sorted(combinations(near, 2), key=lambda ends: ends[1] - ends[0]):
        seen = samples[ends[0]] | samples[ends[1]]
        numbered = all(map(is_count, seen))
        if numbered and (ends[1] - ends[0] > 1 or ends[1] + 1 == table.width):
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
            return ends
    return None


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
    # Whole coordinates fill a grid too, but their next column is not constant where x = y.
    cells = columns.cells[ends[0] : ends[0] + 3]
    own = {value for x, y, value in zip(*cells, strict=True) if x == y}
    once = len(set(map(frozenset, pairs))) == rows
    return len(pairs) == rows and len(own) < 2 and (once or rows in (2 * half, n * n))


class Listing:
    """Which pairs of n points the rows name."""

    def __init__(self, table: Table, n: int, tails: Ints, heads: Ints, options: Options) -> None:
        self._table, self._n, self._options = table, n, options
        apart = tails != heads
        self._origins, self._destinations = (
            np.bincount(e, minlength=n) > 0 for e in (tails, heads)
        )
        self._with_itself = len(np.unique(tails[~apart]))
        tails, heads = tails[apart], heads[apart]
        self._ordered = _distinct(tails * n + heads)
        self._unordered = _distinct(np.minimum(tails, heads) * n + np.maximum(tails, heads))
        self.once = self._ordered == self._unordered  # no pair comes in both orders
        self.complete = self._ordered == n * (n - 1)
        self.half = self.once and 2 * self._unordered == n * (n - 1) and not self._is_triangle()

    def _is_triangle(self) -> bool:
        """Three arcs round a cycle are a one-way graph, unless they are named as pairs."""
        cycle = self._n == 3 and self._origins.all() and self._destinations.all()
        return bool(cycle and not self._with_itself and not self.named_as_pairs)

    @property
    def _by_tool(self) -> bool:
        table = self._table
        by_mash = table.width == 5 and _SHARED_HASHES.fullmatch(table.column(4)[0])
        return bool(by_mash) or any(_TOOL_COLUMN.fullmatch(plain(n)) for n in table.header or ())

    @property
    def _tail_name(self) -> str:
        table = self._table
        return (
            plain(table.names[(named_ends(table) or first_ends(table))[0]]) if table.header else ""
        )

    @property
    def named_as_pairs(self) -> bool:
        """Whether a tool for pairs wrote it, or the ends have names such as ID1 and ID2."""
        name = self._tail_name
        twin = name.endswith("1") and not name.startswith(("node", "vertex", "v1"))
        return twin or self._by_tool

    @property
    def is_surely_of_pairs(self) -> bool:
        return self.complete or self.half or self._by_tool

    @property
    def is_of_pairs(self) -> bool:
        """Whether a pair that is absent is a hole in a matrix, and not a way round."""
        # A graph may have loops too, so they count only beside a flag that says how to read.
        flagged = self._options.any_of("format", "missing", "undirected", "all_nodes")
        flagged |= self._options.given.get("similarity", "no") != "no"
        return self.is_surely_of_pairs or (self._has_loops and flagged)

    @property
    def _has_loops(self) -> bool:
        return 2 * self._with_itself > self._n

    def refuse_other_destinations(self) -> None:
        origins, destinations = int(self._origins.sum()), int(self._destinations.sum())
        shared = int((self._origins & self._destinations).sum())
        if self.half or shared == self._n or (shared and self.once and pair_tool(self._table)):
            return
        if self._ordered == origins * destinations - shared or (not shared and self._ordered > 2):
            graph = self._unless_alike(", or add --format edges --undirected for a graph")
            raise InputError(
                f"the rows lead from {origins:,} places to {destinations:,}, and {shared:,} are on "
                "both sides. Compute the table of all points to all points, with the same names "
                f"on each side{graph}."
            )

    def _unless_alike(self, graph_advice: str) -> str:
        """A graph of similarities would leave out what is like nothing else: the best picks."""
        return graph_advice if self._options.given.get("similarity", "no") == "no" else ""

    def judge_as_graph(self) -> list[str]:
        """The notice for rows that would be an odd graph. Under ID1 and ID2 they are refused."""
        pairs = self._n * (self._n - 1)
        listed = self._ordered * (1 + self.once)
        if self._has_loops:
            sign = "most points are listed with themselves"
        elif self._n > 5 and 4 * listed > 3 * pairs:
            sign = f"{100 * listed // pairs}% of all pairs are listed"
        else:
            return []
        as_matrix = "--format matrix --missing inf if the absent pairs were left out as too far"
        if self._tail_name.endswith("id1"):
            raise InputError(
                f"{sign}, so there are two readings. Add {as_matrix}, "
                f"or {_AS_GRAPH}{', with --undirected if they run both ways' * self.once}."
            )
        return [f"{sign}, and the rows were read as a graph's edges; add {as_matrix}"]

    def refuse_holes(self, network: Network) -> None:
        if self.complete or self.half:
            return
        listed = np.eye(self._n, dtype=np.bool_)
        listed[network.tails, network.heads] = True
        listed |= listed.T if self.once or np.all(network.two_way) else False
        if listed.all():
            return
        tail, head = (quoted(network.labels[at]) for at in divmod(int(listed.argmin()), self._n))
        graph = self._unless_alike(f", or {_AS_GRAPH}")
        raise InputError(
            f"the distance from {tail} to {head} is missing: this table of pairs leaves some out. "
            f"Add --missing inf if those are beyond a cutoff{graph}."
        )


def _distinct(keys: Ints) -> int:
    return int(np.count_nonzero(np.diff(np.sort(keys), prepend=-1)))


def _own_values(network: Network) -> tuple[Floats, Floats, Floats]:
    """For each point with a row to itself: that value, and the least and most of its others."""
    n, loops = len(network.labels), network.tails == network.heads
    own, least, most = np.full((3, n), np.nan)
    own[network.tails[loops]] = network.lengths[loops]
    given = np.isfinite(own)
    if 2 * np.count_nonzero(own[given]) <= n:
        return own[:0], own[:0], own[:0]
    for ends in (network.tails, network.heads):
        np.fmin.at(least, ends[~loops], network.lengths[~loops])
        np.fmax.at(most, ends[~loops], network.lengths[~loops])
    given &= ~np.isnan(most)
    if not given.any() or marks_the_diagonal(own[given], float(most[given].max())):
        given[:] = False
    return own[given], least[given], most[given]


def judge_own_values(network: Network) -> None:
    """Refuse rows that seem to hold similarities, or add the notice if they only might."""
    own, least, most = _own_values(network)
    if 2 * np.count_nonzero(most <= own * 1.001) > len(own) and (least < own).any():
        network.notices += judge_peaks(own, float(least.min()))


def take_similarities(network: Network, top: float | str) -> None:
    if not isinstance(top, str):
        network.lengths = from_similarities(network.lengths, top, network.place)
        network.weight, network.unit = f"{top} minus {network.weight}", None


def refuse_far_from_itself(network: Network) -> None:
    own, least, _ = _own_values(network)
    # One value for all points was put there, and is no distance between different places.
    if 2 * np.count_nonzero(own > least) > len(own) and np.ptp(own):
        raise InputError(
            "most names are farther from themselves than from another, so the origins and the "
            "destinations seem to be different places with the same names. Compute the table of "
            "all points to all points, or add --format matrix if they are the same."
        )


def pairs_parts(network: Network, symmetric: bool, options: Options) -> Parts:
    """The matrix of the listed pairs. Any similarities in `network` are distances by now."""
    n, missing = len(network.labels), options.use("missing")
    check_matrix(n)
    two_way = network.two_way | options.use("undirected", False) | symmetric
    tails, heads, lengths, notices = merged_arcs(
        network,
        np.broadcast_to(two_way, len(network.tails)),
        options.use("weight_offset", 0),
        options.use("repeated"),
        "inf" if missing_is_skipped(missing) else missing,
    )
    values = np.full((n, n), np.nan)
    values[tails, heads] = lengths
    if missing_is_skipped(missing):
        # Only the matrix shows which empty cells belong to a point with no place.
        empty = np.isnan(network.lengths)
        for ends in ((network.tails, network.heads), (network.heads, network.tails)):
            cells = ends[0][empty], ends[1][empty]
            values[cells] = np.where(np.isinf(values[cells]), np.nan, values[cells])
        notices = [notice for notice in notices if not notice.startswith("missing")]
    parts = matrix_parts(values, network.labels, **options.keywords("closure", "missing"))
    if options.given.get("similarity", "no") != "no":
        parts.description = parts.description.removesuffix(", as given")
    parts.description += f", from a table of pairs with {network.weight} as the distance"
    parts.notices += network.notices + notices
    if symmetric:
        parts.notices.append(Guess("each pair counts both ways (--format edges reads a graph)"))
    parts.unit, parts.rows = network.unit, None
    return parts
