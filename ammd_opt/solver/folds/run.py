"""`split` from start to result."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from ammd_opt.core.arrays import Ints
from ammd_opt.core.budget import Budget, OutOfTime
from ammd_opt.core.events import Phase
from ammd_opt.core.files import PathLike
from ammd_opt.core.interrupts import watching_ctrl_c
from ammd_opt.core.split import DROPPED, Split
from ammd_opt.problem.conditions import Conditions
from ammd_opt.problem.folds import SplitProblem, closest_across
from ammd_opt.solver.certificates.writing import certify_split
from ammd_opt.solver.folds.dropping import Dropping
from ammd_opt.solver.folds.linkage import Linkage
from ammd_opt.solver.folds.standing import Standing
from ammd_opt.solver.plan import DEFAULT, Plan
from ammd_opt.solver.termination import checked_setting, search_until_stopped, write_certificate
from ammd_opt.spaces.distances import MARGIN

_UNMEASURED = "the run ended before the closest pair across folds was measured"


def best_split(
    problem: SplitProblem, budget: Budget, certificate: PathLike | None = None, plan: Plan = DEFAULT
) -> Split:
    """Ctrl-C is `Interrupted`. A lost certificate is `Unfinished`."""
    setting = checked_setting(problem.space, budget, "auto", certificate, plan)
    standing = Standing(notices=[*problem.space.notices, *problem.notices])
    solver = (Linkage if problem.spaced is None else Dropping)(problem, standing, plan)
    with watching_ctrl_c() as ctrl_c:
        solve = partial(solver.solve, budget)
        stopped = search_until_stopped(solve, setting, standing.notices, ctrl_c)
        if isinstance(solver, Dropping) and standing.fold is not None:
            standing.closest = solver.closest_near_miss(standing.fold)
            if standing.closest is None:
                # After Ctrl-C only a moment is left, as at the time limit.
                left = budget.part(0) if ctrl_c.pressed else budget
                ctrl_c.interruptible(partial(_measure, problem, standing, left, plan))
        result = _result(problem, standing, budget, stopped)
        if certificate is not None and standing.fold is None:
            result.notices.append("no certificate was written, as there is no split")
        elif certificate is not None:
            write = partial(certify_split, certificate, problem, result)
            write_certificate(result, write, budget)
            result = replace(result, certified=True)
        return ctrl_c.deliver(result)


def _measure(problem: SplitProblem, standing: Standing, budget: Budget, plan: Plan) -> None:
    assert standing.fold is not None
    budget.tell(Phase("measuring the folds"))
    with suppress(OutOfTime):
        patient = budget.with_grace(plan.folds.grace)
        standing.closest = closest_across(problem.index, standing.fold, patient)


def _result(problem: SplitProblem, standing: Standing, budget: Budget, stopped: bool) -> Split:
    space, spaced, shares = problem.space, problem.spaced, problem.shares
    result = Split(
        n=space.n,
        status="infeasible" if standing.upper < 0 else "unknown",
        shares=list(map(float, shares.parts)),
        tolerance=float(shares.tolerance),
        spacing=spaced.spacing if spaced else None,
        max_similarity=spaced.max_similarity if spaced else None,
        rule=spaced.ruling.sentence if spaced and spaced.ruling else None,
        seconds={"read": space.origin.seconds, "solve": budget.elapsed()},
        notices=standing.notices,
        read_as=(spaced or problem).space.origin.description,
        assumed=list(space.origin.assumed),
        rows=None if space.rows is None else space.rows.tolist(),
        seed=budget.seed,
        cut_short=stopped and standing.upper >= 0,
    )
    if standing.fold is not None:
        return _with_split(result, problem, standing, standing.fold)
    reason = "no split meets the shares" if standing.upper < 0 else "no split was found"
    if standing.obstacle is not None:
        reason += f", as {standing.obstacle}"
    elif result.cut_short:
        reason += " in time. Give a longer --time-limit"
    else:
        reason += ". Ask for fewer folds, or a larger --tolerance"
    return replace(result, reason=reason)


def _with_split(result: Split, problem: SplitProblem, standing: Standing, fold: Ints) -> Split:
    space, spaced, shares, pair = problem.space, problem.spaced, problem.shares, standing.closest
    sizes, value = shares.sizes(fold).tolist(), None if pair is None else pair[0]
    reached, upper = (
        (value, standing.upper) if spaced is None else (sum(sizes[0]), int(standing.upper))
    )
    # A path's length may differ in its last bit when it is added up from the other end.
    least = 0 if spaced is None or spaced.ruling else spaced.spacing
    too_close = value is not None and value * MARGIN < least
    if too_close or (reached or 0) > upper or not shares.are_met(fold):
        raise RuntimeError("split broke its own checks. Please report this input.")
    classes = None
    if shares.classes is not None:
        table = zip(
            shares.classes.names,
            np.bincount(shares.classes.group_of).tolist(),
            sizes[1:],
            strict=True,
        )
        classes = [{"name": name, "n": n, "sizes": own} for name, n, own in table]
    result.notices.extend([_UNMEASURED] * (pair is None))
    if standing.obstacle is not None and sum(sizes[0]) < 0.9 * space.n:
        result.notices.append(f"many points are dropped, as {standing.obstacle}")
    return replace(
        result,
        status="optimal" if reached == upper else "feasible",
        fold=[None if each == DROPPED else each for each in fold.tolist()],
        sizes=sizes[0],
        count=sum(sizes[0]),
        value=None if value is None else max(value, least),
        upper_bound=upper,
        closest_pair=pair and Conditions().pair_labels(space, *pair),
        classes=classes,
        cut_short=result.cut_short and reached != upper,
    )
