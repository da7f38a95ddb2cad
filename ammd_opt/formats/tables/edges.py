"""A table with one row an edge or a pair, in one straight line.

1. `recognition` finds the layout: the two points, the measure, and the evidence for its meaning.
2. The columns are parsed, once.
3. `listing.classify` tells a matrix from a graph.
4. The one or the other is built.
"""

import re
from collections.abc import Sequence
from itertools import repeat

import numpy as np

from ammd_opt.core.arrays import Ints
from ammd_opt.core.errors import InputError
from ammd_opt.core.limits import check_points
from ammd_opt.formats.measures import Measure, are_moments, assumed_unweighted, take_distances
from ammd_opt.formats.numbers import is_count
from ammd_opt.formats.options import GRAPH_OPTIONS, Options
from ammd_opt.formats.pairs import pairs_parts
from ammd_opt.formats.releases import FIRST, V0_3
from ammd_opt.formats.tables.columns import Columns
from ammd_opt.formats.tables.earlier import earlier_measure
from ammd_opt.formats.tables.listing import classify, listing_of, refuse_far_from_itself
from ammd_opt.formats.tables.recognition import Layout, has_attributes, recognise
from ammd_opt.formats.tables.stored import Stored
from ammd_opt.spaces.graph.build import Network, graph_parts
from ammd_opt.spaces.parts import Guess, Parts, Verbatim
from ammd_opt.spaces.spelling import composed
from ammd_opt.spaces.texts import Kept, Packed, folded, listing, plain, quoted

_ATTRIBUTE = r"""['"]{}['"]\s*:\s*(?:np\.\w+\()?['"]?([^,}})'"]*)"""
_NUMERIC_ATTRIBUTE = re.compile(r"""(\w+)['"]: (?:[-\d]|np\.)""")


def read_edges(columns: Columns, options: Options) -> Parts:
    layout = recognise(columns, options)
    try:
        return _read(columns, layout, options)
    except InputError as error:
        if layout.measure is None or not layout.measure.rivals or "--weight '" in str(error):
            raise
        raise InputError(f"{error} This assumes that {layout.measure.choice}.") from None


def _read(columns: Columns, layout: Layout, options: Options) -> Parts:
    table, two_way = columns.table, np.array(layout.two_way)
    network = Network(*_nodes(columns, layout), np.ones(len(columns)), "1", two_way)
    network.line = columns.lines.__getitem__
    listed, ids = listing_of(network, layout), _sample_ids(columns, layout, network)
    if options.release < V0_3:
        layout = earlier_measure(columns, layout, listed, options)
    layout = layout._replace(measure=_parse(network, columns, layout, options))
    if layout.measure is None and options.max_similarity is not None:
        raise InputError(
            "--max-similarity needs a column of similarities, and none was found. Name it with "
            "--weight. If all listed pairs are too close, give --spacing 2 --format matrix "
            "--missing inf instead."
        )
    if measure := layout.measure:
        take_distances(network, measure, options, layout.declared)
        if not (listed.complete or listed.half) or len(columns) > listed.n**2:
            _refuse_moments(network, columns, measure, options)
        if layout.score is not None and options.given.get("repeated", "best") == "best":
            _keep_best_hits(network, columns, layout.score, options)
    is_matrix, notices = classify(layout, listed, options)
    network.notices += notices
    pair = ["+".join(columns.names[at] or str(at + 1) for at in end) for end in layout.ends]
    options.infer(format="matrix" if is_matrix else "edges", pair=pair)
    options.infer(weight=measure.name if measure else "none")
    if not (table.header or layout.declared or options.any_of("format") or layout.tool):
        table.notices.append(Guess("there is no header (--format points reads one point a row)"))
    if not table.header and table.sample[0][1:2] == [str(len(columns) - 1)] and len(columns) > 9:
        table.notices.append("the first row was read as an edge; --header yes skips it as counts")
    if not is_matrix:
        return graph_parts(network, **options.keywords(*GRAPH_OPTIONS))
    refuse_far_from_itself(network, options)
    unpaired = _widen(network, options.roster.points(network.labels)) if options.roster else None
    parts = pairs_parts(
        network, measure, listed.once and options.release > FIRST, options, unpaired
    )
    if ids:
        parts.verbatim = Verbatim(
            ".id", "#FID\tIID\n", list(map(ids.get, parts.labels, repeat("")))
        )
    return parts


def _sample_ids(columns: Columns, layout: Layout, network: Network) -> dict[str, str]:
    """For each label, its line in one of PLINK's lists, if the table has family IDs."""
    names, ids = list(map(plain, columns.names)), dict[str, str]()
    for side, points, end in zip("12", (network.tails, network.heads), layout.ends, strict=True):
        family = next((names.index(name) for name in (f"fid{side}", "fid") if name in names), None)
        if family is None or names[end[-1]] not in (f"iid{side}", f"id{side}"):
            return {}
        rows = np.sort(np.unique(points, return_index=True)[1])
        cells = zip(*(Kept(columns.cells[at], rows) for at in (family, end[-1])), strict=True)
        labels = map(network.labels.__getitem__, points[rows].tolist())
        ids.update(zip(labels, map("\t".join, cells), strict=True))
    return ids


def _widen(network: Network, labels: list[str]) -> list[int]:
    """Make these the points, in this order. Returns those that are in no pair."""
    position = {label: at for at, label in enumerate(labels)}
    moved = np.array([position.pop(label) for label in network.labels])
    network.tails, network.heads = moved[network.tails], moved[network.heads]
    network.labels = labels
    return list(position.values())


