"""Raising the score of k picks: local search at one threshold after another."""

import math
from collections.abc import Callable, Generator
from typing import NamedTuple

import numpy as np

from ammd_opt.bitsets.sparse import flags_at, subgraph
from ammd_opt.core.arrays import Ints
from ammd_opt.core.budget import Budget
from ammd_opt.core.turns import TURN, Job, limited
from ammd_opt.heuristics.lattice import lattice_start
from ammd_opt.heuristics.plateau import PlateauSearch
from ammd_opt.problem.incumbent import Incumbent
from ammd_opt.problem.problem import Estimate, Problem
from ammd_opt.solver.conflicts.neighbours.graphs import ROOM, ConflictGraphs
from ammd_opt.solver.packing.packing import fitting, vertices_of
from ammd_opt.solver.packing.secant import Secant
from ammd_opt.solver.reductions.sparse import moved_off_dropped, reduce_sparse

_LATTICE_WORK_PER_PICK = 3_000_000
_WORTH_CARRYING = 0.9  # of the picks
_LEAST_ROOM = 1_500_000
# With more entries a row than this, reducing costs more than it saves, unless most points go.
_ENTRIES_WORTH_REDUCING = 10
_SHARE_PER_THRESHOLD = 0.06  # of all work so far


class _Stage(NamedTuple):
    """The search at a threshold, which serves all those above `longest` too."""

    search: PlateauSearch
    points: Ints
    taken: Ints
    longest: float
    threshold: float

    def picks(self) -> Ints:
        return np.concatenate([self.taken, self.points[self.search.best]])


class Ascent:
    """The set is carried along, and loses only the picks that a higher threshold rules out."""

    def __init__(
        self,
        problem: Problem,
        graphs: ConflictGraphs,
        incumbent: Incumbent,
        budget: Budget,
        found: Callable[[Estimate], None],
    ) -> None:
        self._problem, self._graphs, self._incumbent = problem, graphs, incumbent
        self._budget, self._found = budget, found
        self._rng = np.random.default_rng(budget.seed)
        self._reductions_pay = True
        self.spent = self.spent_at_gain = 0.0

    def run(self) -> Job:
        for work in self._from_each_start():
            self.spent += work
            yield work

    def _from_each_start(self) -> Job:
        problem = self._problem
        if (lattice := lattice_start(problem, self._budget)) is not None:
            start, pool = lattice
            self._found(start)
            climbing = self._climb(ConflictGraphs(problem.distances, pool), start.picks)
            yield from limited(climbing, _LATTICE_WORK_PER_PICK * problem.need)
        yield from self._climb(self._graphs, self._incumbent.picks)

    def _climb(self, graphs: ConflictGraphs, picks: Ints) -> Job:
        problem, incumbent, need = self._problem, self._incumbent, self._problem.need
        secant, stage = Secant(problem.distances), None
        # Greedy leaves some tenths of the room unused. A set that was climbed to leaves little.
        spare = 0.01 if self.spent or graphs is not self._graphs else 0.1
        threshold, stride = incumbent.lower * (1 + spare / secant.slope), max(0.5 / need, 0.0005)
        # Under quotas the search stops at the need, and never has picks to spare.
        growth = 3 if problem.quotas.binding else 1.5
        while incumbent.lower < incumbent.upper:
            lower, began = incumbent.lower, self.spent
            threshold = max(threshold, lower * (1 + stride / secant.slope))
            highest = lower + (incumbent.upper - lower) * 0.8 if lower < incumbent.upper else lower
            threshold = max(min(threshold, highest), math.nextafter(lower, math.inf))
            if stage is None or not stage.longest < threshold <= stage.threshold:
                stage = None
                stage = yield from self._stage(graphs, threshold, picks)
            # A set with picks to spare is searched for a while too, to tell how far to go next.
            setup, wanted = self.spent - began, need - len(stage.taken)
            while True:
                yield stage.search.run(min(TURN, max(setup, TURN / 50)))
                spent = self.spent - began - setup
                patience = max(2 * setup, _SHARE_PER_THRESHOLD * began)
                if spent >= (setup / 2 if stage.search.count >= wanted else patience):
                    break
            picks = stage.picks()
            if len(picks) >= need:
                chosen = np.sort(self._rng.permutation(picks)[:need])
                self._found(Estimate(chosen, problem.score(chosen)))
                yield 2_000 * need
                if incumbent.lower > lower * 1.0005:
                    self.spent_at_gain = self.spent
            # With picks to spare the secant knows better than the stride.
            if len(picks) <= need:
                stride = (
                    min(stride * growth, 0.2) if len(picks) == need else max(stride / 2.5, 1e-17)
                )
            threshold = secant.aim(threshold, len(picks), need - 0.3)
            if len(picks) < _WORTH_CARRYING * need:
                picks = incumbent.picks

    def _stage(
        self, graphs: ConflictGraphs, threshold: float, picks: Ints
    ) -> Generator[float, None, _Stage]:
        problem, budget = self._problem, self._budget
        room = int(min(max(_LEAST_ROOM + 6 * len(graphs.points), self.spent / 2_000), ROOM))
        conflicts = yield from graphs.whole(threshold, room)
        if conflicts is None:
            conflicts = yield from graphs.restricted(threshold, room, picks, self._rng)
        graph, points = conflicts.graph, conflicts.points
        usable = problem.ceiling[points] >= threshold
        start = vertices_of(conflicts, problem.space.n)[picks]
        start = fitting(conflicts, start[(start >= 0) & usable[start]])
        started, taken = flags_at(start, len(points)), points[:0]
        quotas = problem.quotas.of(points) if problem.quotas.binding else None
        if self._reductions_pay or len(graph.entries) < _ENTRIES_WORTH_REDUCING * len(points):
            reduced = reduce_sparse(graph, usable, budget, quotas and quotas.group_of)
            started = moved_off_dropped(graph, reduced.chains, started)
            usable, taken = reduced.alive, points[reduced.taken]
            self._reductions_pay = bool(usable.mean() < 0.6)
            yield 150 * len(graph.entries)
        left = np.flatnonzero(usable)
        graph = graph if usable.all() else subgraph(graph, left)
        seed, start = int(self._rng.integers(2**31)), np.flatnonzero(started[left])
        search = PlateauSearch(graph, start, seed, quotas and quotas.of(left), problem.need)
        yield 200_000 + 10 * len(graph.entries) + 50 * len(points)
        # A sample is drawn afresh each time.
        longest = conflicts.longest if len(points) == len(graphs.points) else threshold
        return _Stage(search, points[left], taken, problem.cap_below(threshold, longest), threshold)
