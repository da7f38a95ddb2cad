"""Similarities, which would make us pick the most alike if they passed for distances."""

import math
from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np

from ammd_opt.core.arrays import Floats
from ammd_opt.core.errors import InputError
from ammd_opt.spaces.parts import Assumption, noted_and_assumed
from ammd_opt.spaces.texts import quoted

# Tools round, and some estimate even a point's identity with itself.
_SLACK = 1e-3
_NOISE = 1e-6
_MOST_DECIMALS = 9
_USUAL_TOPS = (0.5, 1, 100)  # of kinship, of shares and of percentages


def checked_top(given: object) -> float | str | None:
    """The value of --similarity in its plain form: a number, "no" or None."""
    if given is None:
        return None
    if given is False or (isinstance(given, str) and given.lower() == "no"):
        return "no"
    try:
        top = float(given) if isinstance(given, str | Real) and given is not True else math.nan
    except (ValueError, OverflowError):
        top = math.nan
    if not abs(top) < 1e15:
        raise InputError(
            f"--similarity is {quoted(str(given))}. Give the similarity of a point with itself, "
            "such as 1 or 100, or no for distances."
        )
    return int(top) if top.is_integer() else top


def checked_maximum(given: object) -> float:
    """The value of --max-similarity as a number."""
    try:
        value = float(str(given))  # by its text, since a 32-bit 0.4 is meant as 0.4
    except ValueError:
        value = math.nan
    if not abs(value) < 1e15:
        raise InputError(
            f"--max-similarity is {quoted(str(given))}. Give the highest similarity that two kept "
            "points may have, as a plain number such as 0.4 or 95."
        )
    return value


def fitting_top(values: Floats, maximum: float, own: float | None = None) -> float:
    """The top, where only --max-similarity is given. `own` is that of the tool, if it is known."""
    most = float(values.max(initial=-math.inf, where=np.isfinite(values)))
    if own is not None and not _is_above(most, own) and (own < 100 or most > 1):
        return own
    if not _is_above(most, 1):
        return 1
    return 100 if most > 50 and not _is_above(most, 100) else math.floor(max(most, maximum)) + 1


def advised_top(most: float, own: float | None = None) -> str:
    """A value for --similarity that is not below `most`, the highest value between two points.

    `own` is what a point has with itself, where that is known.
    """
    top = most if own is None else own
    if top != 0.5 and (top <= 1 + _SLACK or 50 < top <= 100 * (1 + _SLACK)):
        top = 1 if top <= 1 + _SLACK else 100
    return repr(float(most if _is_above(most, top) else top)).removesuffix(".0")


def _is_above(values: Any, top: float) -> Any:
    return values > top + _NOISE * max(1, abs(top))


def value_range(values: Floats) -> tuple[float, float]:
    """The least and the highest value that is not missing."""
    least = np.fmin.reduce(values, axis=None, initial=math.inf)
    return float(least), float(np.fmax.reduce(values, axis=None, initial=-math.inf))


def similarity_error(
    sign: str, least: float, most: float, own: float | None = None, sure: bool = False
) -> InputError:
    """`sign` says what gave the similarities away. The numbers are as for `advised_top`."""
    top = advised_top(most if math.isfinite(most) else own or 1, own)
    return InputError(
        f"{sign}, so these look like similarities, and the most alike would be picked. "
        f"Add --similarity {top} for the distance {top} minus each"
        f"{', or --similarity no if they are distances' * (least >= 0 and not sure)}."
    )


def assumed_distances(what: str, least: float, most: float) -> list[str]:
    """The assumption that numbers are distances. None is made where it cannot matter."""
    # No similarity is infinite, and equal values are equal either way.
    if not least < most < math.inf:
        return []
    return [
        Assumption(
            f"the numbers in {what} are distances; if they are similarities, add "
            f"--similarity {advised_top(most)}, and if not, --similarity no"
        )
    ]


def judge_diagonal(values: Floats, defined: bool = False, strict: bool = True) -> list[str]:
    """Refuse a matrix that seems to hold similarities, or say that nothing shows what it holds.

    With `defined`, the format or a unit shows that these are distances. Unless the judgement is
    `strict`, a high diagonal is no ground for a refusal.
    """
    peaks, own = strict and highest_with_itself(values), values.diagonal().copy()
    if not peaks and (defined or _lowest_with_itself(values)):
        return []
    np.fill_diagonal(values, np.nan)
    least, most = value_range(values)
    np.fill_diagonal(values, own)
    if peaks:
        return judge_peaks(own[np.isfinite(own)], least, most, defined)
    if least < 0:
        raise similarity_error(f"some cells are negative, down to {least:.15g}", least, most)
    return assumed_distances("the matrix", least, most)


def distances_error(sign: str) -> InputError:
    """For --max-similarity on numbers that `sign` shows to be distances."""
    return InputError(
        f"{sign}, so these look like distances, and --max-similarity would keep the closest. "
        "Give --spacing instead, or add --similarity with their highest possible value."
    )


def refuse_distances(values: Floats, defined: bool) -> None:
    if defined:
        raise distances_error("the matrix has the name, the unit or the format of distances")
    if not highest_with_itself(values) and _lowest_with_itself(values):
        raise distances_error("the points are lowest with themselves")


