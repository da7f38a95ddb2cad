"""How a check refuses, and how it reads numbers from an untrusted step."""

from typing import Any


class Rejected(Exception):
    """The certificate does not show what it claims."""


class OpenGoal(Rejected):
    """The steps end while a goal is still open."""


def require(condition: object, reason: str) -> None:
    if not condition:
        raise Rejected(reason)


def whole(value: Any, what: str) -> int:
    require(type(value) is int and value >= 0, f"{what} is not a whole number")
    return int(value)


def positions(values: Any, n: int, what: str) -> list[int]:
    """A list of numbers from 0 to n - 1."""
    listed = type(values) is list and set(map(type, values)) <= {int}
    require(listed and min(values, default=0) >= 0, f"{what} is not a list of positions")
    require(max(values, default=-1) < n, f"{what} goes past the last position")
    return list(values)
