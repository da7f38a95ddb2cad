"""A table with one row an edge or a pair: SNAP, KONECT and CSV."""

import re
from collections.abc import Sequence

import numpy as np

from ammd_opt.core.arrays import Ints
from ammd_opt.core.errors import InputError
from ammd_opt.core.limits import check_points
from ammd_opt.formats.numbers import is_count
from ammd_opt.formats.options import GRAPH_OPTIONS, Options
from ammd_opt.formats.tables import lengths, pairs
from ammd_opt.formats.tables.columns import Columns
from ammd_opt.formats.tables.layout import Table
from ammd_opt.formats.tables.stored import Stored
from ammd_opt.formats.tables.tools import pair_tool
from ammd_opt.spaces.graph.build import Network, graph_parts
from ammd_opt.spaces.parts import Guess, Parts
from ammd_opt.spaces.texts import folded, plain, quoted

_TWO_WAY = re.compile(r"^\s*(%\s*sym\b|#\s*undirected\b)", re.I | re.M)
_ONE_WAY = re.compile(r"^\s*(%\s*asym\b|#\s*directed\b)", re.I | re.M)
_BIPARTITE = re.compile(r"^\s*%\s*bip\b", re.M)
_NAME = re.compile(r"^out\.(?!(csv|tsv|txt|dat)\b)|\.(edges|edgelist|el|ncol)(\.\w+)?$", re.I)


def declares_a_graph(table: Table) -> bool:
    """Whether the file's comments or its name say that it lists edges."""
    comments = "\n".join(table.grid.comments)
    signs = (_TWO_WAY, _ONE_WAY, _BIPARTITE, re.compile(r"Nodes: \d+,? Edges: \d+"))
    return any(sign.search(comments) for sign in signs) or bool(_NAME.search(table.grid.name))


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
    ends = _ends(columns)
    _add_families(columns)
    labels, tails, heads = _nodes(columns, ends)
    two_way = bool(_TWO_WAY.search(comments))
    network = Network(labels, tails, heads, np.ones(len(columns)), "1", two_way)
    network.line = columns.lines.__getitem__
    _read_edge_types(columns, network)
    declared = declares_a_graph(table) or bool(np.any(network.two_way))
    listing = pairs.Listing(table, len(labels), tails, heads, options)
    chosen = lengths.weigh(network, columns, ends, options, None if declared else listing)
    table.refuse_faults([*ends, *range(table.width)] if chosen is None else [*ends, chosen])
    if table.konect == "dynamic" and table.width > 2 and chosen is None:
        _keep_last_state(network, columns)
    if chosen is not None and not options.legacy:
        _settle_meaning(network, columns, chosen, options, declared, listing)
    if not (
        table.header
        or declares_a_graph(table)
        or form
        or listing.named_as_pairs
        or pair_tool(table)
    ):
        table.notices.append(Guess("there is no header (--format points reads one point a row)"))
    if not table.header and table.sample[0][1:2] == [str(len(columns) - 1)] and len(columns) > 9:
        table.notices.append("the first row was read as an edge; --header yes skips it as counts")
    undecided = form is None and chosen is not None and not declared
    if form == "matrix" or (undecided and _is_matrix(network, listing, options)):
        if not options.any_of("missing", "undirected") and not options.legacy:
            listing.refuse_holes(network)
        return pairs.pairs_parts(network, listing.once and not options.legacy, options)
    if undecided and listing.half:
        network.notices.append(Guess("every pair is listed (--format matrix keeps them as given)"))
    return graph_parts(network, **options.keywords(*GRAPH_OPTIONS))


def _ends(columns: Columns) -> tuple[int, int]:
    table = columns.table
    ends = pairs.named_ends(table)
    if ends is None and table.header and table.width > 2 and not table.legacy:
        ends = pairs.ends_by_content(columns)
    return ends or pairs.first_ends(table)


def _add_families(columns: Columns) -> None:
    """PLINK's names need be unique only within a family."""
    tool, cells = pair_tool(columns.table), columns.cells
    if tool is None or tool.families is None:
        return
    sides = list(zip(tool.families, tool.ends, strict=True))
    people = {one for family, end in sides for one in zip(cells[family], cells[end], strict=True)}
    for family, end in sides if len({name for _, name in people}) < len(people) else ():
        cells[end] = Stored(list(map(":".join, zip(cells[family], cells[end], strict=True))))


def _settle_meaning(
    network: Network,
    columns: Columns,
    chosen: int,
    options: Options,
    declared: bool,
    listing: pairs.Listing,
) -> None:
    """Turn similarities into lengths, and refuse numbers that seem to be something else."""
    top = options.use("similarity")
    if top is None:
        lengths.refuse_named_similarity(network, columns, chosen)
        if not declared:
            pairs.judge_own_values(network)
    else:
        pairs.take_similarities(network, top)
    once_each = len(columns) <= len(network.labels) ** 2 and (listing.complete or listing.half)
    if not options.any_of("weight", "similarity") and not once_each:
        lengths.refuse_times(network, columns, chosen)


def _is_matrix(network: Network, listing: pairs.Listing, options: Options) -> bool:
    """Where neither the file nor --format says what the rows are."""
    if options.legacy:
        return listing.complete and not options.any_of("undirected")
    if options.any_of("undirected"):
        return (listing.half and listing.named_as_pairs) or options.use("similarity", "no") != "no"
    if options.any_of("all_nodes"):
        return listing.complete
    listing.refuse_other_destinations()
    if not listing.is_of_pairs and options.use("similarity", "no") == "no":
        network.notices += listing.judge_as_graph()
        return False
    if not options.any_of("similarity"):
        pairs.refuse_far_from_itself(network)
    if not listing.is_surely_of_pairs:
        network.notices.append(Guess("--format edges takes shortest paths instead"))
    return True


def _keep_last_state(network: Network, columns: Columns) -> None:
    """In KONECT's dynamic networks +1 adds an edge and -1 removes it, at the time that follows."""
    events = columns.floats(range(2, min(4, columns.table.width)))
    order = (
        np.argsort(events[:, 1], kind="stable") if events.shape[1] > 1 else np.arange(len(events))
    )
    ends = np.column_stack([network.tails, network.heads])[order[::-1]]
    _, latest = np.unique(np.sort(ends) if network.two_way else ends, axis=0, return_index=True)
    kept = order[::-1][latest]
    kept = kept[events[kept, 0] > 0]
    network.tails, network.heads = network.tails[kept], network.heads[kept]
    network.lengths, network.line = network.lengths[kept], None
    network.notices.append("the edges are those that remain after the last addition or removal")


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


def _read_edge_types(columns: Columns, network: Network) -> None:
    """Gephi says of each edge whether it is directed."""
    for name, cells in zip(columns.names, columns.cells, strict=True):
        if plain(name) == "type" and cells[0].casefold() in ("directed", "undirected"):
            network.two_way = np.array([cell.casefold() == "undirected" for cell in cells])
