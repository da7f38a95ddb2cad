"""The user's conditions as plain data, with positions in place of labels."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ammd_opt.core.arrays import Floats, Ints
from ammd_opt.problem.nearest import Outside
from ammd_opt.spaces.space import Space

NO_GROUP = -1


class Preference(NamedTuple):
    """One value a point. Higher ones are favoured, and none is NaN."""

    values: Floats
    notices: tuple[str, ...] = ()


def _nothing() -> Ints:
    return np.empty(0, np.int64)


@dataclass(frozen=True, eq=False)
class Conditions:
    """Positions are ascending. `group_of` is None without quotas; else it indexes `quotas`."""

    include: Ints = field(default_factory=_nothing)
    existing: Ints = field(default_factory=_nothing)
    exclude: Ints = field(default_factory=_nothing)
    group_of: Ints | None = None
    quotas: Sequence[tuple[str, int, int | None]] = ()  # name, least, most
    notices: tuple[str, ...] = ()
    group_column: str | None = None  # the input's column that the groups came from
    candidates: Ints | None = None  # as the user named them; all others are in `exclude`
    outside: Outside | None = None

    def __bool__(self) -> bool:
        return self.has_existing or any(map(len, (self.include, self.exclude, self.quotas)))

    @property
    def has_existing(self) -> bool:
        return bool(len(self.existing)) or self.outside is not None

    def pair_labels(self, space: Space, distance: float, one: int, other: int) -> list[str]:
        """In the direction of the shorter distance. Outside points are numbered from n on."""
        if self.outside is None or max(one, other) < space.n:
            return [space.labels[end] for end in space.distances.shorter_way(one, other, distance)]
        return [
            self.label(space, end) for end in self.outside.joined.shorter_way(one, other, distance)
        ]

    def label(self, space: Space, point: int) -> str:
        if self.outside is None or point < space.n:
            return space.labels[point]
        return self.outside.space.labels[point - space.n]
