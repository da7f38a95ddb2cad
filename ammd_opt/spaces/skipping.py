"""`--missing skip`: leaving out the points that have no place."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ammd_opt.core.arrays import Flags, Ints
from ammd_opt.core.errors import InputError
from ammd_opt.spaces.checks import missing_is_far, missing_is_skipped
from ammd_opt.spaces.parts import Parts
from ammd_opt.spaces.texts import Kept, Printed, listing


@dataclass
class Remaining:
    """The points that stay. `rows` is None if all do."""

    labels: Sequence[str]
    rows: Ints | None = None
    notices: list[str] = field(default_factory=list)
    input_rows: int | None = None

    def of(self, values: np.ndarray) -> np.ndarray:
        return values if self.rows is None else values[self.rows]

    def attach(self, parts: Parts, columns: Mapping[str, Sequence[str]] | None = None) -> Parts:
        """Note in `parts` what was left out, and give it the remaining rows of `columns`."""
        parts.rows, parts.input_rows = self.rows, self.input_rows
        parts.notices[:0] = self.notices
        parts.columns = kept_columns(columns or {}, self.rows)
        return parts


def kept_columns(
    columns: Mapping[str, Sequence[str]], rows: Ints | None
) -> Mapping[str, Sequence[str]]:
    return columns if rows is None else {name: Kept(cells, rows) for name, cells in columns.items()}


def remaining(
    absent: Flags, labels: Sequence[str] | None, missing: object, fault: Callable[[int], str]
) -> Remaining:
    """Leave out the `absent` points, or refuse the first, whose `fault` is the message's start.

    Points without labels keep the numbers of their rows.
    """
    n, count = len(absent), int(absent.sum())
    names = Printed(range(n)) if labels is None else labels
    if not count:
        return Remaining(names)
    gone = np.flatnonzero(absent)
    if count == n:
        raise InputError(f"{fault(0)}, and no other point has a place. Fill the places in.")
    if not missing_is_skipped(missing):
        flag = "--missing skip,inf" if missing_is_far(missing) else "--missing skip"
        them = "this point" if count == 1 else f"the {count:,} such points"
        raise InputError(f"{fault(int(gone[0]))}. Correct it, or leave out {them} with {flag}.")
    rows = np.flatnonzero(~absent)
    notice = f"left out {count:,} of {n:,} points, with no place: {listing(Kept(names, gone), 3)}"
    return Remaining(Printed(rows) if labels is None else Kept(labels, rows), rows, [notice], n)
