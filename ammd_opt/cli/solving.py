"""The commands that solve one problem: `exact`, `approx` and `explain`."""

from functools import partial
from typing import Annotated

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
    StartFlag,
    StartOrFile,
    Textbook,
    as_columns,
    flag,
)
from ammd_opt.cli.preparing import Target, html_target, starting_up
from ammd_opt.cli.streams import Exit
from ammd_opt.core.errors import InputError


def exact(
    source: Input,
    k: K,
    *,
    engine: EngineFlag = None,
    start: StartOrFile = None,
    textbook: Textbook = False,
    certificate: Certificate = None,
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
            prefer=prefer,
            assign=assign,
            start=start,
        )
        preference = preference_of(run.space, prefer)
        from ammd_opt.solver.dispersion.run import solve

    start = None if run.start else start
    method = partial(solve, engine=engine, start=start, textbook=textbook)
    run.shows_course = textbook or start is not None
    return run.answer(partial(method, certificate=certificate, preference=preference))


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
