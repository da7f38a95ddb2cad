"""The best score for many picks: one job raises it while another lowers its bound."""

import math
import threading
from collections.abc import Callable
from queue import SimpleQueue

from ammd_opt.core.events import Advice, Answered, Asked, Bounds, Event, Found
from ammd_opt.core.turns import SECOND, Job, limited, take_turns
from ammd_opt.problem.incumbent import Incumbent
from ammd_opt.problem.problem import Estimate, Problem
from ammd_opt.solver.bisection import LONG_RUN, LONG_SECONDS, Certified, Record
from ammd_opt.solver.conflicts.neighbours.graphs import ConflictGraphs
from ammd_opt.solver.engines.interface import Setting
from ammd_opt.solver.packing.ascent import Ascent
from ammd_opt.solver.packing.descent import Descent
from ammd_opt.solver.packing.trial import Trial
from ammd_opt.solver.question import Answer

_GIVING_UP = "a proof is out of reach. Give --time-limit to keep improving."
_IMPROVING = "a proof is out of reach. Improving the set until the --time-limit."
_PATIENCE_PER_PICK = SECOND / 500
_MOST_PATIENCE = 3 * SECOND
_BOUNDING, _BOUNDING_PER_PICK = 1.5 * SECOND, SECOND / 500


class ManyPicks:
    """The jobs change the incumbent as they go. Their events reach the listener on its thread."""

    def __init__(
        self, problem: Problem, incumbent: Incumbent, setting: Setting, record: Record
    ) -> None:
        self._problem, self._incumbent, self._record = problem, incumbent, record
        self._budget = setting.budget
        self._setting = setting.for_jobs()
        self._events: SimpleQueue[Event] = SimpleQueue()
        self._lock = threading.Lock()
        self._advised = self._budget.deadline < math.inf
        quotas = problem.quotas
        self._budget.check()
        graphs = ConflictGraphs(
            problem.distances, problem.candidates, quotas.group_of if quotas.binding else None
        )
        self._ascent = Ascent(problem, graphs, incumbent, self._setting.budget, self._found)
        self._descent = Descent(problem, graphs, incumbent, self._setting, self._answered)

    def prove(self, notices: list[str], obstacle: str | None = None) -> None:
        """If there is an obstacle to a proof, now or later, the notices get it."""
        descent, timed = self._descent, self._budget.deadline < math.inf
        descent.obstacle = obstacle

        def bounding() -> Job:
            yield from descent.run()
            if descent.obstacle and self._incumbent.lower < self._incumbent.upper:
                notices.append(f"a proof is out of reach: {descent.obstacle}")
                self._events.put(Advice(_IMPROVING if timed else _GIVING_UP))
                self._advised = True

        self._run([bounding(), self._searching(lambda: timed or not descent.obstacle)])

    def approximate(self, searching: bool) -> None:
        """Only the local search, if wanted, and the clique bound, each for a counted while."""
        self._advised = True
        jobs = [self._searching(lambda: False)] if searching else []
        work = min(_BOUNDING + _BOUNDING_PER_PICK * self._problem.need, 10 * _BOUNDING)
        work = work if self._budget.deadline == math.inf else math.inf
        self._run([*jobs, limited(self._descent.run(levels=1), work)])

    def _searching(self, needed: Callable[[], bool]) -> Job:
        """Without a time limit or a proof to serve, the search ends once it has stalled."""
        ascent = self._ascent
        patience = min(_PATIENCE_PER_PICK * self._problem.need, _MOST_PATIENCE)
        for work in ascent.run():
            yield work
            stalled = ascent.spent - ascent.spent_at_gain > patience + ascent.spent_at_gain / 4
            if stalled and not needed():
                return

    def _run(self, jobs: list[Job]) -> None:
        take_turns(jobs, self._setting.budget, self._budget.threads, self._watch)

    def _watch(self) -> bool:
        while not self._events.empty():
            self._budget.tell(self._events.get())
        if not self._advised and self._budget.elapsed() > LONG_SECONDS:
            self._advised = True
            self._budget.tell(Advice(LONG_RUN))
        return self._incumbent.lower >= self._incumbent.upper

    def _found(self, found: Estimate) -> None:
        with self._lock:
            incumbent = self._incumbent
            if found.value > incumbent.lower:
                incumbent.picks, incumbent.lower = found.picks, found.value
                if self._budget.listener is not None:
                    selection = self._problem.selection(found.picks)
                    self._events.put(Found("tabu", selection, found.value))
                    self._events.put(Bounds(incumbent.lower, incumbent.upper))

    def _answered(self, trial: Trial, answer: Answer, seconds: float) -> None:
        problem, threshold, verdict = self._problem, trial.threshold, answer.verdict
        self._record.steps.append(
            {"threshold": threshold, "answer": verdict, "by": answer.by, "seconds": seconds}
        )
        points = () if answer.points is None else problem.selection(answer.points)
        self._events.put(Asked(threshold))
        self._events.put(Answered(threshold, verdict, answer.by, seconds, points))
        if answer.points is not None:
            self._found(Estimate(answer.points, problem.score(answer.points)))
        if verdict == "no":
            with self._lock:
                if self._setting.logging:
                    self._record.certified = Certified(trial.below, answer.refutation)
                self._incumbent.upper = trial.below
                self._events.put(Bounds(self._incumbent.lower, trial.below))
