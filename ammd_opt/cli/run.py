"""One problem, from its file to the printed answer."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from ammd_opt.cli.flags import ConditionFlags, Limits, Outputs, Reading
from ammd_opt.cli.preparing import Target, check_targets, plot_target
from ammd_opt.cli.progress import Progress
from ammd_opt.cli.streams import Exit, show
from ammd_opt.core.budget import Budget
from ammd_opt.core.result import Interrupted, Result
from ammd_opt.formats import read
from ammd_opt.problem.conditions import resolve_conditions
from ammd_opt.problem.problem import Problem, check_k
from ammd_opt.reports.tables.terminal import result_lines
from ammd_opt.reports.text import json_text

Outcome = TypeVar("Outcome")

PICKS_SUFFIXES = (".csv", ".json", ".geojson", ".parquet", ".gpkg")


class Run:
    """Making one refuses all bad input, before anything is compiled or solved."""

    def __init__(
        self,
        source: str,
        k: int,
        limits: Limits,
        outputs: Outputs,
        conditions: ConditionFlags,
        reading: Reading,
        *targets: Target,
    ) -> None:
        self.limits, self.outputs = limits, outputs
        self.progress = Progress(outputs.quiet)
        self._budget()
        shared = [Target("--output", outputs.output, PICKS_SUFFIXES), plot_target(outputs.plot)]
        check_targets([*shared, *targets], [source, *conditions.files()])
        keywords = conditions.keywords()
        self.space = read(source, group=conditions.group, **reading.keywords())
        self.progress.note(self.space.notices)
        self.conditions = resolve_conditions(self.space, **keywords)
        self.progress.note(self.conditions.notices)
        self.k = check_k(self.space, k, self.conditions)
        self.file = None
        if outputs.output is not None:
            from ammd_opt.reports.tables.picks import PicksFile

            self.file = PicksFile(self.space, outputs.output)

    def _budget(self) -> Budget:
        listener = None if self.outputs.quiet else self.progress
        return Budget(self.limits.time_limit, self.limits.threads, self.limits.seed, listener)

    def perform(self, work: Callable[[Problem, Budget], Outcome]) -> Outcome:
        with self.progress.watch():
            budget = self._budget()
            return work(Problem(self.space, self.k, self.conditions), budget)

    def answer(self, work: Callable[[Problem, Budget], Result]) -> Exit:
        try:
            result = self.perform(work)
        except Interrupted as interrupt:
            return self.report(interrupt.result, interrupted=True)
        return self.report(result)

    def report(
        self,
        result: Result,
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
                conditioned, output = bool(self.conditions), self.outputs.output
                show(
                    *story,
                    *result_lines(self.space, result, conditioned=conditioned, output=output),
                )
        finally:
            self._write_files(result)
        if interrupted:
            return Exit.INTERRUPTED
        return Exit.REFUTED if result.value is None else Exit.ANSWER

    def _write_files(self, result: Result) -> None:
        if self.file is not None:
            self.file.write(result.indices, result.to_dict())
        if self.outputs.plot is not None:
            from ammd_opt.reports.figures.plots import plot_picks

            plot_picks(self.space, result, self.outputs.plot, existing=self.conditions.existing)
