"""Arrays, data frames and graphs from Python, as the parts of a space."""

import sys
from collections.abc import Iterable
from typing import Any

import numpy as np

from ammd_opt.core.errors import InputError
from ammd_opt.core.limits import check_matrix, check_points
from ammd_opt.spaces.checks import as_floats, checked_labels, repeat_notices
from ammd_opt.spaces.graph.attributes import Edge, attributed_network
from ammd_opt.spaces.graph.build import Network
from ammd_opt.spaces.matrix.build import column_order, from_condensed, matrix_parts
from ammd_opt.spaces.names import LATITUDES, LONGITUDES, named, names_an_id
from ammd_opt.spaces.parts import Parts
from ammd_opt.spaces.points.build import points_parts
from ammd_opt.spaces.points.metrics import metric_name
from ammd_opt.spaces.texts import Printed, first_repeat, listing


def _is_instance(value: object, module: str, name: str) -> bool:
    # Whoever holds such an object has imported its module, so there is no need to import it.
    return module in sys.modules and isinstance(value, getattr(sys.modules[module], name))


def is_networkx(value: object) -> bool:
    return _is_instance(value, "networkx", "Graph")


def _is_sparse(value: object) -> bool:
    return any(_is_instance(value, "scipy.sparse", name) for name in ("sparray", "spmatrix"))


def _is_frame(value: object) -> bool:
    return _is_instance(value, "pandas", "DataFrame")


def _frame_cells(frame: Any) -> Any:
    if len(set(frame.dtypes)) == 1 and isinstance(frame.dtypes.iloc[0], np.dtype):
        return frame.to_numpy()
    return frame.to_numpy(dtype=object, na_value=np.nan)


def python_matrix(
    matrix: Any, labels: Iterable[object] | None, closure: bool, missing: object
) -> Parts:
    if _is_sparse(matrix):
        raise InputError(
            "a sparse matrix leaves open what its absent entries mean. Use Space.from_graph for "
            "shortest paths over its entries, or .toarray() for zeros."
        )
    shape: Any = getattr(matrix, "shape", ())
    if len(shape) == 2 and shape[0] == shape[1]:
        check_matrix(shape[0])
    if _is_frame(matrix):
        rows, columns = list(map(str, matrix.index)), list(map(str, matrix.columns))
        unnamed = [str(at) for at in range(len(rows))]
        if len(rows) == len(columns):
            if unnamed in (rows, columns) and set(rows) != set(columns):
                rows = columns if rows == unnamed else rows
            elif order := column_order(rows, columns):
                matrix = matrix.iloc[:, order]
        matrix, labels = _frame_cells(matrix), rows if labels is None else labels
    values = as_floats(matrix, "the matrix")
    if values.ndim == 1:
        values = from_condensed(values)
    names = checked_labels(labels, len(values)) if values.ndim else None
    return matrix_parts(values, names, closure=closure, missing=missing)


def python_points(
    points: Any, labels: Iterable[object] | None, metric: str | None, closure: bool
) -> Parts:
    metric = None if metric is None else metric_name(metric)
    if _is_frame(points):
        return _frame_points(points, labels, metric, closure)
    coordinates = as_floats(points.toarray() if _is_sparse(points) else points, "the points")
    if coordinates.ndim < 2:
        coordinates = coordinates.reshape(-1, 1)
    names = checked_labels(labels, len(coordinates))
    parts = points_parts(coordinates, metric or "euclidean", names, closure=closure)
    parts.notices += repeat_notices(names)
    return parts


def _frame_points(
    frame: Any, labels: Iterable[object] | None, metric: str | None, closure: bool
) -> Parts:
    names, kinds = list(map(str, frame.columns)), [kind.kind for kind in frame.dtypes]
    ids = [at for at, name in enumerate(names) if kinds[at] in "iu" and names_an_id(name)]
    axes = [at for at, kind in enumerate(kinds) if kind in "biuf" and at not in ids]
    degrees = named(names, LATITUDES) + named(names, LONGITUDES)
    if len(set(degrees)) == len(degrees) == 2 and metric in (None, "haversine"):
        axes, metric = degrees, "haversine"
    columns = {
        name: Printed(frame.iloc[:, at].to_numpy(copy=True)) for at, name in enumerate(names)
    }
    others = [at for at in range(len(names)) if at not in axes]
    if labels is None and frame.index.tolist() != list(range(len(frame))):
        labels = frame.index
    for at in sorted(others, key=lambda at: at in ids):
        is_label = (kinds[at] == "O" or at in ids) and first_repeat(columns[names[at]]) is None
        if labels is None and is_label:
            labels = columns[names[at]]
    used = [names[at] for at in axes]
    coordinates = as_floats(_frame_cells(frame.iloc[:, axes]), "the points")
    texts = checked_labels(labels, len(frame))
    parts = points_parts(coordinates, metric or "euclidean", texts, axes=used, closure=closure)
    parts.columns = columns
    parts.notices += repeat_notices(texts)
    if others:
        left_out = listing([names[at] for at in others])
        parts.notices.append(f"the coordinates are {listing(used)}, and not {left_out}")
    return parts


def python_network(graph: Any, labels: Iterable[object] | None, weight: str | None) -> Network:
    if is_networkx(graph):
        two_way = not graph.is_directed()
        edges = [Edge(tail, head, two_way, data) for tail, head, data in graph.edges(data=True)]
        nodes, crs = dict(graph.nodes(data=True)), graph.graph.get("crs")
        network = attributed_network(nodes, edges, weight=weight, label=None, crs=crs)
    elif _is_sparse(graph) and graph.ndim == 2 and graph.shape[0] == graph.shape[1]:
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
