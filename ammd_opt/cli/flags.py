"""The arguments and flags that several commands share."""

from dataclasses import asdict, dataclass
from typing import Annotated, Any, Literal

from typer import Argument, Option

from ammd_opt.core.errors import InputError

# Spelled out, because their homes load NumPy or Numba. A test keeps them in step.
Engine = Literal["auto", "search", "sat", "mip"]
Method = Literal["tabu", "bac", "bcr", "bcf", "greedy", "antichain", "random"]
AnyMethod = Literal["exact", Method]
ThinMethod = Literal["exact", "best-first"]
StartMethod = Literal["greedy", "bac", "bcr", "bcf", "antichain", "none"]
Kind = Literal["complete", "scale-free", "points", "one-way-city", "greedy-trap", "records"]


def as_columns(prefer: list[str] | None) -> list[str] | None:
    """The entries of --prefer, so spelled that a column named 2024 is not taken for a value."""
    return prefer and [x if x.lower().endswith((":low", ":high")) else f"{x}:high" for x in prefer]


def flag(name: str, metavar: str | None, text: str, *other_names: str) -> Any:
    """Typer would take a metavar for the flag's name unless the name is given."""
    return Option(*other_names, name, metavar=metavar, help=text, show_default=False)


Input = Annotated[
    str,
    Argument(metavar="INPUT", help="A matrix, a table of points or a graph; - for standard input."),
]
K = Annotated[int, flag("-k", "K", "How many points to pick.")]
EngineFlag = Annotated[
    Engine | None,
    flag("--engine", "NAME", "auto (default), or one of search, sat and mip alone."),
]
StartFlag = Annotated[
    StartMethod | None,
    flag("--start", "METHOD", "Begin with greedy, bac, bcr, bcf, antichain or none."),
]
StartOrFile = Annotated[
    str | None,
    flag(
        "--start",
        "METHOD|FILE",
        "Begin with greedy, bac, bcr, bcf, antichain or none, or with the points of a file.",
    ),
]
StartFile = Annotated[
    str | None, flag("--start", "FILE", "Begin with these points, such as an earlier run's -o.")
]
Textbook = Annotated[
    bool,
    flag("--textbook", None, "Only the start and a plain bisection, by sat unless --engine says."),
]
Json = Annotated[bool, flag("--json", None, "Print one JSON document.")]
Quiet = Annotated[bool, flag("--quiet", None, "Show no progress and no notices.")]
Html = Annotated[str | None, flag("--html", "FILE", "Write a page that works offline.")]
Seed = Annotated[int, flag("--seed", "N", "Seed of all random choices (default 0).")]
Certificate = Annotated[
    str | None, flag("--certificate", "FILE", "Write a proof for `verify`; .gz compresses it.")
]
Prefer = Annotated[
    list[str] | None,
    flag(
        "--prefer",
        "COLUMN",
        "Among equally good sets, favour high values; COLUMN:low for low. Repeat it to break ties.",
    ),
]
Each = Annotated[
    str | None, flag("--each", "COLUMN", "Thin every group by itself, such as each species.")
]
Maximize = Annotated[
    str | None, flag("--maximize", "COLUMN", "Seek the highest total of these scores.")
]
Minimize = Annotated[
    str | None, flag("--minimize", "COLUMN", "Seek the lowest total of these scores.")
]
Assign = Annotated[
    str | None, flag("--assign", "FILE", "Write every row with its nearest pick, and the distance.")
]
Sites = Annotated[
    str | None, flag("--sites", "FILE", "Graph: the points are these places, each at a node.")
]
Metadata = Annotated[
    str | None, flag("--metadata", "FILE", "A table with more columns, and one row for each point.")
]
MetadataKey = Annotated[
    str | None, flag("--metadata-key", "COLUMN", "The column of --metadata with the labels.")
]
ExistingFrom = Annotated[
    str | None, flag("--existing-from", "FILE", "Points that are already there, in another file.")
]
Scheduler = Annotated[str | None, flag("--scheduler", "ADDRESS", "Run on this Dask cluster.")]
_Many = list[str] | None


