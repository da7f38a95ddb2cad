"""What `exact`, `approx` and `thin` take in place of a space."""

import inspect
from collections.abc import Iterable
from typing import Any

from ammd_opt.core.errors import InputError
from ammd_opt.core.files import PathLike, check_writable
from ammd_opt.formats import read
from ammd_opt.formats.names import find_columns
from ammd_opt.formats.source import keeping_pipes
from ammd_opt.formats.space import is_path, open_space
from ammd_opt.spaces.space import Space
from ammd_opt.spaces.texts import listing

_KEYWORDS = inspect.signature(read).parameters.keys() - {"path"}


def input_space(
    source: Any,
    *,
    group: str | None = None,
    reserved: Iterable[object] = (),
    ignore: Iterable[str] | str | None = None,
    **reading: Any,
) -> Space:
    """A path or an object, read with the keywords of `read`.

    A table's column `group`, and those that the texts in `reserved` name, are taken neither as
    coordinates nor as labels. The other entries of `reserved`, such as None, are passed over.
    Unlike in `read`, each column in `ignore` must exist, and is left out whatever its name.
    """
    for name in sorted(reading.keys() - _KEYWORDS):
        raise TypeError(f"got an unexpected keyword argument {name!r}")
    ignored = [] if ignore is None else ignore.split(",") if isinstance(ignore, str) else ignore
    ignored = list(map(str, ignored))
    names = [name for name in reserved if isinstance(name, str)] + ignored
    reading |= {"group": None if group is None else str(group), "ignore": names}
    with keeping_pipes():
        space = open_space(source, reading)
        rest = _axes_without(space, ignored)
        return space if rest is None else open_space(source, reading | {"columns": rest})


def check_certificate(certificate: PathLike | None, *inputs: Any) -> None:
    """A certificate must not take the place of a file that the problem was read from."""
    if certificate is not None:
        check_writable(certificate, files_of(*inputs))


def files_of(*inputs: Any) -> list[PathLike]:
    """The paths among the inputs, and those of the metadata that a space among them has."""
    joined = (one.origin.metadata for one in inputs if isinstance(one, Space))
    return [*filter(is_path, inputs), *(path for one in joined if one for path in one.paths)]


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
