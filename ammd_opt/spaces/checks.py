"""Checks that matrices, points and graphs share."""

import math
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import Any

import numpy as np

from ammd_opt.core.arrays import Floats
from ammd_opt.core.errors import InputError, suggestion
from ammd_opt.spaces.texts import Printed, first_repeat, folded, quoted

EXACT_INTEGERS = 2**53
BLURRED = "has more digits than a 64-bit float keeps. Use a coarser unit, or write inf"


def check_choice(flag: str, value: object, choices: Collection[str]) -> None:
    if value is not None and not (isinstance(value, str) and value in choices):
        raise InputError(f"{flag} cannot be {quoted(str(value))}. Choose {' or '.join(choices)}.")


def missing_rule(missing: object) -> str | None:
    """The value of --missing in its plain form."""
    if missing == math.inf:
        return "inf"
    rule = "skip,inf" if missing == "inf,skip" else missing
    check_choice("--missing", rule, ["inf", "skip", "skip,inf", "pairwise"])
    return None if rule is None else str(rule)


def missing_is_far(missing: object) -> bool:
    return "inf" in (missing_rule(missing) or "")


def missing_is_skipped(missing: object) -> bool:
    return "skip" in (missing_rule(missing) or "")


def find_name(flag: str, wanted: str, names: Sequence[str]) -> int:
    """The position of a column, by its exact name or else in any letter case."""
    for fold in (str, folded):
        matches = [at for at, name in enumerate(names) if fold(name) == fold(wanted.strip())]
        if len(matches) == 1:
            return matches[0]
    raise InputError(f"{flag}: there is no column {quoted(wanted)}. {suggestion(wanted, names)}")


def means_no_weight(wanted: object, names: Collection[str]) -> bool:
    """Whether --weight is "none", and nothing has that name."""
    return str(wanted).lower() == "none" and wanted is not None and "none" not in map(folded, names)


def as_floats(given: Any, what: str) -> Floats:
    """A new array of floats that hold exactly the given numbers. Masked entries become NaN."""
    try:
        array = np.asarray(given)
        if array.dtype.kind not in "biufOUS":
            raise TypeError(f"its type is {array.dtype}")
        values = np.array(array, np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(
            f"{what} cannot be read as numbers ({str(error)[:120]}). "
            "Give real numbers, in rows of equal length."
        ) from error
    if np.ma.isMaskedArray(given):
        values[np.ma.getmaskarray(given)] = np.nan
    if array.dtype.kind in "iuO" or isinstance(given, list | tuple):
        large = (values >= EXACT_INTEGERS) | (values <= -EXACT_INTEGERS)
        # The largest integer often marks a diagonal, which is ignored.
        if values.ndim == 2 and len(values) == values.shape[1] and large.diagonal().all():
            np.fill_diagonal(large, False)
        if large.any():
            exact = array if isinstance(given, np.ndarray) else np.array(given, object)
            for number in exact[large].tolist():
                if isinstance(number, int | np.integer) and int(float(number)) != int(number):
                    raise InputError(f"{what}: {number} {BLURRED}.")
    return values


def check_distances(
    values: Floats, missing: object, place: Callable[[int], str], negative: str
) -> int:
    """Refuse negative and missing entries, or make the missing ones inf and count them."""
    if values.min(initial=0.0) >= 0:
        return 0
    empty = np.isnan(values)
    if empty.any() and not missing_is_far(missing):
        rule = "skip,inf" if missing_is_skipped(missing) else "inf"
        raise InputError(
            f"{place(int(empty.argmax()))}: the distance is missing. "
            f"Fill it in, or read it as infinitely far with --missing {rule}."
        )
    values[empty] = math.inf
    if values.min() < 0:
        at = int((values < 0).argmax())
        raise InputError(f"{place(at)}: the distance {values[at]:.15g} is negative. {negative}")
    return int(empty.sum())


def missing_notices(count: int) -> list[str]:
    return [f"missing distances were read as infinitely far: {count:,}"] if count else []


def checked_labels(labels: Iterable[object] | None, n: int) -> Sequence[str]:
    if labels is None:
        return Printed(range(n))
    if isinstance(labels, str) or not isinstance(labels, Iterable):
        raise InputError(f"labels is {labels!r}. Give a list with one label for each point.")
    texts = [str(label) for label in labels]
    if len(texts) != n:
        raise InputError(f"there are {len(texts):,} labels for {n:,} points. Give one for each.")
    return texts


def repeat_notices(labels: Sequence[str]) -> list[str]:
    repeat = None if isinstance(labels, Printed) else first_repeat(labels)
    if repeat is None:
        return []
    return [f"more than one point has the label {quoted(repeat)}; `indices` tells them apart"]
