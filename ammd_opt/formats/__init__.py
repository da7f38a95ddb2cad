"""Reading files. One module a format; `text` is the one place that decodes."""

from collections.abc import Sequence
from typing import Any, cast

from ammd_opt.core.errors import InputError
from ammd_opt.core.files import PathLike
from ammd_opt.formats.options import FORMATS
from ammd_opt.formats.space import Space, is_path, open_space

__all__ = ["FORMATS", "read"]


def read(
    path: PathLike,
    *,
    format: str | None = None,
    closure: bool = False,
    metric: str | None = None,
    columns: Sequence[str] | str | None = None,
    label: str | None = None,
    all_nodes: bool = False,
    undirected: bool = False,
    weight: str | None = None,
    weight_offset: float = 0,
    repeated: str | None = None,
    missing: str | None = None,
    group: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: bool | str | None = None,
    sheet: str | int | None = None,
    ignore: Sequence[str] | str | None = None,
    similarity: float | str | None = None,
    max_similarity: float | None = None,
    scale: bool = False,
    layer: str | int | None = None,
    fingerprint: str | None = None,
    sites: Any = None,
    pair: Sequence[str] | str | None = None,
    transpose: bool = False,
    metadata: Any = None,
    metadata_key: str | None = None,
) -> Space:
    """Read a matrix, points or a graph. The space's `repr` says how, and `notices` what is amiss.

    Parameters
    ----------
    path
        A file, which may be packed by gzip, bzip2, xz or zip, or "-" for standard input.
    format
        One of `FORMATS`. By default it is told from the content.
    closure
        Take shortest paths over the entries of a matrix.
    metric
        For points: "euclidean", "manhattan", "chebyshev", "cosine", "haversine", "hamming",
        "jaccard" (or "tanimoto"), "mahalanobis", "correlation", or "gower" for numbers and classes
        together. By default "haversine" for latitude and longitude, "jaccard" for fingerprints,
        else "euclidean".
    columns
        The coordinates, as a list or as "A,B". "A:B" is a range of them. Columns without a header
        count from 1.
    label
        The column or node attribute that names the points.
    all_nodes
        Keep the nodes outside the largest strongly connected component.
    undirected
        Let every edge run both ways.
    weight
        The column or attribute with an edge's length, or "none" for 1. For a routing reply: which
        table to read.
    weight_offset
        Added to every edge's length.
    repeated
        Which of several edges between two nodes counts: "min", "last" or "sum". For alignments
        the default is "best", the one with the highest bit score.
    missing
        "inf" reads an empty distance as infinitely far, "skip" leaves out the points that have no
        place, and "skip,inf" does both. "pairwise" measures each pair on the coordinates that both
        points have. By default each is an error.
    group
        The column that holds groups, so that it is taken neither as a coordinate nor as a label.
    encoding
        The text's encoding, such as "cp1250".
    delimiter
        "comma", "semicolon", "tab", "space" or the character itself.
    decimal
        "point" or "comma", or the character itself.
    header
        Whether the table's first row holds names: True or "yes", False or "no".
    sheet
        A workbook's sheet, by its name or its number from 1.
    ignore
        Further columns that are neither coordinates nor labels, such as those for `thin`'s `each`
        and `prefer`. A column that is named as a coordinate or an ID, such as "lat", stays one.
    similarity
        The numbers are similarities, and each distance is this number minus one of them. "no"
        says that they are distances.
    max_similarity
        Read the input as `thin` does with this keyword: its numbers are similarities, and the
        pairs that a list leaves out are below this one.
    scale
        Give each coordinate mean 0 and standard deviation 1 first.
    layer
        A GeoPackage's layer, by its name or its number from 1.
    fingerprint
        For SMILES and SDF: "morgan2" (the default), "morgan3", "rdkit" or "maccs".
    sites
        For a graph whose nodes have places: a file or a table of sites. Its rows are the points,
        each at its nearest node. The keywords for tables then apply to it.
    pair
        The two columns that name a pair's points, as a list or as "A,B". "FID1+IID1,FID2+IID2"
        joins columns.
    transpose
        The points are the columns of the table. The other keywords apply to the turned table.
    metadata
        A table with one row for each point, whose columns join the input's: a file, a data frame
        or a mapping of columns. Its rows match by label, or by position if the input has no
        labels. For a list of pairs, its rows are the points.
    metadata_key
        The column of `metadata` that holds the labels. By default it is the one that fits.

    Raises
    ------
    InputError
        If the file cannot be read, or has two readings and no option chooses one.
    """
    keywords = {name: value for name, value in locals().items() if name != "path"}
    if not is_path(path):
        raise InputError(f"the path is a {type(path).__name__}. Give the name of a file.")
    return cast(Space, open_space(path, keywords))
