"""Lowering the bound on the score of k picks: refuting one threshold after another."""

import math
from collections.abc import Callable, Generator
from typing import NamedTuple

import numpy as np

from ammd_opt.bitsets.sparse import Lists, flags_at, lists_of, rows_of
from ammd_opt.core.budget import clock
from ammd_opt.core.turns import SECOND, Job
from ammd_opt.problem.incumbent import Incumbent
from ammd_opt.problem.problem import Estimate, Problem
from ammd_opt.solver.conflicts.neighbours.graphs import ROOM, ConflictGraphs
from ammd_opt.solver.engines.cliques.relaxation import WarmStart
from ammd_opt.solver.engines.interface import Setting
from ammd_opt.solver.packing.packing import Packing, vertices_of
from ammd_opt.solver.packing.secant import Secant

_METHODS = ("mip", "sat", "search", "branching", "cliques")  # the heaviest gets the credit
_ROUNDS_TO_TELL = 9
_FIRST_PATIENCE = SECOND / 10
# Thresholds that differ by less than this share of the gap are not worth telling apart.
_RESOLUTION = 0.02


class Step(NamedTuple):
    """A "no" lowers the bound to `bound`, by the packing's proof. A "yes" has found a set."""

    threshold: float
    answer: str
    by: str | None
    seconds: float
    bound: float = math.inf
    packing: Packing | None = None
    found: Estimate | None = None


