"""A comparison as a terminal table, CSV and JSON."""

import json
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean
from typing import Any

from ammd_opt.comparison.rows import Row
from ammd_opt.core.files import PathLike
from ammd_opt.core.result import SCHEMA
from ammd_opt.reports.tables.terminal import aligned, percent, short_bound, short_number, with_unit
from ammd_opt.reports.text import csv_text, json_text, write_text

SUFFIXES = (".csv", ".json")
_CSV_COLUMNS = (
    *("input", "n", "k", "method", "status", "value", "upper_bound", "gap"),
    *("ratio", "ratio_is_exact", "seconds", "selection", "error"),
)


def comparison_document(rows: Sequence[Row]) -> dict[str, Any]:
    return {"schema": SCHEMA, "rows": [row.to_dict() for row in rows]}


def write_rows(rows: Sequence[Row], path: PathLike) -> None:
    if Path(path).suffix.lower() == ".json":
        write_text(json_text(comparison_document(rows)), path)
    else:
        write_text(csv_text([_CSV_COLUMNS, *map(_csv_cells, rows)]), path)


def _csv_cells(row: Row) -> list[object]:
    cells = row.to_dict() | {
        "ratio_is_exact": json_text(row.ratio_is_exact),
        "seconds": round(row.seconds["solve"], 6),
        "selection": json.dumps(row.selection, ensure_ascii=False),
        "error": row.error,
    }
    return [cells[name] for name in _CSV_COLUMNS]


def comparison_lines(rows: Sequence[Row]) -> list[str]:
    """One input at one k gets a line a method. More get the paper's table, a column a method."""
    rounds: dict[tuple[str, int], list[Row]] = {}
    for row in rows:
        rounds.setdefault((row.input, row.k), []).append(row)
    lines = _by_method(rows) if len(rounds) == 1 else _by_round(rounds)
    if any(row.ratio is not None and not row.ratio_is_exact for row in rows):
        lines.append("With >= the optimum is unproven, and the share is of its upper bound.")
    return lines


def _by_method(rows: Sequence[Row]) -> list[str]:
    unit = next((f" ({row.unit})" for row in rows if row.unit), "")
    table = [["method", "status", f"score{unit}", "upper bound", "of optimum", "time"]]
    for row in rows:
        figures = ["", "", "", ""]
        if row.value is not None and row.upper_bound is not None:
            time = f"{row.seconds['solve']:.2f} s"
            figures = [
                short_number(row.value),
                short_number(row.value)
                if row.status == "optimal"
                else short_bound(row.upper_bound),
                share_text([row]),
                time,
            ]
        table.append([row.method, row.status, *figures])
    return aligned(table)


def _by_round(rounds: dict[tuple[str, int], list[Row]]) -> list[str]:
    by_method: dict[str, list[Row]] = {}
    for rows in rounds.values():
        for row in rows:
            by_method.setdefault(row.method, []).append(row)
    methods = [method for method in by_method if method != "exact"]
    table = [["input", "k", *methods, "optimum"]]
    for (name, k), rows in rounds.items():
        shares = [share_text([row for row in rows if row.method == method]) for method in methods]
        table.append([name, str(k), *shares, optimum_text(rows)])
    if methods:
        table.append(["average", "", *(share_text(by_method[method]) for method in methods), ""])
    return aligned(table, left=1)


def share_text(rows: Sequence[Row]) -> str:
    """The mean ratio of the rows that have one."""
    ratios = [row.ratio for row in rows if row.ratio is not None]
    if not ratios:
        return next((row.status for row in rows if row.error is not None), "-")
    if all(row.ratio_is_exact for row in rows if row.ratio is not None):
        return percent(fmean(ratios))
    return f">={percent(fmean(ratios), at_least=True)}"


def optimum_text(rows: Sequence[Row]) -> str:
    values = [row.value for row in rows if row.value is not None]
    if not values:
        return rows[-1].status
    lower = max(values)
    upper = min(row.upper_bound for row in rows if row.upper_bound is not None)
    unit = next((row.unit for row in rows if row.unit), None)
    if any(row.ratio_is_exact for row in rows):
        return with_unit(short_number(lower), unit)
    return f"{short_number(lower)} to {with_unit(short_bound(upper, lower), unit)}"
