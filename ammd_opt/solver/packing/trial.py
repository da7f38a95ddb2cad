"""Whether k points fit at one threshold, asked of the sparse core."""

from typing import NamedTuple

import numpy as np

from ammd_opt.bitsets.sparse import Lists, flags_at, lists_of, rows_of
from ammd_opt.core.arrays import Ints
from ammd_opt.core.turns import SECOND, Job
from ammd_opt.problem.incumbent import Incumbent
from ammd_opt.problem.problem import Problem
from ammd_opt.solver.conflicts.neighbours.source import Conflicts
from ammd_opt.solver.engines.cliques.relaxation import WarmStart
from ammd_opt.solver.engines.interface import Setting
from ammd_opt.solver.packing.packing import Packing, vertices_of
from ammd_opt.solver.question import Answer

_METHODS = ("mip", "sat", "search", "branching", "cliques")  # the heaviest gets the credit
_FIRST_PATIENCE = SECOND / 10
_SEARCH_PER_POINT = 50_000


class Carried(NamedTuple):
    """A relaxation to start from at another threshold, with the point of each of its vertices."""

    points: Ints
    start: WarmStart


class Trial:
    """Every threshold above `below` and up to `threshold` asks this same question.

    `bound` is the most picks so far, with the largest part's fraction, and `estimate` is what the
    clique bound may come to in the end. A higher level has more patience.
    """

    def __init__(
        self,
        problem: Problem,
        incumbent: Incumbent,
        threshold: float,
        conflicts: Conflicts,
        setting: Setting,
        carried: Carried | None,
    ) -> None:
        self._need, self._incumbent, self.threshold = problem.need, incumbent, threshold
        self.below = problem.cap_below(threshold, conflicts.longest)
        vertex_of, points = vertices_of(conflicts, problem.space.n), conflicts.points
        allowed = problem.candidates[problem.ceiling[problem.candidates] >= threshold]
        usable = flags_at(vertex_of[allowed], len(points))
        start = np.unique(vertex_of[incumbent.picks])
        quotas = problem.quotas.of(points) if problem.quotas.binding else None
        self.packing = Packing(conflicts, usable, start[start >= 0], setting, quotas, problem.need)
        self.bound = self.estimate = float(self.packing.upper)
        sizes = [part.n for part in self.packing.parts]
        self._largest = int(np.argmax(sizes)) if sizes else None
        if carried is not None and self._largest is not None:
            self._start_from(carried, vertex_of, self._largest)

    def _start_from(self, carried: Carried, vertex_of: Ints, part: int) -> None:
        vertices, old = self.packing.vertices[part], carried.start
        numbers = np.full(len(self.packing.points) + 1, -1)
        numbers[vertices] = np.arange(len(vertices))
        numbers = numbers[vertex_of[carried.points]]
        starts, members = lists_of(old.cover.rows)
        cover = old.cover._replace(rows=rows_of(Lists(starts, numbers[members])))
        fractions = np.bincount(numbers + 1, old.fractions, len(vertices) + 1)[1:].clip(0, 1)
        self.packing.parts[part].warm_start = WarmStart(fractions.astype("f4"), cover, False)

    def carried(self) -> Carried | None:
        if self._largest is None or not (start := self.packing.parts[self._largest].warm_start):
            return None
        return Carried(self.packing.points[self.packing.vertices[self._largest]], start)

    @property
    def is_open(self) -> bool:
        packing = self.packing
        return (
            packing.lower < self._need <= packing.upper and self._incumbent.lower < self.threshold
        )

    def relax(self, level: int, rounds: float = np.inf) -> Job:
        """Go on while the clique bound closes in on the need."""
        packing, need, parts = self.packing, self._need, self.packing.parts
        while parts and self._largest is not None and packing.lower < need and rounds > 0:
            before, largest, rounds = self.bound, packing.parts[self._largest], rounds - 1
            for part in parts:
                yield from part.tighten()
            self.bound = packing.upper + largest.history[-1] % 1
            self.estimate = self.bound - largest.duality_gap / 2
            # At first it goes on past the need, to tell how much lower to ask next.
            if self.bound < need and (level or before - self.bound < 0.1 * (need - self.bound)):
                return
            excess = max(self.estimate - need, 0.02) / (3 * (1 + level) * len(parts))
            parts = [p for p in parts if p.lower < p.upper and p.recent_gain() > excess]

    def close(self, level: int) -> Job:
        """Settle components, the smallest first, until their sums decide the question."""
        packing, work = self.packing, _FIRST_PATIENCE * 3 ** min(level - 1, 100)
        for part in packing.parts:
            if self.is_open:
                yield from part.search(min(work / 4, _SEARCH_PER_POINT * part.n * level))
        for _, number, index in sorted(
            (size, number, index)
            for number, part in enumerate(packing.parts)
            for index, size in enumerate(np.diff(part.starts).tolist())
        ):
            part = packing.parts[number]
            while (count := int(part.best[1][index])) < (most := part.bounds[index].most):
                if not self.is_open:
                    return
                target = max(count + 1, most - (packing.upper - self._need))
                if not (yield from part.close(index, target, work, level)):
                    break

    def answer(self) -> Answer:
        """A "yes" among cells says nothing of the points."""
        packing = self.packing
        for part in packing.parts:
            part.rest()
        if packing.upper < self._need:
            names = {bound.by for part in packing.parts for bound in part.bounds}
            by = next((name for name in _METHODS if name in names), "reductions")
            return Answer("no", by, refutation=packing.refutation)
        if packing.lower >= self._need and packing.cells is None:
            return Answer("yes", "tabu", np.sort(packing.picks()[: self._need]))
        return Answer(
            "unknown", reason=next(filter(None, (p.failure for p in packing.parts)), None)
        )
