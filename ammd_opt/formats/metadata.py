"""`--metadata`: a table with one row a point, whose columns join those of the input."""

import os
import re
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from ammd_opt.core.errors import InputError
from ammd_opt.core.locks import cached_property
from ammd_opt.formats.names import names_an_id
from ammd_opt.formats.numbers import is_count
from ammd_opt.formats.options import Options
from ammd_opt.formats.plink import id_columns
from ammd_opt.formats.source import named_errors
from ammd_opt.formats.tables.side import named_columns
from ammd_opt.spaces.checks import find_name, missing_is_skipped
from ammd_opt.spaces.skipping import kept_columns
from ammd_opt.spaces.space import Joined, Space
from ammd_opt.spaces.spelling import respelled
from ammd_opt.spaces.texts import (
    Kept,
    LazyTexts,
    Printed,
    column_holding,
    first_repeat,
    folded,
    listing,
    quoted,
)

JOINED = "; with the columns of "  # begins the last clause of the sentence `read_as`
ROWS_ARE_POINTS = "whose rows are the points"


class Metadata:
    """The table, and the column `key` that holds the labels, once it is named or found.

    In a `partial` table a point may have no row, and its cells are then empty.
    """

    def __init__(self, given: Any, key: object, partial: bool = False) -> None:
        started = time.perf_counter()
        self.path = os.fsdecode(given) if isinstance(given, str | os.PathLike) else None
        self.name = "metadata" if self.path is None else self.path
        with named_errors(self.name):
            self.columns, self.notices = named_columns(given)
            names = list(self.columns)
            self.key = None if key is None else self._named_key(str(key), names)
        self.height, self.partial = len(self.columns[names[0]]), partial
        self.seconds = time.perf_counter() - started
        self._points: list[str] = []  # each row's label, if the rows are the points

    @staticmethod
    def _named_key(key: str, names: list[str]) -> str:
        parts = [key] if folded(key) in map(folded, names) else key.split("+")
        return "+".join(names[find_name("--metadata-key", part, names)] for part in parts)

    def _cells(self, key: str) -> Sequence[str]:
        """A key such as FID+IID joins columns, as --pair does."""
        if key in self.columns:
            return self.columns[key]
        return list(map(":".join, zip(*map(self.columns.__getitem__, key.split("+")), strict=True)))

    @cached_property
    def joins_ids(self) -> bool:
        if self.key is not None:
            return self.key not in self.columns
        family, own = id_columns(self.columns)
        return bool(family and own and first_repeat(self.columns[own]) is not None)

    def _sample_key(self, paired: Sequence[str]) -> str | None:
        """PLINK's ID, with the family if the pairs have it."""
        family, own = id_columns(self.columns)
        if own is None:
            return None
        keys = [own, f"{family}+{own}"] if family and ":" in paired[0] else [own]
        return next((key for key in keys if not {*paired}.isdisjoint(self._cells(key))), None)

    def points(self, paired: Sequence[str]) -> list[str]:
        """The points of a list of pairs that has these labels: the rows, then those without one."""
        if self.key is None:
            self.key = self._sample_key(paired) or self._found_key(paired, None)
            if self.key is None:
                raise InputError(f"--metadata {self.name}: {self._no_key(paired)}")
            if re.search(r"\d", self.key) and len(self.columns) == 1 and not names_an_id(self.key):
                raise InputError(
                    f"--metadata {self.name}: its first row, {quoted(self.key)}, seems to be a "
                    "point. Put a row with a name such as id above it."
                )
        labels = list(self._cells(self.key))
        if lacking := set(paired).difference(labels):
            labels = respelled(labels, set(paired))
        if "" in labels:
            raise InputError(
                f"--metadata {self.name}: row {labels.index('') + 1:,} has no label in the column "
                f"{quoted(self.key)}. Each row is a point here, so name it or remove it."
            )
        self._points = labels
        if not lacking and first_repeat(labels) is None:
            return labels
        return list(dict.fromkeys([*labels, *paired]))

    def join(self, space: Space, options: Options) -> Space:
        """The space with these columns after its own."""
        self.partial |= missing_is_skipped(options.given.get("missing"))
        with named_errors(self.name):
            rows, notices = self._rows(space)
            added = {name: _Reordered(cells, rows) for name, cells in self.columns.items()}
            columns = _named_apart(kept_columns(added, space.rows), space, options, notices)
        how = "by position" if self.key is None else f"by {quoted(self.key)}"
        if self._points:
            how = f"{ROWS_ARE_POINTS}, {how}"
        earlier = space.origin.metadata or Joined()
        joined = Joined(
            (*earlier.paths, *filter(None, [self.path])),
            self.key,
            (*earlier.columns, *columns),
            earlier.gave_points or bool(self._points),
        )
        description = f"{space.origin.description}{JOINED}{self.name}, {how}"
        dialect = space.dialect
        if dialect and dialect.header is not None:
            dialect = dialect._replace(header=[*dialect.header, *columns])
        return replace(
            space,
            columns={**space.columns, **columns},
            notices=(*space.notices, *(f"{self.name}: {one}" for one in self.notices + notices)),
            origin=replace(
                space.origin,
                description=description,
                metadata=joined,
                seconds=space.origin.seconds + self.seconds,
            ),
            dialect=dialect,
        )

    def _rows(self, space: Space) -> tuple[Sequence[int], list[str]]:
        """The row for each point of the input, even one that was left out, or -1 for none."""
        if self._points and space.labels == self._points:
            return range(self.height), []
        labels = _all_labels(space)
        numbered = _counts_from(0, labels) or _counts_from(1, labels)
        unlabelled = isinstance(labels, Printed) and _counts_from(0, labels)
        if self.key is None and not unlabelled:
            self.key = self._found_key(space.labels, column_holding(space.labels, space.columns))
            if self.key is None and not numbered:
                raise InputError(self._no_key(space.labels))
        if self.key is None:
            return self._rows_by_position(space, labels)
        rows = self._rows_by_key(self.key, labels)
        points = range(space.n) if space.rows is None else space.rows.tolist()
        absent = [label for label, at in zip(space.labels, points, strict=True) if rows[at] < 0]
        if absent and (not self.partial or len(absent) == space.n):
            raise InputError(
                f"the column {quoted(self.key)} lacks {len(absent):,} of the {space.n:,} labels of "
                f"{space.origin.name}: {listing(absent, 3)}. Add a row for each"
                f"{', or give them empty cells with --missing skip' * (len(absent) < space.n)}."
            )
        notices = []
        if absent:
            shown = f"{len(absent):,} ({listing(absent, 3)})"
            notices.append(f"points that have no row get empty cells: {shown}")
        known = set(labels)
        if spare := [x for x in respelled(self._cells(self.key), known) if x not in known]:
            shown = f"{len(spare):,} ({listing(spare, 3)})"
            notices.append(f"rows that name no point of the input take no part: {shown}")
        return rows, notices

    def _rows_by_position(self, space: Space, labels: Sequence[str]) -> tuple[range, list[str]]:
        if self.height != len(labels):
            skipped = ", with those that were left out" * (len(labels) > space.n)
            raise InputError(
                f"it has {self.height:,} rows below its header, and {space.origin.name} has "
                f"{len(labels):,} points{skipped}. They match by position, so give one row for "
                "each, or name a column of the points' numbers with --metadata-key."
            )
        notices = [
            f"the rows match by position, although {quoted(name)} has the points' numbers in "
            "another order; --metadata-key matches by it"
            for name, cells in self.columns.items()
            if names_an_id(name) and set(cells) == set(labels) and list(cells) != list(labels)
        ]
        return range(self.height), notices

    def _rows_by_key(self, key: str, labels: Sequence[str]) -> Sequence[int]:
        known = set(labels)
        cells = respelled(self._cells(key), known)
        if cells == list(labels):
            return range(self.height)
        first: dict[str, int] = {}
        for row, cell in enumerate(cells):
            other = first.setdefault(cell, row)
            repeated = other != row and cell in known
            if repeated and any(column[other] != column[row] for column in self.columns.values()):
                raise InputError(
                    f"the rows {other + 1:,} and {row + 1:,} below the header both have "
                    f"{quoted(cell)} in the column {quoted(key)}, and differ. Keep one of them."
                )
        return [first.get(label, -1) for label in labels]

    def _found_key(self, labels: Sequence[str], own: str | None) -> str | None:
        """The column with the most labels, if any has one. `own` holds them in the input."""
        known, columns = set(labels), self.columns
        namesakes = [name for name in columns if own is not None and folded(name) == folded(own)]
        names = list(columns)
        if all(map(is_count, known)):
            # A column of counts or ranks may hold such labels by chance.
            leading = [
                name
                for name in names[: len(names) > 1]
                if 2 * len(known.intersection(columns[name])) > len(known)
                and first_repeat(columns[name]) is None
            ]
            ids = [name for name in names if names_an_id(name) or name in namesakes]
            names = [name for name in ids if not known.isdisjoint(columns[name])] or leading
        hits = {name: len(known.intersection(columns[name])) for name in names}
        if max(hits.values(), default=0) < len(known):
            hits = {name: len(known & {*respelled(columns[name], known)}) for name in names}
        most = max(hits.values(), default=0)
        fits = [name for name in names if hits[name] == most > 0]
        fits = [name for name in fits if name in namesakes] or fits
        if any(list(columns[name]) != list(columns[fits[0]]) for name in fits[1:]):
            raise InputError(
                f"several columns hold the labels: {listing(fits)}. "
                f"Choose one, as in --metadata-key {quoted(fits[0])}."
            )
        return fits[0] if fits else None

    def _no_key(self, labels: Sequence[str]) -> str:
        return (
            f"none of its columns ({listing(list(self.columns))}) was found to hold the input's "
            f"labels ({listing(labels, 3)}). Add such a column and name it with --metadata-key, "
            "or choose other labels with --label."
        )


