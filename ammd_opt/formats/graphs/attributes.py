"""Graphs whose nodes and edges carry named attributes: GML, GraphML and networkx."""

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ammd_opt.core.arrays import Floats
from ammd_opt.core.errors import InputError
from ammd_opt.formats.geometry import known_system
from ammd_opt.formats.measures import (
    WEIGHTS,
    Meaning,
    Measure,
    assumed_unweighted,
    meaning_of,
    named_measure,
    take_distances,
)
from ammd_opt.formats.names import LATITUDES, LENGTHS, LONGITUDES, NO_VALUE, names_an_id, unit_of
from ammd_opt.formats.numbers import is_number
from ammd_opt.formats.options import GRAPH_OPTIONS, Options
from ammd_opt.formats.pairs import pairs_parts
from ammd_opt.spaces.checks import BLURRED, find_name, means_no_weight
from ammd_opt.spaces.graph.build import Network, graph_parts
from ammd_opt.spaces.parts import Guess, Parts
from ammd_opt.spaces.texts import first_repeat, listing, plain, quoted

Attributes = Mapping[Any, Any]


class Edge(NamedTuple):
    source: Hashable
    target: Hashable
    two_way: bool
    attributes: Attributes


def attributed_network(
    nodes: Mapping[Any, Attributes],
    edges: Sequence[Edge],
    options: Options,
    usual_label: str | None = None,
    crs: object = None,
) -> tuple[Network, Measure | None]:
    """The graph, and the attribute that its lengths come from.

    `usual_label` is the attribute that names the nodes if each has its own value of it.
    """
    position = {node: at for at, node in enumerate(nodes)}
    try:
        ends = np.array([(position[edge.source], position[edge.target]) for edge in edges], int)
    except KeyError as error:
        raise InputError(
            f"an edge names the node {quoted(str(error.args[0]))}, which is not declared. "
            "Add the node, or remove the edge."
        ) from error
    columns = {
        str(name): ["" if node.get(name) is None else str(node[name]) for node in nodes.values()]
        for name in dict.fromkeys(name for node in nodes.values() for name in node)
    }
    labels, notices = [str(node) for node in nodes], []
    if (label := options.use("label")) is not None:
        labels = list(columns.values())[find_name("--label", label, list(columns))]
    elif usual_label in columns:
        if all(columns[usual_label]) and first_repeat(columns[usual_label]) is None:
            labels = columns[usual_label]
        else:
            notices.append(f"{usual_label!r} does not tell all nodes apart, so ids are the labels")
    tails, heads = ends.reshape(-1, 2).T
    two_way = np.array([edge.two_way for edge in edges], np.bool_)
    network = Network(labels, tails, heads, np.ones(len(edges)), "1", two_way, notices, columns)
    measure = _weigh(network, edges, options)
    options.infer(weight=measure.name if measure else "none")
    on_globe = plain(str(crs)) in ("epsg4326", "initepsg4326", "wgs84")
    network.positions, network.geographic = _positions(nodes, columns, on_globe)
    network.crs = None if on_globe else known_system(crs)
    return network, measure


def network_parts(network: Network, measure: Measure | None, options: Options) -> Parts:
    """Shortest paths. Similarities do not add up along a path, so they make a matrix instead."""
    if measure is not None:
        take_distances(network, measure, options, as_graph=True)
    elif options.similar:
        raise InputError("--similarity needs the attribute that holds them. Name it with --weight.")
    if options.similar:
        return pairs_parts(network, measure, False, options)
    return graph_parts(network, **options.keywords(*GRAPH_OPTIONS))


def _weigh(network: Network, edges: Sequence[Edge], options: Options) -> Measure | None:
    """Edges carry all kinds of attributes, so only a usual name chooses one without --weight."""
    samples = {name: value for edge in reversed(edges) for name, value in edge.attributes.items()}
    keys = list(dict.fromkeys(name for edge in edges for name in edge.attributes))
    names, weight = [str(key) for key in keys], options.use("weight")
    if means_no_weight(weight, names):
        return None
    numeric = [
        str(key) for key in keys if is_number(str(samples[key])) and not names_an_id(str(key))
    ]
    if weight is not None:
        chosen, rivals = find_name("--weight", weight, names), tuple[str, ...]()
    else:
        folded = [plain(name) for name in names]
        known = [folded.index(name) for name in (*WEIGHTS, *LENGTHS) if name in folded]
        alike = [name for name in numeric if meaning_of(name) is Meaning.SIMILARITY]
        known = [*map(names.index, alike), *known] if options.similar else known
        if not known:
            network.notices += [Guess(f"--weight can choose from {listing(names)}")] * bool(names)
            network.notices += assumed_unweighted(numeric)
            return None
        chosen, *others = dict.fromkeys(known)
        rivals = tuple(
            name
            for at, name in enumerate(names)
            if at != chosen and (at in others or name in alike)
        )
        if others:
            unused = listing([names[at] for at in others])
            network.notices.append(Guess(f"not used: {unused} (--weight chooses)"))
    network.weight, network.unit = repr(names[chosen]), unit_of(names[chosen])
    for arc, edge in enumerate(edges):
        value = edge.attributes.get(keys[chosen])
        try:
            network.lengths[arc] = _length(value)
        except (TypeError, ValueError, OverflowError) as error:
            remedy = "is not a number. Correct it, or choose another --weight"
            raise InputError(
                f"{network.place(arc)}: the {names[chosen]} {quoted(str(value))} "
                f"{BLURRED if isinstance(error, OverflowError) else remedy}."
            ) from error
    return named_measure(chosen, names[chosen], f"the attribute {quoted(names[chosen])}", rivals)


def _length(value: Any) -> float:
    if value is None or (isinstance(value, str) and value.strip().casefold() in NO_VALUE):
        return math.nan
    if isinstance(value, str) and value.strip().isdecimal():
        value = int(value)
    length = float(value)
    if isinstance(value, int | np.integer) and int(length) != int(value):
        raise OverflowError
    return length


def _positions(
    nodes: Mapping[Any, Attributes], columns: Mapping[str, Sequence[str]], on_globe: bool
) -> tuple[Floats | None, bool]:
    named = {plain(name): cells for name, cells in columns.items()}
    degrees = [next((named[n] for n in named if n in kind), ()) for kind in (LONGITUDES, LATITUDES)]
    candidates: list[tuple[Any, bool]] = [
        (list(zip(*degrees, strict=False)), True),
        (list(zip(named.get("x", ()), named.get("y", ()), strict=False)), on_globe),
        ([node.get("pos") for node in nodes.values()], False),
    ]
    for given, geographic in candidates:
        try:
            positions = np.array(given, np.float64)
        except (TypeError, ValueError, OverflowError):
            continue
        if positions.shape == (len(nodes), 2) and np.isfinite(positions).all():
            return positions, geographic and bool((np.abs(positions) <= (180, 90)).all())
    return None, False
