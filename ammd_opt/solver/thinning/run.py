"""`thin` from start to result."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ammd_opt.conflicts.kept import KeptPairs
from ammd_opt.core.arrays import Ints
from ammd_opt.core.budget import Budget, OutOfTime
from ammd_opt.core.cluster import SchedulerLost, Workers, workers_at
from ammd_opt.core.events import Counts, Listed, Phase, about
from ammd_opt.core.files import PathLike
from ammd_opt.core.interrupts import CtrlC, watching_ctrl_c
from ammd_opt.core.thinning import Thinning
from ammd_opt.core.turns import Job, take_turns
from ammd_opt.mis.driver import Role
from ammd_opt.mis.setting import Setting
from ammd_opt.problem.nearest import unmeasured_notice
from ammd_opt.problem.spacing import SpacingProblem
from ammd_opt.solver.certificates.writing import certify_thin
from ammd_opt.solver.plan import DEFAULT, Plan
from ammd_opt.solver.preference import OUT_OF_TIME, budget_before_swaps, budget_of_swaps
from ammd_opt.solver.stages import Stage
from ammd_opt.solver.termination import (
    PREFERENCE_SKIPPED,
    certified,
    checked_setting,
    search_until_stopped,
)
from ammd_opt.solver.thinning.graphs import GroupGraphs
from ammd_opt.solver.thinning.groups import GroupRuns
from ammd_opt.solver.thinning.remote import on_workers, work_remotely
from ammd_opt.solver.thinning.tasks import Task, give_regions, jobs_for
from ammd_opt.spaces.index.listing import Lister

_FINISHING = 0.3  # seconds past the limit, to fill up a sample's set or to find the closest pair


def thin_out(
    problem: SpacingProblem,
    budget: Budget,
    *,
    engine: str = "auto",
    scheduler: str | None = None,
    certificate: PathLike | None = None,
    plan: Plan = DEFAULT,
    kept: KeptPairs | None = None,
) -> Thinning:
    """Ctrl-C is `Interrupted`. A lost scheduler or certificate is `Unfinished`.

    Runs on one space, without groups, share their close pairs through `kept`.
    """
    searching = (
        budget if problem.preference is None else budget_before_swaps(budget, problem.space.n)
    )
    setting = checked_setting(problem.space, searching, engine, certificate, plan)
    run = ThinRun(problem, setting, plan.tuned_to(problem.index), kept)
    with watching_ctrl_c() as ctrl_c:
        loss = None
        try:
            if search_until_stopped(partial(run.thin, scheduler), run.setting, run.notices, ctrl_c):
                run.stopped = True
        except SchedulerLost as error:
            loss = error
        result = run.result(ctrl_c, budget)
        if certificate is not None:
            result = certified(result, partial(run.certify, certificate, result), budget)
        if loss is not None:
            loss.result = result
            raise loss
        return ctrl_c.deliver(result)


def blank_result(
    problem: SpacingProblem, budget: Budget, notices: list[str], reason: str | None, **known: Any
) -> Thinning:
    """With no set, but for the fields that are `known`."""
    space = problem.space
    unknown = dict.fromkeys(
        ("count", "upper_bound", "first_fit", "closest_pair", "closest_distance")
    )
    return Thinning(
        n=space.n,
        spacing=problem.spacing,
        max_similarity=problem.max_similarity,
        seconds={"read": space.origin.seconds, "solve": budget.elapsed()},
        notices=notices,
        reason=reason,
        seed=budget.seed,
        unit=space.unit,
        read_as=space.origin.description,
        assumed=list(space.origin.assumed),
        posed=problem.posed(),
        **{"selection": [], "indices": [], **unknown, **known},
    )


class ThinRun:
    """`thin` does the work, and `result` may be called whenever that has ended or was stopped."""

    def __init__(
        self, problem: SpacingProblem, setting: Setting, plan: Plan, kept: KeptPairs | None = None
    ) -> None:
        self.problem, self.setting, self._budget = problem, setting, setting.budget
        self.notices = [*problem.space.notices, *problem.conditions.notices, *problem.notices]
        self.reason, self._jobs = problem.reason(), setting.for_jobs()
        self._plan, self.groups = plan, GroupRuns(problem, self._jobs, setting.budget, plan, kept)
        self.stopped = self._swaps_stopped = False  # by a limit or Ctrl-C
        self._told = (-1, -1)
        self._next_look = 0.0
        if problem.start is not None and self.reason is None:
            self.notices += self.groups.begin_with(problem.start)

    def thin(self, scheduler: str | None) -> None:
        if self.reason is not None:
            return
        with workers_at(None, scheduler, self._budget.listener) as workers:
            try:
                self._thin(workers)
            except (OutOfTime, KeyboardInterrupt):
                if workers is not None and workers.seconds_without():
                    self.notices.append("the Dask scheduler had no workers when the run ended")
                raise

    def _thin(self, workers: Workers | None) -> None:
        budget, setting, plan = self._budget, self._jobs, self._plan
        budget.tell(Phase("keeping each point that fits"))
        patient = budget.with_grace(plan.thin.grace)
        setting.budget.deadline = patient.deadline
        self.groups.lift_floors(patient)
        total = max(sum(len(group.points) for group in self.groups), 1)
        for group in self.groups:
            group.floor.improve(patient, len(group.points) / total)
        for group in self.groups:
            threads = budget.threads if len(group.points) > plan.thin.fitted_apart else 1
            lister = Lister.on_threads(plan.listing_threads(self.problem.index, threads))
            if workers is not None and Stage.LISTING in group.floor.stages:
                lister = on_workers(workers, lister, setting.budget)
            group.fit_first(patient, len(group.points) / total, lister)
        budget.tell(Phase("listing close pairs"))
        self._in_order([group.prepare(len(group.points) / total) for group in self.groups])
        for group in self.groups:
            if group.graphs.is_too_large:
                group.floor.try_other_orders(budget)
                group.fit_apart(budget, len(group.points) / total)
        self._in_order([job for graphs in self._graphs for job in graphs.stand_ins()])
        budget.tell(Phase("proving"))
        tasks, endless = self._tasks(), budget.deadline < math.inf
        jobs = [graphs.cover(endless) for graphs in self._graphs if graphs.balls is not None]
        threads = budget.threads
        if workers is None:
            threads -= give_regions(tasks, threads) if endless else 0
            jobs += jobs_for(tasks, endless)
        self._take_turns(jobs, threads)
        if workers is not None:
            work_remotely(workers, tasks, setting, self._watch)
            self.stopped = endless  # the workers end a moment before the deadline

    def _in_order(self, jobs: list[Job]) -> None:
        """One after another on each thread, or all the graphs would be in the making at once."""
        queue, threads = iter(jobs), min(self._budget.threads, len(jobs))
        self._take_turns([(work for job in queue for work in job) for _ in range(threads)], threads)

    def _take_turns(self, jobs: list[Job], threads: int) -> None:
        """The jobs leave the time that measuring their sets will take."""
        finishing = sum(
            one.floor.seconds_to_measure for one in self.groups if one.lower < one.upper
        )
        self._jobs.budget.deadline = self._budget.deadline - max(finishing - _FINISHING, 0)
        take_turns(jobs, self._jobs.budget, threads, self._watch)

    @property
    def _graphs(self) -> list[GroupGraphs]:
        return [group.graphs for group in self.groups]

    def _tasks(self) -> list[Task]:
        roles = [
            (
                part,
                instance is graphs.bounded,
                instance is graphs.searched,
                instance.names[vertices],
            )
            for graphs in self._graphs
            for instance in dict.fromkeys(filter(None, (graphs.searched, graphs.bounded)))
            for part, vertices in zip(instance.parts, instance.vertices, strict=True)
        ]
        total = sum(part.n for part, *_ in roles)
        return [
            Task(part, Role(part.n / total, bounded, searched), names)
            for part, bounded, searched, names in roles
        ]

    def _watch(self) -> bool:
        """Adding up many groups takes a while, so it is done ever less often."""
        began = self._budget.elapsed()
        if began >= self._next_look:
            counts = int(self.groups.counts().sum()), int(self.groups.bounds().sum())
            if counts != self._told:
                self._told = counts
                self._budget.tell(Counts(*counts))
            if (listed := self._listed()) is not None and not any(
                g.is_too_large for g in self._graphs
            ):
                self._budget.tell(listed)
            self._next_look = began + 50 * (self._budget.elapsed() - began)
        return self._told[0] == self._told[1]

    def _listed(self) -> Listed | None:
        """How far the listings are, while first fit waits for them."""
        listings = [graphs.listing for graphs in self._graphs if graphs.listing is not None]
        pairs = np.array([len(listing.near.points) ** 2 for listing in listings])
        share = float(pairs @ [listing.share_done for listing in listings]) / max(pairs.sum(), 1)
        if not 0 < share < 1:
            return None
        return Listed(share, sum(listing.seconds for listing in listings) * (1 / share - 1))

    def certify(self, path: PathLike, result: Thinning) -> None:
        refutations = self.groups.refutations() if self.reason is None else ()
        certify_thin(path, self.problem, result, refutations, self._budget.threads)

    def result(self, ctrl_c: CtrlC, whole: Budget) -> Thinning:
        problem, space = self.problem, self.problem.space
        result = blank_result(problem, whole, self.notices, self.reason)
        if self.reason is None:
            result = self._with_set(result, self._picks(ctrl_c, budget_of_swaps(whole, space.n)))
        seconds = {"read": space.origin.seconds, "solve": self._budget.elapsed()}
        rows = None if space.rows is None else space.rows[result.indices].tolist()
        cut_short = self._swaps_stopped or (self.stopped and result.status == "feasible")
        return replace(result, seconds=seconds, rows=rows, cut_short=cut_short)

    def _picks(self, ctrl_c: CtrlC, budget: Budget) -> dict[int, Ints]:
        """The free points to keep in each group that was visited."""
        filling = self._budget.with_grace(_FINISHING + self._plan.thin.grace)
        picks = {number: group.picks(filling) for number, group in self.groups.visited.items()}

        def swap() -> None:
            swapped = {}
            for number in np.flatnonzero(
                self.groups.counts() > self.problem.groups.required
            ).tolist():
                if budget.expired():
                    self._swaps_stopped = True
                    break
                group = self.groups.visit(number)
                own = picks[number] if number in picks else group.picks(filling)
                swapped[number], finished = group.preferred(own, budget)
                self._swaps_stopped |= not finished
            picks.update(swapped)
            self.notices += [OUT_OF_TIME] * self._swaps_stopped

        if self.problem.preference is not None and not ctrl_c.interruptible(swap):
            self.notices.append(PREFERENCE_SKIPPED)
            self._swaps_stopped = True
        return {
            at: picks[at] if at in picks else one.picks(filling)
            for at, one in self.groups.visited.items()
        }

    def _with_set(self, result: Thinning, picks: dict[int, Ints]) -> Thinning:
        problem, space, groups = self.problem, self.problem.space, self.groups
        points, counts, bounds = groups.kept(picks), groups.counts(picks), groups.bounds()
        distance, *ends = problem.closest_of(groups.closest_pairs(picks), points) or (math.inf,)
        if distance < problem.spacing or (counts > bounds).any() or len(points) != counts.sum():
            raise RuntimeError("thin broke its own checks. Please report this input.")
        self.notices += self._setbacks()
        table, indices = None, points.tolist()
        if problem.each is not None:
            columns = (each.tolist() for each in (problem.groups.n, counts, bounds))
            table = [
                {"name": name, "n": n, "count": count, "upper_bound": bound}
                for name, n, count, bound in zip(problem.each.names, *columns, strict=True)
            ]
        return replace(
            result,
            count=len(indices),
            upper_bound=int(bounds.sum()),
            first_fit=groups.first_fit(),
            selection=[space.labels[point] for point in indices],
            indices=indices,
            closest_pair=problem.conditions.pair_labels(space, distance, *map(int, ends))
            if ends
            else None,
            closest_distance=distance if ends else None,
            groups=table,
        )

    def _unfinished_notice(self) -> str:
        unfitted = [group for group in self.groups if group.floor.first_fit is None]
        if not any(group.graphs.listing for group in unfitted):
            return "the run ended before the first-fit pass did, so more points may fit"
        notice = "the run ended before all close pairs were listed, so "
        looked_at = (
            max(g.floor.looked_at, g.graphs.listing.done if g.graphs.listing else 0)
            for g in unfitted
        )
        if left := sum(len(group.points) for group in unfitted) - sum(looked_at):
            notice += f"{left:,} of the {self.problem.space.n:,} points were not looked at, and "
        notice += "more may fit"
        if (listed := self._listed()) is not None:
            notice += f". Listing the rest would take about {about(listed.seconds_left)}"
        return notice

    def _setbacks(self) -> list[str]:
        if unmeasured := sum(group.unmeasured for group in self.groups):
            return [unmeasured_notice(unmeasured)]
        if self.groups.first_fit() is None and (self.groups.counts() < self.groups.bounds()).any():
            return [self._unfinished_notice()]
        notices: list[str] = []
        for group in self.groups:
            if group.lower == group.upper:
                continue
            notices += filter(None, [group.graphs.reason])
            notices += [
                part.failure for part in getattr(group.graphs.bounded, "parts", ()) if part.failure
            ]
        return [f"a proof is out of reach: {notice}" for notice in dict.fromkeys(notices)]
