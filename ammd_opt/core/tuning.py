"""Constants that tune a method, in a form that a caller can pass in."""

import copy
from typing import Any, Self


class Tuning:
    """A subclass lists the defaults as attributes, and an instance may replace any of them.

    Where an attribute is a tuning itself, a dict changes some of its values.
    """

    def __init__(self, **changes: Any) -> None:
        for name, value in changes.items():
            old = getattr(self, name)  # a misspelt name fails here, and not in silence
            setattr(self, name, old.but(**value) if isinstance(value, dict) else value)

    def but(self, **changes: Any) -> Self:
        Tuning.__init__(changed := copy.copy(self), **changes)
        return changed
