"""The spacings of a comparison, as they are written."""

import math
from collections.abc import Iterable, Mapping
from fractions import Fraction

from ammd_opt.api.units import Spacing
from ammd_opt.core.errors import InputError
from ammd_opt.spaces.texts import quoted

_MOST_SPACINGS = 1_000


def spacings_of(given: object) -> list[Spacing]:
    """From one spacing, several, or a text such as "5km,10km,20km" or "5km:50km:5km"."""
    entries = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    spacings: list[Spacing] = []
    for entry in entries:
        for part in entry.split(",") if isinstance(entry, str) else [entry]:
            spacings += (
                _range(part) if isinstance(part, str) and ":" in part else [Spacing.of(part)]
            )
    if not 0 < len(spacings) <= _MOST_SPACINGS:
        raise InputError(
            f"--spacing has {len(spacings):,} values. Give from 1 to {_MOST_SPACINGS:,}."
        )
    # In 5,10,20km the first two would otherwise be in the unit of the distances, whatever that is.
    bare = [one.written for one in spacings if one.unit is None]
    if 0 < len(bare) < len(spacings):
        raise InputError(
            f"--spacing: {quoted(bare[0])} has no unit, but others have one. Give each its unit, "
            "as in 5km,10km,20km, and write decimals with a point."
        )
    return spacings


def refuse_beside_spacing(flags: Mapping[str, object]) -> None:
    """For the flags of a comparison at a number of picks. One that was not given is None."""
    for name in (name for name, value in flags.items() if value is not None):
        raise InputError(
            f"{name} does not work with --spacing, which compares first fit and thin. "
            "Keep one of them."
        )


def _range(text: str) -> list[Spacing]:
    """The steps are added as decimals, so 0.1:0.5:0.1 has 0.3 and not 0.30000000000000004."""
    start, parts = f"--spacing is {quoted(text)}", text.split(":")
    if len(parts) != 3:
        raise InputError(f"{start}. A range has two ends and a step, as in 5km:50km:5km.")
    try:
        first, last, step = three = list(map(Spacing.of, parts))
    except InputError as error:
        raise InputError(f"in the range {quoted(text)}: {error}") from None
    if len({one.unit for one in three}) > 1:
        raise InputError(f"{start}. Write all three in one unit, as in 0.5km:2km:0.5km.")
    if math.isinf(max(one.amount for one in three)):
        raise InputError(f"{start}. Give finite ends and a finite step.")
    if first.amount > last.amount:
        raise InputError(f"{start}, an empty range. Give the smaller end, the larger and the step.")
    steps = math.ceil((Fraction(last.amount) - Fraction(first.amount)) / Fraction(step.amount))
    if steps >= _MOST_SPACINGS:
        raise InputError(f"{start}, which is over {_MOST_SPACINGS:,} values. Give a larger step.")
    return [*(first._replace(amount=first.amount + at * step.amount) for at in range(steps)), last]