def _parse(network: Network, columns: Columns, layout: Layout, options: Options) -> Measure | None:
    """Give `network` its lengths. Returns the measure, unless the rows turn out to lack it."""
    table, measure, names = columns.table, layout.measure, columns.names
    used = [*layout.ends[0], *layout.ends[1], *([measure.at] if measure else [])]
    table.refuse_faults(used if measure else range(table.width))
    if measure and has_attributes(columns):
        pattern, found = re.compile(_ATTRIBUTE.format(re.escape(measure.name))), Packed()
        for block in columns.cells[2].blocks():
            found.add([match[1] if (match := pattern.search(cell)) else "" for cell in block])
        if not (options.any_of("weight") or any(found)):
            table.notices += assumed_unweighted(_NUMERIC_ATTRIBUTE.findall(columns.cells[2][0]))
            return None
        columns.cells[2] = found
    if measure:
        table.expect_durations(columns.filled_sample(measure.at))
        network.lengths, network.weight = columns.floats([measure.at])[:, 0], measure.what
        network.unit = table.unit_of(measure.at) or table.unit
    elif table.konect and table.width > 2:
        table.notices.append(Guess(f"no lengths are taken from this {table.konect!r} network"))
        if table.konect == "dynamic":
            _keep_last_state(network, columns)
    filled = filter(columns.filled_sample, range(table.width))
    unused = [names[at] for at in filled if names[at] and at not in used]
    if unused and not options.any_of("weight"):
        dates = [name for name in unused if plain(name) in ("year", "date") and not measure]
        table.notices += assumed_unweighted(dates)
        table.notices.append(Guess(f"not used: {listing(unused, 3)} (--weight chooses)"))
    return measure


def _refuse_moments(network: Network, columns: Columns, measure: Measure, options: Options) -> None:
    table = columns.table
    if (
        table.konect
        or options.release < V0_3
        or options.any_of("weight")
        or options.says_what_numbers_are
    ):
        return
    temporal = not table.header and "temporal" in table.grid.name.lower()
    if temporal or are_moments(measure.name, network.lengths):
        raise InputError(
            f"{measure.what} seems to hold moments in time, such as {network.lengths.max():.15g}, "
            f"and those are no lengths. Add --weight none to count edges, or --weight "
            f"{measure.name} if they are."
        )


def _keep_best_hits(network: Network, columns: Columns, score: int, options: Options) -> None:
    """Of a pair's alignments, a short one may match fully by chance, so the bit score decides."""
    options.settle("repeated")
    ends = np.column_stack([network.tails, network.heads])
    pairs = (np.sort(ends) if options.any_of("undirected") else ends) @ (len(network.labels), 1)
    order = np.lexsort((network.lengths, -columns.floats([score])[:, 0], pairs))
    kept = np.sort(order[np.diff(pairs[order], prepend=-1) > 0])
    if len(kept) < len(pairs):
        _keep(network, kept)
        network.notices.append(
            f"repeated alignments: {len(pairs) - len(kept):,}; the one with the highest bit score "
            "counts (--repeated best|min)"
        )


def _keep(network: Network, rows: Ints) -> None:
    line = network.line
    network.tails, network.heads = network.tails[rows], network.heads[rows]
    network.lengths, network.line = network.lengths[rows], line and (lambda arc: line(rows[arc]))
    network.two_way = np.asarray(network.two_way)[rows if np.ndim(network.two_way) else ()]


def _keep_last_state(network: Network, columns: Columns) -> None:
    """In KONECT's dynamic networks +1 adds an edge and -1 removes it, at the time that follows."""
    events = columns.floats(range(2, min(4, columns.table.width)))
    order = (
        np.argsort(events[:, 1], kind="stable") if events.shape[1] > 1 else np.arange(len(events))
    )
    ends = np.column_stack([network.tails, network.heads])[order[::-1]]
    _, latest = np.unique(np.sort(ends) if network.two_way else ends, axis=0, return_index=True)
    kept = order[::-1][latest]
    _keep(network, kept[events[kept, 0] > 0])
    network.notices.append("the edges are those that remain after the last addition or removal")


def _nodes(columns: Columns, layout: Layout) -> tuple[Sequence[str], Ints, Ints]:
    """Nodes come in the order of their numbers, or else as they first appear."""
    number: dict[str, int] = {}
    sides = [[columns.cells[at] for at in end] for end in layout.ends]
    if max(map(len, sides)) > 1:
        sides = [[Stored(list(map(":".join, zip(*side, strict=True))))] for side in sides]
    blocks = []
    for tails, heads in zip(*(side[0].blocks() for side in sides), strict=True):
        names = [name for pair in zip(tails, heads, strict=True) for name in pair]
        blocks.append(np.array([number.setdefault(name, len(number)) for name in names]))
        check_points(len(number))
    nodes, labels = np.concatenate(blocks), list(number)
    if "" in number:
        row, end = divmod(int((nodes == number[""]).argmax()), 2)
        place = columns.place(row, layout.ends[end][0])
        raise InputError(f"{place}: the node is missing. Name it.")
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
        firsts: dict[str, int] = {}
        spellings = labels if columns.table.release < V0_3 else map(composed, labels)
        same = [firsts.setdefault(name, at) for at, name in enumerate(spellings)]
        labels = [labels[at] for at in firsts.values()]
        nodes = np.unique(same, return_inverse=True)[1][nodes]
        if len(set(map(folded, labels))) < len(labels):
            columns.table.notices.append(
                "some node names differ only in case or spacing; they stay apart"
            )
    return labels, nodes[0::2], nodes[1::2]
