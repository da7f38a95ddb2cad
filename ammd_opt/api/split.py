"""The public `split`."""

import re
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

from ammd_opt.api.inputs import check_certificate, input_space
from ammd_opt.api.per_point import PerPoint, each_of
from ammd_opt.api.rules import Aparts, Rules
from ammd_opt.api.thin import spacing_problem
from ammd_opt.api.units import threshold_of
from ammd_opt.core.budget import Budget, whole_number
from ammd_opt.core.errors import InputError
from ammd_opt.core.files import PathLike
from ammd_opt.core.split import Split
from ammd_opt.core.threads import own
from ammd_opt.problem.conditions import Conditions
from ammd_opt.problem.folds import Shares, SplitProblem
from ammd_opt.spaces.space import Space
from ammd_opt.spaces.texts import quoted

_NUMBER = re.compile(
    r"(\d{1,18}\.?\d{0,30}|\.\d{1,30})(e[-+]?\d{1,2})?|\d{1,18}/[1-9]\d{0,18}", re.ASCII
)
_MOST_FOLDS = 1_000
_MOST_CELLS = 10**6  # classes times folds


def split(
    space: Any,
    spacing: float | str | None = None,
    *,
    folds: int | None = None,
    shares: str | Iterable[float] | None = None,
    max_similarity: float | None = None,
    tolerance: float = 0.05,
    stratify: PerPoint | None = None,
    own_spacing: str | None = None,
    or_apart: Aparts | None = None,
    and_apart: Aparts | None = None,
    time_limit: float | None = None,
    threads: int | None = None,
    seed: int = 0,
    certificate: PathLike | None = None,
    **reading: Any,
) -> Split:
    """Folds that lie apart, for testing a model on points that are unlike its training points.

    With a spacing, no two points of different folds are closer than that, and as few as possible
    are dropped. Without one, none is dropped, and the closest pair across folds is as far apart as
    possible.

    Parameters
    ----------
    space, spacing, max_similarity, own_spacing, or_apart, and_apart
        As in `thin`. They say which pairs must not lie in different folds.
    folds, shares
        A number of equal folds, or each fold's share, as in "80:20" or ``[0.8, 0.1, 0.1]``.
    tolerance
        Each fold's size is within this fraction of its share of the kept points, with the limits
        rounded outwards.
    stratify
        A column's name, or one value a point. The shares then hold within each class too.
    time_limit, threads, seed, **reading
        As in `thin`.
    certificate
        A file for `verify`, which shows that the folds keep their distance and their shares.

    Returns
    -------
    A result with `fold`, which has each point's fold from 0, or None for a dropped point. It also
    has `sizes`, `count`, `value`, `status`, `gap`, `upper_bound` and `to_dict()`.

    Raises
    ------
    InputError
        For bad input. Where no split is found, the status is "infeasible" or "unknown" instead.
    Interrupted
        On Ctrl-C. It is a `KeyboardInterrupt` whose `result` is the best split so far.

    Examples
    --------
    >>> line = Space.from_points([0, 1, 2, 3, 4, 9])
    >>> split(line, folds=2, tolerance=0).value
    1.0
    >>> split(line, 2, folds=2, tolerance=0).count
    5
    """
    rules = Rules(own_spacing, or_apart, and_apart)
    request = Request(spacing, max_similarity, folds, shares, tolerance, stratify, rules)
    problem = request.read(space, reading, certificate)
    return answer(problem, Budget(time_limit, threads, seed), certificate)


def answer(problem: SplitProblem, budget: Budget, certificate: PathLike | None = None) -> Split:
    # Imported late, so that bad input is refused without a wait for Numba, and off the clock.
    with own.stopwatch.stopped():
        from ammd_opt.solver.folds.run import best_split
    return best_split(problem, budget, certificate)


class Request:
    """The keywords of `split`. Making one refuses all that it can before the input is read."""

    def __init__(
        self,
        spacing: object,
        max_similarity: object,
        folds: int | None,
        shares: object,
        tolerance: object,
        stratify: PerPoint | None,
        rules: Rules,
    ) -> None:
        has_threshold = rules or spacing is not None or max_similarity is not None
        self._threshold = threshold_of(spacing, max_similarity) if has_threshold else None
        self._max_similarity, self._stratify, self._rules = max_similarity, stratify, rules
        self.parts, self.columns = _parts(folds, shares), [stratify, *rules.columns()]
        if (fraction := _fraction(tolerance)) is None or fraction >= 1:
            raise InputError(
                f"--tolerance is {quoted(str(tolerance))}. Give a fraction of a fold's size, at "
                "least 0 and below 1, as in 0.05 for 5%."
            )
        self._tolerance = fraction

    def read(
        self, source: Any, reading: dict[str, Any], certificate: PathLike | None = None
    ) -> SplitProblem:
        check_certificate(certificate, source, reading.get("sites"), reading.get("metadata"))
        options: dict[str, Any] = reading | {"max_similarity": self._max_similarity}
        space = input_space(source, reserved=self.columns, **options)
        return self.problem(space, reading.get("missing"))

    def problem(self, space: Space, missing: str | None) -> SplitProblem:
        if len(self.parts) > space.n:
            raise InputError(
                f"{space.origin.name} has {space.n:,} points, too few for {len(self.parts):,} "
                "folds. Ask for fewer."
            )
        classes, notices = each_of(space, self._stratify, "stratify")
        if classes is not None:
            count = len(classes.names)
            if count * len(self.parts) > _MOST_CELLS or count > max(space.n / 2, 20):
                raise InputError(
                    f"--stratify: the {space.n:,} points have {count:,} different values. Give a "
                    "column of classes, such as ranges of those values."
                )
        shares, spaced = Shares(self.parts, self._tolerance, space.n, classes), None
        if self._threshold is not None:
            spaced = spacing_problem(space, self._threshold, Conditions(), None, None, None)
            spaced = self._rules.applied(spaced, missing)
            notices += spaced.notices
        return SplitProblem(space, shares, spaced, notices)


def _fraction(given: object) -> Fraction | None:
    """The number as it is written, so that 0.05 is one twentieth."""
    text = str(given).strip().lower()
    return Fraction(text) if _NUMBER.fullmatch(text) else None


def _parts(folds: int | None, shares: object) -> tuple[Fraction, ...]:
    if folds is not None and shares is not None:
        raise InputError("both --folds and --shares were given. Keep one of them.")
    if folds is None and shares is None:
        raise InputError("nothing says which folds to make. Give --folds 5, or --shares 80:20.")
    if folds is not None:
        given: list[object] = [1] * min(whole_number("--folds", folds, 2), _MOST_FOLDS + 1)
    elif isinstance(shares, str) or not isinstance(shares, Iterable):
        given = [*str(shares).split(":")]
    else:
        given = list(shares)
    if len(given) > _MOST_FOLDS:
        raise InputError(f"more than {_MOST_FOLDS:,} folds were asked for. Ask for fewer.")
    parts = list(filter(None, map(_fraction, given)))
    if len(parts) < max(len(given), 2):
        raise InputError(
            f"--shares is {quoted(':'.join(map(str, given)))}. Give a number above 0 for each of "
            "two or more folds, as in 80:20."
        )
    total = sum(parts)
    return tuple(part / total for part in parts)
