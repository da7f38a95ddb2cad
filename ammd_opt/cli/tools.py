"""The commands that solve nothing: `verify`, `export`, `info`, `generate` and `compile`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument

from ammd_opt.cli.flags import (
    ConditionFlags,
    Each,
    ExistingFrom,
    Input,
    Json,
    Kind,
    Limits,
    Maximize,
    Metadata,
    MetadataKey,
    Minimize,
    Outputs,
    Quiet,
    Reading,
    Seed,
    Sites,
    flag,
)
from ammd_opt.cli.preparing import Target, check_targets, starting_up
from ammd_opt.cli.streams import Exit, remark, show
from ammd_opt.core.errors import InputError
from ammd_opt.reports.text import json_text

if TYPE_CHECKING:
    from ammd_opt.spaces.space import Space


def verify(
    source: Input,
    certificate: Annotated[
        str, Argument(metavar="CERTIFICATE", help="A file from `--certificate`.")
    ],
    groups: Annotated[
        str | None,
        flag("--groups", "FILE", "Check its groups against this table of label and group."),
    ] = None,
    maximize: Annotated[
        str | None, flag("--maximize", "COLUMN", "Check that it maximises this column's total.")
    ] = None,
    minimize: Annotated[
        str | None, flag("--minimize", "COLUMN", "Check that it minimises this column's total.")
    ] = None,
    sites: Sites = None,
    existing_from: ExistingFrom = None,
    metadata: Metadata = None,
    metadata_key: MetadataKey = None,
    json: Json = False,
) -> Exit:
    """Check a certificate without a solver.

    The reading options and the conditions are taken from the certificate. Give --sites,
    --existing-from and --metadata as you gave them for it.
    """
    with starting_up():
        from ammd_opt.proofs import verifier

        check_targets([], [source, certificate, groups, sites, existing_from, metadata])
        verdict = verifier.verify(
            source,
            certificate,
            groups=groups,
            maximize=maximize,
            minimize=minimize,
            sites=sites,
            existing_from=existing_from,
            metadata=metadata,
            metadata_key=metadata_key,
        )
    show(*[json_text(verdict.to_dict())] if json else verdict.message.split("\n"))
    return Exit.ANSWER if verdict.holds else Exit.REFUTED


def export(
    source: Input,
    k: Annotated[int | None, flag("-k", "K", "How many points to pick.")] = None,
    *,
    threshold: Annotated[
        str, flag("--threshold", "T", "The least distance between two picks.", "--spacing")
    ],
    output: Annotated[
        str, flag("--output", "FILE", "A .cnf, .lp or .mps file; with scores .wcnf for .cnf.", "-o")
    ],
    maximize: Maximize = None,
    minimize: Minimize = None,
    each: Each = None,
    reduced: Annotated[
        bool, flag("--reduced", None, "Leave out what the reductions settle.")
    ] = False,
    quiet: Quiet = False,
    conditions: ConditionFlags,
    reading: Reading,
) -> Exit:
    """Write "are there K points at least T apart?", or a best total, for another solver."""
    with starting_up():
        from ammd_opt.api.goal import Goal
        from ammd_opt.api.thin import spacing_problem
        from ammd_opt.api.units import Spacing
        from ammd_opt.cli.run import Run
        from ammd_opt.problem.totals import TotalProblem

        goal = Goal(maximize, minimize, k)
        if scored := goal.scores is not None:
            goal.check(**vars(conditions))
            if reduced:
                raise InputError("--reduced does not work with scores. Leave it out.")
        elif k is None or each is not None:
            raise InputError(
                "without --maximize or --minimize, export needs -k, and takes no --each."
            )
        target = Target("--output", output, (".wcnf" if scored else ".cnf", ".lp", ".mps"))
        run = Run(
            source,
            None if scored else k,
            Limits(),
            Outputs(quiet=quiet),
            conditions,
            reading,
            target,
            columns=[each, goal.scores],
        )
        from ammd_opt.solver.export import export, export_total

    if scored:
        spaced = spacing_problem(run.space, Spacing.of(threshold), run.conditions, each, None, None)
        total = goal.problem(spaced, reading.missing)
        assert isinstance(total, TotalProblem)
        run.progress.note(total.spaced.notices)
        with run.progress.watch():
            written = export_total(total, output)
    else:
        try:
            least = float(threshold)  # unlike a spacing, it may be 0 or infinite
        except ValueError:
            least = Spacing.of(threshold).within(run.space)
        written = run.perform(lambda problem, _: export(problem, least, output, reduced=reduced))
    show(written)
    return Exit.ANSWER


def info(
    source: Input,
    *,
    k: Annotated[int | None, flag("-k", "K", "Also show how `exact` would pick K points.")] = None,
    spacing: Annotated[
        str | None, flag("--spacing", "T", "Also show how `thin` would keep points T apart.")
    ] = None,
    json: Json = False,
    quiet: Quiet = False,
    reading: Reading,
) -> Exit:
    """What the distances are like, how the file was read, and how it would be solved."""
    with starting_up():
        from ammd_opt.api.inputs import input_space
        from ammd_opt.cli.progress import Progress
        from ammd_opt.reports.tables.facts import fact_lines

        progress = Progress(quiet)
        with progress.reading():
            space = input_space(source, **reading.keywords())
        progress.note(space.notices)
        with progress.watch():
            from ammd_opt.spaces.survey import survey

            # The plan comes first, as the survey may fill a matrix that a run would not have.
            planned = {} if k is None and spacing is None else {"plan": _stages(space, k, spacing)}
            facts = survey(space) | planned
    show(*[json_text(facts)] if json else fact_lines(facts, space.unit))
    return Exit.ANSWER


def _stages(space: "Space", k: int | None, spacing: str | None) -> list[str]:
    from ammd_opt.api.units import Spacing
    from ammd_opt.problem.problem import Problem
    from ammd_opt.problem.spacing import SpacingProblem
    from ammd_opt.solver.plan import DEFAULT

    if k is not None and spacing is not None:
        raise InputError("both -k and --spacing were given. Keep one of them.")
    if k is not None:
        return [stage.value for stage in DEFAULT.exact(Problem(space, k))]
    problem = SpacingProblem(space, Spacing.of(spacing).within(space))
    return [stage.value for stage in DEFAULT.thinning(problem.index, space.n)]


def generate(
    kind: Annotated[
        Kind,
        Argument(
            metavar="KIND",
            help="complete, scale-free, points, one-way-city, greedy-trap or records.",
        ),
    ],
    n: Annotated[int, flag("-n", "N", "How many points.")],
    output: Annotated[str, flag("--output", "FILE", "The CSV file to write.", "-o")],
    seed: Seed = 0,
    max_weight: Annotated[
        int | None, flag("--max-weight", "W", "complete: weights run from 1 to W (default 1000).")
    ] = None,
) -> Exit:
    """Write an instance as a CSV file."""
    with starting_up():
        from ammd_opt.spaces import generators

        check_targets([Target("--output", output)], [])
        space = generators.generate(kind, n, seed=seed, max_weight=max_weight)
    generators.write_instance(space, output)
    if Path(output).suffix.lower() not in ("", ".csv", ".txt"):
        remark(f"Note: {output} is a CSV file, whatever its name says")
    return Exit.ANSWER


def compile(*, quiet: Quiet = False) -> Exit:
    """Compile every kernel now, for a container image or a cluster.

    Without this, each run compiles the kernels that it is the first to need.
    """
    with starting_up():
        from ammd_opt.cli.progress import Progress
        from ammd_opt.core.compiling import package_kernels
        from ammd_opt.core.events import Phase

        kernels = package_kernels()
    progress, folders = Progress(quiet), []
    with progress.watch():
        for number, kernel in enumerate(kernels, start=1):
            progress(Phase(f"kernel {number} of {len(kernels)}"))
            folders.append(str(kernel.store()))
    show(f"All {len(kernels)} kernels are compiled. They are in:", *dict.fromkeys(folders))
    return Exit.ANSWER
