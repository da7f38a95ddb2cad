"""What a builder hands to `Space`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ammd_opt.core.arrays import Floats, Ints
from ammd_opt.spaces.distances import Distances

DEGREE_DECIMALS = 12  # that are kept of the degrees which PROJ computes


class Dialect(NamedTuple):
    """How a table with one row a point was typed."""

    header: Sequence[str] | None  # a name for each of the space's columns, which may be empty
    delimiter: str


class Guess(str):
    """A notice of how the input was taken. It ends up as a clause of the sentence `read_as`."""


class Assumption(str):
    """A guess that has no evidence and could change the answer, with the flag for the other way.

    It travels among the notices, and ends up in the answer's `assumed`.
    """


def noted_and_assumed(notice: str) -> list[str]:
    """An assumption that earlier releases gave as a notice, where programs may look for it."""
    return [notice, Assumption(notice)]


class Verbatim(NamedTuple):
    """Each point's record as the input has it, for a format that is no table."""

    suffix: str  # of a file of such records
    head: str  # what stands before the first
    records: Sequence[str]


@dataclass
class Parts:
    """The fields of a space. A reader may add to them before the space is made."""

    distances: Distances
    labels: Sequence[str]
    description: str
    notices: list[str] = field(default_factory=list)
    columns: Mapping[str, Sequence[str]] = field(default_factory=dict)
    positions: Floats | None = None
    geographic: bool = False
    unit: str | None = None
    crs: str | None = None
    rows: Ints | None = None
    input_rows: int | None = None
    dialect: Dialect | None = None
    # Where the distances rest on rounded sums, as after --scale: how to compute them again.
    recompute: "Callable[[], Parts] | None" = None
    unprojected: bool = False  # whether PROJ computed the degrees
    unscaled: np.ndarray | None = None  # the coordinates before --scale, if that was given
    axes: Sequence[str] = ()  # the names of the columns that are measured
    key: str | None = None  # the name of the column that is a GeoPackage's primary key
    top: float | None = None  # if each distance is this number minus a similarity of the input
    verbatim: Verbatim | None = None  # for all rows of the input, even those left out
