"""The set that the user gives for a run to start from."""

import os
from collections.abc import Collection, Iterable
from typing import Any

from ammd_opt.api.labels import NamedPoints
from ammd_opt.core.errors import InputError, suggestion
from ammd_opt.core.result import Result
from ammd_opt.core.thinning import Thinning
from ammd_opt.problem.given import STARTS, GivenStart, without_repeats
from ammd_opt.spaces.space import Space


def start_file(start: object, methods: Collection[str] = STARTS) -> str | None:
    """The path that `start` is, if it is one. A method's name goes before a file of that name."""
    if isinstance(start, os.PathLike) or (isinstance(start, str) and start not in methods):
        return str(os.fspath(start))
    return None


def given_start(space: Space, start: Any, methods: Collection[str] = STARTS) -> GivenStart | None:
    """From a path, a result or labels. None for no start, and for one of the methods."""
    path, notices = start_file(start, methods), list[str]()
    if start is None or (path is None and isinstance(start, str)):
        return None
    if path is not None and path != "-" and not os.path.exists(path):
        remedy = "Give a list of points, or a file that -o wrote."
        if methods and isinstance(start, str):
            raise InputError(
                f"there is no start {path!r}, as a method or as a file. {suggestion(path, methods)}"
            )
        raise InputError(f"--start {path}: there is no such file. {remedy}")
    if path is None and not isinstance(start, Result | Thinning | Iterable):
        raise InputError(f"start is {start!r}. Give a result, a list of labels, or a file.")
    place = f"--start {path or ''}".strip()
    points = NamedPoints(start).positions(space, place, notices)
    if not len(points):
        notices.append(f"{place} has no points, so the run starts without it")
    return GivenStart(without_repeats(points), place, notices)
