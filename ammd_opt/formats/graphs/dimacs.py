"""Road networks of the 9th DIMACS Challenge: `p sp nodes arcs`, then `a tail head length`."""

import os
import re
from collections.abc import Iterator

import numpy as np

from ammd_opt.core.arrays import Floats
from ammd_opt.core.errors import InputError
from ammd_opt.core.limits import check_points
from ammd_opt.formats.options import GRAPH_OPTIONS, Options
from ammd_opt.formats.source import Source, named_errors
from ammd_opt.formats.stream import Line, Stream, check_count
from ammd_opt.formats.text import Text, decoded
from ammd_opt.spaces.checks import means_no_weight
from ammd_opt.spaces.graph.build import Network, graph_parts
from ammd_opt.spaces.parts import Parts
from ammd_opt.spaces.texts import Printed, quoted

_PROBLEM = re.compile(r"^[ \t]*p[ \t]+sp[ \t]+(\d{1,18})[ \t]+(\d{1,18})[ \t]*$", re.MULTILINE)
_GRAPH_ENDING = re.compile(r"\.gr(\.(gz|bz2|xz|zip))?$", re.IGNORECASE)
_WIDEST_MAP = 2.1e7  # no projection in metres reaches so far from its origin


def is_dimacs(text: Text) -> bool:
    return bool(_PROBLEM.search(text.start))


def read_dimacs(text: Text, options: Options) -> Parts:
    if (problem := _PROBLEM.search(text.start)) is None:
        raise InputError("a DIMACS graph starts with 'p sp nodes arcs'. Add that line.")
    n, arcs = map(int, problem.groups())
    check_points(n)
    stream = Stream(_records(text, "a"), 3, "'a tail head length'")
    check_count(len(stream.values) // 3, arcs, "arcs")
    tails, heads = (stream.nodes(end, 3, 1, n) - 1 for end in (0, 1))
    network = Network(Printed(range(1, n + 1)), tails, heads, stream.values[2::3], "the weight")
    if means_no_weight(options.given.get("weight"), ()) and options.use("weight"):
        network.lengths, network.weight = np.ones(arcs), "1"
    network.line = lambda arc: stream.line(3 * arc)
    if (path := _coordinate_file(text.source.path)) is not None:
        with named_errors(path):
            places, _ = decoded(Source(path), None, lambda beside: _places(beside, n))
        network.positions, network.geographic = places
    return graph_parts(network, **options.keywords(*GRAPH_OPTIONS))


def _records(text: Text, letter: str) -> Iterator[Line]:
    """The lines of one kind, without the letter that starts them."""
    for number, line in enumerate(text.lines(), 1):
        line = line.lstrip()
        if line[:1] == letter:
            yield number, line[1:]
        elif line[:1] not in "cp#":
            raise InputError(
                f"line {number}: {quoted(line)} is no record of this file. "
                f"Start it with {letter!r}, or with 'c' for a comment."
            )


def _coordinate_file(graph: str) -> str | None:
    """The challenge's graphs of travel times share the coordinates of its graphs of distances."""
    stem, found = _GRAPH_ENDING.subn("", graph)
    folder, name = os.path.split(stem)
    paths = (
        os.path.join(folder, f"{twin}.co{packing}")
        for twin in (name, name.replace("-road-t.", "-road-d."))
        for packing in ("", ".gz", ".bz2", ".xz")
    )
    return next(filter(os.path.isfile, paths), None) if found else None


def _places(text: Text, n: int) -> tuple[Floats, bool]:
    """Each node's x and y, and whether they are longitude and latitude."""
    stream = Stream(_records(text, "v"), 3, "'v node x y'")
    nodes, places = stream.nodes(0, 3, 1, n) - 1, np.full((n, 2), np.nan)
    places[nodes] = stream.values.reshape(-1, 3)[:, 1:]
    if not (placed := np.isfinite(places).all(axis=1)).all():
        raise InputError(
            f"node {placed.argmin() + 1} has no place. Give this graph's own file of coordinates, "
            "or move this one away."
        )
    # The challenge's road networks are placed in millionths of a degree.
    reach = np.abs(places).max(axis=0, initial=0.0)
    in_degrees = "TIGER" in text.start or reach.max() > _WIDEST_MAP
    return (places / 1e6, True) if in_degrees and (reach <= (18e7, 9e7)).all() else (places, False)
