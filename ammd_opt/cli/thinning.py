"""The command `thin`."""

from typing import TYPE_CHECKING, Annotated

from ammd_opt.cli.flags import (
    Assign,
    Certificate,
    ConditionFlags,
    Each,
    EngineFlag,
    Input,
    Limits,
    Maximize,
    MaxSimilarity,
    Minimize,
    Outputs,
    Prefer,
    Reading,
    RuleFlags,
    Scheduler,
    StartFile,
    ThinMethod,
    as_columns,
    flag,
)
from ammd_opt.cli.preparing import Target, starting_up
from ammd_opt.cli.streams import Exit

if TYPE_CHECKING:
    from ammd_opt.core.thinning import Thinning


def thin(
    source: Input,
    *,
    spacing: Annotated[
        str | None,
        flag("--spacing", "T", "The least distance that may stay, as in 0.35, 500m, 10km or 5mi."),
    ] = None,
    max_similarity: MaxSimilarity = None,
    maximize: Maximize = None,
    minimize: Minimize = None,
    k: Annotated[int | None, flag("-k", "K", "With scores: keep exactly K points.")] = None,
    or_fewer: Annotated[
        bool, flag("--or-fewer", None, "If K do not fit, keep as many as do.")
    ] = False,
    method: Annotated[
        ThinMethod,
        flag("--method", "NAME", "exact (default), or best-first: keep what fits, from the top."),
    ] = "exact",
    replicates: Annotated[
        int | None,
        flag("--replicates", "N", "Give N equally good sets; -o 'kept_{n}.csv' has all."),
    ] = None,
    rule: RuleFlags,
    existing_spacing: Annotated[
        str | None, flag("--existing-spacing", "T", "The distance to keep from existing points.")
    ] = None,
    each: Each = None,
    prefer: Prefer = None,
    assign: Assign = None,
    engine: EngineFlag = None,
    start: StartFile = None,
    certificate: Certificate = None,
    scheduler: Scheduler = None,
    limits: Limits,
    outputs: Outputs,
    conditions: ConditionFlags,
    reading: Reading,
) -> Exit:
    """The most points that are all T apart, or the best total, with proof."""
    with starting_up():
        from ammd_opt.api.goal import Goal
        from ammd_opt.api.rules import Rules
        from ammd_opt.api.thin import answer, spacing_problem
        from ammd_opt.api.units import threshold_of
        from ammd_opt.cli.run import Run

        goal = Goal(maximize, minimize, k, or_fewer, method, replicates)
        rules = Rules(**vars(rule), existing_spacing=existing_spacing)
        goal.check(
            prefer=prefer, scheduler=scheduler, start=start, engine=engine, **vars(conditions)
        )
        wanted = threshold_of(spacing, max_similarity)
        proof, prefer = Target("--certificate", certificate), as_columns(prefer)
        run = Run(
            source,
            None,
            limits,
            outputs,
            conditions,
            reading,
            proof,
            columns=[each, goal.scores, *rules.columns()],
            prefer=prefer,
            assign=assign,
            start=start,
            files=replicates,
            max_similarity=max_similarity,
        )
        spaced = spacing_problem(run.space, wanted, run.conditions, each, prefer, run.start)
        spaced = rules.applied(spaced, reading.missing)
        run.progress.note(spaced.notices)
        problem = goal.problem(spaced, reading.missing)
        if problem is spaced:
            import ammd_opt.solver.thinning.run
        else:
            import ammd_opt.solver.totals.run  # noqa: F401

    def work() -> "Thinning":
        with run.progress.watch():
            # Even under --quiet, since advice that nobody listens to goes to the log.
            budget = run.budget().with_listener(run.progress)
            return answer(
                problem, goal, budget, scheduler, engine=engine or "auto", certificate=certificate
            )

    return run.conclude(work)