class Descent:
    """The first level uses the clique bound alone. Later ones give the engines ever more work."""

    def __init__(
        self,
        problem: Problem,
        graphs: ConflictGraphs,
        incumbent: Incumbent,
        setting: Setting,
        answered: Callable[[Step], None],
    ) -> None:
        self._problem, self._graphs, self._incumbent = problem, graphs, incumbent
        self._setting, self._answered = setting, answered
        self._secant = Secant(problem.distances)
        self._last: tuple[np.ndarray, WarmStart] | None = None
        # The lowest question that stayed open, and the thresholds that ask it.
        self._open: tuple[float, float, Packing] | None = None
        self._easier_left = 2
        self._ceiling = math.inf  # from here on the graph does not fit
        self.obstacle: str | None = None

    def run(self, levels: float = math.inf) -> Job:
        level = 0
        while (
            self._incumbent.lower < self._incumbent.upper and level < levels and not self.obstacle
        ):
            yield from self._descend(level)
            if self._ceiling <= math.nextafter(self._incumbent.lower, math.inf):
                self.obstacle = "too many pairs of points are close to list them"
            level += 1

    def _descend(self, level: int) -> Job:
        """Look for the lowest threshold that this level can refute."""
        incumbent, need = self._incumbent, self._problem.need
        hard, guess = 0.0, incumbent.lower * (1 if level else 1.7 ** (1 / self._secant.slope))
        while incumbent.lower < incumbent.upper and not self.obstacle:
            lower, upper = incumbent.lower, min(incumbent.upper, math.nextafter(self._ceiling, 0))
            floor = max(hard, lower)
            span = min(upper, 4 * floor) - floor
            if floor >= upper or (hard > lower and span < _RESOLUTION * (upper - lower) < math.inf):
                return
            decisive = level and hard <= lower
            threshold = min(max(guess, floor + span / 5), floor + span * 0.95)
            threshold = upper if guess == math.inf > upper else threshold
            threshold = max(0 if decisive else threshold, math.nextafter(floor, math.inf))
            began = clock()
            packing = self._kept(threshold) or (yield from self._packing(threshold))
            if packing is None:
                self._ceiling = threshold if threshold > 1.002 * lower else lower
                guess = floor
                continue
            bound = self._problem.cap_below(threshold, packing.longest)
            if bound < hard and packing.cells is None:
                # No distance lies in between, so this is the question that was too hard.
                hard, guess = threshold, math.inf
                if threshold >= upper:
                    return
                continue
            estimate, easier = yield from self._relax(packing, level, threshold)
            if level:
                yield from self._close(packing, level, threshold)
            step = self._outcome(packing, threshold, clock() - began)
            self._answered(step)
            if step.answer == "unknown" and not easier:
                hard = threshold if packing.cells is None or self._last else hard
                if packing.cells is None and (decisive or not level):
                    self._open = bound, threshold, packing
                self.obstacle = next(filter(None, (part.failure for part in packing.parts)), None)
            # A little below the need, as a refuted threshold is a gain and an open one is not.
            guess = self._secant.aim(threshold, estimate, need * 0.999)
            guess = easier or guess
            if level:
                guess = (max(hard, lower) + incumbent.upper) / 2
            self._remember(packing)
            del packing, step

    def _kept(self, threshold: float) -> Packing | None:
        """What an earlier level showed of its components still holds."""
        if self._open is not None and self._open[1] <= self._incumbent.lower:
            self._open = None
        return self._open[2] if self._open and self._open[0] < threshold <= self._open[1] else None

    def _packing(self, threshold: float) -> Generator[float, None, Packing | None]:
        problem = self._problem
        conflicts = yield from self._graphs.whole(threshold, ROOM)
        if conflicts is None:
            # Coarse cells tell where to look, and give finer ones their start.
            room = ROOM // 8 if self._last is None else ROOM
            conflicts = yield from self._graphs.relaxed(threshold, room)
        if conflicts is None:
            return None
        vertex_of, points = vertices_of(conflicts, problem.space.n), conflicts.points
        allowed = problem.candidates[problem.ceiling[problem.candidates] >= threshold]
        usable = flags_at(vertex_of[allowed], len(points))
        start = np.unique(vertex_of[self._incumbent.picks])
        quotas = problem.quotas.of(points) if problem.quotas.binding else None
        packing = Packing(conflicts, usable, start[start >= 0], self._setting, quotas, problem.need)
        del conflicts
        if self._last is not None and packing.parts:
            largest = int(np.argmax([part.n for part in packing.parts]))
            vertices, (old_points, old) = packing.vertices[largest], self._last
            numbers = np.full(len(points) + 1, -1)
            numbers[vertices] = np.arange(len(vertices))
            numbers = numbers[vertex_of[old_points]]
            starts, members = lists_of(old.cover.rows)
            cover = old.cover._replace(rows=rows_of(Lists(starts, numbers[members])))
            fractions = np.bincount(numbers + 1, old.fractions, len(vertices) + 1)[1:].clip(0, 1)
            packing.parts[largest].warm_start = WarmStart(fractions.astype("f4"), cover, False)
        yield packing.work
        return packing

    def _remember(self, packing: Packing) -> None:
        """The largest part's relaxation is the start of the next one."""
        if packing.parts:
            largest = int(np.argmax([part.n for part in packing.parts]))
            if (start := packing.parts[largest].warm_start) is not None:
                self._last = packing.points[packing.vertices[largest]], start
        for part in packing.parts:
            part.rest()

    def _relax(
        self, packing: Packing, level: int, threshold: float
    ) -> Generator[float, None, tuple[float, float | None]]:
        """Go on while the bound closes in on the need. Returns what it may come to in the end.

        It stops early for an easier threshold, given too, that would halve the gap at once.
        """
        need, parts = self._problem.need, packing.parts
        bound = estimate = float(packing.upper)
        while parts and packing.lower < need:
            before = bound
            for part in parts:
                yield from part.tighten()
            largest = max(packing.parts, key=lambda part: part.n)
            bound = packing.upper + largest.history[-1] % 1
            estimate = bound - largest.duality_gap / 2
            if bound < need and (level or before - bound < 0.1 * (need - bound)):
                break
            easier = threshold * (1.01 * bound / need) ** (1 / self._secant.slope)
            middle = (self._incumbent.lower + self._incumbent.upper) / 2
            if (
                bound >= need
                and len(largest.history) == _ROUNDS_TO_TELL
                and easier < middle < math.inf
                and self._easier_left
            ):
                self._easier_left -= 1
                return estimate, easier
            excess = max(estimate - need, 0.02) / (3 * (1 + level) * len(parts))
            parts = [p for p in parts if p.lower < p.upper and p.recent_gain() > excess]
        return estimate, None

    def _close(self, packing: Packing, level: int, threshold: float) -> Job:
        """Settle components, the smallest first, until their sums decide the question."""
        need, work = self._problem.need, _FIRST_PATIENCE * 3 ** min(level - 1, 100)
        for part in packing.parts:
            if packing.lower < need <= packing.upper:
                yield from part.search(min(work / 4, 50_000 * part.n * level))
        for _, number, index in sorted(
            (size, number, index)
            for number, part in enumerate(packing.parts)
            for index, size in enumerate(np.diff(part.starts).tolist())
        ):
            part = packing.parts[number]
            while (count := int(part.best[1][index])) < (most := part.bounds[index].most):
                if not packing.lower < need <= packing.upper:
                    return
                if threshold <= self._incumbent.lower:
                    return
                target = max(count + 1, most - (packing.upper - need))
                if not (yield from part.close(index, target, work, level)):
                    break

    def _outcome(self, packing: Packing, threshold: float, seconds: float) -> Step:
        problem = self._problem
        if packing.upper < problem.need:
            names = {bound.by for part in packing.parts for bound in part.bounds}
            by = next((name for name in _METHODS if name in names), "reductions")
            bound = problem.cap_below(threshold, packing.longest)
            return Step(threshold, "no", by, seconds, bound, packing)
        if packing.lower >= problem.need and packing.cells is None:
            picks = np.sort(packing.picks()[: problem.need])
            return Step(
                threshold, "yes", "tabu", seconds, found=Estimate(picks, problem.score(picks))
            )
        return Step(threshold, "unknown", None, seconds)
