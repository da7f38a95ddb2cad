"""The public `Space`, which reads arrays, tables and graphs from Python."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from ammd_opt.core.errors import InputError
from ammd_opt.formats.objects.kinds import is_networkx
from ammd_opt.spaces import space
from ammd_opt.spaces.function.build import function_parts
from ammd_opt.spaces.graph.build import graph_parts
from ammd_opt.spaces.parts import Guess, Parts


class Space(space.Space):
    """Points and the distances between them.

    Make one with `ammd_opt.read`, or with a method whose name begins with `from_`. Besides those,
    `n`, `labels`, `notices`, `rows` and `unit` are public; the constructor and the other fields
    are internal.
    """

    @staticmethod
    def from_matrix(
        matrix: Any,
        *,
        labels: Iterable[object] | None = None,
        closure: bool = False,
        missing: str | None = None,
        similarity: float | str | None = None,
    ) -> "Space":
        """Distances as given, from row to column. The diagonal is ignored.

        Parameters
        ----------
        matrix
            A square array, SciPy's condensed form, or a pandas, Polars or Arrow table, whose
            columns are matched to its rows by label.
        labels
            One for each point. By default a DataFrame's index, else 0..n-1.
        closure
            Take shortest paths over the entries.
        missing
            "inf" reads NaN as infinitely far. "skip" leaves out the points that have no distance
            at all, and "skip,inf" does both. By default NaN is an error.
        similarity
            The entries are similarities, and each distance is this number minus one of them. "no"
            says that they are distances, even if they are symmetric and peak on the diagonal.
        """
        # Imported late here and below, so that a run on a file does not wait for it.
        from ammd_opt.formats.objects.from_python import python_matrix

        return assemble(python_matrix(matrix, labels, closure, missing, similarity), "the matrix")

    @staticmethod
    def from_points(
        points: Any,
        *,
        metric: str | None = None,
        labels: Iterable[object] | None = None,
        columns: Iterable[object] | str | None = None,
        scale: bool = False,
        missing: str | None = None,
        closure: bool = False,
        ignore: Iterable[object] | str | None = None,
        fingerprint: str | None = None,
    ) -> "Space":
        """Distances that follow from coordinates.

        Parameters
        ----------
        points
            One row a point: an array, SciPy sparse rows, a list of RDKit bit vectors or Shapely
            points, or of SMILES, or a pandas, GeoPandas, Polars or Arrow table or column. A table
            is read as its file would be. A 32-bit array of 32 MiB or more is not copied, and must
            stay as it is while the space is in use.
        metric
            "euclidean", "manhattan", "chebyshev", "cosine", "correlation", "mahalanobis",
            "tanimoto" (or "jaccard"), "hamming", or "haversine" for latitude, then longitude, in
            degrees. By default places are measured as their names or their reference system
            demand, RDKit's vectors by "tanimoto", and all else by "euclidean".
        labels
            One for each row. By default a DataFrame's own index, or a table's first text column
            without repeats, else 0..n-1.
        columns, ignore
            The names of a table's coordinates, and of columns to leave out. "A:B" is a range.
        fingerprint
            For SMILES: "morgan2" (the default), "morgan3", "rdkit" or "maccs".
        scale
            Give each coordinate mean 0 and sample standard deviation 1 first.
        missing
            "skip" leaves out the rows that have no place. `rows` then lists the others.
        closure
            Take shortest paths, which changes only cosine and correlation distances.
        """
        from ammd_opt.formats.objects.from_python import python_points

        parts = python_points(
            points,
            labels,
            metric=metric,
            columns=columns,
            scale=scale,
            missing=missing,
            closure=bool(closure),
            ignore=ignore,
            fingerprint=fingerprint,
        )
        return assemble(parts, "the point set")

    @staticmethod
    def from_graph(
        graph: Any,
        *,
        weight: str | None = None,
        labels: Iterable[object] | None = None,
        all_nodes: bool = False,
        undirected: bool = False,
        weight_offset: float = 0,
        repeated: str | None = None,
        missing: str | None = None,
    ) -> "Space":
        """Shortest paths within the largest strongly connected component.

        Parameters
        ----------
        graph
            A networkx graph or multigraph, or a SciPy sparse matrix, in which every stored entry
            is an arc, even a 0.
        weight
            The edge attribute that holds the length. By default "weight", "value" or "length",
            else 1.
        labels
            One for each node. By default the nodes' names.
        all_nodes
            Keep every node. Unreachable is then infinitely far.
        undirected
            Let every edge run both ways.
        weight_offset
            Added to every length.
        repeated
            Which of several edges between two nodes counts: "min" (the default), "last" or "sum".
        missing
            "inf" drops an edge without a length. By default that is an error.
        """
        from ammd_opt.formats.objects.from_python import python_network

        parts = graph_parts(
            python_network(graph, labels, weight),
            all_nodes=all_nodes,
            undirected=undirected,
            weight_offset=weight_offset,
            repeated=repeated,
            missing=missing,
        )
        return assemble(parts, "the graph")

    @staticmethod
    def from_function(
        items: Iterable[Any],
        distance: Callable[[Any, Any], float],
        *,
        symmetric: bool = False,
        labels: Iterable[object] | None = None,
    ) -> "Space":
        """Distances of your own, such as a perceptual colour difference or an alignment's cost.

        Parameters
        ----------
        items
            One a point, of any type.
        distance
            ``distance(a, b)`` is the distance from a to b: at least 0, or inf. It is called at most
            once for each ordered pair, never for an item with itself, and on one thread at a time.
        symmetric
            The direction does not matter, so each pair is asked for once, the earlier item first.
        labels
            One for each item. By default 0..n-1.
        """
        return assemble(function_parts(items, distance, symmetric, labels), "the items")


def assemble(parts: Parts, name: str, **origin: Any) -> Space:
    remarks = dict.fromkeys(parts.notices)
    stated = parts.unit is None or "great-circle km" in parts.description
    measured = parts.description if stated else f"{parts.description}, in {parts.unit}"
    origin |= {"axes": parts.axes, "key": parts.key, "verbatim": parts.verbatim}
    read_as = "; ".join([measured, *(one for one in remarks if isinstance(one, Guess))])
    return Space(
        parts.distances,
        parts.labels,
        tuple(one for one in remarks if not isinstance(one, Guess)),
        parts.columns,
        parts.positions,
        parts.geographic,
        space.Origin(name, description=read_as, **origin),
        parts.unit,
        parts.crs,
        parts.rows,
        parts.input_rows,
        parts.dialect,
        parts.recompute,
        parts.unprojected,
    )


def as_space(source: Any, reserved: Sequence[str] = (), **reading: Any) -> space.Space:
    """A space as it is, a graph as a graph, what can only be points as points, else a matrix.

    A table's `reserved` columns say something about its points, and hold no distances. `reading`
    has keywords of `read`.
    """
    reading = {name: value for name, value in reading.items() if value is not None}
    if isinstance(source, space.Space):
        for name in reading.keys() - {"missing"}:
            raise InputError(
                f"{name} says how to read an input, but this is a Space. Leave it out."
            )
        source.distances.check_unchanged()
        return source
    if is_networkx(source):
        return Space.from_graph(source, **reading)
    from ammd_opt.formats.objects.from_python import python_parts

    return assemble(*python_parts(source, reserved, reading))
