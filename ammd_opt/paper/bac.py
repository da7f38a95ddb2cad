"""The paper's antichain methods. Extract offers each set to the run, which keeps the best.

`radii` are the unique positive distances, ascending. With the triangle inequality, the three
ball-and-antichain methods reach 1 / (6k) of the optimum, and the naive one 1 / (n - k + 1).
The comments number the lines of the pseudocode.
"""

from collections.abc import Iterator

from ammd_opt.core.arrays import Floats
from ammd_opt.paper.approximation import Approximation
from ammd_opt.paper.centres import Centres
from ammd_opt.paper.extract import extract
from ammd_opt.paper.pruning import Pruning
from ammd_opt.paper.radii import bisect


def naive_antichain(run: Approximation, radii: Floats) -> None:
    """Algorithm 2, with the binary search of section 5.1."""
    matrix, points = run.problem.distances.matrix(run.budget), run.problem.candidates

    def has_antichain(rank: int) -> bool:
        radius = radii.item(rank)
        cutoff = radius / (len(points) - run.k + 1)
        return extract(run, matrix, points, radius, cutoff, only_antichains=True)

    bisect(0, len(radii) - 1, has_antichain)


def bac(run: Approximation, radii: Floats) -> None:
    """Algorithm 4: every radius, at the cutoff that the proof needs."""
    for i, centres in _clust_at_each_radius(run, radii):  # 1, 2
        centres.extract(radii.item(i) / (2 * run.k))  # 3


def bcr(run: Approximation, radii: Floats) -> None:
    """Algorithm 6: every radius, and a search for a higher cutoff at each."""
    for i, centres in _clust_at_each_radius(run, radii):  # 2, 3
        if centres.extract(radii.item(i) / (2 * run.k)):  # 4
            _raise_cutoff(centres, radii, i)  # 5 to 9


def bcf(run: Approximation, radii: Floats) -> None:
    """Algorithm 7: a search for the radius, then one for the cutoff."""
    last_success: Centres | None = None

    def has_set(t: int) -> bool:
        nonlocal last_success
        centres = Centres(run, radii.item(t))  # 5
        if exists := centres.extract(radii.item(t) / (2 * run.k)):  # 6
            last_success = centres
        return exists

    i = bisect(0, len(radii) - 1, has_set)  # 2 to 8
    if last_success is not None:  # 9
        _raise_cutoff(last_success, radii, i)  # 10 to 14


def _raise_cutoff(centres: Centres, radii: Floats, i: int) -> None:
    a = int(radii.searchsorted(radii[i] / (2 * centres.run.k), side="right"))
    bisect(a, i, lambda t: centres.extract(radii.item(t)))


def _clust_at_each_radius(run: Approximation, radii: Floats) -> Iterator[tuple[int, Centres]]:
    """Each radius's rank and centres, less those radii whose centres hold no better set."""
    pruning = Pruning(run)
    first = 0
    while first < len(radii) and not pruning.exhausted():
        centres = Centres(run, radii.item(first))
        points = centres.points
        end = int(radii.searchsorted(centres.clust.spacing, side="right"))
        if len(points) >= run.k and pruning.may_improve(points):
            yield from ((rank, centres) for rank in range(first, end))
        first = end
