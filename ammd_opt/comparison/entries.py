"""Reading and checking the inputs of a comparison."""

import inspect
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from numbers import Number
from typing import Any

import numpy as np

from ammd_opt.api.conditions import condition_keywords, resolve_conditions
from ammd_opt.api.inputs import input_space
from ammd_opt.comparison.contenders import unused
from ammd_opt.comparison.folders import files_in, is_folder, is_instance, passed_over
from ammd_opt.comparison.rounds import Entry
from ammd_opt.comparison.selections import Given, Pairing, Selection, with_possible_files
from ammd_opt.comparison.spacings import refuse_beside_spacing, spacings_of
from ammd_opt.core.budget import whole_number
from ammd_opt.core.errors import InputError, cause
from ammd_opt.core.events import Listener, Opened
from ammd_opt.core.rows import Row
from ammd_opt.formats import read
from ammd_opt.formats.options import Options
from ammd_opt.formats.space import is_path
from ammd_opt.problem.problem import check_k
from ammd_opt.spaces.space import Space


class Request:
    """What is asked of every input. Faults that no input could mend are raised at once.

    With `strict`, so is a faulty selection on a single input. `notices` gathers what concerns no
    single input.
    """

    def __init__(
        self,
        k: int | str | Iterable[int] | None,
        selections: Sequence[Given],
        options: Mapping[str, Any],
        strict: bool = False,
        spacing: object = None,
    ) -> None:
        # An iterator would be used up by the first input.
        options = {
            name: list(value) if isinstance(value, Iterator) else value
            for name, value in options.items()
        }
        self.conditions = condition_keywords(options)
        options = {name: value for name, value in options.items() if name not in self.conditions}
        inspect.signature(read).bind("", **options)
        Options(options | dict.fromkeys(["sites", "metadata"]))
        self.reading, self.selections, self._strict = options, selections, strict
        self.selection_paths = [x.path for x in with_possible_files(selections) if x.path]
        self.notices: list[str] = []
        self.spacings = [] if spacing is None else spacings_of(spacing)
        if self.spacings:
            quotas = {f"--{x}": self.conditions.get(x) for x in ("group", "groups", "quota")}
            refuse_beside_spacing({"-k": k, "--selection": selections or None, **quotas})
        elif k is None and not selections:
            raise InputError(
                "k is missing. Give -k, as in -k 10, -k 5,10,20 or -k 2:40, or else --spacing."
            )
        alone = all(self.conditions.get(name) is None for name in ("existing", "existing_from"))
        self._k, self._least = k, 1 + alone
        # Without k, the selections give it. A file's rows can be counted only beside an input.
        self.spans = [] if k is None else _spans(k, self._least)

    def entries(self, sources: Any, listener: Listener | None) -> Iterator[Entry | Row]:
        """Read each input when its turn comes. Among several, one that fails is a row."""
        several = _several(sources) or is_folder(sources)
        inputs: Iterable[Any] = self._inputs(sources if _several(sources) else [sources])
        paths: list[str] = []
        # Only to pair them with files need all inputs be known beforehand.
        if self.selection_paths:
            inputs = list(inputs)
            paths = list(map(os.fspath, filter(is_path, inputs)))
        pairing = None
        seen: Counter[str] = Counter()
        for source in inputs:
            name, n = unused(_name(source), seen), 0
            try:
                space = self._read(source)
                n, path = space.n, os.fspath(source) if is_path(source) else None
                if pairing is None:
                    given = [each for one in self.selections for each in one.meant(space)]
                    pairing = Pairing(given, paths, self.notices)
                    strict = self._strict and not several and given == self.selections
                entry = self._entry(name, space, pairing, path, strict)
            except (InputError, MemoryError) as error:
                if not several:
                    raise
                k = next(chain(*self.spans, (one.size for one in self.selections)), 0)
                yield Row.failed(name, n, k, "exact", cause(error))
                continue
            if listener is not None:
                notices = [*entry.space.notices, *entry.conditions.notices]
                listener(Opened(name, notices, space.origin.description))
                if (outside := entry.conditions.outside) is not None:
                    listener(
                        Opened(outside.space.origin.name, (), outside.space.origin.description)
                    )
            if entry.ks or entry.spacings:
                yield entry
            else:
                yield from (Row.failed(name, n, 0, x.name, str(x.error)) for x in entry.selections)
        if not seen:
            raise InputError("the list of inputs is empty. Give at least one.")

    def _read(self, source: Any) -> Space:
        if is_folder(source):
            files_in(os.fspath(source))  # which says so if the folder cannot be read
            raise InputError(f"{source}: this folder holds no instance. Give its files by name.")
        return input_space(source, group=self.conditions.get("group"), **self.reading)

    def _inputs(self, sources: Iterable[Any]) -> Iterator[Any]:
        """Each folder gives its instances. If it has none, it stays, and fails when it is read."""
        chosen = set(map(os.path.realpath, self.selection_paths))
        for source in sources:
            if not is_folder(source) or not os.access(source, os.R_OK):
                yield source
                continue
            files, others = files_in(folder := os.fspath(source))
            files = [path for path in files if os.path.realpath(path) not in chosen]
            instances = [path for path in files if is_instance(path, self._read)]
            others += set(files) - set(instances)
            # If the folder holds the selections too, their pairing names what is left.
            if os.path.realpath(folder) not in chosen:
                self.notices += passed_over(folder, others, "they are no instances")
            yield from instances or [source]

    def _entry(
        self, name: str, space: Space, pairing: Pairing, path: str | None, strict: bool
    ) -> Entry:
        conditions, notices = resolve_conditions(space, **self.conditions), list(space.notices)
        if self.spans:
            check_k(space, self.spans[0].start, conditions)
        ks = sorted(set(chain(*(range(x.start, min(x.stop, space.n + 1)) for x in self.spans))))
        if any(span.stop > space.n + 1 for span in self.spans):
            notices.append(f"there are {space.n:,} points, so every k above that is left out")
        selections = [
            self._sized(x, ks) for x in pairing.selections(path, space, conditions, notices)
        ]
        for error in (one.error for one in selections if strict and one.error is not None):
            raise InputError(error)
        ks = ks or sorted({one.size for one in selections if one.error is None})
        spacings = sorted({one.within(space) for one in self.spacings})
        space = replace(space, notices=tuple(notices))
        return Entry(name, space, conditions, ks, selections, spacings=spacings)

    def _sized(self, selection: Selection, ks: Sequence[int]) -> Selection:
        """The selection, or an error in its place if its size is no value of k."""
        size = selection.size
        if selection.error is not None or (size in ks if ks else size >= self._least):
            return selection
        remedy = f"Give -k {size}" if size >= self._least else f"Give at least {self._least} labels"
        fault = f"{selection.place} has {size:,} labels" + f", but k is {self._k}" * bool(ks)
        return selection._replace(positions=None, error=f"{fault}. {remedy}.")