@dataclass(frozen=True)
class Limits:
    time_limit: Annotated[
        float | None, flag("--time-limit", "SECONDS", "Stop then, with the best set and bound.")
    ] = None
    threads: Annotated[int | None, flag("--threads", "N", "Cores to use (default: all).")] = None
    seed: Seed = 0


@dataclass(frozen=True)
class Outputs:
    json: Json = False
    quiet: Quiet = False
    output: Annotated[
        str | None,
        flag(
            "--output",
            "FILE",
            "Write the answer as .csv, .json, .txt or .id; points also as .tsv, .geojson, "
            ".parquet, .gpkg, .fps, .smi or .sdf.",
            "-o",
        ),
    ] = None
    plot: Annotated[str | None, flag("--plot", "FILE", "Draw it as .png, .svg or .pdf.")] = None


MaxSimilarity = Annotated[
    str | None,
    flag("--max-similarity", "S", "In place of --spacing: the highest similarity that may stay."),
]


@dataclass(frozen=True)
class RuleFlags:
    own_spacing: Annotated[
        str | None, flag("--own-spacing", "COLUMN[:UNIT]", "The room that each point asks for.")
    ] = None
    or_apart: Annotated[
        _Many,
        flag("--or-apart", "COLUMNS=T", "A close pair may stay if so far apart, as in day=30d."),
    ] = None
    and_apart: Annotated[
        _Many, flag("--and-apart", "COLUMNS=T", "Every pair must also be so far apart in these.")
    ] = None


@dataclass(frozen=True)
class ConditionFlags:
    include: Annotated[
        _Many, flag("--include", "LABEL", "Must be among the picks. Repeat it, or give @FILE.")
    ] = None
    existing: Annotated[
        _Many, flag("--existing", "LABEL", "Already there: keep away from it. Repeat, or @FILE.")
    ] = None
    existing_from: ExistingFrom = None
    exclude: Annotated[_Many, flag("--exclude", "LABEL", "Never picked. Repeat, or @FILE.")] = None
    candidates: Annotated[
        _Many, flag("--candidates", "LABEL", "Only these may be picked. Repeat, or @FILE.")
    ] = None
    group: Annotated[str | None, flag("--group", "COLUMN", "The column with the groups.")] = None
    groups: Annotated[str | None, flag("--groups", "FILE", "A table of label and group.")] = None
    quota: Annotated[
        _Many,
        flag("--quota", "NAME=MIN:MAX", "Picks from a group; * for all others. Repeat, or @FILE."),
    ] = None

    def files(self) -> list[str | None]:
        entries = [entry for name in _LISTS for entry in getattr(self, name) or ()]
        return [
            self.groups,
            self.existing_from,
            *(entry[1:] for entry in entries if _names_file(entry)),
        ]

    def keywords(self) -> dict[str, Any]:
        """For `resolve_conditions`, with each @FILE read."""
        given = {name: value for name, value in asdict(self).items() if value is not None}
        return given | {name: _expanded(name, given[name]) for name in _LISTS if name in given}


_LISTS = ("include", "existing", "exclude", "candidates", "quota")


def _names_file(entry: str) -> bool:
    """A label that begins with @ is written with two."""
    return entry.startswith("@") and not entry.startswith("@@")


def _expanded(name: str, entries: list[str]) -> list[object]:
    from ammd_opt.formats.labels import LabelFile

    if "@" in entries:
        raise InputError("@ names no file. Write @FILE, or @@ for a label that begins with @.")
    expanded: list[object] = []
    for entry in entries:
        if not _names_file(entry):
            expanded.append(entry.removeprefix("@"))
        else:
            file = LabelFile(entry[1:])
            expanded += file.labels if name == "quota" else [file]
    return expanded


