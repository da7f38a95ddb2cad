"""The commands that solve one problem: `exact`, `approx` and `explain`."""

from functools import partial
from typing import TYPE_CHECKING, Annotated

from ammd_opt.cli.flags import (
    AnyMethod,
    Assign,
    Certificate,
    ConditionFlags,
    EngineFlag,
    Html,
    Input,
    K,
    Limits,
    Method,
    Outputs,
    Prefer,
    Reading,
    Scheduler,
    StartFlag,
    StartOrFile,
    Textbook,
    as_columns,
    flag,
)
from ammd_opt.cli.preparing import Target, html_target, starting_up
from ammd_opt.cli.streams import Exit
from ammd_opt.core.errors import InputError

if TYPE_CHECKING:
    from ammd_opt.core.budget import Budget
    from ammd_opt.core.result import Result
    from ammd_opt.problem.problem import Problem


def exact(
    source: Input,
    k: K,
    *,
    engine: EngineFlag = None,
    start: StartOrFile = None,
    textbook: Textbook = False,
    certificate: Certificate = None,
    checkpoint: Annotated[
        str | None, flag("--checkpoint", "FILE", "Save the progress there, and go on from it.")
    ] = None,
    scheduler: Scheduler = None,
    prefer: Prefer = None,
    assign: Assign = None,
    limits: Limits,
    outputs: Outputs,
    conditions: ConditionFlags,
    reading: Reading,
) -> Exit:
    """The best K points, with proof that none are better."""
    with starting_up():
        from ammd_opt.api.per_point import preference_of
        from ammd_opt.cli.run import Run

        proof, prefer = Target("--certificate", certificate), as_columns(prefer)
        run = Run(
            source,
            k,
            limits,
            outputs,
            conditions,
            reading,
            proof,
            Target("--checkpoint", checkpoint),
            prefer=prefer,
            assign=assign,
            start=start,
        )
        preference = preference_of(run.space, prefer)
        from ammd_opt.solver.dispersion.run import solve

    start = None if run.start else start
    method = partial(solve, engine=engine, start=start, textbook=textbook)
    run.shows_course = textbook or start is not None
    method = partial(method, certificate=certificate, checkpoint=checkpoint, scheduler=scheduler)

    def work(problem: "Problem", budget: "Budget") -> "Result":
        # Even under --quiet, since a cluster's advice that nobody listens to goes to the log.
        budget = budget if scheduler is None else budget.with_listener(run.progress)
        return method(problem, budget, preference=preference)

    # A checkpoint is for the whole problem, so no time limit may leave points unmeasured.
    return run.conclude(lambda: run.perform(work, whole=checkpoint is not None))


def approx(
    source: Input,
    k: K,
    *,
    method: Annotated[
        Method,
        flag("--method", "NAME", "tabu (default), bac, bcr, bcf, greedy, antichain or random."),
    ] = "tabu",
    assign: Assign = None,
    limits: Limits,
    outputs: Outputs,
    conditions: ConditionFlags,
    reading: Reading,
) -> Exit:
    """A quick answer, with a proven bound on the optimum."""
    with starting_up():
        from ammd_opt.cli.run import Run

        run = Run(source, k, limits, outputs, conditions, reading, assign=assign)
        from ammd_opt.solver.dispersion.methods import approximate

    return run.answer(lambda problem, budget: approximate(problem, method, budget))


def explain(
    source: Input,
    k: K,
    *,
    method: Annotated[
        AnyMethod, flag("--method", "NAME", "exact (default), or a method of `approx`.")
    ] = "exact",
    engine: EngineFlag = None,
    start: StartFlag = None,
    textbook: Textbook = False,
    html: Html = None,
    limits: Limits,
    outputs: Outputs,
    conditions: ConditionFlags,
    reading: Reading,
) -> Exit:
    """The steps of a method or of the exact search, in plain words."""
    if conditions.existing_from is not None:
        raise InputError(
            "explain takes no --existing-from, as it shows only the points of INPUT. "
            "Add the existing points to INPUT, and name them with --existing."
        )
    if method != "exact" and (textbook or start is not None):
        raise InputError(
            f"--start and --textbook are for the exact search, but --method is {method}. "
            "Leave out --method, or them."
        )
    with starting_up():
        from ammd_opt.cli.run import Report, Run
        from ammd_opt.core.result import Interrupted

        run = Run(source, k, limits, outputs, conditions, reading, html_target(html))
        from ammd_opt.reports.explain.explanation import Explanation, explain

    def report(told: Explanation) -> Report:
        def write_page() -> None:
            if html is not None:
                from ammd_opt.reports.pages import write_explanation

                write_explanation(told, html)

        return Report(told.result, told.lines(), told.to_dict(), [write_page])

    def work() -> Report:
        try:
            tell = partial(explain, method=method, engine=engine, start=start, textbook=textbook)
            return report(run.perform(tell))
        except Interrupted as interrupt:
            raise Interrupted(report(interrupt.result)) from None

    return run.conclude(work)
