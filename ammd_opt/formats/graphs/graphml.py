"""GraphML, including OSMnx's, in which every number is a string."""

from typing import Any

from ammd_opt.core.errors import InputError
from ammd_opt.formats.graphs.attributes import Edge, attributed_network, network_parts
from ammd_opt.formats.options import Options
from ammd_opt.formats.text import Text
from ammd_opt.formats.xml import elements, tag_of
from ammd_opt.spaces.parts import Parts

_KINDS = ("graph", "node", "edge")


def is_graphml(text: Text) -> bool:
    return text.start.startswith("<") and "<graphml" in text.start


def read_graphml(text: Text, options: Options) -> Parts:
    names: dict[str, str] = {}
    defaults: dict[str, dict[str, str]] = {kind: {} for kind in _KINDS}
    nodes: dict[str, dict[str, str]] = {}
    edges: list[Edge] = []
    settings: dict[str, str] = {}
    ended = False
    for tag, element, outer in elements(text):
        graph = next((one for one in reversed(outer) if tag_of(one) == "graph"), None)
        if tag == "key":
            _declare(element, names, defaults)
        elif tag == "hyperedge":
            raise InputError("a hyperedge has no length between two nodes. Give plain edges.")
        elif ended and (tag == "graph" or graph is not None):
            raise InputError("there are several graphs. Keep one in a file.")
        elif tag in _KINDS:
            data = defaults[tag] | {
                names.get(child.get("key"), child.get("key", "")): child.text.strip()
                for child in element
                if tag_of(child) == "data" and child.text and child.text.strip()
            }
            if tag == "graph":
                settings, ended = data, graph is None
            elif tag == "edge":
                directed = graph is not None and graph.get("edgedefault") == "directed"
                usual = "true" if directed else "false"
                two_way = element.get("directed", usual).lower() in ("false", "0")
                edges.append(Edge(element.get("source"), element.get("target"), two_way, data))
            elif element.get("id") is None or element.get("id") in nodes:
                raise InputError(f"node number {len(nodes) + 1} has no id of its own. Give it one.")
            else:
                nodes[element.get("id")] = data
            element.clear()
    network, measure = attributed_network(
        nodes,
        edges,
        options,
        # igraph numbers its nodes n0, n1 and so on, and keeps their names in an attribute.
        usual_label="name" if all(node == f"n{at}" for at, node in enumerate(nodes)) else None,
        crs=settings.get("crs"),
    )
    return network_parts(network, measure, options)


def _declare(key: Any, names: dict[str, str], defaults: dict[str, dict[str, str]]) -> None:
    name = names[key.get("id")] = key.get("attr.name", key.get("id", ""))
    for child in key:
        for kind in _KINDS:
            if tag_of(child) == "default" and key.get("for", "all") in (kind, "all"):
                defaults[kind][name] = (child.text or "").strip()
