"""What all kinds of cell share."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ammd_opt.core.arrays import Flags, Floats, Ints
from ammd_opt.core.budget import Budget


class Pool(NamedTuple):
    """Some points, of which `need` are to be picked far from the `fixed` ones too.

    For all n points there are the most that a set with each can score, and the quota group.
    """

    points: Ints
    need: int
    fixed: Ints
    ceiling: Floats
    group_of: Ints
    outside: bool = False  # whether points that are not in the space lower the ceilings too


class Cells(ABC):
    """A partition of some candidates, with an upper bound on dmin between any two cells' members.

    A cell is a stretch of `order`. A split only shuffles its own stretch, so an old pair of start
    and end goes on naming the same points. No cell mixes quota groups.
    """

    def __init__(self, pool: Pool, capacity: int, budget: Budget) -> None:
        self.budget = budget
        points, group_of = pool.points, pool.group_of[pool.points]
        self.order = points[np.argsort(group_of, kind="stable")]
        sizes = np.bincount(group_of)
        sizes = sizes[sizes > 0]
        self.capacity = capacity + len(sizes)
        self.count = 0
        self.clock = 0
        self.starts, self.ends = np.zeros((2, self.capacity), np.int64)
        self.changed_at = np.zeros(self.capacity, np.int64)
        self.centres = np.zeros(self.capacity, np.int64)
        # No set that holds the point, or a member of the cell, scores more.
        self._point_ceilings = pool.ceiling.copy()
        self.ceilings = np.zeros(self.capacity)
        # A bound on dmin between two members of the cell, and -inf for a single point.
        self.widths = np.zeros(self.capacity)
        self._group_sizes = sizes
        self._centre_of: dict[tuple[int, int], int] = {}

    def start(self) -> None:
        """Make one cell of each group, unless that is done."""
        ends = np.cumsum(self._group_sizes)
        for start, end in zip(
            (ends - self._group_sizes)[self.count :], ends[self.count :], strict=True
        ):
            self._define(self.count, int(start), int(end))

    def unsplit(self) -> "Cells | None":
        """A second partition of the same points, if that is cheap."""
        return None

    def are_of_use(self, threshold: float) -> bool:
        """False if most points would need a cell of their own."""
        return True

    @abstractmethod
    def bounds(self, cells: Ints) -> Floats:
        """For each of these cells, its bound towards every cell."""

    @abstractmethod
    def _measure(self, cell: int, points: Ints) -> None:
        """Set the centre, the width and whatever `bounds` needs, for a new cell."""

    @abstractmethod
    def _far_side(self, cell: int, points: Ints) -> Flags:
        """Flags for the members that move to the new cell."""

    def describe(self, start: int, end: int) -> list[int]:
        """The members of a cell, past or present, with its centre first."""
        centre, points = self._centre_of[start, end], self.order[start:end]
        return [centre, *np.sort(points[points != centre]).tolist()]

    def cap(self, start: int, end: int, ceiling: float) -> None:
        """Note that no set with a member of this cell, past or present, scores more."""
        points = self.order[start:end]
        self._point_ceilings[points] = np.minimum(self._point_ceilings[points], ceiling)
        within = np.flatnonzero((self.starts >= start) & (self.ends <= end))
        self.ceilings[within] = np.minimum(self.ceilings[within], ceiling)

    def split(self, cell: int) -> bool:
        """Cut the cell in two. False if it is a single point or there is no room."""
        start, end = int(self.starts[cell]), int(self.ends[cell])
        if end - start < 2 or self.count == self.capacity:
            return False
        self.budget.check()
        points = self.order[start:end]
        moving = self._far_side(cell, points)
        moved = int(np.count_nonzero(moving))
        if moved in (0, len(points)):
            # The members lie in one place, so any cut is as good as another.
            moved = len(points) // 2
        else:
            self.order[start:end] = np.concatenate([points[~moving], points[moving]])
        self._define(cell, start, end - moved)
        self._define(self.count, end - moved, end)
        return True

    def _define(self, cell: int, start: int, end: int) -> None:
        self.count = max(self.count, cell + 1)
        self.clock += 1
        self.starts[cell], self.ends[cell], self.changed_at[cell] = start, end, self.clock
        points = self.order[start:end]
        self.ceilings[cell] = self._point_ceilings[points].max()
        self._measure(cell, points)
        self._centre_of[start, end] = int(self.centres[cell])
        if len(points) == 1:
            self.widths[cell] = -np.inf
