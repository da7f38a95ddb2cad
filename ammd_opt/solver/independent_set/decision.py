"""Whether k points fit at one threshold, as a question about independent sets."""

from typing import NamedTuple

import numpy as np

from ammd_opt.bitsets.sparse import Lists, flags_at, lists_of, rows_of
from ammd_opt.core.arrays import Ints
from ammd_opt.core.turns import Job
from ammd_opt.problem.incumbent import Incumbent
from ammd_opt.solver.engines.interface import Setting
from ammd_opt.solver.independent_set.cliques.relaxation import WarmStart
from ammd_opt.solver.independent_set.instance import Instance, vertices_of
from ammd_opt.solver.independent_set.parameters import Decision
from ammd_opt.solver.question import Answer
from ammd_opt.spaces.index.neighbours import Conflicts

SEARCHES = ("mip", "sat", "search", "branching")
_METHODS = (*SEARCHES, "windows", "cliques")  # the heaviest gets the credit


class Carried(NamedTuple):
    """A relaxation to start from at another threshold, with the point of each of its vertices."""

    points: Ints
    start: WarmStart


class DecisionProblem:
    """Every threshold above `below` and up to `threshold` asks this same question.

    `bound` is the most picks so far, with the largest part's fraction, and `estimate` is what the
    clique bound may come to in the end. A higher level may do more work.
    """

    def __init__(
        self,
        incumbent: Incumbent,
        threshold: float,
        conflicts: Conflicts,
        setting: Setting,
        carried: Carried | None,
    ) -> None:
        problem = incumbent.problem
        self._need, self._incumbent, self.threshold = problem.need, incumbent, threshold
        self.below = problem.cap_below(threshold, conflicts.longest)
        vertex_of, points = vertices_of(conflicts, problem.space.n), conflicts.points
        allowed = problem.candidates[problem.ceiling[problem.candidates] >= threshold]
        usable = flags_at(vertex_of[allowed], len(points))
        start = np.unique(vertex_of[incumbent.picks])
        quotas = problem.quotas.of(points) if problem.quotas.binding else None
        self.instance = Instance(conflicts, usable, start[start >= 0], setting, quotas, self._need)
        self.bound = self.estimate = float(self.instance.upper)
        sizes = [part.n for part in self.instance.parts]
        self._largest = int(np.argmax(sizes)) if sizes else None
        if carried is not None and self._largest is not None:
            self._start_from(carried, vertex_of, self._largest)

    def _start_from(self, carried: Carried, vertex_of: Ints, part: int) -> None:
        vertices, old = self.instance.vertices[part], carried.start
        numbers = np.full(len(self.instance.points) + 1, -1)
        numbers[vertices] = np.arange(len(vertices))
        numbers = numbers[vertex_of[carried.points]]
        starts, members = lists_of(old.cover.rows)
        cover = old.cover._replace(rows=rows_of(Lists(starts, numbers[members])))
        solution = np.bincount(numbers + 1, old.solution, len(vertices) + 1)[1:].clip(0, 1)
        self.instance.parts[part].warm_start = WarmStart(solution.astype("f4"), cover, False)

    def carried(self) -> Carried | None:
        if self._largest is None or not (start := self.instance.parts[self._largest].warm_start):
            return None
        return Carried(self.instance.points[self.instance.vertices[self._largest]], start)

    @property
    def _matters(self) -> bool:
        """Another search may have answered it by now."""
        return self._incumbent.lower < self.threshold and self.below < self._incumbent.upper

    @property
    def is_open(self) -> bool:
        instance = self.instance
        undecided = instance.lower < self._need <= instance.upper
        return undecided and self._matters

    def relax(self, level: int, rounds: float = np.inf, least_gain: float = 0.0) -> Job:
        """Go on while the clique bound closes in on the need, by so many picks of late at least."""
        instance, need, parts = self.instance, self._need, self.instance.parts
        while parts and self._largest is not None and instance.lower < need and rounds > 0:
            before, largest, rounds = self.bound, instance.parts[self._largest], rounds - 1
            for part in parts:
                yield from part.tighten()
            self.bound = instance.upper + largest.history[-1] % 1
            if not instance.divided and instance.upper >= need:
                self.bound = max(self.bound, largest.history[-1])
            self.estimate = self.bound - largest.duality_gap / 2
            # At first it goes on past the need, to tell how much lower to ask next.
            if self.bound < need and (level or before - self.bound < 0.1 * (need - self.bound)):
                return
            excess = max(self.estimate - need, Decision.least_excess) / 3 / (1 + level)
            excess = max(excess, least_gain) / len(parts)
            parts = [p for p in parts if p.lower < p.upper and p.recent_gain() > excess]

    def sharpen(self, level: int) -> Job:
        """The bound by windows. It goes on past the need, to tell how much lower to ask next."""
        instance = self.instance
        total = sum(part.n for part in instance.parts)
        for part in instance.parts:
            if self._matters:
                yield from part.sharpen(level, part.n / total)
        if self._largest is not None:
            bound = instance.upper + instance.parts[self._largest].fractional_upper % 1
            self.bound, self.estimate = min(self.bound, bound), min(self.estimate, bound)

    def search(self, level: int) -> Job:
        work = Decision.first_work * Decision.work_growth ** min(level - 1, 100) / 4
        for part in self.instance.parts:
            if self.is_open:
                yield from part.search(min(work, Decision.search_per_point * part.n * level))

    def close(self, level: int) -> Job:
        """Settle components, the smallest first, until their sums decide the question."""
        instance = self.instance
        work = Decision.first_work * Decision.work_growth ** min(level - 1, 100)
        for _, number, index in sorted(
            (size, number, index)
            for number, part in enumerate(instance.parts)
            for index, size in enumerate(np.diff(part.starts).tolist())
        ):
            part = instance.parts[number]
            while (count := int(part.best[1][index])) < (most := part.bounds[index].most):
                if not self.is_open:
                    return
                target = max(count + 1, most - (instance.upper - self._need))
                if not (yield from part.close(index, target, work, level)):
                    break

    def answer(self) -> Answer:
        """A "yes" among cells says nothing of the points."""
        instance = self.instance
        for part in instance.parts:
            part.rest()
        if instance.upper < self._need:
            by = next((name for name in _METHODS if name in instance.methods), "reductions")
            return Answer("no", by, refutation=instance.refutation)
        if instance.lower >= self._need and instance.cells is None:
            return Answer("yes", "tabu", np.sort(instance.picks()[: self._need]))
        failures = (part.failure for part in instance.parts if part.failure)
        return Answer("unknown", reason=next(failures, None))
