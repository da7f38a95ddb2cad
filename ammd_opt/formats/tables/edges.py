"""A table with one row an edge or a pair: SNAP, KONECT and CSV."""

import re
from collections.abc import Sequence

import numpy as np

from ammd_opt.core.arrays import Floats, Ints
from ammd_opt.core.errors import InputError
from ammd_opt.core.limits import check_matrix, check_points
from ammd_opt.formats.numbers import is_count
from ammd_opt.formats.options import GRAPH_OPTIONS, Options
from ammd_opt.formats.tables.columns import Columns
from ammd_opt.formats.tables.layout import Table
from ammd_opt.spaces.checks import find_name
from ammd_opt.spaces.graph.build import Network, graph_parts, merged_arcs
from ammd_opt.spaces.matrix.build import matrix_parts
from ammd_opt.spaces.names import (
    LATITUDES,
    LENGTHS,
    LONGITUDES,
    end_columns,
    named,
    names_an_id,
    plain,
)
from ammd_opt.spaces.parts import Parts
from ammd_opt.spaces.texts import Packed, folded, listing, quoted

_TWO_WAY = re.compile(r"^\s*(%\s*sym\b|#\s*undirected\b)", re.I | re.M)
_ONE_WAY = re.compile(r"^\s*(%\s*asym\b|#\s*directed\b)", re.I | re.M)
_BIPARTITE = re.compile(r"^\s*%\s*bip\b", re.M)
_NAME = re.compile(r"^out\.(?!(csv|tsv|txt|dat)\b)|\.(edges|edgelist|el|ncol)(\.\w+)?$", re.I)
_ATTRIBUTE = r"""['"]{}['"]\s*:\s*(?:np\.\w+\()?['"]?([^,}})'"]*)"""


def declares_a_graph(table: Table) -> bool:
    """Whether the file's comments or its name say that it lists edges."""
    comments = "\n".join(table.grid.comments)
    signs = (_TWO_WAY, _ONE_WAY, _BIPARTITE, re.compile(r"Nodes: \d+,? Edges: \d+"))
    return any(sign.search(comments) for sign in signs) or bool(_NAME.search(table.grid.name))


def ends_of(table: Table) -> tuple[int, int]:
    first = int(
        bool(table.header) and table.width > 2 and not table.names[0] and table.names[1] != ""
    )
    return (end_columns(table.header) if table.header else None) or (first, first + 1)


def read_edges(columns: Columns, options: Options) -> Parts:
    table, form = columns.table, options.use("format")
    if table.width < 2:
        raise InputError("an edge needs two columns, and there is one. Name the --delimiter.")
    comments = "\n".join(table.grid.comments)
    if _BIPARTITE.search(comments):
        raise InputError(
            "KONECT numbers the two sides of a bipartite network separately, so one number is two "
            "nodes. Give the sides distinct names, and remove the line '% bip'."
        )
    ends = ends_of(table)
    labels, tails, heads = _nodes(columns, ends)
    lengths, weight = _lengths(columns, ends, options)
    network = Network(labels, tails, heads, lengths, weight, bool(_TWO_WAY.search(comments)))
    network.line = columns.lines.__getitem__
    _read_edge_types(columns, network)
    if not table.header and not declares_a_graph(table) and form is None:
        table.notices.append("read as one edge a row, with no header; --format points reads points")
    if not table.header and table.sample[0][1:2] == [str(len(columns) - 1)] and len(columns) > 9:
        table.notices.append("the first row was read as an edge; --header yes skips it as counts")
    one_way = not options.any_of("undirected") and not np.any(network.two_way)
    may_be_matrix = form is None and weight != "1" and one_way and not declares_a_graph(table)
    if form == "matrix" or (may_be_matrix and _lists_every_pair(network)):
        return _as_matrix(network, options)
    return graph_parts(network, **options.keywords(*GRAPH_OPTIONS))