@dataclass(frozen=True)
class Reading:
    """One flag for each keyword of `read`, which checks the values."""

    format: Annotated[
        str | None,
        flag(
            "--format",
            "NAME",
            "tsplib, matrix, points, edges, gml, graphml, tntp, pmed, mdplib, json, npy, "
            "fps, parquet, gpkg, shapefile, dimacs, mtx, newick, gpx, kml, smiles or sdf "
            "(default: told from the content).",
        ),
    ] = None
    closure: Annotated[bool, flag("--closure", None, "Take shortest paths over a matrix.")] = False
    similarity: Annotated[
        str | None,
        flag(
            "--similarity",
            "TOP|no",
            "The numbers are similarities, and the distance is TOP minus each; or no.",
        ),
    ] = None
    missing: Annotated[
        str | None,
        flag(
            "--missing",
            "RULE",
            "inf: an empty distance is infinitely far. skip: leave out points with no place. "
            "pairwise: measure each pair on the columns that both have.",
        ),
    ] = None
    metric: Annotated[
        str | None,
        flag(
            "--metric",
            "NAME",
            "euclidean, manhattan, chebyshev, cosine, correlation, mahalanobis, "
            "haversine, hamming, tanimoto, which is jaccard, or gower for numbers and classes.",
        ),
    ] = None
    scale: Annotated[
        bool, flag("--scale", None, "Give each coordinate mean 0 and deviation 1 first.")
    ] = False
    columns: Annotated[
        str | None, flag("--columns", "A,B", "The columns with the coordinates; A:B is a range.")
    ] = None
    ignore: Annotated[
        _Many, flag("--ignore", "COLUMN", "Leave this column out, or A:B. Repeat it.")
    ] = None
    transpose: Annotated[bool, flag("--transpose", None, "The points are the table's columns.")] = (
        False
    )
    fingerprint: Annotated[
        str | None,
        flag("--fingerprint", "NAME", "Molecules: morgan2 (default), morgan3, rdkit or maccs."),
    ] = None
    label: Annotated[str | None, flag("--label", "COLUMN", "The column with the labels.")] = None
    metadata: Metadata = None
    metadata_key: MetadataKey = None
    sites: Sites = None
    all_nodes: Annotated[
        bool, flag("--all-nodes", None, "Graph: keep nodes outside the largest component.")
    ] = False
    undirected: Annotated[bool, flag("--undirected", None, "Graph: arcs run both ways.")] = False
    weight: Annotated[
        str | None, flag("--weight", "COLUMN", "Graph or pairs: the lengths; none for 1.")
    ] = None
    pair: Annotated[
        str | None, flag("--pair", "A,B", "Pairs: the columns of the two points; A+B joins two.")
    ] = None
    weight_offset: Annotated[
        float | None, flag("--weight-offset", "X", "Graph: add this to every length.")
    ] = None
    repeated: Annotated[
        str | None,
        flag(
            "--repeated",
            "RULE",
            "min (default), last or sum of repeated arcs; best for alignments.",
        ),
    ] = None
    header: Annotated[
        str | None, flag("--header", "yes|no", "Whether the first row names the columns.")
    ] = None
    delimiter: Annotated[
        str | None,
        flag("--delimiter", "NAME", "comma, semicolon, tab, space or a character."),
    ] = None
    decimal: Annotated[str | None, flag("--decimal", "point|comma", "The decimal mark.")] = None
    encoding: Annotated[str | None, flag("--encoding", "NAME", "Of the text, such as cp1250.")] = (
        None
    )
    sheet: Annotated[str | None, flag("--sheet", "NAME", "Workbook: the sheet to read.")] = None
    layer: Annotated[str | None, flag("--layer", "NAME", "GeoPackage: the layer to read.")] = None

    def keywords(self) -> dict[str, Any]:
        """Only the flags that were given, so that the defaults have one home."""
        ignored = [name for entry in self.ignore or () for name in entry.split(",")]
        flags = (asdict(self) | {"ignore": ignored or None}).items()
        return {name: value for name, value in flags if value is not None and value is not False}
