"""Labelled points with their distances."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ammd_opt.core.arrays import Floats, Ints
from ammd_opt.spaces.distances import Distances
from ammd_opt.spaces.parts import Dialect, Parts, Verbatim


class Joined(NamedTuple):
    """What `--metadata` has added to a space."""

    paths: tuple[str, ...] = ()  # of the tables that are files
    key: str | None = None  # the column that holds the labels, or None for a match by position
    columns: tuple[str, ...] = ()  # under their names in the space
    gave_points: bool = False  # whether its rows are the points, as for a list of pairs


@dataclass(frozen=True)
class Origin:
    """Where a space came from."""

    name: str = "array"  # the path as the user gave it
    format: str = "python"
    description: str = ""  # `read_as`: one sentence on what is measured
    options: Mapping[str, Any] = field(default_factory=dict)  # `read`'s keywords, fit for JSON
    inferred: Mapping[str, Any] = field(default_factory=dict)  # those that a file's reader chose
    seconds: float = 0.0
    axes: Sequence[str] = ()  # see `Parts`, as for the next three
    key: str | None = None
    top: float | None = None
    verbatim: Verbatim | None = None
    assumed: tuple[str, ...] = ()  # the guesses in `description` that have no evidence
    metadata: Joined | None = None

    @property
    def joined_columns(self) -> tuple[str, ...]:
        """The names of the space's columns that the input itself does not have."""
        return () if self.metadata is None else self.metadata.columns


@dataclass(frozen=True, eq=False)
class Space:
    """What the solver takes. The public subclass in `formats/space.py` adds the constructors."""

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
    input_rows: int | None = None  # how many there were then
    dialect: Dialect | None = None  # only where `columns` are the whole of a file's table
    recompute: Callable[[], Parts] | None = None  # see `Parts`
    unprojected: bool = False
    unscaled: np.ndarray | None = None
    network: "Space | None" = None  # the graph that the points are sites on

    @property
    def n(self) -> int:
        return self.distances.n

    def __repr__(self) -> str:
        return f"<Space {self.origin.name!r}: {self.origin.description or f'{self.n:,} points'}>"
