"""A file that names some points: one label a line, or any file that `-o` writes."""

import json
import os
from collections.abc import Sequence
from contextlib import suppress

from ammd_opt.core.errors import InputError
from ammd_opt.core.files import PathLike
from ammd_opt.formats.fps import is_fps
from ammd_opt.formats.geojson import features_grid
from ammd_opt.formats.lists import unquoted
from ammd_opt.formats.molecules.files import is_sdf, is_smiles, sdf_grid, smiles_grid
from ammd_opt.formats.names import distinct_names
from ammd_opt.formats.options import Options
from ammd_opt.formats.plink import id_columns
from ammd_opt.formats.source import Source, named_errors
from ammd_opt.formats.tables.cells import Grid
from ammd_opt.formats.tables.delimited import COMMENT, QUOTED, Delimited
from ammd_opt.formats.tables.matching import Columns, matching_rows, named_as_in
from ammd_opt.formats.tables.stored import Typed
from ammd_opt.formats.tables.workbooks import is_workbook, sheet_grid
from ammd_opt.formats.text import Text, decoded
from ammd_opt.formats.typed import typed_format, typed_grid
from ammd_opt.spaces.skipping import kept_columns
from ammd_opt.spaces.space import Space
from ammd_opt.spaces.spelling import respelled, unguarded
from ammd_opt.spaces.texts import column_holding, first_repeat, listing


class LabelFile:
    """The file both as a plain list and as a table. Which it is can depend on the input.

    `labels` is what can be told without the input: the column `label`, or else each line.
    """

    def __init__(self, path: PathLike) -> None:
        self._path = os.fspath(path)
        self._lines: list[str] = []
        self._rows: list[list[str]] = []
        self._records: Columns = {}  # of molecules, which may have no names
        with named_errors(self._path):
            source = Source(self._path)
            self._typed = typed_format(source)
            if self._typed:
                self._take(typed_grid(source, self._typed, Options({})))
            elif is_workbook(source):
                self._take(sheet_grid(source, Options({})))
                self._lines = [cells[0] for cells in self._rows]
            else:
                decoded(source, None, self._read_text)
        self._header = self._rows[0] if self._rows else []
        self._columns = _columns(self._header, self._rows[1:])
        self.labels = list(self._columns.get("label", self._lines))

    def points_in(self, space: Space, notices: list[str]) -> Sequence[str] | list[int]:
        """The labels of the points that the file names, or their positions where it has none."""
        if self._records and (verbatim := space.origin.verbatim):
            records = kept_columns({"record": verbatim.records}, space.rows)
            if found := _rows_or_none(records, self._records):
                return found
        columns = named_as_in(space, self._columns)
        known = set(space.labels)
        if self._header[:1] in (["#FID"], ["#IID"]) and (ids := id_columns(self._columns))[1]:
            rows = list(zip(*(self._columns[name] for name in ids if name), strict=True))
            return [joined if (joined := ":".join(row)) in known else row[-1] for row in rows]
        if (name := self._added_label(space, columns)) is not None:
            labels = respelled(columns[name], known)
            commented = len(columns) == 1 and self._lines
            return [x for x in labels if x in known or not (commented and x.startswith(COMMENT))]
        headerless = bool(self._lines and space.dialect and space.dialect.header is None)
        if headerless and len(self._header) == len(space.columns):
            columns = _columns(list(space.columns), self._rows)
        if self._lines and known.issuperset(lines := respelled(self._lines, known)):
            if headerless and _rows_or_none(space.columns, columns) is not None:
                notices.append(
                    f"{self._path} was read as labels, though its lines are rows of the input too; "
                    "for the rows that thin keeps, give the .json file of its -o"
                )
            return lines
        own = column_holding(space.labels, space.columns)
        if own is not None and own in columns and first_repeat(space.labels) is None:
            # A typed file may hold the label 1.50 as the number 1.5.
            found = _rows_or_none({own: space.labels}, columns) if not self._lines else None
            return found or columns[own]
        with named_errors(self._path):
            # Not every file of -o has a GeoPackage's key, or the columns of --metadata.
            optional = (space.origin.key, *space.origin.joined_columns)
            table = {n: c for n, c in space.columns.items() if n in columns or n not in optional}
            if table and columns.keys() >= table.keys():
                return matching_rows(table, columns)
            if self._rows and not self._lines and "label" not in columns:
                raise InputError(
                    f"its columns ({listing(self._header)}) are not those of {space.origin.name}, "
                    "and none is 'label'. Give a file that -o wrote for this input."
                )
        return self.labels

    def _added_label(self, space: Space, columns: Columns) -> str | None:
        """The column that `-o` added for the labels. The input may have another of that name."""
        added = columns.keys() - space.columns.keys()
        if "label" in columns and "label_" in added and "label" not in added:
            return "label_" if self._typed else "label"
        return "label" if "label" in added else None

    def _take(self, grid: Grid) -> None:
        if isinstance(grid, Typed) and grid.key is not None and grid.key[0] != "fid":
            grid = Typed([*grid.names, grid.key[0]], [*grid.columns, grid.key[1]])
        self._rows = [cells for _, cells in grid.rows()]

    def _read_text(self, text: Text) -> None:
        lines = list(filter(None, map(str.strip, text.lines())))
        document = None
        with suppress(json.JSONDecodeError, RecursionError):
            document = json.loads(text.whole(growth=10)) if text.start.startswith("{") else None
        match document:
            case {"selection": list(labels)}:
                self._lines = list(map(str, labels))
            case {"features": list(features), **others} if all(
                type(one) is dict for one in features
            ):
                self._take(features_grid(features, others.get("crs")))
            case _ if is_sdf(text) or is_smiles(text):
                grid = sdf_grid(text) if is_sdf(text) else smiles_grid(text, Options({}))
                self._take(grid)
                self._records = {"record": grid.verbatim.records}
            case _ if is_fps(text):
                records = (line.split("\t") for line in lines if not line.startswith("#"))
                self._lines = [cells[min(len(cells) - 1, 1)] for cells in records]
            case _:
                self._lines = [unguarded(unquoted(line)) for line in lines]
                self._rows = [[line] for line in self._lines]
                if lines and (delimiter := _delimiter(text.head[0], lines[1:])):
                    # A plain list may hold any commas and quotes.
                    with suppress(InputError):
                        self._take(Delimited(text, delimiter))


def _delimiter(line: str, below: list[str]) -> str | None:
    """`-o` quotes every cell with one of these marks, apart from a decimal comma."""
    if line == "label" and any(one[0] == '"' and one.count('"') % 2 for one in below):
        return ","  # which reads a quoted label that runs over several lines
    bare = QUOTED.sub("", line)
    marks = "," if "label" in bare.strip().split(",")[:-1] else "\t;,"
    return next((mark for mark in marks if mark in bare), None)


def _columns(names: Sequence[str], rows: list[list[str]]) -> dict[str, Sequence[str]]:
    """Under the names that the reader of tables gives them."""
    distinct = distinct_names(enumerate(names))
    return {
        name: [cells[at] if at < len(cells) else "" for cells in rows]
        for at, name in enumerate(distinct)
    }


def _rows_or_none(table: Columns, excerpt: Columns) -> list[int] | None:
    with suppress(InputError):
        if excerpt.keys() >= table.keys():
            return matching_rows(table, excerpt)
    return None
