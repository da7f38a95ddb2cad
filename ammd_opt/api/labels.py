"""Points that the user names by labels, a file or a result, turned into positions."""

import os
from collections.abc import Iterable
from typing import Any

import numpy as np

from ammd_opt.core.arrays import Ints
from ammd_opt.core.errors import InputError, suggestion
from ammd_opt.core.locks import cached_property
from ammd_opt.core.result import Result
from ammd_opt.core.thinning import Thinning
from ammd_opt.formats.labels import LabelFile
from ammd_opt.formats.space import is_path
from ammd_opt.spaces.space import Space
from ammd_opt.spaces.spelling import respelled

Labels = Iterable[object] | str | int


class NamedPoints:
    """A set that is given as a path, a result or labels, and that may be used on several spaces."""

    def __init__(self, source: Any) -> None:
        self.source = source
        self.path: str | None = os.fspath(source) if is_path(source) else None

    @cached_property
    def labels(self) -> list[object]:
        """A file is read once, since it may be a pipe."""
        if self.path is not None:
            return [LabelFile(self.path)]
        is_result = isinstance(self.source, Result | Thinning)
        return list(self.source.selection if is_result else self.source)

    def positions(self, space: Space, place: str, notices: list[str]) -> Ints:
        """A result for this very space says which point it means even where labels repeat."""
        result = self.source
        fits = isinstance(result, Result | Thinning) and result.n == space.n
        if fits and [space.labels[point] for point in result.indices] == result.selection:
            return np.array(result.indices, np.int64)
        return positions_of(space, self.labels, place, notices)


def positions_of(
    space: Space, labels: Labels | None, place: str, notices: list[str] | None = None
) -> Ints:
    """The positions of these labels, and of the points of any `LabelFile` among them, in order.

    Anything else that is not text is read by `str`.
    """
    if labels is None:
        return np.empty(0, np.int64)
    wanted: list[str | int] = []  # labels, and positions that are known already
    entries = labels if isinstance(labels, Iterable) and not isinstance(labels, str) else [labels]
    for entry in entries:
        if isinstance(entry, LabelFile):
            wanted += entry.points_in(space, [] if notices is None else notices)
        else:
            wanted.append(str(entry))
    if not wanted:
        return np.empty(0, np.int64)
    texts = [label for label in wanted if isinstance(label, str)]
    own = dict(zip(texts, respelled(texts, space.labels), strict=True))
    wanted = [own[each] if isinstance(each, str) else each for each in wanted]
    found: dict[str, int | None] = dict.fromkeys(own.values())
    for position, label in enumerate(space.labels):
        if label in found:
            if found[label] is not None:
                raise InputError(
                    f"{place}: more than one point has the label {label!r}. "
                    "Choose a column without repeats by --label."
                )
            found[label] = position
    for label, known_position in found.items():
        if known_position is None:
            raise InputError(
                f"{place}: {space.origin.name} has no point {label!r}. "
                f"{suggestion(label, space.labels)}{_left_out_hint(space)}"
            )
    return np.array([found[each] if isinstance(each, str) else each for each in wanted], np.int64)


def _left_out_hint(space: Space) -> str:
    dropped = any("--all-nodes" in notice for notice in space.notices)
    return " Nodes outside the largest component are kept only by --all-nodes." if dropped else ""
