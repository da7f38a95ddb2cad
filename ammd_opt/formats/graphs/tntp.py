"""TNTP road networks, from Transportation Networks for Research."""

import re
from collections.abc import Iterator

import numpy as np

from ammd_opt.core.arrays import Ints
from ammd_opt.core.errors import InputError
from ammd_opt.core.limits import check_points
from ammd_opt.formats.numbers import is_count
from ammd_opt.formats.options import GRAPH_OPTIONS, Options
from ammd_opt.formats.stream import Line, Stream, check_count, filled_lines
from ammd_opt.formats.text import Text
from ammd_opt.spaces.checks import EXACT_INTEGERS, find_name, means_no_weight
from ammd_opt.spaces.graph.build import Network, graph_parts
from ammd_opt.spaces.parts import Parts
from ammd_opt.spaces.texts import Printed

_TAG = re.compile(r"\s*<([^>]*)>(.*)")
_SIGN = re.compile(r"^\s*<(NUMBER OF (ZONES|NODES|LINKS)|END OF METADATA)>", re.I | re.M)
_USUAL = ["init_node", "term_node", "capacity", "length", "free_flow_time", "b", "power", "speed"]
_TIME = "free_flow_time"


def is_tntp(text: Text) -> bool:
    return bool(_SIGN.search(text.start))


def read_tntp(text: Text, options: Options) -> Parts:
    tags = {
        tag[1].strip().upper(): tag[2].strip() for line in text.head if (tag := _TAG.match(line))
    }
    n, links = _count(tags, "NUMBER OF NODES"), _count(tags, "NUMBER OF LINKS")
    first = max(1, _count({"FIRST THRU NODE": "1"} | tags, "FIRST THRU NODE"))
    check_points(n)
    names = _column_names(text)
    counted = means_no_weight(options.use("weight"), names)
    column = 0 if counted else find_name("--weight", options.use("weight", _TIME), names)
    stream = Stream(_links(text, column), 3, f"the two nodes and all columns to {names[column]}")
    check_count(len(stream.values) // 3, links, "links")
    numbers, ends = _nodes(stream, n)
    zones = int(np.searchsorted(numbers, first))
    tails, heads = ends - zones
    roads = np.flatnonzero((tails >= 0) & (heads >= 0))
    lengths = np.ones(len(roads)) if counted else stream.values[2::3][roads]
    weight = "1" if counted else repr(names[column])
    network = Network(Printed(numbers[zones:]), tails[roads], heads[roads], lengths, weight)
    network.line = lambda arc: stream.line(3 * roads[arc])
    if first > 1:
        network.notices.append(f"left out the nodes below {first:,}: they are zones, not places")
    return graph_parts(network, **options.keywords(*GRAPH_OPTIONS))


def _nodes(stream: Stream, n: int) -> tuple[Ints, Ints]:
    """The nodes' numbers, and the position among them of each link's two ends."""
    ends = np.array([stream.nodes(end, 3, 1, EXACT_INTEGERS) for end in (0, 1)])
    numbers = np.arange(1, n + 1) if ends.max(initial=0) <= n else np.unique(ends)
    # The numbers may have gaps, but there cannot be more of them than were declared.
    if len(numbers) > n:
        stream.nodes(int(ends[0].max() <= n), 3, 1, n)
    return numbers, np.searchsorted(numbers, ends)


def _count(tags: dict[str, str], name: str) -> int:
    if not is_count(tags.get(name, "")):
        raise InputError(f"<{name}> is missing or not a number. Give a whole _net.tntp file.")
    return int(tags[name])


def _column_names(text: Text) -> list[str]:
    """The file's own names where they include the time. Older files keep the usual order."""
    for line in text.head:
        if line.lstrip().startswith("~"):
            cells = line.strip("~; \t").split("\t" if "\t" in line.strip("~; \t") else None)
            names = ["_".join(cell.lower().split()) for cell in cells if cell.strip()]
            if _TIME in names:
                return names
    return [*_USUAL, "toll", "link_type"]


def _links(text: Text, column: int) -> Iterator[Line]:
    for number, line in filled_lines(text):
        cells = line.replace(";", " ").split()
        if cells and cells[0][0] not in "<~#":
            yield number, " ".join(cells[:2] + cells[column : column + 1])
