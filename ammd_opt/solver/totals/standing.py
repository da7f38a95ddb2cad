"""The progress of a run for the best total, kept where Ctrl-C and the time limit cannot lose it."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ammd_opt.core.arrays import Ints
from ammd_opt.core.result import Refutation


class Standing:
    """The best free `picks`, if there are any yet, and a `bound` on the total of their weights."""

    def __init__(self, weights: Ints, bound: int, refutation: Refutation) -> None:
        self.weights, self.bound, self.refutation = weights, bound, refutation
        self.picks: Ints | None = None
        self.total = -(2**62)

    @property
    def is_optimal(self) -> bool:
        return self.total >= self.bound

    def offer(self, picks: Ints | None) -> None:
        if picks is not None and (total := int(self.weights[picks].sum())) > self.total:
            self.picks, self.total = np.sort(picks), total

    def limit(self, bound: int, refutation: Refutation) -> None:
        if bound < self.bound:
            self.bound, self.refutation = bound, refutation


def on_head(head: Ints, steps: Callable[[], Iterator[list[Any]]], **more: bool) -> Refutation:
    """Steps on a graph in which only the points of the `head` have conflicts."""
    return lambda: {"graph": "weighted", "head": np.sort(head).tolist(), "steps": steps(), **more}
