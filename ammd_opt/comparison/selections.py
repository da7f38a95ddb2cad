"""Other people's picks: how they are given, and which input each of them belongs to."""

import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from ammd_opt.api.labels import NamedPoints
from ammd_opt.comparison.folders import files_in, is_folder, passed_over, stem
from ammd_opt.core.arrays import Ints
from ammd_opt.core.errors import InputError
from ammd_opt.core.result import Result
from ammd_opt.core.thinning import Thinning
from ammd_opt.formats.labels import LabelFile
from ammd_opt.problem.conditions import Conditions
from ammd_opt.spaces.space import Space

UNNAMED = "selection"


class Selection(NamedTuple):
    """One set of picks on one input, or why there is none. `size` is 0 if it is unknown."""

    name: str
    place: str  # how a message names it
    size: int
    positions: Ints | None = None
    error: str | None = None


class Given(NamedPoints):
    """A file, a folder, some labels or a result, under the name that its rows get.

    A list of texts or paths may be labels or files. If it could be files, `as_files` has them.
    """

    def __init__(self, name: str, source: Any) -> None:
        super().__init__(source)
        self.name = name
        self.as_files: list[Given] = []
        if isinstance(source, list) and all(map(_could_be_a_file, source)):
            self.as_files = [_given(name, entry) for entry in source]

    def meant(self, space: Space) -> "list[Given]":
        """Points may be labelled by the files that they stand for, so labels go first."""
        if self.as_files and not set(map(str, self.source)) <= set(space.labels):
            return self.as_files
        return [self]

    @property
    def size(self) -> int:
        """As far as that can be told without an input, and else 0."""
        with suppress(InputError):
            return sum(len(x.labels) if isinstance(x, LabelFile) else 1 for x in self.labels)
        return 0

    def on(self, space: Space, conditions: Conditions, notices: list[str]) -> Selection:
        place, size = f"--selection {self.path or ''}".strip(), self.size
        try:
            positions = self.positions(space, place, notices)
            size = len(positions)
            check_picks(place, space, conditions, positions)
        except InputError as error:
            return Selection(self.name, place, size, error=str(error))
        return Selection(self.name, place, size, positions)


def given_selections(selection: Any) -> list[Given]:
    """From the keyword: one selection, a list of paths or results, or a mapping from names."""
    if selection is None:
        return []
    if isinstance(selection, Mapping) and all(map(_is_selection, selection.values())):
        return [Given(str(name), one) for name, some in selection.items() for one in _each(some)]
    return [_given(UNNAMED, one) for one in _each(selection)]


def with_possible_files(given: Iterable[Given]) -> list[Given]:
    return [each for one in given for each in (one, *one.as_files)]


def _given(name: str, source: Any) -> Given:
    return named(source) if name == UNNAMED and isinstance(source, str) else Given(name, source)


def named(text: str) -> Given:
    """From [NAME=]PATH. A path may have an equals sign of its own."""
    name, _, path = text.partition("=")
    if os.path.exists(text) or not (name and path) or os.path.dirname(name):
        return Given(UNNAMED, text)
    return Given(name, path)


def _could_be_a_file(entry: object) -> bool:
    if isinstance(entry, str):
        return os.path.exists(str(named(entry).path))
    return isinstance(entry, os.PathLike)


def _is_selection(value: object) -> bool:
    return isinstance(value, os.PathLike | Result | Thinning | Iterable)


def _each(selection: Any) -> list[Any]:
    """A list stays one selection, unless it holds results."""
    if not _is_selection(selection):
        raise InputError(f"selection is {selection!r}. Give labels, a file, a folder or a result.")
    if isinstance(selection, str) or not isinstance(selection, Iterable):
        return [selection]
    entries = list(selection)
    several = any(isinstance(entry, Result | Thinning) for entry in entries)
    return entries if several else [entries]


