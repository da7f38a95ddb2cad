"""The command `compare`."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument

from ammd_opt.cli.flags import (
    ConditionFlags,
    EngineFlag,
    Html,
    Limits,
    Outputs,
    Reading,
    Scheduler,
    Textbook,
    flag,
)
from ammd_opt.cli.preparing import (
    Target,
    check_targets,
    html_target,
    plot_target,
    starting_up,
)
from ammd_opt.cli.streams import Exit, complain, show

if TYPE_CHECKING:
    from ammd_opt.cli.outputs import Output
    from ammd_opt.core.rows import Row, Rows, SpacingRow


def compare(
    sources: Annotated[
        list[str], Argument(metavar="INPUT...", help="One or more inputs, or folders of them.")
    ],
    k: Annotated[str | None, flag("-k", "K", "How many points: 10, or 5,10,20, or 2:40.")] = None,
    *,
    spacing: Annotated[
        str | None,
        flag("--spacing", "T,...", "In place of -k: thin at 5km,10km,20km, or at 5km:50km:5km."),
    ] = None,
    method: Annotated[
        list[str] | None,
        flag("--method", "NAME,...", "Methods of `approx`, or exact for none (default: all)."),
    ] = None,
    selection: Annotated[
        list[str] | None,
        flag(
            "--selection",
            "[NAME=]PATH",
            "Someone else's picks: a file of labels, or a folder with one for each input. "
            "Repeat it.",
        ),
    ] = None,
    repeats: Annotated[
        int, flag("--repeats", "N", "Run each method that draws at random with N seeds.")
    ] = 1,
    engine: EngineFlag = None,
    textbook: Textbook = False,
    certificates: Annotated[
        str | None, flag("--certificates", "FOLDER", "Write a proof for each input and K.")
    ] = None,
    html: Html = None,
    scheduler: Scheduler = None,
    limits: Limits,
    outputs: Outputs,
    conditions: ConditionFlags,
    reading: Reading,
) -> Exit:
    """Each method beside the proven optimum, or first fit beside thin.

    The time limit is for each method at each K by itself, or for each spacing. -o writes every row
    as .csv or .json, or a table for a paper as .md or .tex.
    """
    with starting_up():
        from ammd_opt.cli.outputs import keeping_the_answer, write_all
        from ammd_opt.cli.progress import Progress
        from ammd_opt.comparison.api import ComparisonInterrupted, checked_plan, run_comparison
        from ammd_opt.comparison.entries import Request
        from ammd_opt.comparison.folders import with_their_files
        from ammd_opt.comparison.selections import named
        from ammd_opt.reports.tables.comparison import SUFFIXES

        selections = list(map(named, selection or ()))
        output = Target("--output", outputs.output, SUFFIXES)
        read = with_their_files([*sources, *(str(one.path) for one in selections)])
        targets = [output, plot_target(outputs.plot), html_target(html)]
        check_targets(targets, [*read, reading.sites, reading.metadata, *conditions.files()])
        request = Request(
            k, selections, conditions.keywords() | reading.keywords(), spacing=spacing
        )
        plan = checked_plan(
            request, method, engine, **asdict(limits), repeats=repeats, textbook=textbook
        )

    progress = Progress(outputs.quiet)
    with keeping_the_answer(progress) as ctrl_c:
        try:
            with progress.watch():
                rows = run_comparison(
                    sources if len(sources) > 1 else sources[0],
                    request,
                    plan,
                    certificates=certificates,
                    scheduler=scheduler,
                    listener=progress,
                )
        except ComparisonInterrupted as interrupt:
            rows, ctrl_c.pressed = interrupt.rows, True
            progress.note([f"stopped by {ctrl_c.name}: these are the rows so far"])
        progress.note(request.notices)
        for name, notice in _notices(rows, request.notices):
            progress.note([notice], name)
        for message in dict.fromkeys(_fault(row) for row in rows if row.status == "error"):
            complain(message)
        return write_all(_outputs(rows, outputs, html, spacing), _exit_code(rows), ctrl_c)


def _notices(rows: "Rows", general: Sequence[str]) -> Iterator[tuple[str, str]]:
    """Each input's notices. A sweep can give the same one at every k, with other numbers in it."""
    alike: dict[tuple[str, str], dict[str, None]] = {}
    for row in rows:
        notices = [notice for notice in row.notices if notice not in general]
        if row.status == "skipped":
            notices.append(f"{row.method} is skipped: {row.error}")
        if row.reason is not None:
            notices.append(f"infeasible: {row.reason}")
        for notice in notices:
            alike.setdefault((row.input, re.sub(r"\d[\d,]*", "", notice)), {})[notice] = None
    for (name, _), (first, *others) in alike.items():
        if len(others) > 2:
            yield name, f"{first} (and {len(others):,} more like it)"
        else:
            yield from ((name, notice) for notice in (first, *others))


def _exit_code(rows: "Rows") -> Exit:
    if any(row.status == "error" for row in rows):
        return Exit.BAD_INPUT
    return Exit.ANSWER if any(row.upper_bound is not None for row in rows) else Exit.REFUTED


def _fault(row: "Row | SpacingRow") -> str:
    assert row.error is not None
    place = [row.input] * (row.input not in row.error)
    place += [row.method] * (row.method not in ("exact", "selection", "thin"))
    return ": ".join([*place, row.error])


def _outputs(
    rows: Sequence[Any], outputs: Outputs, html: str | None, spacing: str | None
) -> Iterator["Output"]:
    from ammd_opt.reports.tables.comparison import (
        comparison_document,
        comparison_lines,
        spacing_lines,
        write_rows,
    )
    from ammd_opt.reports.text import json_text

    if outputs.json:
        yield lambda: show(json_text(comparison_document(rows)))
    else:
        yield lambda: show(*(spacing_lines if spacing else comparison_lines)(rows))
    # Stopped before the first row, a run must not replace an earlier run's files.
    if rows and outputs.output is not None:
        yield partial(write_rows, rows, outputs.output)
    if rows and html is not None:
        from ammd_opt.reports.pages import write_comparison

        yield partial(write_comparison, rows, html)
    if rows and outputs.plot is not None:
        from ammd_opt.reports.figures.plots import plot_curves

        yield partial(plot_curves, rows, outputs.plot)
