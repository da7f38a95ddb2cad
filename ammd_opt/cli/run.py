"""One problem, from its file to the printed answer."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from ammd_opt.api.inputs import input_space
from ammd_opt.api.per_point import preferred_column
from ammd_opt.cli.flags import ConditionFlags, Limits, Outputs, Reading
from ammd_opt.cli.preparing import Target, check_targets, plot_target
from ammd_opt.cli.progress import Progress
from ammd_opt.cli.streams import Exit, complain, show
from ammd_opt.core.budget import Budget
from ammd_opt.core.cluster import SchedulerLost
from ammd_opt.core.result import Interrupted, Result
from ammd_opt.core.thinning import Thinning
from ammd_opt.problem.conditions import resolve_conditions
from ammd_opt.problem.problem import Problem, check_k
from ammd_opt.reports.tables.terminal import result_lines
from ammd_opt.reports.tables.thinning import thinning_lines
from ammd_opt.reports.text import json_text

Outcome = TypeVar("Outcome")

PICKS_SUFFIXES = (".csv", ".json", ".geojson", ".parquet", ".gpkg", ".tsv", ".fps")


class Run:
    """Making one refuses all bad input, before anything is compiled or solved.

    `k` is None for `thin`, whose file of -o holds the input's rows as they were typed.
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
        each: str | None = None,
        prefer: str | None = None,
    ) -> None:
        self.limits, self.outputs = limits, outputs
        self.progress = Progress(outputs.quiet)
        self.budget()
        shared = [Target("--output", outputs.output, PICKS_SUFFIXES), plot_target(outputs.plot)]
        check_targets([*shared, *targets], [source, *conditions.files()])
        keywords, reserved = conditions.keywords(), [each, preferred_column(prefer)]
        self.space = input_space(
            source, group=conditions.group, reserved=reserved, **reading.keywords()
        )
        self.progress.note(self.space.notices)
        self.conditions = resolve_conditions(self.space, **keywords)
        self.progress.note(self.conditions.notices)
        self.k = None if k is None else check_k(self.space, k, self.conditions)
        self.file = None
        if outputs.output is not None:
            from ammd_opt.reports.tables.picks import PicksFile

            self.file = PicksFile(self.space, outputs.output, as_typed=k is None)

    def budget(self) -> Budget:
        listener = None if self.outputs.quiet else self.progress
        return Budget(self.limits.time_limit, self.limits.threads, self.limits.seed, listener)

    def perform(self, work: Callable[[Problem, Budget], Outcome]) -> Outcome:
        assert self.k is not None
        with self.progress.watch():
            budget = self.budget()
            return work(Problem(self.space, self.k, self.conditions), budget)

    def answer(self, work: Callable[[Problem, Budget], Result]) -> Exit:
        return self.conclude(lambda: self.perform(work))

    def conclude(self, work: Callable[[], Result | Thinning]) -> Exit:
        """Report what the work gives, or what it had found when it was cut off."""
        try:
            result = work()
        except Interrupted as interrupt:
            return self.report(interrupt.result, interrupted=True)
        except SchedulerLost as loss:
            complain(str(loss))
            self.report(loss.result)
            return Exit.BAD_INPUT
        return self.report(result)

    def report(
        self,
        result: Result | Thinning,
        *,
        interrupted: bool = False,
        story: Sequence[str] = (),
        document: dict[str, Any] | None = None,
    ) -> Exit:
        """Print first, so that a file that cannot be written does not cost the answer."""
        self.progress.note(result.notices)
        if interrupted:
            self.progress.note(["stopped by Ctrl-C: these are the best set and bound so far"])
        try:
            if self.outputs.json:
                show(json_text(document or result.to_dict()))
            else:
                show(*story, *self._lines(result))
        finally:
            self._write_files(result)
        if interrupted:
            return Exit.INTERRUPTED
        return Exit.REFUTED if result.status == "infeasible" else Exit.ANSWER

    def _lines(self, result: Result | Thinning) -> list[str]:
        options: dict[str, Any] = {"conditioned": bool(self.conditions)}
        options["output"] = self.outputs.output
        if isinstance(result, Thinning):
            return thinning_lines(self.space, result, **options)
        return result_lines(self.space, result, **options)

    def _write_files(self, result: Result | Thinning) -> None:
        if self.file is not None:
            self.file.write(result.indices, result.to_dict() if self.file.is_json else {})
        if self.outputs.plot is not None:
            from ammd_opt.reports.figures.plots import plot_picks

            plot_picks(self.space, result, self.outputs.plot, existing=self.conditions.existing)
