"""OR-Library's p-median graphs: `nodes edges p`, then `u v length`."""

import numpy as np

from ammd_opt.core.errors import InputError
from ammd_opt.core.limits import check_points
from ammd_opt.formats.numbers import is_count
from ammd_opt.formats.options import GRAPH_OPTIONS, Options
from ammd_opt.formats.stream import Stream, check_count, filled_lines
from ammd_opt.formats.text import Text
from ammd_opt.spaces.graph.build import Network, graph_parts
from ammd_opt.spaces.parts import Parts
from ammd_opt.spaces.texts import Printed


def is_pmed(text: Text) -> bool:
    first, *rows = (line.split() for line in text.head)
    if len(first) != 3 or not all(map(is_count, first)) or not rows:
        return False
    nodes, edges, medians = map(int, first)
    ends = [end for row in rows for end in row[:2]]
    if not 1 <= medians <= nodes or len(rows[0]) != 3:
        return False
    if not all(is_count(end) and 1 <= int(end) <= nodes for end in ends):
        return False
    # A file that was cut short still shows by its first line, which cannot be an edge.
    if edges > nodes and len(rows) >= 10:
        return True
    return edges >= nodes - 1 and edges == sum(1 for _ in filled_lines(text)) - 1


def read_pmed(text: Text, options: Options) -> Parts:
    lines = filled_lines(text)
    number, line = next(lines)
    first = line.split()
    if len(first) != 3 or not all(map(is_count, first)):
        raise InputError(f"line {number}: a pmed file starts with 'nodes edges p'. Add that line.")
    n, edges = int(first[0]), int(first[1])
    check_points(n)
    stream = Stream(lines, 3, "'u v length'")
    check_count(len(stream.values) // 3, edges, "edges (as pmed; --format edges reads a list)")
    tails, heads = (stream.nodes(end, 3, 1, n) - 1 for end in (0, 1))
    network = Network(Printed(range(1, n + 1)), tails, heads, stream.values[2::3], "column 3", True)
    if options.given.get("weight", "").lower() == "none" and options.use("weight"):
        network.lengths, network.weight = np.ones(edges), "1"
    network.line = lambda arc: stream.line(3 * arc)
    if edges <= n and not options.any_of("format"):
        network.notices.append("line 1 was read as pmed's header; --format edges reads an edge")
    return graph_parts(network, **{"repeated": "last", **options.keywords(*GRAPH_OPTIONS)})
