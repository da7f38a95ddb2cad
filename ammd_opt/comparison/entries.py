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

from ammd_opt.comparison.rounds import Entry, Opened
from ammd_opt.comparison.rows import Row
from ammd_opt.core.arrays import Ints
from ammd_opt.core.budget import whole_number
from ammd_opt.core.errors import InputError
from ammd_opt.core.events import Listener
from ammd_opt.core.failures import cause
from ammd_opt.core.files import PathLike
from ammd_opt.formats import read
from ammd_opt.formats.lists import read_labels
from ammd_opt.formats.options import Options
from ammd_opt.problem.conditions import (
    ConditionOptions,
    Conditions,
    positions_of,
    resolve_conditions,
)
from ammd_opt.problem.problem import check_k
from ammd_opt.spaces.space import Space, as_space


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
        self.conditions = {
            name: options.pop(name) for name in ConditionOptions.__annotations__ if name in options
        }
        inspect.signature(read).bind("", **options)
        Options(options)
        self.reading = options
        self.selection = None if selection is None else _selected_labels(selection)
        if k is None and self.selection is None:
            raise InputError("k is missing. Give -k, as in -k 10, -k 5,10,20 or -k 2:40.")
        least = 2 if self.conditions.get("existing") is None else 1
        self.spans = _spans(len(self.selection or ()) if k is None else k, least)
        if self.selection is not None and not any(len(self.selection) in ks for ks in self.spans):
            count = len(self.selection)
            raise InputError(f"--selection has {count} labels, but k is {k}. Give -k {count}.")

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
                space = self._space(source)
                n = space.n
                entry = self._entry(name, space)
            except (InputError, MemoryError) as error:
                if not several:
                    raise
                yield Row.failed(name, n, self.spans[0].start, "exact", cause(error))
                continue
            if listener is not None:
                listener(Opened(name, [*entry.space.notices, *entry.conditions.notices]))
            yield entry
        if not seen:
            raise InputError("the list of inputs is empty. Give at least one.")

    def _space(self, source: Any) -> Space:
        if isinstance(source, str | os.PathLike):
            return read(source, group=self.conditions.get("group"), **self.reading)
        for name in self.reading:
            raise InputError(
                f"{name} says how to read a file, but this input is none. Leave it out."
            )
        return as_space(source)

    def _entry(self, name: str, space: Space) -> Entry:
        conditions = resolve_conditions(space, **self.conditions)
        check_k(space, self.spans[0].start, conditions)
        ks = sorted(set(chain(*(range(ks.start, min(ks.stop, space.n + 1)) for ks in self.spans))))
        if any(span.stop > space.n + 1 for span in self.spans):
            notice = f"there are {space.n:,} points, so every k above that is left out"
            space = replace(space, notices=(*space.notices, notice))
        if self.selection is None:
            return Entry(name, space, conditions, ks)
        return Entry(name, space, conditions, ks, _positions(space, conditions, self.selection))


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


def _selected_labels(selection: PathLike | Iterable[object]) -> list[str]:
    given = read_labels(selection) if isinstance(selection, str | os.PathLike) else selection
    labels = [str(label) for label in given]
    for label, count in Counter(labels).items():
        if count > 1:
            raise InputError(f"--selection has {label!r} {count} times. Give each label once.")
    return labels


def _positions(space: Space, conditions: Conditions, labels: Sequence[str]) -> Ints:
    """A ratio means nothing for a set that the optimum's conditions do not allow."""
    positions = positions_of(space, labels, "--selection")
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
    return positions
