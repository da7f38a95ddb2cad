"""Matrix Market files. The entries of a square sparse matrix are arcs, and the rest are arrays."""

import numpy as np

from ammd_opt.core.arrays import Floats
from ammd_opt.core.errors import InputError
from ammd_opt.core.limits import check_memory, check_points
from ammd_opt.formats.arrays import read_array
from ammd_opt.formats.measures import Measure, take_distances
from ammd_opt.formats.numbers import is_count
from ammd_opt.formats.options import GRAPH_OPTIONS, Options
from ammd_opt.formats.pairs import pairs_parts
from ammd_opt.formats.stream import Stream, check_count, filled_lines
from ammd_opt.formats.text import Text
from ammd_opt.spaces.checks import means_no_weight
from ammd_opt.spaces.graph.build import Network, graph_parts
from ammd_opt.spaces.matrix.build import from_triangle
from ammd_opt.spaces.parts import Parts
from ammd_opt.spaces.texts import Printed, quoted


def is_matrix_market(text: Text) -> bool:
    return text.start[:20].lower().lstrip("%").startswith("matrixmarket ")


def read_matrix_market(text: Text, options: Options) -> Parts:
    match text.head[0].lower().split()[1:]:
        case [
            "matrix",
            "coordinate" | "array" as layout,
            "real" | "double" | "integer" | "unsigned-integer" | "pattern" as field,
            "general" | "symmetric" as symmetry,
        ]:
            sparse, symmetric = layout == "coordinate", symmetry == "symmetric"
        case _:
            raise InputError(
                f"line 1: {quoted(text.head[0])} is not the banner of a Matrix Market file of real "
                "numbers, general or symmetric. Save one, as scipy.io.mmwrite does."
            )
    lines = (line for line in filled_lines(text) if line[1].lstrip()[0] not in "%#")
    number, sizes = next(lines, (2, ""))
    counts = [int(size) if is_count(size) else -1 for size in sizes.split()]
    if len(counts) != 2 + sparse or min(counts) < 0 or (symmetric and counts[0] != counts[1]):
        raise InputError(
            f"line {number}: {quoted(sizes)} is not the size of this matrix. "
            f"Write 'rows columns{' entries' * sparse}'."
        )
    rows, columns = counts[:2]
    check_points(rows)
    if not sparse:
        return read_array(_dense(Stream(lines).checked(), rows, columns, symmetric), options)
    width = 2 if field == "pattern" else 3
    stream = Stream(lines, width, "'row column'" if width == 2 else "'row column value'")
    check_count(len(stream.values) // width, counts[2], "entries")
    tails, heads = (stream.nodes(end, width, 1, counts[end]) - 1 for end in (0, 1))
    values = np.ones(len(tails)) if width == 2 else stream.values[2::3]
    network = Network(Printed(range(1, rows + 1)), tails, heads, values, "the entry", symmetric)
    network.weight = "1" if width == 2 else network.weight
    network.line = lambda arc: stream.line(width * arc)
    if options.use("format") == "points" or options.any_of("metric", "columns", "scale"):
        return read_array(_filled(network, columns), options, "points")
    if rows != columns:
        raise InputError(
            f"a sparse matrix of {rows:,} rows and {columns:,} columns is no graph. "
            "Add --format points for one point a row, with 0 for an absent entry."
        )
    return _network_parts(network, options)


def _dense(numbers: Floats, rows: int, columns: int, symmetric: bool) -> Floats:
    """The numbers run down the columns, and in a symmetric matrix each starts at the diagonal."""
    check_count(len(numbers), rows * (rows + 1) // 2 if symmetric else rows * columns, "entries")
    if symmetric:
        return from_triangle(numbers, rows, upper=True, diagonal=True)
    return np.ascontiguousarray(numbers.reshape(columns, rows).T)


def _filled(entries: Network, columns: int) -> Floats:
    rows = len(entries.labels)
    check_memory(16 * rows * columns, f"a table of {rows:,} by {columns:,} coordinates")
    values = np.zeros((rows, columns))
    np.add.at(values, (entries.tails, entries.heads), entries.lengths)
    return values + values.T - np.diag(values.diagonal()) if entries.two_way else values


def _network_parts(network: Network, options: Options) -> Parts:
    if means_no_weight(options.given.get("weight"), ()) and options.use("weight"):
        network.lengths, network.weight = np.ones(len(network.tails)), "1"
    measure = Measure(2, "", "the matrix")
    take_distances(network, measure, options, as_graph=network.weight == "1")
    if options.use("format") == "matrix" or options.max_similarity is not None:
        return pairs_parts(network, measure, False, options)
    return graph_parts(network, **options.keywords(*GRAPH_OPTIONS))