class Pairing:
    """Which selections belong to which of the input files.

    A file in a folder belongs to the input with its stem. So does one of several files that share
    a name, if there is such an input. Every other selection is rated on all inputs.
    """

    def __init__(self, given: Sequence[Given], inputs: Sequence[str], notices: list[str]) -> None:
        self._inputs, self._notices = inputs, notices
        self._file_names, self._stems = list(map(os.path.basename, inputs)), list(map(stem, inputs))
        # Each selection with its inputs, or with None if it is for all.
        self._owned: list[tuple[Given, list[str] | None]] = []
        self._names = {one.name: "the files" for one in given}  # and where their files are
        files = Counter(one.name for one in given if one.path is not None)
        for one in given:
            if one.path is not None and is_folder(one.path):
                self._add_folder(one.name, one.path)
                continue
            owners = [] if one.path is None else self._owners(one.path)
            self._owned.append((one, owners if owners and files[one.name] > 1 else None))
            if owners and files[one.name] == 1 and len(owners) < len(inputs):
                notices.append(
                    f"--selection {one.path} is rated on every input. To rate it only on "
                    f"{owners[0]}, give its folder"
                )

    def _add_folder(self, name: str, folder: str) -> None:
        self._names[name] = f"the files in {folder}"
        files, unused = files_in(folder)
        read = set(map(os.path.realpath, self._inputs))
        for path in (path for path in files if os.path.realpath(path) not in read):
            if owners := self._owners(path):
                self._owned.append((Given(name, path), owners))
            else:
                unused.append(path)
        self._notices += passed_over(folder, unused, "they are the selection of no input")

    def _owners(self, path: str) -> list[str]:
        """An input's whole name goes before its stem, which others may share."""
        name, own_stem = os.path.basename(path), stem(path)
        whole = list(compress(self._inputs, (x in (name, own_stem) for x in self._file_names)))
        return whole or list(compress(self._inputs, (x == own_stem for x in self._stems)))

    def selections(
        self, path: str | None, space: Space, conditions: Conditions, notices: list[str]
    ) -> list[Selection]:
        """At least one under each name. `path` is the input's, if it is a file."""
        found = []
        for name, files in self._names.items():
            own = [
                one.on(space, conditions, notices)
                for one, owners in self._owned
                if one.name == name and (owners is None or path in owners)
            ]
            missing = f"--selection: none of {files} is for this input. " + (
                "Give it as a file." if path is None else f"Add one such as {stem(path)}.txt."
            )
            found += own or [Selection(name, "--selection", 0, error=missing)]
            if len(sizes := [one.size for one in own]) > len(set(sizes)):
                notices.append(
                    f"several selections have the name {name!r}, so they count as runs of one "
                    "method. To keep them apart, give each a name, as in --selection NAME=FILE"
                )
        return found


def check_picks(place: str, space: Space, conditions: Conditions, positions: Ints) -> None:
    """A ratio means nothing for a set that the optimum's conditions do not allow."""
    for point, count in Counter(positions.tolist()).items():
        if count > 1:
            label = space.labels[point]
            raise InputError(f"{place} has {label!r} {count} times. Give each label once.")
    faults = [
        f"{verb} the {kind} point {space.labels[points[0]]!r}"
        for verb, kind, points in (
            ("lacks", "required", np.setdiff1d(conditions.include, positions)),
            ("has", "existing", np.intersect1d(conditions.existing, positions)),
            ("has", "excluded", np.intersect1d(conditions.exclude, positions)),
        )
        if len(points)
    ]
    if not faults and conditions.group_of is not None:
        counts = np.bincount(
            conditions.group_of[positions] + 1, minlength=len(conditions.quotas) + 1
        )
        faults = [
            f"has {count} from the group {name!r}, against its quota"
            for (name, least, most), count in zip(conditions.quotas, counts[1:], strict=True)
            if count < least or (most is not None and count > most)
        ]
    if faults:
        raise InputError(f"{place} {faults[0]}. Change the picks or the conditions.")
