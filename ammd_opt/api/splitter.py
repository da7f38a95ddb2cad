"""The public `SpacedKFold`."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ammd_opt.api.rules import Rules
from ammd_opt.api.split import Request, answer
from ammd_opt.core.arrays import Ints
from ammd_opt.core.budget import Budget, whole_number
from ammd_opt.core.errors import InputError
from ammd_opt.core.split import DROPPED
from ammd_opt.problem.folds import too_close


class SpacedKFold:
    """A splitter for scikit-learn's ``cv=``, whose test sets lie apart from their training sets.

    Each fold of `split` is the test set once. The training set is every point that is at least the
    spacing from that fold, so a dropped point is never tested, but may be trained on.

    It measures `groups` if that is given, and else `X`. Either has one point or SMILES a row, even
    if it is square, unless ``metric="precomputed"``.

    Parameters
    ----------
    n_splits
        The number of folds.
    stratify
        Whether each class of `y` is spread evenly over the folds.
    spacing, max_similarity, tolerance, own_spacing, or_apart, and_apart, time_limit, threads, seed
        As in `split`. The default of one thread gives the same folds at every call.
    **reading
        The keywords of `read`, such as ``metric="tanimoto"``.

    Examples
    --------
    >>> for train, test in SpacedKFold(2, 2.0).split([[0], [1], [5], [6]]):
    ...     print(abs(train - test))
    [2 2]
    [2 2]
    """

    def __init__(
        self,
        n_splits: int = 5,
        spacing: float | str | None = None,
        *,
        max_similarity: float | None = None,
        tolerance: float = 0.05,
        stratify: bool = False,
        own_spacing: str | None = None,
        or_apart: Any = None,
        and_apart: Any = None,
        time_limit: float | None = None,
        threads: int | None = 1,
        seed: int = 0,
        **reading: Any,
    ) -> None:
        if not isinstance(stratify, bool | np.bool_):
            raise InputError("stratify is neither True nor False. The classes are those of y.")
        self.n_splits, self.spacing = whole_number("n_splits", n_splits, 2), spacing
        self._stratify, self._reading = stratify, reading
        self._limits = time_limit, threads, seed
        self._keywords = max_similarity, n_splits, None, tolerance
        self._rules = Rules(own_spacing, or_apart, and_apart)
        self._request(None), Budget(*self._limits)  # which refuse bad values now

    def __repr__(self) -> str:
        return f"SpacedKFold(n_splits={self.n_splits}, spacing={self.spacing!r})"

    def _request(self, classes: Any) -> Request:
        return Request(self.spacing, *self._keywords, classes, self._rules)

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        return self.n_splits

    def get_metadata_routing(self) -> Any:
        """Asks for `groups`, where scikit-learn routes its metadata."""
        from sklearn.utils.metadata_routing import MetadataRequest

        request = MetadataRequest(owner=type(self).__name__)
        request.split.add_request(param="groups", alias=True)
        return request

    def split(self, X: Any, y: Any = None, groups: Any = None) -> Iterator[tuple[Ints, Ints]]:
        """The rows of each training set and of its test set. InputError if no split is found."""
        if self._stratify and y is None:
            raise InputError("stratify needs the classes. Give them as y.")
        source, reading = X if groups is None else groups, dict(self._reading)
        if reading.get("metric") == "precomputed":
            del reading["metric"]
        else:
            reading.setdefault("format", "points")
        problem = self._request(np.asarray(y) if self._stratify else None).read(source, reading)
        space, spaced = problem.space, problem.spaced
        if X is not None and _height(X) != (measured := space.input_rows or space.n):
            raise InputError(
                f"X has {_height(X):,} rows, but {measured:,} points were measured. Give one point "
                "for each row."
            )
        result = answer(problem, Budget(*self._limits))
        if result.count is None:
            raise InputError(f"SpacedKFold: {result.reason}.")
        fold = result.fold_numbers()
        dropped = np.flatnonzero(fold == DROPPED)
        if spaced is not None:
            dropped = np.setdiff1d(dropped, spaced.conditions.exclude)
        rows = np.arange(space.n) if space.rows is None else space.rows
        for number in range(self.n_splits):
            test, train = np.flatnonzero(fold == number), (fold != number) & (fold != DROPPED)
            if spaced is not None:
                train[dropped] = ~too_close(spaced, test, dropped, Budget(None, self._limits[1]))
            yield rows[train], rows[test]


def _height(table: Any) -> int:
    return int(table.shape[0]) if hasattr(table, "shape") else len(table)
