"""Whether k points fit at one threshold, as a question about independent sets."""

from typing import NamedTuple

import numpy as np

from ammd_opt.bitsets.sparse import Lists, flags_at, lists_of, rows_of
from ammd_opt.conflicts.instance import ConflictInstance, vertices_of
from ammd_opt.core.arrays import Ints
from ammd_opt.mis.bounds.cliques.relaxation import WarmStart
from ammd_opt.mis.driver import Driver
from ammd_opt.mis.question import Answer
from ammd_opt.mis.setting import Setting
from ammd_opt.problem.incumbent import Incumbent
from ammd_opt.spaces.index.neighbours import Conflicts

SEARCHES = ("mip", "sat", "search", "branching")
_METHODS = (*SEARCHES, "windows", "cliques")  # the heaviest gets the credit


class Carried(NamedTuple):
    """A relaxation to start from at another threshold, with the point of each of its vertices."""

    points: Ints
    start: WarmStart


class Decision(Driver):
    """Every threshold above `below` and up to `threshold` asks this same question."""

    def __init__(
        self,
        incumbent: Incumbent,
        threshold: float,
        conflicts: Conflicts,
        setting: Setting,
        carried: Carried | None,
    ) -> None:
        problem = incumbent.problem
        self._need, self.threshold = problem.need, threshold
        self.below = below = problem.cap_below(threshold, conflicts.longest)
        vertex_of, points = vertices_of(conflicts, problem.space.n), conflicts.points
        allowed = problem.candidates[problem.ceiling[problem.candidates] >= threshold]
        usable = flags_at(vertex_of[allowed], len(points))
        start = np.unique(vertex_of[incumbent.picks])
        quotas = problem.quotas.of(points) if problem.quotas.binding else None
        self.instance = instance = ConflictInstance(
            conflicts, usable, start[start >= 0], setting, quotas, self._need
        )
        super().__init__(
            instance.parts,
            setting.parameters,
            instance.settled,
            problem.need,
            # Another search may answer it first.
            wanted=lambda: incumbent.base < threshold and below < incumbent.upper,
        )
        if carried is not None and self.largest is not None:
            self.largest.warm_start = self._start_from(carried, vertex_of)

    @property
    def _vertices(self) -> Ints:
        """Those of the largest part."""
        return self.instance.vertices[self.parts.index(self.largest)]

    def _start_from(self, carried: Carried, vertex_of: Ints) -> WarmStart:
        vertices, old = self._vertices, carried.start
        numbers = np.full(len(self.instance.points) + 1, -1)
        numbers[vertices] = np.arange(len(vertices))
        numbers = numbers[vertex_of[carried.points]]
        starts, members = lists_of(old.cover.rows)
        cover = old.cover._replace(rows=rows_of(Lists(starts, numbers[members])))
        solution = np.bincount(numbers + 1, old.solution, len(vertices) + 1)[1:].clip(0, 1)
        return WarmStart(solution.astype("f4"), cover, False)

    def carried(self) -> Carried | None:
        start = self.largest and self.largest.warm_start
        return Carried(self.instance.points[self._vertices], start) if start else None

    def answer(self) -> Answer:
        """A "yes" among cells says nothing of the points."""
        instance = self.instance
        self.rest()
        if instance.upper < self._need:
            by = next((name for name in _METHODS if name in instance.methods), "reductions")
            return Answer("no", by, refutation=instance.refutation)
        if instance.lower >= self._need and instance.cells is None:
            return Answer("yes", "tabu", np.sort(instance.picked_points()[: self._need]))
        return Answer("unknown", reason=self.failure)
