"""The best score for many picks: one job raises it while another lowers its bound."""

import math
import threading
from collections.abc import Callable
from contextlib import closing
from itertools import takewhile
from queue import SimpleQueue

from ammd_opt.conflicts.graphs import ConflictGraphs
from ammd_opt.core.events import Advice, Event
from ammd_opt.core.turns import Job, limited, take_turns
from ammd_opt.mis.setting import Setting
from ammd_opt.problem.incumbent import Incumbent
from ammd_opt.solver.dispersion.many.dual import DualSearch
from ammd_opt.solver.dispersion.many.primal import PrimalSearch
from ammd_opt.solver.dispersion.many.relaxed import by_relaxations
from ammd_opt.solver.plan import Plan
from ammd_opt.spaces.index.listing import Lister

_GIVING_UP = "a proof is out of reach. Give --time-limit to keep improving."
_IMPROVING = "a proof is out of reach. Improving the set until the --time-limit."


class ManyPicks:
    """The jobs change the incumbent as they go. Their events reach the listener on its thread."""

    def __init__(self, incumbent: Incumbent, setting: Setting, plan: Plan) -> None:
        self._problem, self._incumbent = (problem := incumbent.problem), incumbent
        self._budget, self._plan = setting.budget, (plan := plan.tuned_to(problem.index))
        self._setting = setting.for_jobs()
        self._events: SimpleQueue[Event] = SimpleQueue()
        self._budget.check()
        group_of = problem.quotas.group_of if problem.quotas.binding else None
        lister = Lister.on_threads(plan.listing_threads(problem.index, self._budget.threads))
        self._graphs = graphs = ConflictGraphs(
            problem.index,
            problem.candidates,
            incumbent.lower,
            group_of,
            lister,
            self._setting.budget,
        )
        self._crew = plan.crew(problem, self._budget.threads, self._budget.deadline < math.inf)
        self._primal = PrimalSearch(graphs, incumbent, self._setting, plan, 0, self._crew.regions)
        self._dual = DualSearch(graphs, incumbent, self._setting, plan)

    def prove(self, notices: list[str], reason: str | None = None) -> None:
        """If there is a reason why no proof can be had, now or later, the notices get it."""
        dual, crew, timed = self._dual, self._crew, self._budget.deadline < math.inf
        dual.reason = reason

        def bounding() -> Job:
            yield from by_relaxations(
                self._incumbent, self._setting, self._plan, dual.run(searches=crew.duals)
            )
            if dual.reason and self._incumbent.lower < self._incumbent.upper:
                notices.append(f"a proof is out of reach: {dual.reason}")
                self._events.put(Advice(_IMPROVING if timed else _GIVING_UP))
                self._budget.advised = True
                yield from dual.by_balls(range(self._plan.balls.levels if timed else 1))
                if timed and self._budget.threads > 1:
                    yield from self._further_search(crew.primals)

        def bounding_further(number: int) -> Job:
            further = DualSearch(self._graphs, self._incumbent, self._setting, self._plan)
            with closing(further.run(math.inf, number, crew.duals)) as job:
                yield from takewhile(lambda _: not dual.reason, job)
            if timed:
                yield from self._further_search(crew.primals + number)

        jobs = [bounding(), self._searching(lambda: timed or not dual.reason)]
        jobs += map(bounding_further, range(1, crew.duals))
        self._run([*jobs, *map(self._further_search, range(1, crew.primals))])

    def _further_search(self, number: int) -> Job:
        """For a thread that has nothing else to do."""
        return PrimalSearch(self._graphs, self._incumbent, self._setting, self._plan, number).run()

    def approximate(self, searching: bool) -> None:
        """Only the local search, if wanted, and the clique bound, each for a set amount of work."""
        self._budget.advised = True
        jobs = [self._searching(lambda: False)] if searching else []
        dual = self._plan.dual
        work = min(dual.work + dual.work_per_pick * self._problem.need, dual.most_work)
        work = work if self._budget.deadline == math.inf else math.inf
        self._run([*jobs, limited(self._dual.run(levels=1), work)])

    def relax(self) -> None:
        """The relaxations, for a set amount of work, and the local search while they run."""
        ended, tuning = threading.Event(), self._plan.relaxed

        def relaxing() -> Job:
            spent, left, upper = 0.0, tuning.stall, self._incumbent.upper
            for work in limited(
                by_relaxations(self._incumbent, self._setting, self._plan), tuning.work
            ):
                spent, left = spent + work, left - work
                if self._incumbent.upper < upper:
                    left, upper = tuning.stall + spent / 2, self._incumbent.upper
                if left < 0:
                    break
                yield work
            ended.set()

        self._run(
            [
                relaxing(),
                (work for work in takewhile(lambda _: not ended.is_set(), self._primal.run())),
            ]
        )

    def sample(self) -> None:
        """The local search and the bound by balls, for work in proportion to the graph's size."""
        incumbent, balls = self._incumbent, self._plan.balls
        work = balls.rows_per_sampling * self._problem.index.cost_per_row

        def for_a_while(job: Job) -> Job:
            """Cells close a narrow gap, and do little for a wide one."""
            left = work
            for done in limited(job, balls.if_wide * work):
                yield done
                left -= done
                if left < 0 and incumbent.lower > (1 - balls.wide_gap) * incumbent.upper:
                    return

        self._run(
            [for_a_while(self._primal.run()), for_a_while(self._dual.by_balls(range(balls.levels)))]
        )

    def _searching(self, needed: Callable[[], bool]) -> Job:
        """Without a time limit or a proof to serve, the search ends once it has stalled."""
        primal, tuning = self._primal, self._plan.primal
        stall = min(tuning.stall_per_pick * self._problem.need, tuning.most_stall)
        for work in primal.run():
            yield work
            stalled = primal.spent - primal.spent_at_gain > stall + primal.spent_at_gain / 4
            if stalled and not needed():
                return

    def _run(self, jobs: list[Job]) -> None:
        listener = self._incumbent.listener
        self._incumbent.listener = listener and self._events.put
        try:
            take_turns(jobs, self._setting.budget, self._budget.threads, self._watch)
        finally:
            self._incumbent.listener = listener

    def _watch(self) -> bool:
        while not self._events.empty():
            self._budget.tell(self._events.get())
        self._budget.advise_if_long()
        self._setting.between_turns()
        return self._incumbent.is_optimal
