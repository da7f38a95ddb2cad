"""Lowering the bound on the score of k picks by solving relaxations of the problem."""

from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ammd_opt.conflicts.graphs import ConflictGraphs
from ammd_opt.core.arrays import Ints
from ammd_opt.core.result import Refutation
from ammd_opt.core.turns import Job
from ammd_opt.mis.setting import Setting
from ammd_opt.paper.greedy import greedy
from ammd_opt.problem.incumbent import Incumbent
from ammd_opt.problem.problem import Estimate, Problem
from ammd_opt.problem.relaxations import Relaxation, by_groups, without_core
from ammd_opt.solver.dispersion.many.dual import DualSearch
from ammd_opt.solver.dispersion.many.primal import PrimalSearch
from ammd_opt.solver.dispersion.starts.tabu import climb, polish
from ammd_opt.solver.plan import Plan


def by_relaxations(whole: Incumbent, setting: Setting, plan: Plan, own: Job | None = None) -> Job:
    """They take turns with the whole's `own` dual search. Who last lowered the bound gets most."""
    jobs = [_peeling(each, whole, setting, plan) for each in by_groups(whole.problem)] + [own]
    with ExitStack() as stack:
        # The later ones are larger, and wait a while.
        spent = {
            stack.enter_context(closing(job)): plan.relaxed.wait * at
            for at, job in enumerate(filter(None, jobs))
        }
        if own is not None and plan.relaxed.ahead:
            spent[own] += plan.relaxed.work
        leader = None
        while spent and not whole.is_optimal:
            job, before = min(spent, key=spent.__getitem__), whole.upper
            if (work := next(job, None)) is None:
                del spent[job]
                continue
            leader = job if whole.upper < before else leader
            spent[job] += (work or plan.relaxed.wait / 100) * (
                1 if job is leader else plan.relaxed.lead
            )
            yield work


def _peeling(outer: Relaxation, whole: Incumbent, setting: Setting, plan: Plan) -> Job:
    """Wide balls leave a small rim. They are drawn anew whenever the bound comes down to them."""
    rng, problem = np.random.default_rng(setting.budget.seed), outer.problem
    is_whole = len(problem.candidates) == len(whole.problem.candidates)
    is_whole &= problem.quotas.binding == whole.problem.quotas.binding
    while problem.need > 1:
        width = min((whole.lower + whole.upper) / 2, plan.relaxed.widest * whole.lower)
        relaxation = without_core(outer, width, rng)
        if is_whole and not relaxation.floor:
            return
        yield 3e6 * len(relaxation.head["clusters"]) + 1
        with closing(_solving(relaxation, whole, setting, plan)) as job:
            for work in job:
                yield work
                if (
                    whole.lower * plan.relaxed.near
                    < relaxation.floor
                    > whole.upper / plan.relaxed.near
                ):
                    break
            else:
                return


def _solving(relaxation: Relaxation, whole: Incumbent, setting: Setting, plan: Plan) -> Job:
    """It ends once its own set shows that its bounds can be of no use."""
    problem, budget = relaxation.problem, setting.budget
    start = greedy(problem, budget)
    own = Incumbent(problem, start.picks, start.value, whole.upper)
    yield 30 * problem.need * len(problem.candidates) ** 0.7
    if few := problem.need < plan.relaxed.few_picks:
        climb(problem, own, budget, plan.relaxed.failures)
        yield plan.relaxed.wait / 2
    if own.lower >= whole.upper:
        return
    group_of = problem.quotas.group_of if problem.quotas.binding else None
    graphs = ConflictGraphs(problem.index, problem.candidates, own.lower, group_of, budget=budget)
    primal = PrimalSearch(graphs, own, setting, plan).run()
    own.floor = max(whole.lower, relaxation.floor)
    dual = DualSearch(graphs, own, setting, plan).run()
    lead, completed = 0.0, whole.lower
    with closing(primal), closing(dual):
        while (lower := own.lower) < whole.upper:
            own.floor = max(whole.lower, relaxation.floor)
            own.bound(whole.upper)
            told = own.upper
            work = next(dual if lead <= 0 else primal, None)
            ended = work is None and lead <= 0
            if work:
                lead += work if lead <= 0 else -work * plan.relaxed.dual_per_primal
            else:
                lead = float(lead <= 0)  # one waits for the other's graph
            if own.upper < told:
                shown = own.refutation if own.certified == own.upper else None
                whole.bound(
                    max(own.upper, relaxation.floor),
                    shown and partial(_within, relaxation, shown),
                )
            if not relaxation.floor and lower > completed and lower > whole.lower:
                completed = lower * (1 + plan.relaxed.least_gain)
                if _complete(whole, own.picks, setting) and few:
                    polish(whole.problem, whole, budget)
                yield 50 * whole.problem.space.n
            if ended:
                return
            yield work or 1


def _complete(whole: Incumbent, picks: Ints, setting: Setting) -> bool:
    """The scarce groups are placed, and greedy adds the others. True if that gives a better set."""
    problem = whole.problem
    conditions = replace(problem.conditions, include=np.union1d(problem.conditions.include, picks))
    if (
        len(picks) < problem.need
        and (rest := Problem(problem.space, problem.k, conditions)).reason is None
    ):
        chosen = np.sort(np.concatenate([picks, greedy(rest, setting.budget).picks]))
        if problem.allows(chosen):
            return whole.improve(Estimate(chosen, problem.score(chosen)), "tabu")
    return False


def _within(relaxation: Relaxation, refutation: Refutation) -> dict[str, Any]:
    return refutation() | {"relaxed": relaxation.head, "version": 3}
