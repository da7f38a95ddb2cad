"""The public `Space`, from a file or from the arrays, tables and graphs of Python."""

import os
import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import nullcontext
from copy import copy
from dataclasses import replace
from typing import Any, cast

import numpy as np

from ammd_opt.core.arrays import Floats
from ammd_opt.core.budget import Budget
from ammd_opt.core.errors import InputError
from ammd_opt.core.limits import matrix_refusal
from ammd_opt.formats.detect import read_source
from ammd_opt.formats.metadata import Metadata
from ammd_opt.formats.objects.kinds import is_networkx
from ammd_opt.formats.options import GRAPH_OPTIONS, Options
from ammd_opt.formats.releases import CURRENT, Release
from ammd_opt.formats.sites import at_sites, split_keywords
from ammd_opt.formats.source import Source, named_errors
from ammd_opt.spaces import space
from ammd_opt.spaces.function.build import function_parts
from ammd_opt.spaces.parts import Assumption, Guess, Parts

_ANY_INPUT = {"missing", "group", "ignore", "max_similarity"}


class Space(space.Space):
    """Points and the distances between them.

    Make one with `ammd_opt.read`, or with a method whose name begins with `from_`. Besides those,
    `n`, `labels`, `notices`, `rows`, `unit` and `to_matrix` are public; the constructor and the
    other fields are internal.
    """

    def to_matrix(self) -> Floats:
        """All distances, from row to column, as a read-only array of n by n floats.

        They are computed once, and the space keeps them. If they do not fit in memory, that is an
        `InputError`.
        """
        distances = self.distances
        distances.check_unchanged()
        if not distances.has_matrix and (refusal := matrix_refusal(self.n)):
            raise InputError(f"to_matrix: {refusal}. Use fewer points.")
        # Proofs rest on this matrix. Over a read-only buffer, a caller cannot lift the flag.
        return np.asarray(distances.matrix(Budget()).data.toreadonly())

    @staticmethod
    def from_matrix(
        matrix: Any,
        *,
        labels: Iterable[object] | None = None,
        closure: bool = False,
        missing: str | None = None,
        similarity: float | str | None = None,
        triangle: str | None = None,
    ) -> "Space":
        """Distances as given, from row to column. The diagonal is ignored.

        Parameters
        ----------
        matrix
            A square array, one triangle of it in one row, or a pandas, Polars or Arrow table, whose
            columns are matched to its rows by label. Under `missing="inf"`, a SciPy sparse matrix
            is a list of close pairs, in which the entries that are not stored are far.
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
        triangle
            For a matrix in one row: "upper" as SciPy's `pdist` gives it, or "lower" as RDKit's
            `GetTanimotoDistMat` does. Without it, "upper" is assumed, and the answer says so.
        """
        # Imported late here and below, so that a run on a file does not wait for it.
        from ammd_opt.formats.objects.from_python import python_matrix

        parts = python_matrix(
            matrix, labels, triangle, closure=bool(closure), missing=missing, similarity=similarity
        )
        return assemble(parts, "the matrix")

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
        transpose: bool = False,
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
            "tanimoto" (or "jaccard"), "hamming", "gower" for numbers and classes together, or
            "haversine" for latitude, then longitude, in degrees. By default places are measured as
            their names or their reference system demand, RDKit's vectors by "tanimoto", and all
            else by "euclidean".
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
            "pairwise" measures each pair on the coordinates that both points have.
        transpose
            The points are the columns.
        closure
            Take shortest paths, which changes only distances that break the triangle inequality.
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
            transpose=transpose,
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
        sites: Any = None,
        similarity: float | str | None = None,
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
            "inf" drops an edge without a length. By default that is an error. "skip" leaves out
            the sites that have no place.
        sites
            A table of places, as `from_points` takes it, or a file. Its rows are then the points,
            each at its nearest node. The nodes need the attributes x and y, as in OSMnx.
        similarity
            The edges hold similarities. The distance of an edge's two nodes is then this number
            minus its value, and no paths are taken. "no" says that the edges hold lengths.
        """
        from ammd_opt.formats.objects.from_python import python_graph

        parts = python_graph(
            graph,
            labels,
            weight=None if weight is None else str(weight),
            similarity=similarity,
            all_nodes=bool(all_nodes),
            undirected=bool(undirected),
            weight_offset=weight_offset,
            repeated=repeated,
            missing=missing,
        )
        network = assemble(parts, "the graph")
        return cast(Space, open_space(network, {"sites": sites, "missing": missing}))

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
    remarks = dict.fromkeys(one for one in parts.notices if not isinstance(one, Assumption))
    assumed = dict.fromkeys(str(one) for one in parts.notices if isinstance(one, Assumption))
    stated = parts.unit is None or "great-circle km" in parts.description
    measured = parts.description if stated else f"{parts.description}, in {parts.unit}"
    origin |= {"axes": parts.axes, "key": parts.key, "top": parts.top, "verbatim": parts.verbatim}
    read_as = "; ".join([measured, *(one for one in remarks if isinstance(one, Guess))])
    return Space(
        parts.distances,
        parts.labels,
        tuple(one for one in remarks if not isinstance(one, Guess)),
        parts.columns,
        parts.positions,
        parts.geographic,
        space.Origin(name, description=read_as, assumed=tuple(assumed), **origin),
        parts.unit,
        parts.crs,
        parts.rows,
        parts.input_rows,
        parts.dialect,
        parts.recompute,
        parts.unprojected,
        parts.unscaled,
    )


def is_path(source: object) -> bool:
    return isinstance(source, str | os.PathLike)


def open_space(
    source: Any,
    keywords: Mapping[str, Any] | None = None,
    release: Release = CURRENT,
    fitted: bool = True,
) -> space.Space:
    """A file or an object, read with these keywords of `read`. The others are as in `Options`."""
    keywords = dict(keywords or {})
    sites, table, key = (keywords.pop(name, None) for name in ("sites", "metadata", "metadata_key"))
    with named_errors(os.fsdecode(source)) if is_path(source) else nullcontext():
        options = Options(keywords, release, fitted)
    if table is None:
        if key is not None:
            raise InputError("--metadata-key names a column of --metadata. Give that table too.")
        return _opened(source, sites, options, fitted)
    metadata = copy(table) if isinstance(table, Metadata) else Metadata(table, key)
    options.roster = metadata
    return metadata.join(_opened(source, sites, options, fitted), options)


def _opened(source: Any, sites: Any, options: Options, fitted: bool) -> space.Space:
    if sites is not None:
        of_graph, of_table = split_keywords(options.given)
        if isinstance(sites, space.Space):
            del of_table["format"]
        network, table = (
            open_space(source, of_graph, options.release),
            open_space(sites, of_table, options.release, False),
        )
        placed = at_sites(network, table)
        return replace(placed, origin=replace(placed.origin, options=options.given))
    if is_path(source):
        return _read_file(os.fsdecode(source), options)
    if not isinstance(source, space.Space):
        return _from_python(source, options, fitted)
    for name in sorted(options.given.keys() - _ANY_INPUT):
        raise InputError(f"{name} says how to read an input, but this is a Space. Leave it out.")
    source.distances.check_unchanged()
    return source


def _read_file(name: str, options: Options) -> Space:
    started = time.perf_counter()
    if "\0" in name:
        raise InputError("the path holds a null character. Give the name of a file.")
    with named_errors(name):
        form, parts = read_source(Source(name), options)
        parts.notices += options.unused_notices(parts.description)
    seconds = time.perf_counter() - started
    options.infer(format=form)
    reading = {"options": options.given, "inferred": options.inferred}
    return assemble(parts, name, format=form, seconds=seconds, **reading)


def _from_python(source: Any, options: Options, fitted: bool) -> Space:
    """A graph as a graph, what can only be points as points, and else a matrix."""
    from ammd_opt.formats.objects.from_python import python_graph, python_parts

    reading = options.given
    if not is_networkx(source):
        return assemble(*python_parts(source, options, fitted), options=reading)
    own = {
        name: reading[name] for name in ("weight", "similarity", *GRAPH_OPTIONS) if name in reading
    }
    for name in sorted(reading.keys() - own.keys() - _ANY_INPUT):
        raise InputError(f"{name} does not apply to a networkx graph. Leave it out.")
    parts = python_graph(source, None, **own, max_similarity=options.max_similarity)
    return assemble(parts, "the graph", options=reading)