class _Reordered(LazyTexts):
    """The cells in these rows of a column. The row -1 gives an empty cell."""

    def __init__(self, cells: Sequence[str], rows: Sequence[int]) -> None:
        self._cells, self._rows = cells, rows

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[str]:
        return map([*self._cells, ""].__getitem__, self._rows)

    def _at(self, position: int) -> str:
        return "" if (row := self._rows[position]) < 0 else self._cells[row]


def _all_labels(space: Space) -> Sequence[str]:
    """With those of the rows that `--missing skip` left out."""
    if space.rows is None or space.input_rows is None:
        return space.labels
    whole = space.labels.whole if isinstance(space.labels, Kept) else None
    return Printed(range(space.input_rows)) if whole is None else whole


def _counts_from(first: int, labels: Sequence[str]) -> bool:
    return all(label == str(number) for number, label in enumerate(labels, first))


def _named_apart(
    added: Mapping[str, Sequence[str]], space: Space, options: Options, notices: list[str]
) -> dict[str, Sequence[str]]:
    """The added columns under names that the input lacks, without those that repeat its own."""
    own = {folded(name): cells for name, cells in space.columns.items()}
    columns = {}
    for name, cells in added.items():
        ours, unique = own.get(folded(name)), name
        if ours is not None:
            if all(cell in ("", one) for cell, one in zip(cells, ours, strict=True)):
                continue
            if options.reserved([name]):
                raise InputError(
                    f"{space.origin.name} has a column {quoted(name)} too, with other cells, so it "
                    "is not clear which is meant. Rename one of them."
                )
            while folded(unique) in own or unique in added:
                unique += "_metadata"
            notices.append(
                f"its column {quoted(name)} is called {quoted(unique)}, as the input has another "
                "of that name"
            )
        columns[unique] = cells
    return columns
