"""The side file of labels with their groups, and how a label is spelled in a side file."""

import os
import re
from collections.abc import Collection

from ammd_opt.core.errors import InputError
from ammd_opt.core.files import PathLike
from ammd_opt.formats.names import names_an_id
from ammd_opt.formats.options import Options
from ammd_opt.formats.source import Source, named_errors
from ammd_opt.formats.tables.cells import Grid
from ammd_opt.formats.tables.delimited import Delimited
from ammd_opt.formats.tables.workbooks import is_workbook, sheet_grid
from ammd_opt.formats.text import Text, decoded
from ammd_opt.spaces.spelling import loosely, respelled
from ammd_opt.spaces.texts import plain, quoted

_QUOTED = re.compile(r'"((?:[^"]|"")*+)"')


def unquoted(line: str) -> str:
    match = _QUOTED.fullmatch(line)
    return match[1].replace('""', '"') if match else line


def read_groups(path: PathLike, labels: Collection[str]) -> dict[str, str]:
    """The group of each label. A first row whose label is not among `labels` is a header."""
    known = set(map(loosely, labels))

    def from_text(text: Text) -> dict[str, str]:
        return _groups(Delimited(text, _group_delimiter(text, known)), known, labels)

    with named_errors(os.fspath(path)):
        source = Source(os.fspath(path))
        if is_workbook(source):
            return _groups(sheet_grid(source, Options({})), known, labels)
        return decoded(source, None, from_text)[0]


def _group_delimiter(text: Text, known: set[str]) -> str | None:
    """The one that leaves the most known labels in the first column."""

    def hits(mark: str) -> int:
        parts = (line.partition(mark) for line in text.head)
        return sum(loosely(unquoted(label.strip())) in known for label, found, _ in parts if found)

    best = max("\t;,| ", key=hits)
    return best if hits(best) else None


def _groups(grid: Grid, known: set[str], labels: Collection[str]) -> dict[str, str]:
    rows: list[tuple[int, str, str]] = []
    label_at, group_at = 0, 1
    for index, (number, cells) in enumerate(grid.rows()):
        names = [plain(cell) for cell in cells]
        if index == 0 and _is_header(cells, known):
            indexed = len(cells) > 2 and not cells[0]
            label_at = names.index("label") if "label" in names else int(indexed)
            group_at = names.index("group") if "group" in names else label_at + 1
            continue
        if grid.delimiter == " " and group_at == 1:
            cells = [cells[0], " ".join(cells[1:])] if len(cells) > 1 else cells
        if len(cells) <= max(label_at, group_at):
            raise InputError(
                f"{grid.unit} {number}: {quoted(cells[0])} has no group. Write label,group."
            )
        rows.append((number, cells[label_at], cells[group_at]))
    groups: dict[str, str] = {}
    own = respelled((label for _, label, _ in rows), labels)
    for label, (number, _, group) in zip(own, rows, strict=True):
        if groups.setdefault(label, group) != group:
            raise InputError(
                f"{grid.unit} {number}: {quoted(label)} is in the groups {quoted(groups[label])} "
                f"and {quoted(group)}. Give each point one group."
            )
    if not groups:
        raise InputError("there are no groups. Write one label,group a line.")
    return groups


def _is_header(cells: list[str], known: set[str]) -> bool:
    if loosely(cells[0]) in known:
        return False
    # A mistyped first label must be reported, and labels seldom look like the name of a column.
    return names_an_id(cells[0]) or not any(map(str.isdigit, cells[0]))
