"""Arrays, data frames and graphs from Python, as the parts of a space."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ammd_opt.core.arrays import Floats
from ammd_opt.core.errors import InputError
from ammd_opt.core.limits import check_matrix, check_points
from ammd_opt.formats.graphs.attributes import Edge, attributed_network, network_parts
from ammd_opt.formats.measures import Measure, take_distances
from ammd_opt.formats.names import LATITUDES, LONGITUDES, named
from ammd_opt.formats.numbers import is_word
from ammd_opt.formats.objects.arrays import as_coordinates, bare_parts, sparse_parts
from ammd_opt.formats.objects.kinds import is_networkx, is_pandas_frame, is_sparse
from ammd_opt.formats.objects.tables import as_table
from ammd_opt.formats.options import Options
from ammd_opt.formats.pairs import pairs_parts
from ammd_opt.formats.tables.layout import Table
from ammd_opt.formats.tables.meaning import read_grid
from ammd_opt.formats.tables.stored import Typed
from ammd_opt.formats.tables.transposing import turned
from ammd_opt.spaces.checks import as_floats, checked_labels, missing_is_far, repeat_notices
from ammd_opt.spaces.graph.build import Network
from ammd_opt.spaces.matrix.build import column_order, from_condensed, matrix_parts
from ammd_opt.spaces.matrix.similarity import (
    is_similarity_like,
    judge_diagonal,
    may_stand_for_infinity,
)
from ammd_opt.spaces.parts import Parts
from ammd_opt.spaces.skipping import kept_columns
from ammd_opt.spaces.texts import Printed, axis_letter, folded


def python_parts(given: Any, asked: Options, fitted: bool) -> tuple[Parts, str]:
    """Points, a matrix or pairs, whichever it is, and what messages call it."""
    reading = asked.given
    reserved = [*reading.get("ignore", ()), *filter(None, [reading.get("group")])]
    options = _options(reading | {"ignore": reserved, "group": None}, fitted)
    options.roster = asked.roster
    as_points = options.use("format") == "points" or options.ask_for_points
    square = is_pandas_frame(given) and _is_square_of_numbers(given)
    table = None if square and not (as_points or options.any_of("ignore")) else as_table(given)
    aside = [] if table is None else sorted(options.reserved(table.names))
    beside: dict[str, Sequence[str]] = {}
    if table is not None and aside and is_pandas_frame(given) and not as_points:
        rest = given.iloc[:, [at for at in range(given.shape[1]) if at not in aside]]
        if _names_its_rows(rest):
            given, beside = rest, {table.names[at]: table.columns[at] for at in aside}
    if table is not None and not beside and not as_points:
        as_points = bool(aside) or (not square and _holds_places(table))
    if as_points:
        parts, name = _points(given, table, None, options), "the point set"
    elif table is not None and not beside and not _is_meant_as_matrix(given, table):
        parts, name = read_grid(table, options)[1], "the table"
    else:
        keywords = options.keywords("closure", "missing", "similarity", "max_similarity")
        parts, name = python_matrix(given, None, None, **keywords), "the matrix"
        parts.columns = kept_columns(beside, parts.rows)
    parts.notices += options.unused_notices(parts.description)
    return parts, name


def _options(keywords: dict[str, Any], fitted: bool = True) -> Options:
    options = Options(keywords, fitted=fitted)
    options.doubts = []
    return options


def _names(given: Any) -> list[str]:
    if isinstance(given, str):
        return given.split(",")
    return (
        [] if given is None else list(map(str, given if isinstance(given, Iterable) else [given]))
    )


def _holds_places(table: Typed) -> bool:
    """Whether it has the columns of points, whatever else it has."""
    names = table.names
    if any(column.kind in ("geometry", "vector", "bit vector") for column in table.columns):
        return True
    degrees = named(names, LATITUDES) and named(names, LONGITUDES)
    placed = (degrees and len(named(names, LATITUDES)) == 1) or {"x", "y"} <= set(
        map(axis_letter, names)
    )
    # The columns of a matrix may be named after Long Beach and Lat Krabang.
    return bool(placed) and not _is_meant_as_matrix(None, table)


def _is_meant_as_matrix(given: Any, table: Typed) -> bool:
    """Whether it is a square of numbers, or names its rows as it names its columns."""
    names, first = table.names, table.columns[0]
    if len(names) == table.height and all(one.kind is None for one in table.columns):
        return True
    if is_pandas_frame(given):
        shared = set(table.labels or ()) & set(names)
        return _is_square_of_numbers(given) or 2 * sum(map(is_word, shared)) > len(names)
    return len(names) - 1 == table.height and set(map(folded, first)) == set(map(folded, names[1:]))


def _is_square_of_numbers(frame: Any) -> bool:
    """Numbers count even if they are held as objects or as text."""
    if frame.shape[0] != frame.shape[1]:
        return False
    try:
        if not all(kind.kind in "biuf" for kind in frame.dtypes):
            _frame_cells(frame).astype(np.float64)
    except (TypeError, ValueError, OverflowError):
        return False
    return True


def _names_its_rows(frame: Any) -> bool:
    return sorted(map(str, frame.columns)) == sorted(map(str, frame.index))


def _frame_cells(frame: Any) -> Any:
    if len(set(frame.dtypes)) == 1 and isinstance(frame.dtypes.iloc[0], np.dtype):
        return frame.to_numpy()
    return frame.to_numpy(dtype=object, na_value=np.nan)


def python_matrix(
    matrix: Any, labels: Iterable[object] | None, triangle: str | None, **keywords: Any
) -> Parts:
    """`keywords` are those of `matrix_parts`, and of `read` too."""
    if is_sparse(matrix):
        return _listed_entries(matrix, labels, Options(keywords))
    shape: Any = getattr(matrix, "shape", ())
    if len(shape) == 2 and shape[0] == shape[1]:
        check_matrix(shape[0])
    if is_pandas_frame(matrix):
        rows, columns = list(map(str, matrix.index)), list(map(str, matrix.columns))
        unnamed = [str(at) for at in range(len(rows))]
        if len(rows) == len(columns):
            if unnamed in (rows, columns) and set(rows) != set(columns):
                rows = columns if rows == unnamed else rows
            elif order := column_order(rows, columns):
                matrix = matrix.iloc[:, order]
        matrix, labels = _frame_cells(matrix), rows if labels is None else labels
    elif hasattr(matrix, "__arrow_c_stream__") and (table := as_table(matrix)) is not None:
        matrix, rows = _labelled_square(table)
        labels = rows if labels is None and len(rows) == len(matrix) else labels
    values = as_floats(matrix, "the matrix")
    if triangle is not None and values.ndim != 1:
        raise InputError("triangle says how to read a matrix in one row. Leave it out.")
    values, notices = from_condensed(values, triangle) if values.ndim == 1 else (values, [])
    names = checked_labels(labels, len(values)) if values.ndim else None
    square = values.ndim == 2 and 0 < len(values) == values.shape[1]
    unsaid = keywords.setdefault("similarity", None) is None and "max_similarity" not in keywords
    if unsaid and square and _is_spared_judgement(values):
        notices += judge_diagonal(values, strict=False)
        keywords["similarity"] = "no"
    parts = matrix_parts(values, names, **keywords)
    parts.notices += notices
    return parts


def _listed_entries(matrix: Any, labels: Iterable[object] | None, options: Options) -> Parts:
    if options.max_similarity is None and not missing_is_far(options.use("missing")):
        raise InputError(
            'a sparse matrix leaves open what its absent entries mean. Add missing="inf" if they '
            "are far, use Space.from_graph for shortest paths, or .toarray() for zeros."
        )
    if matrix.ndim != 2 or not 0 < matrix.shape[0] == matrix.shape[1]:
        raise InputError(
            f"the sparse matrix has the shape {matrix.shape}. Give a square one for a list of "
            "pairs, or a `metric` for one point a row."
        )
    network, measure = _stored_entries(matrix)
    network.labels = checked_labels(labels, len(network.labels))
    network.notices += repeat_notices(network.labels)
    take_distances(network, measure, options, as_graph=False)
    return pairs_parts(network, measure, False, options, unpaired=())


def _stored_entries(matrix: Any) -> tuple[Network, Measure]:
    check_points(n := matrix.shape[0])
    arcs = matrix.tocoo()
    ends, lengths = np.array([arcs.row, arcs.col], np.int64), as_floats(arcs.data, "the graph")
    network = Network(Printed(range(n)), ends[0], ends[1], lengths, "the stored entry")
    return network, Measure(0, "", "the matrix")


def _is_spared_judgement(values: Floats) -> bool:
    """In memory a diagonal is often left as it was, so only a clear case is refused."""
    if not values.diagonal().any():
        return True
    diagonal, least = values.diagonal(), float(np.fmin.reduce(values, axis=None))
    if may_stand_for_infinity(diagonal, least):
        return False  # which brings a notice at most
    return not (is_similarity_like(values) and least < 0.99 * np.nanmax(diagonal))


def _labelled_square(table: Typed) -> tuple[Any, list[str]]:
    """A table without an index. Its rows follow its columns, unless a first column names them."""
    columns, rows, names = table.columns, table.names, table.names
    if len(columns) - 1 == table.height:
        rows, names, columns = list(columns[0]), names[1:], columns[1:]
        columns = [columns[at] for at in column_order(rows, names) or range(len(names))]
    return np.array([as_floats(column.values, "the matrix") for column in columns]).T, rows


def python_points(points: Any, labels: Iterable[object] | None, **keywords: Any) -> Parts:
    """`keywords` are those of `read`."""
    table = as_table(points)
    for name in ("columns", "ignore"):
        whole = (
            table is not None and isinstance(keywords[name], str) and keywords[name] in table.names
        )
        if keywords[name] is not None:
            keywords[name] = [keywords[name]] if whole else _names(keywords[name])
    options = _options(keywords)
    parts = _points(points, table, labels, options)
    parts.notices += options.unused_notices(parts.description)
    return parts


def _points(
    given: Any, table: Typed | None, labels: Iterable[object] | None, options: Options
) -> Parts:
    if table is not None:
        table = turned(Table(table, options), options) if options.any_of("transpose") else table
        assert table.height is not None
        table.labels = table.labels if labels is None else checked_labels(labels, table.height)
        parts, names = read_grid(table, options, "points")[1], table.labels
    elif options.any_of("columns"):
        raise InputError("`columns` names columns of a table. Index an array: points[:, [0, 2]].")
    else:
        rows = given if is_sparse(given) else as_coordinates(given)
        rows = rows.T if options.use("transpose") else rows
        names = checked_labels(labels, rows.shape[0])
        parts = (sparse_parts if is_sparse(given) else bare_parts)(rows, names, options)
    options.use("missing")
    parts.notices += repeat_notices(names or ())
    return parts


def python_graph(graph: Any, labels: Iterable[object] | None, **keywords: Any) -> Parts:
    """`keywords` are those of `read`."""
    options = Options(keywords)
    if is_networkx(graph):
        two_way = not graph.is_directed()
        edges = [Edge(tail, head, two_way, data) for tail, head, data in graph.edges(data=True)]
        nodes, crs = dict(graph.nodes(data=True)), graph.graph.get("crs")
        network, measure = attributed_network(nodes, edges, options, crs=crs)
    elif is_sparse(graph) and graph.ndim == 2 and graph.shape[0] == graph.shape[1]:
        if options.any_of("weight"):
            raise InputError("a sparse matrix has no edge attributes. Leave out `weight`.")
        network, measure = _stored_entries(graph)
    else:
        raise InputError(
            f"the graph is a {type(graph).__name__}. Give a networkx graph or a square SciPy "
            "sparse matrix, or use Space.from_matrix(..., closure=True) for a dense one."
        )
    if labels is not None:
        network.labels = checked_labels(labels, len(network.labels))
    return network_parts(network, measure, options)
