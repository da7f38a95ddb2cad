"""`--sites`: the rows of a table, each at the nearest node of a graph."""

from dataclasses import replace
from typing import Any

import numpy as np

from ammd_opt.core.arithmetic import cos, sin
from ammd_opt.core.arrays import Floats, Ints
from ammd_opt.core.errors import InputError
from ammd_opt.formats.geometry import parsed_system, unit_of_system
from ammd_opt.formats.maps import map_places, system_of, transformed
from ammd_opt.formats.options import GRAPH_OPTIONS
from ammd_opt.formats.source import named_errors
from ammd_opt.spaces.graph.distances import GraphDistances
from ammd_opt.spaces.points.metrics import EARTH_RADIUS_KM
from ammd_opt.spaces.sites.distances import SiteDistances
from ammd_opt.spaces.space import Space
from ammd_opt.spaces.texts import Kept, listing, quoted

_OF_THE_GRAPH = {
    "format",
    "weight",
    "pair",
    "closure",
    "similarity",
    "scale",
    "fingerprint",
    *GRAPH_OPTIONS,
}
_FAR = 5  # times the usual length of an arc
_TIES = 4  # the nodes round one block


def split_keywords(keywords: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Those that read the graph, and those that read the sites."""
    graph = {name: value for name, value in keywords.items() if name in _OF_THE_GRAPH}
    table = {name: value for name, value in keywords.items() if name not in graph}
    return graph, table | {"format": "points", "missing": keywords.get("missing")}


def at_sites(network: Space, table: Space) -> Space:
    """The table's points, with the distances of the network."""
    if not isinstance(network.distances, GraphDistances) or network.positions is None:
        raise InputError(
            f"--sites needs a graph whose nodes have places, and {network.origin.name} is none. "
            "Give its nodes x and y, or name the points that may be picked with --candidates."
        )
    with named_errors(table.origin.name):
        nodes, notices = _snapped(network, table)
    of_table = {name: x for name, x in table.origin.inferred.items() if name not in _OF_THE_GRAPH}
    origin = replace(
        table.origin,
        description=f"{table.n:,} sites, by {network.origin.description}; each is at the node "
        f"nearest to its place in {table.origin.name}: {table.origin.description}",
        inferred=split_keywords(dict(network.origin.inferred))[0] | of_table,
        assumed=network.origin.assumed + table.origin.assumed,
        seconds=network.origin.seconds + table.origin.seconds,
    )
    return replace(
        table,
        distances=SiteDistances(network.distances, nodes),
        notices=(*network.notices, *table.notices, *notices),
        positions=map_places(table),
        origin=origin,
        unit=network.unit,
        unprojected=False,
        network=network,
    )


def _snapped(network: Space, table: Space) -> tuple[Ints, list[str]]:
    """Each site's node, and the notices. Of equally near nodes, the first is taken."""
    from scipy.spatial import KDTree

    assert isinstance(network.distances, GraphDistances)
    corners, places, unit = _on_one_map(network, table)
    ways, nodes = KDTree(corners).query(places, [*range(1, min(_TIES, network.n) + 1)])
    nodes = np.where(ways <= ways[:, :1] * (1 + 1e-9), nodes, network.n).min(axis=1)
    ways, (starts, heads, _) = ways[:, 0], network.distances.forward
    if ways.min() > np.linalg.norm(np.ptp(corners, axis=0)):
        raise InputError(
            f"every site lies far outside {network.origin.name}. Check the order of x and y, and "
            "that both files state their reference system or use the same one."
        )
    arcs = np.linalg.norm(np.repeat(corners, np.diff(starts), axis=0) - corners[heads], axis=1)
    notices = [
        f"the longest way from a site to its node is {ways.max():,.4g}{unit}, from "
        f"{quoted(table.labels[int(ways.argmax())])}; these ways are not part of the distances"
    ]
    far = np.flatnonzero(ways > _FAR * np.median(arcs)) if len(arcs) else nodes[:0]
    if len(far):
        notices.append(
            f"sites that are far from every node, by over {_FAR} times an arc's usual length: "
            f"{len(far):,} ({listing(Kept(table.labels, far), 3)}); --exclude leaves them out"
        )
    return nodes.astype(np.int64), notices


def _on_one_map(network: Space, table: Space) -> tuple[Floats, Floats, str]:
    """The nodes and the sites in a frame whose straight lines are the ways, and its unit."""
    corners, places = network.positions, map_places(table)
    if corners is None or places is None:
        raise InputError(
            f"sites need places, and this is {table.origin.description}. Give a geometry, "
            "latitude and longitude, or x and y, or name two columns with --columns."
        )
    source, target = system_of(table), system_of(network)
    if source is None and network.geographic and (np.abs(places) > (360, 90)).any():
        # A projected graph may give its nodes in degrees as well.
        source = None if network.crs is None else parsed_system(network.crs)
        if source is None or source.is_geographic:
            raise InputError(
                f"these are no longitudes and latitudes, as the nodes of {network.origin.name} "
                "are. Give degrees, or a file that states its reference system."
            )
    if target is None and table.geographic:
        if (np.abs(corners) > (360, 90)).any():
            raise InputError(
                f"these are degrees, but {network.origin.name} is on a map that it does not name. "
                "Give the graph the attribute crs, or give the sites x and y on that map."
            )
        target = source
    if source is not None and target is not None:
        places = transformed(places, source, target)
    if target is not None and target.is_geographic:
        return _in_space(corners), _in_space(places), " km"
    unit = target and unit_of_system(target)
    return corners, places, f" {unit}" if unit else ""


def _in_space(degrees: Floats) -> Floats:
    """The nearest place through the globe is also the nearest one on it."""
    longitude, latitude = np.radians(degrees).T
    ring = cos(latitude)
    return EARTH_RADIUS_KM * np.c_[ring * cos(longitude), ring * sin(longitude), sin(latitude)]
