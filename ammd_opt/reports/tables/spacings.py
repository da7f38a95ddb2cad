"""The cells and notes of a comparison over spacings, for the terminal, a paper and a page."""

from collections.abc import Sequence
from typing import Any

from ammd_opt.core.rows import SpacingRow
from ammd_opt.reports.tables.summary import CUT_SHORT_NOTE, assumed_notes
from ammd_opt.reports.tables.terminal import told_apart, with_unit

LEAD = "First fit keeps each point that fits, in the input's order. The gain is what thin adds."
_HEAD = ["input", "spacing", "points", "first fit", "kept", "at most", "gain", "status", "time"]


def over_spacings(rows: Sequence[Any]) -> bool:
    return any(isinstance(row, SpacingRow) for row in rows)


def spacing_cells(rows: Sequence[SpacingRow], names: Sequence[str] = ()) -> list[list[str]]:
    """The head, and a line for each row. Only several inputs get a column, with any `names`."""
    table = [_HEAD]
    for at, row in enumerate(rows):
        others = (other.spacing for other in rows[max(at - 1, 0) : at + 2])
        spacing = with_unit(told_apart(row.spacing, *others), row.unit) if row.spacing else "-"
        counts = [row.n or None, row.first_fit, row.count, row.upper_bound]
        gain = f"{row.count / row.first_fit - 1:.1%}" if row.count and row.first_fit else "-"
        cells = [spacing, *("-" if count is None else f"{count:,}" for count in counts), gain]
        cells += [row.status + "*" * row.cut_short, f"{row.seconds['solve']:.2f} s"]
        table.append([names[at] if names else row.input, *cells])
    several = len({row.input for row in rows}) > 1
    return table if several else [line[1:] for line in table]


def spacing_notes(rows: Sequence[SpacingRow]) -> list[str]:
    return assumed_notes(rows) + [CUT_SHORT_NOTE] * any(row.cut_short for row in rows)
