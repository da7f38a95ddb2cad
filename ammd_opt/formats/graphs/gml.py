"""GML graphs. networkx's parser refuses the repeated edges that published files have."""

import html
import re
from typing import Any

from ammd_opt.core.errors import InputError
from ammd_opt.core.limits import check_nesting
from ammd_opt.formats.graphs.attributes import Edge, attributed_network, network_parts
from ammd_opt.formats.options import Options
from ammd_opt.formats.text import Text
from ammd_opt.spaces.parts import Parts
from ammd_opt.spaces.texts import quoted

_TOKEN = re.compile(r'#[^\n]*|"[^"]*"?|[\[\]]|[^\s\[\]"]+')
_SIGN = re.compile(r"(^|\n)[ \t]*graph\s*\[", re.IGNORECASE)
_ENTITY = re.compile(r"&#?\w{1,10};")

Entries = list[tuple[str, Any]]


def is_gml(text: Text) -> bool:
    return bool(_SIGN.search(text.start))


def read_gml(text: Text, options: Options) -> Parts:
    graphs = _lists(_parse(text.whole(growth=25)), "graph")
    if len(graphs) != 1:
        raise InputError(f"there are {len(graphs)} graphs. Give one 'graph [ ... ]' in a file.")
    settings = _attributes(graphs[0])
    two_way = settings.get("directed", "0").lower() in ("0", "false")
    nodes: dict[str, dict[str, str]] = {}
    for number, entries in enumerate(_lists(graphs[0], "node"), 1):
        node = _attributes(entries)
        if "id" not in node or node["id"] in nodes:
            raise InputError(f"node number {number} has no id of its own. Give each node one.")
        nodes[node["id"]] = node
    edges = []
    for number, entries in enumerate(_lists(graphs[0], "edge"), 1):
        edge = _attributes(entries)
        if "source" not in edge or "target" not in edge:
            raise InputError(f"edge number {number} lacks its source or target. Give it both.")
        edges.append(Edge(edge.pop("source"), edge.pop("target"), two_way, edge))
    network, measure = attributed_network(
        nodes,
        edges,
        options,
        usual_label="label",
        crs=settings.get("crs"),
    )
    return network_parts(network, measure, options)


def _parse(content: str) -> Entries:
    open_lists: list[Entries] = [[]]
    key = None
    for match in _TOKEN.finditer(content):
        token = match[0]
        if token[0] == "#":
            continue
        if key is None and token == "]" and len(open_lists) > 1:
            open_lists.pop()
        elif key is None and (token[0].isalpha() or token[0] == "_"):
            key = token
        elif key is None or token == "]":
            line = content.count("\n", 0, match.start()) + 1
            raise InputError(
                f"line {line}: {quoted(token)} is out of place. GML has pairs of a key and a value."
            )
        else:
            value = [] if token == "[" else _unescaped(token.strip('"'))
            open_lists[-1].append((key, value))
            key = None
            if isinstance(value, list):
                open_lists.append(value)
                check_nesting(len(open_lists))
    if key is not None or len(open_lists) > 1:
        raise InputError("the file ends inside a list. Get the whole file.")
    return open_lists[0]


def _unescaped(value: str) -> str:
    return _ENTITY.sub(lambda entity: html.unescape(entity[0]), value) if "&" in value else value


def _lists(entries: Entries, name: str) -> list[Entries]:
    return [value for key, value in entries if key.lower() == name and isinstance(value, list)]


def _attributes(entries: Entries) -> dict[str, str]:
    found = {key: value for key, value in entries if isinstance(value, str)}
    for graphics in _lists(entries, "graphics"):
        for key, value in graphics:
            if key in ("x", "y") and isinstance(value, str):
                found.setdefault(key, value)
    return found
