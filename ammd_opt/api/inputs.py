"""What `exact`, `approx` and `thin` take in place of a space."""

import os
from collections.abc import Iterable
from typing import Any

from ammd_opt.formats import read
from ammd_opt.formats.space import as_space
from ammd_opt.spaces.space import Space


def input_space(
    source: Any, *, group: str | None = None, reserved: Iterable[object] = (), **reading: Any
) -> Space:
    """A path is read with the keywords in `reading`, and anything else goes to `as_space`.

    A table's column `group`, and those that the texts in `reserved` name, are taken neither as
    coordinates nor as labels. The other entries of `reserved`, such as None, are passed over.
    """
    names = [name for name in reserved if isinstance(name, str)]
    if isinstance(source, str | os.PathLike):
        return read(source, group=group, ignore=names or None, **reading)
    return as_space(source, names if group is None else [*names, str(group)], **reading)
