"""How the verifier refuses, and how it reads numbers from an untrusted document."""

import math
import sys
from typing import Any

# In a packed step, the number i is the character ZERO + i, and a letter begins each record.
ZERO = 0x100


class Rejected(Exception):
    """The certificate does not show what it claims."""


def require(condition: object, reason: str) -> None:
    if not condition:
        raise Rejected(reason)


def whole(value: Any, what: str) -> int:
    require(type(value) is int and value >= 0, f"{what} is not a whole number")
    return int(value)


def distance(value: Any, what: str) -> float:
    if value == "inf":
        return math.inf
    is_number = (
        type(value) in (int, float) and 0 <= value <= sys.float_info.max and float(value) == value
    )
    require(is_number, f"{what} is not a distance")
    return float(value)


def positions(values: Any, n: int, what: str) -> list[int]:
    """A list of numbers from 0 to n - 1."""
    listed = type(values) is list and set(map(type, values)) <= {int}
    require(listed and min(values, default=0) >= 0, f"{what} is not a list of positions")
    require(max(values, default=-1) < n, f"{what} goes past the last position")
    return list(values)
