"""The methods that a comparison rates: ours by their names, and the user's as functions."""

import inspect
import operator
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ammd_opt.core.arrays import Ints
from ammd_opt.core.errors import InputError, suggestion
from ammd_opt.core.interrupts import watching_ctrl_c
from ammd_opt.spaces.space import Space

Heuristic = Callable[..., Iterable[int]]
Methods = str | Heuristic | Iterable[str | Heuristic] | Mapping[str, str | Heuristic]

_DRAWING = ("tabu", "random")
_REMEDY = "Have it return k different whole numbers from 0 to n - 1."


class Contender(NamedTuple):
    """`name` is what its rows have as their method."""

    name: str
    method: str | Heuristic

    @property
    def draws_at_random(self) -> bool:
        """Nothing tells whether a user's function does, so it is taken to."""
        return callable(self.method) or self.method in _DRAWING


def contenders(given: Methods | None) -> list[Contender]:
    from ammd_opt.solver.dispersion.methods import METHODS

    if isinstance(given, Mapping):
        named = [Contender(str(name), method) for name, method in given.items()]
    else:
        named = _by_their_own_names(METHODS if given is None else given)
    known = [*METHODS, "exact"]
    for name, method in named:
        if not callable(method) and method not in known:
            raise InputError(f"there is no method {method!r}. {suggestion(str(method), known)}")
        if (name == "exact") != (method == "exact"):
            raise InputError(
                "method: the optimum's row is always called 'exact', and no other may be. "
                "Change the name."
            )
    return [contender for contender in named if contender.name != "exact"]


def _by_their_own_names(given: Any) -> list[Contender]:
    """Our methods keep their names. A function whose name is taken gets a number."""
    entries = [given] if isinstance(given, str) or not isinstance(given, Iterable) else given
    methods: list[Any] = []
    for entry in entries:
        methods += map(str.strip, entry.split(",")) if isinstance(entry, str) else [entry]
    taken = Counter({"exact", *(method for method in methods if isinstance(method, str))})
    named = []
    for at, method in enumerate(methods):
        if method not in methods[:at]:
            name = unused(_name(method), taken) if callable(method) else str(method)
            named.append(Contender(name, method))
    return named


def unused(name: str, taken: Counter[str]) -> str:
    """The name, with a number if it has been given out before."""
    taken[name] += 1
    return name if taken[name] == 1 else unused(f"{name} ({taken[name]})", taken)


def _name(function: Heuristic) -> str:
    inner = getattr(function, "func", function)  # of a partial
    return str(getattr(inner, "__name__", type(inner).__name__))


def picks_of(function: Heuristic, space: Space, k: int, seed: int) -> Ints:
    """The k positions that the function returns. Whatever else it does is an `InputError`."""
    returned: list[Any] = []

    def call() -> None:
        try:
            picks = function(space, k, **{"seed": seed} if _takes_seed(function) else {})
            picks = getattr(picks, "indices", picks) if hasattr(picks, "selection") else picks
            # A generator does its work only now.
            returned.append(list(picks) if isinstance(picks, Iterable) else picks)
        except (Exception, SystemExit) as error:
            fault = f"{type(error).__name__}: {str(error)[:200]}".removesuffix(": ")
            raise InputError(
                f"the function raised {fault}. Call it by itself to see where."
            ) from error

    with watching_ctrl_c() as ctrl_c:
        if not ctrl_c.interruptible(call):
            raise KeyboardInterrupt
    return _positions(returned[0], space.n, k)


def _takes_seed(function: Heuristic) -> bool:
    with suppress(TypeError, ValueError):
        fixed = getattr(function, "keywords", {})  # of a partial
        return "seed" in inspect.signature(function).parameters and "seed" not in fixed
    return False


def _positions(returned: Any, n: int, k: int) -> Ints:
    if not isinstance(returned, list):
        raise InputError(f"the function returned {repr(returned)[:60]}. {_REMEDY}")
    if len(returned) != k:
        raise InputError(f"the function returned {len(returned):,} picks, but k is {k}. {_REMEDY}")
    seen: set[int] = set()
    for pick in returned:
        position = -1
        with suppress(TypeError):
            position = -1 if isinstance(pick, bool | np.bool_) else operator.index(pick)
        if not 0 <= position < n:
            raise InputError(
                f"the function returned {repr(pick)[:60]} as a pick, and n is {n:,}. {_REMEDY}"
            )
        if position in seen:
            raise InputError(f"the function returned {position} twice. {_REMEDY}")
        seen.add(position)
    return np.array(sorted(seen), np.int64)
