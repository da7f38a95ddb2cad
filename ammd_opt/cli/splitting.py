"""The command `split`."""

from pathlib import PurePath
from typing import TYPE_CHECKING, Annotated

from ammd_opt.cli.flags import (
    Certificate,
    ConditionFlags,
    Input,
    Limits,
    MaxSimilarity,
    Outputs,
    Reading,
    RuleFlags,
    flag,
)
from ammd_opt.cli.preparing import Target, starting_up
from ammd_opt.cli.streams import Exit
from ammd_opt.core.errors import InputError

if TYPE_CHECKING:
    from ammd_opt.core.split import Split


def split(
    source: Input,
    *,
    folds: Annotated[int | None, flag("--folds", "N", "How many equal folds to make.")] = None,
    shares: Annotated[
        str | None, flag("--shares", "A:B", "Or each fold's share, as in 80:20 or 8:1:1.")
    ] = None,
    spacing: Annotated[
        str | None,
        flag("--spacing", "T", "The least distance across folds. Points are dropped to reach it."),
    ] = None,
    max_similarity: MaxSimilarity = None,
    tolerance: Annotated[
        float,
        flag("--tolerance", "F", "A fold may miss its share by this fraction (default 0.05)."),
    ] = 0.05,
    stratify: Annotated[
        str | None, flag("--stratify", "COLUMN", "Keep the shares within each class too.")
    ] = None,
    rule: RuleFlags,
    certificate: Certificate = None,
    limits: Limits,
    outputs: Outputs,
    reading: Reading,
) -> Exit:
    """Folds that lie apart, for testing a model.

    With a spacing, as few points as possible are dropped. Without one, none is dropped, and the
    folds are as far apart as possible. A table of -o gets every row with its fold, and
    -o 'fold_{n}.csv' writes a file for each fold.
    """
    with starting_up():
        from ammd_opt.api.rules import Rules
        from ammd_opt.api.split import Request, answer
        from ammd_opt.cli.run import PICKS_SUFFIXES, TABLE_SUFFIXES, Run

        rules = Rules(**vars(rule))
        request = Request(spacing, max_similarity, folds, shares, tolerance, stratify, rules)
        if (path := outputs.output) and "{n}" not in path:
            name = PurePath(path)
            if name.suffix.lower() in {*PICKS_SUFFIXES} - {*TABLE_SUFFIXES, ".json"}:
                raise InputError(
                    f"{path}: such a file has no column for the folds. Write a .csv file, or a "
                    f"file for each fold with -o '{name.stem}_{{n}}{name.suffix}'."
                )
        run = Run(
            source,
            None,
            limits,
            outputs,
            ConditionFlags(),
            reading,
            Target("--certificate", certificate),
            columns=request.columns,
            folds=len(request.parts),
            max_similarity=max_similarity,
        )
        problem = request.problem(run.space, reading.missing)
        run.progress.note(problem.notices)
        import ammd_opt.solver.folds.run  # noqa: F401

    def work() -> "Split":
        with run.progress.watch():
            return answer(problem, run.budget(), certificate)

    return run.conclude(work)