def _nodes(columns: Columns, ends: tuple[int, int]) -> tuple[Sequence[str], Ints, Ints]:
    """Nodes come in the order of their numbers, or else as they first appear."""
    number: dict[str, int] = {}
    blocks = []
    for tails, heads in zip(*(columns.cells[end].blocks() for end in ends), strict=True):
        names = [name for pair in zip(tails, heads, strict=True) for name in pair]
        blocks.append(np.array([number.setdefault(name, len(number)) for name in names]))
        check_points(len(number))
    nodes, labels = np.concatenate(blocks), list(number)
    if "" in number:
        row, end = divmod(int((nodes == number[""]).argmax()), 2)
        raise InputError(f"{columns.place(row, ends[end])}: the node is missing. Name it.")
    for name in labels:
        if name.endswith(".0") and name[:-2] in number:
            raise InputError(
                f"the nodes {quoted(name[:-2])} and {quoted(name)} are probably one. "
                "Write each node's name in one way."
            )
    if all(map(is_count, labels)):
        order = np.argsort(np.array(labels, np.int64), kind="stable")
        labels, nodes = [labels[at] for at in order.tolist()], np.argsort(order)[nodes]
    elif len(set(map(folded, labels))) < len(labels):
        columns.table.notices.append(
            "some node names differ only in case or spacing; they stay apart"
        )
    return labels, nodes[0::2], nodes[1::2]


def _lengths(columns: Columns, ends: tuple[int, int], options: Options) -> tuple[Floats, str]:
    names, wanted = columns.names, options.use("weight")
    others = [at for at in range(len(names)) if at not in ends and columns.filled_sample(at)]
    if others == [2] and columns.cells[2][0].startswith("{"):
        return _networkx_lengths(columns, wanted)
    chosen = (
        _usual_weight(columns, ends) if wanted is None else find_name("--weight", wanted, names)
    )
    weight = "1" if chosen is None else f"column {quoted(names[chosen])}"
    unused = [names[at] for at in others if at != chosen and names[at]]
    if unused and wanted is None:
        columns.table.notices.append(
            f"an edge's length is {weight}; not used: {listing(unused)}. --weight chooses"
        )
    return np.ones(len(columns)) if chosen is None else columns.floats([chosen])[:, 0], weight


def _usual_weight(columns: Columns, ends: tuple[int, int]) -> int | None:
    """The third column, unless its name or content shows that it is no length."""
    names = columns.names
    if not columns.table.header:
        return 2 if len(names) > 2 else None
    places = {*ends, *named(names, LATITUDES), *named(names, LONGITUDES)}
    others = [at for at, name in enumerate(names) if at not in places and not names_an_id(name)]
    others = [at for at in others if plain(names[at]) not in ("timestamp", "date", "year")]
    for_length = [at for at in others if named([names[at]], {"weight", "value", *LENGTHS})]
    fit = [at for at in others if at in for_length or columns.is_numeric(at)]
    if len(fit) == 1 or (fit and fit[0] == max(ends) + 1):
        return fit[0]
    if fit and not for_length:
        raise InputError(
            f"several columns could be the length: {listing([names[at] for at in fit])}. "
            "Choose one with --weight."
        )
    return for_length[0] if fit else None


def _networkx_lengths(columns: Columns, wanted: str | None) -> tuple[Floats, str]:
    """networkx's write_edgelist ends each line with a dictionary: a b {'weight': 3}."""
    name, found = wanted or "weight", Packed()
    pattern = re.compile(_ATTRIBUTE.format(re.escape(name)))
    for block in columns.cells[2].blocks():
        found.add([match[1] if (match := pattern.search(cell)) else "" for cell in block])
    if wanted is None and not any(found):
        if any(cell != "{}" for cell in columns.cells[2]):
            columns.table.notices.append("every edge has length 1; --weight names an attribute")
        return np.ones(len(columns)), "1"
    columns.cells[2] = found
    return columns.floats([2])[:, 0], quoted(name)


def _read_edge_types(columns: Columns, network: Network) -> None:
    """Gephi says of each edge whether it is directed."""
    for name, cells in zip(columns.names, columns.cells, strict=True):
        if plain(name) == "type" and cells[0].casefold() in ("directed", "undirected"):
            network.two_way = np.array([cell.casefold() == "undirected" for cell in cells])


def _lists_every_pair(network: Network) -> bool:
    n = len(network.labels)
    if len(network.tails) < n * (n - 1):
        return False
    listed = np.eye(n, dtype=np.bool_)
    listed[network.tails, network.heads] = True
    return bool(listed.all())


def _as_matrix(network: Network, options: Options) -> Parts:
    n = len(network.labels)
    check_matrix(n)
    two_way = np.broadcast_to(
        network.two_way | options.use("undirected", False), len(network.tails)
    )
    tails, heads, lengths, notices = merged_arcs(
        network,
        two_way,
        options.use("weight_offset", 0),
        options.use("repeated"),
        options.use("missing"),
    )
    values = np.full((n, n), np.nan)
    values[tails, heads] = lengths
    parts = matrix_parts(values, network.labels, **options.keywords("closure", "missing"))
    parts.description += f", from a table of pairs with {network.weight} as the distance"
    parts.notices += notices
    return parts
