"""The commands that solve one problem: `exact`, `approx` and `explain`."""

from typing import Annotated

from ammd_opt.cli.flags import (
    AnyMethod,
    ConditionFlags,
    EngineFlag,
    Html,
    Input,
    K,
    Limits,
    Method,
    Outputs,
    Reading,
    flag,
)
from ammd_opt.cli.preparing import Target, announcing_compilation, html_target, starting_up
from ammd_opt.cli.streams import Exit


def exact(
    source: Input,
    k: K,
    *,
    engine: EngineFlag = "auto",
    certificate: Annotated[
        str | None, flag("--certificate", "FILE", "Write a proof for `verify`; .gz compresses it.")
    ] = None,
    limits: Limits,
    outputs: Outputs,
    conditions: ConditionFlags,
    reading: Reading,
) -> Exit:
    """The best K points, with proof that none are better."""
    with starting_up():
        from ammd_opt.cli.run import Run

        run = Run(
            source, k, limits, outputs, conditions, reading, Target("--certificate", certificate)
        )
        from ammd_opt.solver.run import solve

    with announcing_compilation(run.progress):
        return run.answer(
            lambda problem, budget: solve(problem, budget, engine=engine, certificate=certificate)
        )


def approx(
    source: Input,
    k: K,
    *,
    method: Annotated[
        Method,
        flag("--method", "NAME", "tabu (default), bac, bcr, bcf, greedy, antichain or random."),
    ] = "tabu",
    limits: Limits,
    outputs: Outputs,
    conditions: ConditionFlags,
    reading: Reading,
) -> Exit:
    """A quick answer, with a proven bound on the optimum."""
    with starting_up():
        from ammd_opt.cli.run import Run

        run = Run(source, k, limits, outputs, conditions, reading)
        from ammd_opt.api.methods import approximate

    with announcing_compilation(run.progress):
        return run.answer(lambda problem, budget: approximate(problem, method, budget))


def explain(
    source: Input,
    k: K,
    *,
    method: Annotated[
        AnyMethod, flag("--method", "NAME", "exact (default), or a method of `approx`.")
    ] = "exact",
    engine: EngineFlag = "auto",
    html: Html = None,
    limits: Limits,
    outputs: Outputs,
    conditions: ConditionFlags,
    reading: Reading,
) -> Exit:
    """The steps of a method or of the exact search, in plain words."""
    with starting_up():
        from ammd_opt.cli.run import Run
        from ammd_opt.core.result import Interrupted

        run = Run(source, k, limits, outputs, conditions, reading, html_target(html))
        from ammd_opt.reports.explain.explanation import explain

        if method == "exact":
            import ammd_opt.solver.run  # noqa: F401

    try:
        with announcing_compilation(run.progress):
            told = run.perform(lambda problem, budget: explain(problem, budget, method, engine))
    except Interrupted as interrupt:
        return run.report(interrupt.result, interrupted=True)
    code = run.report(told.result, story=told.lines(), document=told.to_dict())
    if html is not None:
        from ammd_opt.reports.pages import write_explanation

        write_explanation(told, html)
    return code
