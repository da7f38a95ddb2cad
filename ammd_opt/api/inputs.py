"""What `exact`, `approx` and `thin` take in place of a space."""

import os
from collections.abc import Iterable
from typing import Any

from ammd_opt.core.errors import InputError
from ammd_opt.formats import read
from ammd_opt.formats.names import find_columns
from ammd_opt.formats.source import keeping_pipes
from ammd_opt.formats.space import as_space
from ammd_opt.spaces.space import Space
from ammd_opt.spaces.texts import listing


def input_space(
    source: Any,
    *,
    group: str | None = None,
    reserved: Iterable[object] = (),
    ignore: Iterable[str] | str | None = None,
    **reading: Any,
) -> Space:
    """A path is read with the keywords in `reading`, and anything else goes to `as_space`.

    A table's column `group`, and those that the texts in `reserved` name, are taken neither as
    coordinates nor as labels. The other entries of `reserved`, such as None, are passed over.
    Unlike in `read`, each column in `ignore` must exist, and is left out whatever its name.
    """
    ignored = ignore.split(",") if isinstance(ignore, str) else list(map(str, ignore or ()))
    names = [name for name in reserved if isinstance(name, str)] + ignored

    def opened(reading: dict[str, Any]) -> Space:
        if isinstance(source, str | os.PathLike):
            return read(source, group=group, ignore=names or None, **reading)
        return as_space(source, names if group is None else [*names, str(group)], **reading)

    with keeping_pipes():
        space = opened(reading)
        rest = _axes_without(space, ignored)
        return space if rest is None else opened(reading | {"columns": rest})


def _axes_without(space: Space, ignored: list[str]) -> list[str] | None:
    """The other coordinates, if a column such as z is measured although it is to be ignored."""
    columns, axes = list(space.columns), space.origin.axes
    if ignored and not columns:
        raise InputError(
            f"--ignore does not apply to {space.origin.name}, which has no columns that describe "
            "its points. Leave it out. For edges and pairs, --weight chooses the column."
        )
    gone = {columns[at] for at in find_columns("--ignore", ignored, columns)}
    rest = [name for name in axes if name not in gone]
    if len(rest) < len(axes) and (not rest or space.geographic):
        raise InputError(
            f"--ignore: the points are placed by {listing(axes)}. Name others with --columns."
        )
    return rest if len(rest) < len(axes) else None
