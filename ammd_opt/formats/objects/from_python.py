"""Arrays, data frames and graphs from Python, as the parts of a space."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ammd_opt.core.arrays import Floats
from ammd_opt.core.errors import InputError
from ammd_opt.core.limits import check_matrix, check_points
from ammd_opt.formats.graphs.attributes import Edge, attributed_network
from ammd_opt.formats.objects.arrays import Request, array_parts, as_coordinates, sparse_parts
from ammd_opt.formats.objects.frames import holds_places, table_parts
from ammd_opt.formats.objects.kinds import is_networkx, is_pandas_frame, is_sparse
from ammd_opt.formats.objects.tables import Cells, Table, as_table
from ammd_opt.spaces.checks import as_floats, checked_labels, missing_rule, repeat_notices
from ammd_opt.spaces.graph.build import Network
from ammd_opt.spaces.matrix.build import column_order, from_condensed, matrix_parts
from ammd_opt.spaces.matrix.similarity import is_similarity_like, may_stand_for_infinity
from ammd_opt.spaces.parts import Parts
from ammd_opt.spaces.points.metrics import metric_name
from ammd_opt.spaces.skipping import kept_columns
from ammd_opt.spaces.texts import Printed, folded


def python_parts(given: Any, reserved: Sequence[str], missing: object) -> tuple[Parts, str]:
    """Points or a matrix, whichever it is, and what messages call it."""
    plain = is_pandas_frame(given) and _is_square_of_numbers(given)
    table = None if plain and not reserved else as_table(given)
    if table is None:
        return python_matrix(given, None, False, missing, None), "the matrix"
    wanted = set(map(folded, reserved))
    aside = [at for at, name in enumerate(table.names) if folded(name) in wanted]
    others = [at for at in range(len(table.columns)) if at not in aside]
    if aside and is_pandas_frame(given) and _names_its_rows(given.iloc[:, others]):
        parts = python_matrix(given.iloc[:, others], None, False, missing, None)
        columns = {table.names[at]: Cells(table.columns[at].values) for at in aside}
        parts.columns = kept_columns(columns, parts.rows)
        return parts, "the matrix"
    if aside or (not plain and holds_places(table)):
        request = Request(None, False, missing_rule(missing), False)
        return table_parts(table, None, None, request, aside), "the point set"
    return python_matrix(given, None, False, missing, None), "the matrix"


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
    matrix: Any, labels: Iterable[object] | None, closure: bool, missing: object, similarity: Any
) -> Parts:
    if is_sparse(matrix):
        raise InputError(
            "a sparse matrix leaves open what its absent entries mean. Use Space.from_graph for "
            "shortest paths over its entries, or .toarray() for zeros."
        )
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
    if values.ndim == 1:
        values = from_condensed(values)
    names = checked_labels(labels, len(values)) if values.ndim else None
    if similarity is None and _is_spared_judgement(values):
        similarity = "no"
    return matrix_parts(values, names, closure=closure, missing=missing, similarity=similarity)


def _is_spared_judgement(values: Floats) -> bool:
    """In memory a diagonal is often left as it was, so only a clear case is refused."""
    if values.ndim != 2 or len(values) != values.shape[1] or not values.diagonal().any():
        return True
    diagonal, least = values.diagonal(), float(np.fmin.reduce(values, axis=None))
    if may_stand_for_infinity(diagonal, least):
        return False  # which brings a notice at most
    return not (is_similarity_like(values) and least < 0.99 * np.nanmax(diagonal))


def _labelled_square(table: Table) -> tuple[Any, list[str]]:
    """A table without an index. Its rows follow its columns, unless a first column names them."""
    columns = table.columns
    rows = names = table.names
    if len(columns) == table.height + 1:
        rows, names, columns = list(Cells(columns[0].values)), names[1:], columns[1:]
        columns = [columns[at] for at in column_order(rows, names) or range(len(names))]
    return np.array([as_floats(column.values, "the matrix") for column in columns]).T, rows


def python_points(
    points: Any,
    labels: Iterable[object] | None,
    *,
    metric: str | None,
    columns: Any,
    scale: bool,
    missing: object,
    closure: bool,
) -> Parts:
    if not isinstance(scale, bool | np.bool_):
        raise InputError(f"scale is {scale!r}. Give True or False.")
    name = None if metric is None else metric_name(metric)
    request = Request(name, bool(scale), missing_rule(missing), closure)
    if (table := as_table(points)) is not None:
        return table_parts(table, labels, columns, request)
    if columns is not None:
        raise InputError("`columns` names columns of a table. Index an array: points[:, [0, 2]].")
    sparse = is_sparse(points)
    rows = points if sparse else as_coordinates(points)
    names = checked_labels(labels, rows.shape[0])
    parts = (sparse_parts if sparse else array_parts)(rows, names, request)
    parts.notices += repeat_notices(names)
    return parts


def python_network(graph: Any, labels: Iterable[object] | None, weight: str | None) -> Network:
    if is_networkx(graph):
        two_way = not graph.is_directed()
        edges = [Edge(tail, head, two_way, data) for tail, head, data in graph.edges(data=True)]
        nodes, crs = dict(graph.nodes(data=True)), graph.graph.get("crs")
        network = attributed_network(nodes, edges, weight=weight, label=None, crs=crs)
    elif is_sparse(graph) and graph.ndim == 2 and graph.shape[0] == graph.shape[1]:
        if weight is not None:
            raise InputError("a sparse matrix has no edge attributes. Leave out `weight`.")
        check_points(graph.shape[0])
        arcs = graph.tocoo()
        network = Network(
            Printed(range(graph.shape[0])),
            arcs.row.astype(np.int64),
            arcs.col.astype(np.int64),
            as_floats(arcs.data, "the graph"),
            "the stored entry",
        )
    else:
        raise InputError(
            f"the graph is a {type(graph).__name__}. Give a networkx graph or a square SciPy "
            "sparse matrix, or use Space.from_matrix(..., closure=True) for a dense one."
        )
    if labels is not None:
        network.labels = checked_labels(labels, len(network.labels))
    return network
