"""Graphs whose nodes and edges carry named attributes: GML, GraphML and networkx."""

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ammd_opt.core.arrays import Floats
from ammd_opt.core.errors import InputError
from ammd_opt.formats.geometry import known_system
from ammd_opt.formats.names import LATITUDES, LENGTHS, LONGITUDES, NO_VALUE, unit_of
from ammd_opt.spaces.checks import BLURRED, find_name, means_no_weight
from ammd_opt.spaces.graph.build import Network
from ammd_opt.spaces.parts import Guess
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
    *,
    weight: str | None,
    label: str | None,
    usual_label: str | None = None,
    crs: object = None,
) -> Network:
    """`usual_label` is the attribute that names the nodes if each has its own value of it."""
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
    if label is not None:
        labels = list(columns.values())[find_name("--label", label, list(columns))]
    elif usual_label in columns:
        if all(columns[usual_label]) and first_repeat(columns[usual_label]) is None:
            labels = columns[usual_label]
        else:
            notices.append(f"{usual_label!r} does not tell all nodes apart, so ids are the labels")
    tails, heads = ends.reshape(-1, 2).T
    two_way = np.array([edge.two_way for edge in edges], np.bool_)
    network = Network(labels, tails, heads, np.ones(len(edges)), "1", two_way, notices, columns)
    _weigh(network, edges, weight)
    on_globe = plain(str(crs)) in ("epsg4326", "initepsg4326", "wgs84")
    network.positions, network.geographic = _positions(nodes, columns, on_globe)
    network.crs = None if on_globe else known_system(crs)
    return network


def _weigh(network: Network, edges: Sequence[Edge], weight: str | None) -> None:
    keys = list(dict.fromkeys(name for edge in edges for name in edge.attributes))
    names = [str(key) for key in keys]
    if means_no_weight(weight, names):
        return
    if weight is not None:
        chosen = find_name("--weight", str(weight), names)
    else:
        folded = [plain(name) for name in names]
        known = [folded.index(name) for name in ("weight", "value", *LENGTHS) if name in folded]
        if not known:
            if names:
                network.notices.append(Guess(f"--weight can choose from {listing(names)}"))
            return
        chosen, *others = dict.fromkeys(known)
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
