"""The command `thin`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

from typer import Option

from ammd_opt.cli.flags import (
    Assign,
    Certificate,
    ConditionFlags,
    EngineFlag,
    Input,
    Limits,
    Outputs,
    Prefer,
    Reading,
    Scheduler,
    StartFile,
    as_columns,
    flag,
)
from ammd_opt.cli.preparing import Target, starting_up
from ammd_opt.cli.streams import Exit

if TYPE_CHECKING:
    from ammd_opt.core.thinning import Thinning


@dataclass(frozen=True)
class _WithoutQuotas(ConditionFlags):
    """The flags for quotas are known, so that their refusal can name the remedy."""

    group: Annotated[str | None, Option("--group", hidden=True)] = None
    groups: Annotated[str | None, Option("--groups", hidden=True)] = None
    quota: Annotated[list[str] | None, Option("--quota", hidden=True)] = None


def thin(
    source: Input,
    *,
    spacing: Annotated[
        str,
        flag("--spacing", "T", "The least distance that may stay, as in 0.35, 500m, 10km or 5mi."),
    ],
    each: Annotated[
        str | None, flag("--each", "COLUMN", "Thin every group by itself, such as each species.")
    ] = None,
    prefer: Prefer = None,
    assign: Assign = None,
    engine: EngineFlag = None,
    start: StartFile = None,
    certificate: Certificate = None,
    scheduler: Scheduler = None,
    limits: Limits,
    outputs: Outputs,
    conditions: _WithoutQuotas,
    reading: Reading,
) -> Exit:
    """The most points that are all T apart, with proof that no more are."""
    with starting_up():
        from ammd_opt.api.thin import answer, refuse_quotas, spacing_problem
        from ammd_opt.api.units import Spacing
        from ammd_opt.cli.run import Run

        refuse_quotas(quota=conditions.quota, group=conditions.group, groups=conditions.groups)
        wanted = Spacing.of(spacing)
        proof, prefer = Target("--certificate", certificate), as_columns(prefer)
        run = Run(
            source,
            None,
            limits,
            outputs,
            conditions,
            reading,
            proof,
            each=each,
            prefer=prefer,
            assign=assign,
            start=start,
        )
        problem = spacing_problem(run.space, wanted, run.conditions, each, prefer, run.start)
        run.progress.note(problem.notices)
        import ammd_opt.solver.thinning.run  # noqa: F401

    def work() -> "Thinning":
        with run.progress.watch():
            # Even under --quiet, since advice that nobody listens to goes to the log.
            budget = run.budget().with_listener(run.progress)
            return answer(
                problem,
                budget,
                engine=engine or "auto",
                scheduler=scheduler,
                certificate=certificate,
            )

    return run.conclude(work)
