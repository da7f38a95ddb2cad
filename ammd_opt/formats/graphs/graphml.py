"""GraphML, including OSMnx's, in which every number is a string."""

from collections.abc import Iterator
from typing import Any

from ammd_opt.core.errors import InputError
from ammd_opt.core.limits import check_nesting
from ammd_opt.formats.graphs.attributes import Edge, attributed_network
from ammd_opt.formats.options import GRAPH_OPTIONS, Options
from ammd_opt.formats.text import Text
from ammd_opt.spaces.graph.build import graph_parts
from ammd_opt.spaces.parts import Parts

_KINDS = ("graph", "node", "edge")


def is_graphml(text: Text) -> bool:
    return text.start.startswith("<") and "<graphml" in text.start


def read_graphml(text: Text, options: Options) -> Parts:
    text.source.check_room(growth=6)
    names: dict[str, str] = {}
    defaults: dict[str, dict[str, str]] = {kind: {} for kind in _KINDS}
    nodes: dict[str, dict[str, str]] = {}
    edges: list[Edge] = []
    settings: dict[str, str] = {}
    for tag, element, graph in _elements(text):
        if tag == "key":
            _declare(element, names, defaults)
        elif tag == "hyperedge":
            raise InputError("a hyperedge has no length between two nodes. Give plain edges.")
        elif tag in _KINDS:
            data = defaults[tag] | {
                names.get(child.get("key"), child.get("key", "")): child.text.strip()
                for child in element
                if _tag(child) == "data" and child.text and child.text.strip()
            }
            if tag == "graph":
                settings = data
            elif tag == "edge":
                usual = "true" if graph.get("edgedefault") == "directed" else "false"
                two_way = element.get("directed", usual).lower() in ("false", "0")
                edges.append(Edge(element.get("source"), element.get("target"), two_way, data))
            elif element.get("id") is None or element.get("id") in nodes:
                raise InputError(f"node number {len(nodes) + 1} has no id of its own. Give it one.")
            else:
                nodes[element.get("id")] = data
            element.clear()
    network = attributed_network(
        nodes,
        edges,
        weight=options.use("weight"),
        label=options.use("label"),
        # igraph numbers its nodes n0, n1 and so on, and keeps their names in an attribute.
        usual_label="name" if all(node == f"n{at}" for at, node in enumerate(nodes)) else None,
        crs=settings.get("crs"),
    )
    return graph_parts(network, **options.keywords(*GRAPH_OPTIONS))


def _declare(key: Any, names: dict[str, str], defaults: dict[str, dict[str, str]]) -> None:
    name = names[key.get("id")] = key.get("attr.name", key.get("id", ""))
    for child in key:
        for kind in _KINDS:
            if _tag(child) == "default" and key.get("for", "all") in (kind, "all"):
                defaults[kind][name] = (child.text or "").strip()


def _tag(element: Any) -> str:
    return str(element.tag).rpartition("}")[2]


class _Reader:
    """Hands decoded text to the parser, which then ignores the declared encoding."""

    def __init__(self, text: Text) -> None:
        self._blocks = filter(None, text.blocks())
        self._started = False

    def read(self, size: int) -> str:
        block, started, self._started = next(self._blocks, ""), self._started, True
        return block if started else block.lstrip()


def _elements(text: Text) -> Iterator[tuple[str, Any, Any]]:
    """Each element when it ends, with the graph that it is in."""
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import ParseError, iterparse

    graphs: list[Any] = []
    depth, seen = 0, False
    try:
        for event, element in iterparse(_Reader(text), events=("start", "end")):
            tag = _tag(element)
            depth += 1 if event == "start" else -1
            check_nesting(depth)
            if event == "start" and tag == "graph":
                if seen and not graphs:
                    raise InputError("there are several graphs. Keep one in a file.")
                graphs.append(element)
                seen = True
            elif event == "end":
                yield tag, element, graphs[-1] if graphs else {}
                if tag == "graph":
                    graphs.pop()
    except (ParseError, DefusedXmlException) as error:
        raise InputError(
            f"this is not sound, self-contained XML ({str(error)[:100]}). Save the graph again."
        ) from error
