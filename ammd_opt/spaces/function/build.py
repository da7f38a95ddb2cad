"""From a user's items and function to the parts of a space."""

from collections.abc import Iterable, Mapping
from typing import Any

from ammd_opt.core.errors import InputError
from ammd_opt.core.limits import check_points
from ammd_opt.spaces.checks import checked_labels, repeat_notices
from ammd_opt.spaces.function.distances import FunctionDistances
from ammd_opt.spaces.parts import Parts


def function_parts(
    items: Any, distance: Any, symmetric: Any, labels: Iterable[object] | None
) -> Parts:
    # Going through a table or a mapping gives its column names or keys, which is seldom meant.
    by_keys = isinstance(items, Mapping) or hasattr(items, "columns")
    if by_keys or isinstance(items, str | bytes) or not isinstance(items, Iterable):
        raise InputError(f"items is a {type(items).__name__}. Give a list with one item a point.")
    if not callable(distance):
        raise InputError(f"distance is a {type(distance).__name__}. Give a function of two items.")
    if symmetric not in (True, False):
        raise InputError(f"symmetric is {symmetric!r}. Give True or False.")
    if not (items := list(items)):
        raise InputError("items is empty. Give a list with one item a point.")
    check_points(len(items))
    names = checked_labels(labels, len(items))
    distances = FunctionDistances(items, distance, bool(symmetric), names)
    description = f"{len(items):,} items, {'symmetric ' * bool(symmetric)}distances from a function"
    return Parts(distances, names, description, repeat_notices(names))
