"""What the stages of a run leave for a later run to go on from."""

from collections.abc import Callable
from typing import Any

from ammd_opt.mis.engines.frontier import Frontier, Ledger


class Memory:
    """Each entry is a function, so that nothing is copied before it is saved.

    Unless the memory `lasts`, it keeps nothing. An entry from an earlier run stays until its stage
    has caught up with it.
    """

    def __init__(self, lasts: bool = False) -> None:
        self.lasts = lasts
        self.notes: dict[str, Callable[[], Any]] = {}
        self.searches: dict[float, dict[str, Callable[[], Frontier]]] = {}

    def recall(self, name: str, default: Any = None) -> Any:
        return self.notes[name]() if name in self.notes else default

    def note(self, name: str, state: Callable[[], Any]) -> None:
        """The state must be fit for JSON."""
        if self.lasts:
            self.notes[name] = state

    def ledger(self, threshold: float) -> Ledger:
        return Ledger(self.searches.setdefault(threshold, {}) if self.lasts else None)

    def forget_settled(self, lower: float, upper: float) -> None:
        self.searches = {at: each for at, each in self.searches.items() if lower < at <= upper}
