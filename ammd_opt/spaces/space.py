"""Labelled points with their distances."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ammd_opt.core.arrays import Floats, Ints
from ammd_opt.core.errors import InputError
from ammd_opt.spaces.distances import Distances
from ammd_opt.spaces.from_python import is_networkx, python_matrix, python_network, python_points
from ammd_opt.spaces.graph.build import graph_parts
from ammd_opt.spaces.parts import Parts


@dataclass(frozen=True)
class Origin:
    """Where a space came from."""

    name: str = "array"  # the path as the user gave it
    format: str = "python"
    description: str = ""  # one sentence on how it was read
    options: Mapping[str, Any] = field(default_factory=dict)  # `read`'s keywords, fit for JSON
    seconds: float = 0.0


@dataclass(frozen=True, eq=False)
class Space:
    """Points and the distances between them.

    Make one with `ammd_opt.read`, `from_matrix`, `from_points` or `from_graph`. Besides those,
    `n`, `labels` and `notices` are public; the constructor and the other fields are internal.
    """

    distances: Distances
    labels: Sequence[str]
    notices: tuple[str, ...] = ()
    columns: Mapping[str, Sequence[str]] = field(default_factory=dict)  # as the input has them
    positions: Floats | None = None  # x and y for pictures
    geographic: bool = False  # whether the positions are longitude and latitude
    origin: Origin = field(default_factory=Origin)
    unit: str | None = None  # of the distances, where it is known: "km", "m", "s", "min"
    crs: str | None = None  # the input's reference system, in a form that pyproj reads
    rows: Ints | None = None  # each point's 0-based row in the input, if rows were left out

    @property
    def n(self) -> int:
        return self.distances.n

    def __repr__(self) -> str:
        return f"<Space {self.origin.name!r}: {self.origin.description or f'{self.n:,} points'}>"

    @staticmethod
    def from_matrix(
        matrix: Any,
        *,
        labels: Iterable[object] | None = None,
        closure: bool = False,
        missing: str | None = None,
    ) -> "Space":
        """Distances as given, from row to column. The diagonal is ignored.

        Parameters
        ----------
        matrix
            A square array, SciPy's condensed form, or a DataFrame, whose columns are matched to
            its rows by label.
        labels
            One for each point. By default a DataFrame's index, else 0..n-1.
        closure
            Take shortest paths over the entries.
        missing
            "inf" reads NaN as infinitely far. By default NaN is an error.
        """
        return assemble(python_matrix(matrix, labels, closure, missing), "the matrix")

    @staticmethod
    def from_points(
        points: Any,
        *,
        metric: str | None = None,
        labels: Iterable[object] | None = None,
        closure: bool = False,
    ) -> "Space":
        """Distances that follow from coordinates.

        Parameters
        ----------
        points
            An array with one row a point. Of a DataFrame: its latitude and longitude if it has
            them, else its numeric columns that are not IDs.
        metric
            "euclidean" (the default), "manhattan", "chebyshev", "cosine", "jaccard", "hamming",
            or "haversine" for latitude, then longitude, in degrees.
        labels
            One for each point. By default a DataFrame's own index or its first text column
            without repeats, else 0..n-1.
        closure
            Take shortest paths, which changes only cosine distances.
        """
        return assemble(python_points(points, labels, metric, closure), "the point set")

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
        parts = graph_parts(
            python_network(graph, labels, weight),
            all_nodes=all_nodes,
            undirected=undirected,
            weight_offset=weight_offset,
            repeated=repeated,
            missing=missing,
        )
        return assemble(parts, "the graph")


def assemble(parts: Parts, name: str, **origin: Any) -> Space:
    return Space(
        parts.distances,
        parts.labels,
        tuple(dict.fromkeys(parts.notices)),
        parts.columns,
        parts.positions,
        parts.geographic,
        Origin(name, description=parts.description, **origin),
        parts.unit,
        parts.crs,
        parts.rows,
    )


def as_space(source: Any) -> Space:
    """A space as it is; an array or DataFrame as a matrix; a networkx graph as a graph."""
    if isinstance(source, Space):
        return source
    if isinstance(source, str | os.PathLike):
        raise InputError(f"{source} is a file name. Read it first: ammd_opt.read({str(source)!r}).")
    return Space.from_graph(source) if is_networkx(source) else Space.from_matrix(source)
