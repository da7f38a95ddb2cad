"""The paper's antichain methods. Each enters its sets in the run, which keeps the best.

`radii` are the unique positive distances, ascending. With the triangle inequality, the three
ball-and-antichain methods reach 1 / (6k) of the optimum, and the naive one 1 / (n - k + 1).
"""

from collections.abc import Iterator

import numpy as np

from ammd_opt.core.arrays import Floats
from ammd_opt.paper.approximation import Approximation
from ammd_opt.paper.extract import Extractor, search_cutoff_graph
from ammd_opt.paper.pieces import antichain_piece
from ammd_opt.paper.pruning import Pruning
from ammd_opt.paper.radii import bisect


def naive_antichain(run: Approximation, radii: Floats) -> None:
    """Algorithm 2, with the binary search of section 5.1."""
    problem = run.problem
    matrix, names = problem.distances.matrix(run.budget), np.arange(problem.space.n)

    def has_antichain(rank: int) -> bool:
        radius = radii.item(rank)
        cutoff = radius / (len(problem.candidates) - run.k + 1)
        return search_cutoff_graph(
            run, matrix, names, problem.candidates, radius, cutoff, antichain_piece
        )

    bisect(0, len(radii) - 1, has_antichain)


def bac(run: Approximation, radii: Floats) -> None:
    """Algorithm 4: every radius, at the cutoff that the proof needs."""
    for centres, rank in _clusterings(run, radii):
        centres.extract(radii.item(rank) / (2 * run.k))


def bcr(run: Approximation, radii: Floats) -> None:
    """Algorithm 6: every radius, and a search for a higher cutoff at each."""
    for centres, rank in _clusterings(run, radii):
        if centres.extract(radii.item(rank) / (2 * run.k)):
            _raise_cutoff(centres, radii, rank)


def bcf(run: Approximation, radii: Floats) -> None:
    """Algorithm 7: a search for the radius, then one for the cutoff."""
    feasible: dict[int, Extractor] = {}

    def has_set(rank: int) -> bool:
        centres = Extractor(run, radii.item(rank))
        if not centres.extract(radii.item(rank) / (2 * run.k)):
            return False
        feasible.clear()
        feasible[rank] = centres
        return True

    rank = bisect(0, len(radii) - 1, has_set)
    if feasible:
        _raise_cutoff(feasible[rank], radii, rank)


def _raise_cutoff(centres: Extractor, radii: Floats, rank: int) -> None:
    first = int(radii.searchsorted(radii[rank] / (2 * centres.run.k), side="right"))
    bisect(first, rank, lambda middle: centres.extract(radii.item(middle)))


def _clusterings(run: Approximation, radii: Floats) -> Iterator[tuple[Extractor, int]]:
    """Each radius with its centres, less those radii whose centres hold no better set."""
    pruning = Pruning(run)
    first = 0
    while first < len(radii) and not pruning.exhausted():
        extractor = Extractor(run, radii.item(first))
        centres = extractor.centres
        end = int(radii.searchsorted(extractor.clust.spacing, side="right"))
        if len(centres) >= run.k and pruning.among(centres):
            yield from ((extractor, rank) for rank in range(first, end))
        first = end
