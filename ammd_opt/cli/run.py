"""One problem, from its file to the printed answer."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeVar

from ammd_opt.api.conditions import resolve_conditions
from ammd_opt.api.inputs import input_space
from ammd_opt.api.per_point import preferred_columns
from ammd_opt.api.start import given_start, start_file
from ammd_opt.cli.flags import ConditionFlags, Limits, Outputs, Reading
from ammd_opt.cli.outputs import Output, keeping_the_answer, write_all
from ammd_opt.cli.preparing import Target, check_targets, numbered, plot_target
from ammd_opt.cli.progress import Progress
from ammd_opt.cli.streams import Exit, show
from ammd_opt.core.budget import Budget
from ammd_opt.core.errors import Unfinished
from ammd_opt.core.events import Phase
from ammd_opt.core.result import Interrupted, Result
from ammd_opt.core.split import Split
from ammd_opt.core.thinning import Thinning
from ammd_opt.formats.existing import joined_space
from ammd_opt.problem.given import STARTS
from ammd_opt.problem.problem import Problem, check_k
from ammd_opt.reports.tables.folds import split_lines
from ammd_opt.reports.tables.terminal import result_lines
from ammd_opt.reports.tables.thinning import thinning_lines
from ammd_opt.reports.text import json_text

Outcome = TypeVar("Outcome")

TABLE_SUFFIXES = (".csv", ".tsv", ".geojson", ".parquet", ".gpkg")
PICKS_SUFFIXES = (
    *(".csv", ".json", ".geojson", ".parquet", ".gpkg", ".tsv"),
    *(".fps", ".smi", ".sdf", ".txt", ".id"),
)


class Report(NamedTuple):
    """A result with what `explain` adds: lines before it, its own JSON, and further outputs."""

    result: Result | Thinning | Split
    story: Sequence[str] = ()
    document: dict[str, Any] | None = None
    outputs: Sequence[Output] = ()


class Run:
    """Making one refuses all bad input, before anything is compiled or solved.

    `k` is None for `thin`, whose file of -o holds the input's rows as they were typed. The
    texts in `columns` name columns that hold neither coordinates nor labels. With
    `files`, there are so many sets, and -o may name a file for each. The same holds for
    `folds`, which one table of -o may also hold together.
    """

    def __init__(
        self,
        source: str,
        k: int | None,
        limits: Limits,
        outputs: Outputs,
        conditions: ConditionFlags,
        reading: Reading,
        *targets: Target,
        columns: Sequence[object] = (),
        prefer: list[str] | None = None,
        assign: str | None = None,
        start: str | None = None,
        files: int | None = None,
        folds: int | None = None,
        max_similarity: str | None = None,
    ) -> None:
        self.limits, self.outputs = limits, outputs
        self.shows_course = False  # whether the answer says how it began, and what was asked
        self.progress = Progress(outputs.quiet)
        self.budget()
        paths = numbered(outputs.output, folds or files, first=0 if folds else 1)
        shared = [Target("--output", path, PICKS_SUFFIXES) for path in paths]
        shared += [plot_target(outputs.plot), Target("--assign", assign, TABLE_SUFFIXES)]
        methods = () if k is None else STARTS
        inputs = [source, reading.sites, reading.metadata, start_file(start, methods)]
        check_targets([*shared, *targets], [*inputs, *conditions.files()])
        keywords, reserved = conditions.keywords(), [*columns, *preferred_columns(prefer)]
        with self.progress.reading(limits.threads):
            options = reading.keywords() | {"max_similarity": max_similarity}
            self.space = input_space(source, group=conditions.group, reserved=reserved, **options)
        self.progress.state_reading(self.space.origin.description)
        self.progress.note(self.space.notices)
        with self.progress.reading(limits.threads):
            self.conditions = resolve_conditions(self.space, **keywords)
            self.start = given_start(self.space, start, methods)
        if (outside := self.conditions.outside) is not None:
            self.progress.state_reading(outside.space.origin.description, conditions.existing_from)
        self.progress.note(self.conditions.notices)
        self.k = None if k is None else check_k(self.space, k, self.conditions)
        self.files, self.assignments = [], None
        if folds and len(paths) == 1 and not paths[0].lower().endswith(".json"):
            assign = paths.pop()
        if paths:
            from ammd_opt.reports.tables.picks import PicksFile

            self.files = [PicksFile(self.space, path, as_typed=k is None) for path in paths]
        if assign is not None:
            from ammd_opt.reports.tables.assignment import AssignmentFile

            self.assignments = AssignmentFile(self.space, assign)

    def budget(self) -> Budget:
        listener = None if self.outputs.quiet else self.progress
        return Budget(self.limits.time_limit, self.limits.threads, self.limits.seed, listener)

    def perform(self, work: Callable[[Problem, Budget], Outcome], whole: bool = True) -> Outcome:
        """Unless the problem must be `whole`, the time limit may leave some points unmeasured."""
        assert self.k is not None
        with self.progress.watch():
            budget = self.budget()
            return work(
                Problem(self.space, self.k, self.conditions, None if whole else budget, self.start),
                budget,
            )

    def answer(self, work: Callable[[Problem, Budget], Result]) -> Exit:
        return self.conclude(lambda: self.perform(work, whole=False))

    def conclude(self, work: Callable[[], Report | Result | Thinning | Split]) -> Exit:
        """Report what the work gives, or what it had found when it was cut off."""
        with keeping_the_answer(self.progress) as ctrl_c:
            failures = []
            try:
                outcome = work()
            except Interrupted as interrupt:
                outcome, ctrl_c.pressed = interrupt.result, True
            except Unfinished as failure:
                outcome, failures = failure.result, [str(failure)]
            report = outcome if isinstance(outcome, Report) else Report(outcome)
            self.progress.note(report.result.notices)
            if ctrl_c.pressed:
                best = "split" if isinstance(report.result, Split) else "set"
                stop = f"stopped by {ctrl_c.name}: these are the best {best} and bound so far"
                self.progress.note([stop])
            writers = (self._print, self._write_picks, self._assign, self._plot)
            outputs: list[Output] = [
                *(partial(write, report) for write in writers),
                *report.outputs,
            ]
            code = (
                Exit.REFUTED if report.result.status in ("infeasible", "unknown") else Exit.ANSWER
            )
            return write_all(outputs, code, ctrl_c, failures)

    def _print(self, report: Report) -> None:
        if self.outputs.json:
            show(json_text(report.document or report.result.to_dict()))
        else:
            show(*report.story, *self._lines(report.result))

    def _lines(self, result: Result | Thinning | Split) -> list[str]:
        if isinstance(result, Split):
            return split_lines(self.space, result, self.outputs.output)
        options: dict[str, Any] = {"conditioned": bool(self.conditions)}
        options["output"] = self.outputs.output
        if isinstance(result, Thinning):
            return thinning_lines(self.space, result, **options)
        return result_lines(self.space, result, course=self.shows_course, **options)

    def _write_picks(self, report: Report) -> None:
        result = report.result
        if isinstance(result, Split):
            sets = result.members()
        else:
            sets = getattr(result, "replicates", None) or [result.indices]
        for file, points in zip(self.files, sets, strict=False):
            file.write(points, result.to_dict() if file.is_json else {})

    def _assign(self, report: Report) -> None:
        if self.assignments is None:
            return
        if isinstance(report.result, Split):
            self.assignments.assign_folds(report.result.fold_numbers())
        else:
            from ammd_opt.api.nearest import nearest

            with self.progress.watch():
                self.progress(Phase("finding each point's nearest pick"))
                found = nearest(self.space, report.result)
            outside = self.conditions.outside
            self.assignments.assign(
                report.result.indices, found, outside.space.labels if outside else ()
            )

    def _plot(self, report: Report) -> None:
        if (path := self.outputs.plot) is not None:
            from ammd_opt.reports.figures.plots import plot_picks

            space, existing = self.space, self.conditions.existing.tolist()
            if (outside := self.conditions.outside) is not None:
                existing += range(space.n, outside.joined.n)
                space = joined_space(space, outside.space, outside.joined)
            plot_picks(space, report.result, path, existing=existing)
