"""Distances that a user's function gives, one pair at a time."""

import inspect
import math
from collections.abc import Callable, Sequence
from itertools import islice
from numbers import Real
from typing import Any

import numpy as np

from ammd_opt.core.arrays import Floats, Ints
from ammd_opt.core.budget import UNLIMITED, Budget, clock
from ammd_opt.core.errors import InputError
from ammd_opt.core.locks import lock_for
from ammd_opt.spaces.distances import Distances
from ammd_opt.spaces.texts import quoted

_QUICK_SECONDS, _MOST_CALLS = 0.001, 256  # between two looks at the clock


class FunctionDistances(Distances):
    """Calls the function at most once for each ordered pair, and never for an item with itself.

    What is known lies in sorted runs of keys and values, each over twice as long as the next.
    """

    triangle = False
    pair_cost, called = 1_000, True

    def __init__(
        self,
        items: Sequence[Any],
        distance: Callable[[Any, Any], Any],
        symmetric: bool,
        labels: Sequence[str],
    ) -> None:
        self._items, self._distance, self._labels = items, distance, labels
        self.n, self.symmetric = len(items), symmetric
        self._known: list[tuple[Ints, Floats]] = []

    def block(self, sources: Ints, targets: Ints | None = None, limit: float = math.inf) -> Floats:
        return self.block_in_time(sources, targets, UNLIMITED)

    def block_in_time(
        self, sources: Ints, targets: Ints | None, budget: Budget, limit: float = math.inf
    ) -> Floats:
        tails, heads = sources[:, None], np.arange(self.n) if targets is None else targets
        if self._matrix is not None:
            return self._matrix[tails, heads]
        if self.symmetric:
            tails, heads = np.minimum(tails, heads), np.maximum(tails, heads)
        keys, inverse = np.unique(tails * self.n + heads, return_inverse=True)
        values = np.where(keys % (self.n + 1) == 0, 0.0, math.nan)
        # The function, or its object, need not be safe for threads. No two may ask the same pair.
        function = self._distance
        with lock_for(id(function.__self__ if inspect.ismethod(function) else function)):
            for known_keys, known_values in self._known:
                ranks = np.searchsorted(known_keys, keys).clip(max=len(known_keys) - 1)
                values = np.where(known_keys[ranks] == keys, known_values[ranks], values)
            new, found = np.flatnonzero(np.isnan(values)), list[float]()
            try:
                self._call_each(*np.divmod(keys[new], self.n), found, budget)
            finally:
                values[new := new[: len(found)]] = found
                self._remember(keys[new], values[new])
        return values[inverse].reshape(np.broadcast_shapes(tails.shape, heads.shape))

    def _call_each(self, sources: Ints, targets: Ints, found: list[float], budget: Budget) -> None:
        """A look at the clock takes longer than a quick call, so quick ones go many at a time."""
        calls, stride = map(self._call, sources.tolist(), targets.tolist()), 1
        while len(found) < len(sources):
            budget.check()
            began = clock()
            found.extend(islice(calls, stride))
            stride = min(4 * stride, _MOST_CALLS) if clock() - began < _QUICK_SECONDS else 1

    def _remember(self, keys: Ints, values: Floats) -> None:
        while self._known and len(self._known[-1][0]) <= 2 * len(keys):
            older = self._known.pop()
            keys, values = np.append(older[0], keys), np.append(older[1], values)
            order = np.argsort(keys, kind="stable")
            keys, values = keys[order], values[order]
        if len(keys):
            self._known.append((keys, values))

    def _call(self, source: int, target: int) -> float:
        try:
            value = self._distance(self._items[source], self._items[target])
        except Exception as error:
            fault = f"raised {type(error).__name__}: {str(error)[:200]}"
            raise self._refusal(source, target, fault) from error
        if type(value) is float and value >= 0:
            return value + 0.0
        if isinstance(value, np.ndarray | np.generic) and value.size == 1:
            value = value.item()
        if isinstance(value, int) and abs(value) > 2**53:
            raise self._refusal(source, target, "returned a whole number beyond 2^53")
        if not isinstance(value, float | Real) or not float(value) >= 0:
            raise self._refusal(source, target, f"returned {repr(value)[:200]}")
        return float(value) + 0.0

    def _refusal(self, source: int, target: int, fault: str) -> InputError:
        return InputError(
            f"the distance function, from {quoted(self._labels[source])} to "
            f"{quoted(self._labels[target])}, {fault}. Have it return a float of at least 0 for "
            "every pair, or inf for one that is infinitely far apart."
        )
