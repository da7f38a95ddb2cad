"""Labelled points with their distances."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ammd_opt.arrays import Floats
from ammd_opt.spaces.distances import Distances
from ammd_opt.spaces.matrix import MatrixDistances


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

    @property
    def n(self) -> int:
        return self.distances.n

    @classmethod
    def from_matrix(cls, matrix: Any) -> "Space":
        import numpy as np

        values = np.array(matrix, dtype=np.float64)
        return cls(MatrixDistances(values), [str(point) for point in range(len(values))])


def as_space(source: Any) -> Space:
    """A space as it is; an array or DataFrame as a matrix; a networkx graph as a graph."""
    return source if isinstance(source, Space) else Space.from_matrix(source)
