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

from ammd_opt.api.inputs import input_space
from ammd_opt.comparison.rounds import Entry, Opened
from ammd_opt.comparison.rows import Row
from ammd_opt.core.arrays import Ints
from ammd_opt.core.budget import whole_number
from ammd_opt.core.errors import InputError, cause
from ammd_opt.core.events import Listener
from ammd_opt.core.files import PathLike
from ammd_opt.formats import read
from ammd_opt.formats.labels import LabelFile
from ammd_opt.formats.options import Options
from ammd_opt.problem.conditions import (
    Conditions,
    condition_keywords,
    positions_of,
    resolve_conditions,
)
from ammd_opt.problem.problem import check_k
from ammd_opt.spaces.space import Space


class Request:
    """What is asked of every input. Faults that no input could mend are raised at once."""

    def __init__(
        self,
        k: int | str | Iterable[int] | None,
        selection: PathLike | Iterable[object] | None,
        options: Mapping[str, Any],
    ) -> None:
        # An iterator would be used up by the first input.
        options = {
            name: list(value) if isinstance(value, Iterator) else value
            for name, value in options.items()
        }
        self.conditions = condition_keywords(options)
        options = {name: value for name, value in options.items() if name not in self.conditions}
        inspect.signature(read).bind("", **options)
        Options(options | {"sites": None})
        self.reading = options
        self.selection: list[object] | None = None
        if isinstance(selection, str | os.PathLike):
            self.selection = [LabelFile(selection)]
        elif selection is not None:
            self.selection = list(selection)
        if k is None and self.selection is None:
            raise InputError("k is missing. Give -k, as in -k 10, -k 5,10,20 or -k 2:40.")
        alone = all(self.conditions.get(name) is None for name in ("existing", "existing_from"))
        self._k, self._least = k, 1 + alone
        # Without k, the selection gives it, and a file's rows can be counted only beside an input.
        self.spans = [] if k is None else _spans(k, self._least)

    def entries(self, sources: Any, listener: Listener | None) -> Iterator[Entry | Row]:
        """Read each input when its turn comes. Among several, one that fails is a row."""
        several = _several(sources)
        seen: Counter[str] = Counter()
        for source in sources if several else [sources]:
            name = _name(source)
            seen[name] += 1
            name = name if seen[name] == 1 else f"{name} ({seen[name]})"
            n = 0
            try:
                space = input_space(source, group=self.conditions.get("group"), **self.reading)
                n = space.n
                entry = self._entry(name, space)
            except (InputError, MemoryError) as error:
                if not several:
                    raise
                yield Row.failed(name, n, self._first_k(), "exact", cause(error))
                continue
            if listener is not None:
                notices = [*entry.space.notices, *entry.conditions.notices]
                listener(Opened(name, notices, space.origin.description))
                if (outside := entry.conditions.outside) is not None:
                    listener(
                        Opened(outside.space.origin.name, (), outside.space.origin.description)
                    )
            yield entry
        if not seen:
            raise InputError("the list of inputs is empty. Give at least one.")

    def _first_k(self) -> int:
        if self.spans:
            return self.spans[0].start
        sizes = (len(x.labels) if isinstance(x, LabelFile) else 1 for x in self.selection or ())
        return sum(sizes)

    def _entry(self, name: str, space: Space) -> Entry:
        conditions, notices = resolve_conditions(space, **self.conditions), list(space.notices)
        spans, selected = self.spans, None
        if self.selection is not None:
            selected = positions_of(space, self.selection, "--selection", notices)
            spans, count = spans or _spans(len(selected), self._least), len(selected)
            if not any(count in ks for ks in spans):
                raise InputError(
                    f"--selection has {count} labels, but k is {self._k}. Give -k {count}."
                )
            _check_selection(space, conditions, selected)
        check_k(space, spans[0].start, conditions)
        ks = sorted(set(chain(*(range(ks.start, min(ks.stop, space.n + 1)) for ks in spans))))
        if any(span.stop > space.n + 1 for span in spans):
            notices.append(f"there are {space.n:,} points, so every k above that is left out")
        return Entry(name, replace(space, notices=tuple(notices)), conditions, ks, selected)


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


def _check_selection(space: Space, conditions: Conditions, positions: Ints) -> None:
    """A ratio means nothing for a set that the optimum's conditions do not allow."""
    for point, count in Counter(positions.tolist()).items():
        if count > 1:
            label = space.labels[point]
            raise InputError(f"--selection has {label!r} {count} times. Give each label once.")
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
        raise InputError(f"--selection {faults[0]}. Change the picks or the conditions.")
