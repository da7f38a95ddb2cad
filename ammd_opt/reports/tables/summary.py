"""The figures that every table of a comparison shows, and the notes that go with them."""

from collections.abc import Callable, Iterable, Sequence
from statistics import fmean
from typing import TypeVar

from ammd_opt.core.rows import Row, SpacingRow
from ammd_opt.reports.tables.terminal import percent, short_bound, short_number, with_unit

Key = TypeVar("Key")

_CUT_SHORT = "*"
CUT_SHORT_NOTE = f"With {_CUT_SHORT} a limit or Ctrl-C cut a run short."


def grouped(rows: Iterable[Row], key: Callable[[Row], Key]) -> dict[Key, list[Row]]:
    groups: dict[Key, list[Row]] = {}
    for row in rows:
        groups.setdefault(key(row), []).append(row)
    return groups


def _rounds(rows: Iterable[Row]) -> dict[tuple[str, int], list[Row]]:
    return grouped(rows, lambda row: (row.input, row.k))


class Summary:
    """A round is one input at one k. `repeated` has the methods with several runs in one."""

    def __init__(self, rows: Sequence[Row]) -> None:
        self.rows, self.rounds = rows, _rounds(rows)
        self.by_method = grouped(rows, lambda row: row.method)
        self.methods = [method for method in self.by_method if method != "exact"]
        self.repeated = {
            method for method, runs in self.by_method.items() if len(runs) > len(_rounds(runs))
        }

    def notes(self) -> list[str]:
        """What was assumed, what the marks mean, and what the averages leave out."""
        rows = self.rows
        notes = assumed_notes(rows)
        if any(row.ratio is not None and not row.ratio_is_exact for row in rows):
            notes.append("With >= the optimum is unproven, and the share is of its upper bound.")
        if any(row.cut_short for row in rows):
            notes.append(CUT_SHORT_NOTE)
        if self.repeated:
            notes.append("A method with several runs has their mean share and time, and the worst.")
        zeros = len(_rounds(row for row in rows if row.optimum == 0))
        if zeros and self.methods and len(self.rounds) > 1:
            notes.append(
                f"The optimum is 0 in {zeros:,} of the {len(self.rounds):,} lines. Every set "
                "reaches that, so the averages leave them out."
            )
        for method in self.methods:
            runs = self.by_method[method]
            if 0 < (scored := sum(row.ratio is not None for row in runs)) < len(runs):
                notes.append(f"Only {scored:,} of the {len(runs):,} runs of {method} have a score.")
        return notes


def assumed_notes(rows: Iterable[Row | SpacingRow]) -> list[str]:
    return [*{f"Assumed for {row.input}: {one}.": None for row in rows for one in row.assumed}]


def rated(rows: Iterable[Row], overall: bool = False) -> list[Row]:
    """The rows with a share. In an average over all rounds, an optimum of 0 would only flatter."""
    return [row for row in rows if row.ratio is not None and not (overall and row.optimum == 0)]


def mean_share(rows: Iterable[Row]) -> float:
    """Each round counts once, however many runs it has."""
    return fmean(fmean(row.ratio or 0.0 for row in runs) for runs in _rounds(rows).values())


def share_text(rows: Sequence[Row], overall: bool = False) -> str:
    return _figure(rows, overall, mean_share)


def worst_text(rows: Sequence[Row], overall: bool = False) -> str:
    return _figure(rows, overall, lambda runs: min(row.ratio or 0.0 for row in runs))


def _figure(rows: Sequence[Row], overall: bool, share: Callable[[list[Row]], float]) -> str:
    if not (runs := rated(rows, overall)):
        return next((row.status for row in rows if row.error is not None), "-")
    proven = all(row.ratio_is_exact for row in runs)
    return f"{'>=' * (not proven)}{percent(share(runs), at_least=not proven)}{_mark(runs)}"


def mean_seconds(rows: Iterable[Row]) -> float | None:
    """None if no run was timed, as a selection is not."""
    seconds = [row.seconds["solve"] for row in rated(rows) if row.seconds["solve"]]
    return fmean(seconds) if seconds else None


def optimum_text(rows: Sequence[Row]) -> str:
    values = [row.value for row in rows if row.value is not None]
    if not values:
        return rows[-1].status
    lower = max(values)
    upper = min(row.upper_bound for row in rows if row.upper_bound is not None)
    unit = next((row.unit for row in rows if row.unit), None)
    mark = _mark(row for row in rows if row.method == "exact")
    if any(row.ratio_is_exact for row in rows):
        return with_unit(short_number(lower), unit) + mark
    return f"{short_number(lower)} to {with_unit(short_bound(upper, lower), unit)}{mark}"


def _mark(rows: Iterable[Row]) -> str:
    return _CUT_SHORT * any(row.cut_short for row in rows)
