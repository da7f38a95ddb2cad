"""A comparison as a terminal table and as a file."""

import json
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from ammd_opt.core.files import PathLike
from ammd_opt.core.result import SCHEMA
from ammd_opt.core.rows import Row
from ammd_opt.reports.tables.paper import latex_table, markdown_table
from ammd_opt.reports.tables.summary import (
    Summary,
    mean_seconds,
    optimum_text,
    share_text,
    worst_text,
)
from ammd_opt.reports.tables.terminal import aligned, short_bound, short_number
from ammd_opt.reports.text import csv_text, json_text, printable, write_text

_CSV_COLUMNS = (
    *("input", "n", "k", "method", "status", "value", "upper_bound", "gap"),
    *("ratio", "ratio_is_exact", "seconds", "selection", "error"),
    *("optimum", "cut_short", "seed", "certificate", "version", "assumed"),
)


def comparison_document(rows: Sequence[Row]) -> dict[str, Any]:
    return {"schema": SCHEMA, "rows": [row.to_dict() for row in rows]}


def write_rows(rows: Sequence[Row], path: PathLike) -> None:
    write_text(_WRITERS[Path(path).suffix.lower()](rows), path)


def _csv_cells(row: Row) -> list[object]:
    cells = row.to_dict() | {
        "ratio_is_exact": json_text(row.ratio_is_exact),
        "cut_short": json_text(row.cut_short),
        "assumed": "; ".join(row.assumed),
        "seconds": round(row.seconds["solve"], 6),
        "selection": json.dumps(row.selection, ensure_ascii=False),
    }
    return [cells.get(name) for name in _CSV_COLUMNS]


_WRITERS: dict[str, Callable[[Sequence[Row]], str]] = {
    ".csv": lambda rows: csv_text([_CSV_COLUMNS, *map(_csv_cells, rows)]),
    ".json": lambda rows: json_text(comparison_document(rows)),
    ".md": markdown_table,
    ".tex": latex_table,
}
SUFFIXES = tuple(_WRITERS)


def comparison_lines(rows: Sequence[Row]) -> list[str]:
    """One input at one k gets a line a method. More get the paper's table, a column a method."""
    summary = Summary(rows)
    table = _by_method(summary) if len(summary.rounds) == 1 else _by_round(summary)
    return [*table, *map(printable, summary.notes())]


def _by_method(summary: Summary) -> list[str]:
    """A method with several runs has their mean share and time, and its best run's figures."""
    unit = next((f" ({row.unit})" for row in summary.rows if row.unit), "")
    worst = bool(summary.repeated)
    heads = [f"score{unit}", "upper bound", "of optimum", *["worst"] * worst, "time"]
    table = [["method", "status", *heads]]
    for method, runs in summary.by_method.items():
        best = max(runs, key=lambda row: -1 if row.value is None else row.value)
        figures = [""] * len(heads)
        if best.value is not None and best.upper_bound is not None:
            score = short_number(best.value)
            bound = score if best.value == best.upper_bound else short_bound(best.upper_bound)
            shares = [share_text(runs), *[worst_text(runs)] * worst]
            seconds = mean_seconds(runs)
            figures = [score, bound, *shares, "-" if seconds is None else f"{seconds:.2f} s"]
        table.append([method, best.status, *figures])
    return aligned(table)


def _by_round(summary: Summary) -> list[str]:
    def shares(rows: Sequence[Row], overall: bool = False) -> list[str]:
        cells = []
        for method in summary.methods:
            runs = [row for row in rows if row.method == method]
            cells.append(share_text(runs, overall))
            cells += [worst_text(runs, overall)] * (method in summary.repeated)
        return cells

    heads = [
        name for one in summary.methods for name in [one, *["worst"] * (one in summary.repeated)]
    ]
    table = [["input", "k", *heads, "optimum"]]
    for (name, k), rows in summary.rounds.items():
        table.append([name, str(k or "-"), *shares(rows), optimum_text(rows)])
    if summary.methods:
        table.append(["average", "", *shares(summary.rows, overall=True), ""])
    return aligned(table, left=1)