def _lowest_with_itself(values: Floats) -> bool:
    """Whether that holds for most points, or the diagonal is marked as out of bounds."""
    own = values.diagonal()
    if 2 * np.count_nonzero(np.abs(own) <= _NOISE) > len(own) or np.isinf(own).any():
        return True
    if marks_the_diagonal(own, float(np.fmax.reduce(values[0, 1:], initial=0.0))):
        return True
    return bool(np.mean(own <= np.fmin.reduce(values, axis=1)) > 0.5)


def judge_peaks(own: Floats, least: float, most: float, defined: bool) -> list[str]:
    """The same for points that are highest with themselves, at the values `own`."""
    highest = float(own.max())
    if not may_stand_for_infinity(own, least):
        raise similarity_error("the points are highest with themselves", least, most, highest)
    mark = f"{highest!r}".removesuffix(".0")
    notice = (
        f"each point is {mark} from itself, which was ignored, and the rest were read as "
        f"distances; if they are similarities, add --similarity {max(highest, most):.15g}, "
        "and if not, --similarity no"
    )
    return [notice] if defined else noted_and_assumed(notice)


def may_stand_for_infinity(own: Floats, least: float) -> bool:
    """Whether high values on a diagonal may be there only to keep each point from itself.

    Such a value is the same for all points, and is not one at which similarities usually end.
    `least` is the least of the other values, and no distance is negative.
    """
    is_usual_top = np.isclose(own[0], _USUAL_TOPS, rtol=_SLACK, atol=0).any()
    return bool((own == own[0]).all() and not is_usual_top and least >= 0)


def highest_with_itself(values: np.ndarray) -> bool:
    """Whether that holds for most points: an empty fingerprint is like nothing, not even itself."""
    diagonal = values.diagonal()
    given = np.flatnonzero(np.isfinite(diagonal))
    if 2 * np.count_nonzero(diagonal[given] > 0) <= len(given):
        return False
    if marks_the_diagonal(diagonal, float(np.fmax.reduce(values[0, 1:], initial=0.0))):
        return False
    highest = below = 0
    for at in given.tolist():
        own = float(diagonal[at])
        highest += own > 0 and np.fmax.reduce(values[at]) <= own * (1 + _SLACK)
        below += np.fmin.reduce(values[at]) < own
    return 2 * highest > len(given) and below > 0


def is_similarity_like(values: np.ndarray) -> bool:
    """Whether a square array is symmetric and peaks on its diagonal, as no table of points does."""
    corner = values[:200, :200].astype(np.float64)
    if len(corner) < 3 or not np.allclose(corner, corner.T, _NOISE, _NOISE, equal_nan=True):
        return False
    return highest_with_itself(corner)


def marks_the_diagonal(diagonal: np.ndarray, others: float) -> bool:
    """Whether the diagonal holds a stand-in for infinity, as routing models write it.

    `others` is a high value among the real distances.
    """
    mark = float(diagonal[0])
    if not (diagonal == mark).all() or mark < 99:
        return False
    if mark >= 2**31 - 1 or not f"{mark:.0f}".strip("9"):
        return True
    return mark >= 10**4 and math.log10(mark).is_integer() and 10 * others <= mark


def from_similarities(
    values: Floats, top: float, place: Callable[[int], str], maximum: float | None = None
) -> Floats:
    """`top` minus each. Exactly those above `maximum` end up below its `spacing_under`."""
    if (above := _is_above(values, top)).any():
        at = int(above.argmax())
        raise InputError(
            f"{place(at)}: the similarity {values[at]:.15g} is above {top}. "
            "Give --similarity the highest value that one can have."
        )
    distances = _subtracted(values, top)
    if maximum is None:
        return distances
    spacing, narrow = spacing_under(top, maximum), np.float32(maximum)
    # An array of 32 bits holds 0.4 as 0.4000000059604645.
    at_it = values == float(narrow) if float(str(narrow)) == maximum else False
    closer = np.minimum(distances, math.nextafter(spacing, 0))
    return np.where((values > maximum) > at_it, closer, np.maximum(distances, spacing))


def spacing_under(top: float, maximum: float) -> float:
    """The distance of a pair whose similarity is the `maximum`."""
    if not (spacing := float(_subtracted(np.array([maximum]), top)[0])):
        raise InputError(
            f"--max-similarity is {maximum:.15g}, but these similarities end at {top:.15g}, so no "
            "pair could be above it. Give a lower number, on their scale."
        )
    return spacing


def _subtracted(values: Floats, top: float) -> Floats:
    """As decimals subtract: 100 - 91.27 is 8.73."""
    distances, scale = top - values, 10.0**_MOST_DECIMALS
    with np.errstate(over="ignore", invalid="ignore"):
        if round(top, _MOST_DECIMALS) == top and abs(top) < 1e5:
            whole = np.round(values * scale)
            short = (whole / scale == values) & (np.abs(values) < 1e5)
            distances[short] = (round(top * scale) - whole[short]) / scale
    return np.maximum(distances, 0.0)
