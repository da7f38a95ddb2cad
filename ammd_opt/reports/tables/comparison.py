"""A comparison as a terminal table and as a file."""

import json
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from ammd_opt.core.files import PathLike
from ammd_opt.core.result import SCHEMA
from ammd_opt.core.rows import Row, Rows, SpacingRow
from ammd_opt.reports.tables.paper import latex_table, markdown_table
from ammd_opt.reports.tables.spacings import over_spacings, spacing_cells, spacing_notes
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
# A thinning's labels would not fit into the cell of a spreadsheet.
_SPACING_COLUMNS = (
    *("input", "n", "spacing", "unit", "status", "first_fit", "count", "upper_bound", "gap"),
    *("closest_distance", "seconds", "error", "cut_short", "seed", "certificate", "version"),
    "assumed",
)


def comparison_document(rows: Rows) -> dict[str, Any]:
    return {"schema": SCHEMA, "rows": [row.to_dict() for row in rows]}


def write_rows(rows: Rows, path: PathLike) -> None:
    write_text(_WRITERS[Path(path).suffix.lower()](rows), path)


def _csv_table(rows: Rows) -> str:
    columns = _SPACING_COLUMNS if over_spacings(rows) else _CSV_COLUMNS
    return csv_text([columns, *(_csv_cells(row, columns) for row in rows)])


def _csv_cells(row: Row | SpacingRow, columns: Sequence[str]) -> list[object]:
    cells = row.to_dict() | {
        "assumed": "; ".join(row.assumed),
        "seconds": round(row.seconds["solve"], 6),
        "selection": json.dumps(row.selection, ensure_ascii=False),
    }
    return [json_text(cell) if isinstance(cell, bool) else cell for cell in map(cells.get, columns)]


_WRITERS: dict[str, Callable[[Rows], str]] = {
    ".csv": _csv_table,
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


def spacing_lines(rows: Sequence[SpacingRow]) -> list[str]:
    table = spacing_cells(rows)
    return [*aligned(table, left=table[0].index("spacing")), *map(printable, spacing_notes(rows))]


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