def _several(sources: Any) -> bool:
    """A list holds several inputs, unless it holds the numbers or the rows of one matrix."""
    if not isinstance(sources, list | tuple):
        return isinstance(sources, Iterator)
    first = sources[0] if sources else None
    if isinstance(first, list | tuple | np.ndarray) and np.shape(first[:1]) == (1,):
        first = first[0]
    return not isinstance(first, Number)


def _name(source: Any) -> str:
    if isinstance(source, str | os.PathLike):
        return os.fspath(source)
    return source.origin.name if isinstance(source, Space) else "array"


def _spans(k: object, least: int) -> list[range]:
    """The values of k as ranges, by their start. A range may be far longer than any input."""
    ends: list[Sequence[object]]
    if isinstance(k, str):
        try:
            ends = [[int(end) for end in part.split(":", 1)] for part in k.split(",")]
        except ValueError:
            raise InputError(f"k is {k!r}. Write it as 10, 5,10,20 or 2:40.") from None
    else:
        ends = [[value] for value in k] if isinstance(k, Iterable) else [[k]]
    spans = [
        range(whole_number("k", part[0], least), whole_number("k", part[-1], least) + 1)
        for part in ends
    ]
    if not spans or not all(spans):
        raise InputError(f"k is {k!r}, an empty range. Give the smaller end first, as in 2:40.")
    return sorted(spans, key=lambda span: span.start)
