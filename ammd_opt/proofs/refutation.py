"""Checking that some points hold no set of a size with all its pairs further apart than a bound.

This measures the conflict graph for the kernel, and checks the refutations that need no graph.
"""

from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ammd_opt.core.arrays import Flags, Ints
from ammd_opt.proofs.formulas import UNDERFLOW, Points
from ammd_opt.proofs.kernel import DenseGraph, Groups, SparseGraph, refute
from ammd_opt.proofs.kernel.checks import Rejected, positions, require
from ammd_opt.proofs.kernel.graphs import MOST_DENSE, bitsets, naming
from ammd_opt.proofs.measuring import MARGIN, Ruler, runs


class Question(NamedTuple):
    """Do the `usable` of the n points hold `need` with no dmin of at most `bound`?"""

    ruler: Ruler
    n: int
    usable: Ints
    need: int
    bound: float
    groups: Groups | None = None


def check_refutation(question: Question, head: Any, entries: Iterator[Any]) -> None:
    """Raise Rejected unless the head, with the entries that it takes, shows that they do not."""
    match head:
        case {"relaxed": {"groups": chosen, "clusters": lists, "quotas": bool(kept)}, **rest}:
            check_refutation(_relaxed(question, chosen, lists, kept), rest, entries)
        case {"graph": "dense"}:
            _dense(question, head.get("cells"), entries)
        case {"graph": "sparse"}:
            _sparse(question, head.get("cells"), entries)
        case {"clusters": lists}:
            _clusters(question, lists)
        case {"centre": list(centre)}:
            _spread(question, centre)
        case _:
            raise Rejected("it is no refutation of better sets")


def _cells(question: Question, lists: Any) -> tuple[list[Ints], Groups | None]:
    require(type(lists) is list, "its cells are not a list")
    cells = [np.array(positions(cell, question.n, "a cell"), np.int64) for cell in lists]
    members, sizes = np.concatenate([question.usable[:0], *cells]), list(map(len, cells))
    require(all(sizes), "a cell is empty")
    require(np.isin(question.usable, members).all(), "a point is in no cell")
    if (groups := question.groups) is None:
        return cells, None
    firsts = groups.of[[cell[0] for cell in cells]]
    require((np.repeat(firsts, sizes) == groups.of[members]).all(), "a cell mixes groups")
    return cells, groups._replace(of=firsts)


def _dense(question: Question, lists: Any, entries: Iterator[Any]) -> None:
    if lists is None:
        return _dense_on_points(question, entries)
    cells, groups = _cells(question, lists)
    require(len(cells) <= MOST_DENSE, "its cells are too many for dense steps")
    graph = DenseGraph(
        _rows(_listed_conflicts(question, cells, entries)), naming(range(len(cells)))
    )
    refute(graph, question.need, entries, groups=groups)


def _dense_on_points(question: Question, entries: Iterator[Any]) -> None:
    """The usable points come first. The others, such as repeats, matter only once one is named."""
    ruler, n, usable, need, bound, groups = question
    require(n <= MOST_DENSE, "so many points need cells or sparse steps")
    names = np.concatenate([usable, np.setdiff1d(np.arange(n), usable)])
    conflicts, number = [0] * n, naming(names.tolist())

    @cache
    def measure(count: int) -> None:
        for vertex, row in enumerate(_rows(ruler.close_pairs(names[:count], bound))):
            conflicts[vertex] |= row

    def measured(name: Any) -> int:
        measure(len(usable) if (vertex := number(name)) < len(usable) else n)
        return vertex

    groups = groups and groups.among(names)
    refute(
        DenseGraph(conflicts, measured), need, entries, alive=np.arange(len(usable)), groups=groups
    )


def _rows(close: Flags) -> list[int]:
    np.fill_diagonal(close, True)
    return bitsets(close)


def _listed_conflicts(question: Question, cells: list[Ints], entries: Iterator[Any]) -> Flags:
    ruler, bound, listed = question.ruler, question.bound, np.zeros((len(cells),) * 2, np.bool_)
    for row in listed:
        text = next(entries)
        try:
            octets = np.frombuffer(bytes.fromhex(text)[::-1], np.uint8)
        except (TypeError, ValueError):
            raise Rejected("a row of conflicts is not hexadecimal") from None
        require(len(octets) == -(-len(row) // 8), "a row of conflicts has the wrong length")
        row[:] = np.unpackbits(octets, count=len(row), bitorder="little")
    shown = ruler.close_cells(cells, bound) if cells else listed
    single = np.array([len(cell) == 1 for cell in cells], np.bool_)
    require(question.need == 1 or (shown.diagonal() | single).all(), "a cell could hold two picks")
    np.fill_diagonal(shown, True)
    # A bound has a safety margin, so between single points the distance itself may be needed.
    unshown = listed > shown
    doubtful = np.flatnonzero(single & (unshown.any(axis=0) | unshown.any(axis=1)))
    points = np.array([cells[cell][0] for cell in doubtful], np.int64)
    unshown[np.ix_(doubtful, doubtful)] &= ~ruler.close_pairs(points, bound)
    require(not unshown.any(), "two cells are said to conflict, and might not")
    return listed | listed.T


def _sparse(question: Question, lists: Any, entries: Iterator[Any]) -> None:
    ruler, _, names, need, bound, groups = question

    def ball(centre: Any) -> Flags:
        return ruler.ball(positions([centre], question.n, "a centre")[0], bound)[names]

    if lists is None:
        graph, alive = SparseGraph(names, ruler.close_blocks(names, bound), ball), None
        groups = groups and groups.among(names)
    else:
        graph, members, starts, groups = cell_graph(question, lists)
        alive = np.flatnonzero(np.logical_or.reduceat(np.isin(members, names), starts))
    refute(graph, need, entries, alive=alive, groups=groups)


def cell_graph(question: Question, lists: Any) -> tuple[SparseGraph, Ints, Ints, Groups | None]:
    """The cells' graph, their members in a row, where each begins there, and their groups."""
    ruler, _, _, need, bound, _ = question
    cells, groups = _cells(question, lists)
    if not isinstance(ruler, Points) or not cells:
        raise Rejected("sparse steps take only cells of points")
    members, starts = np.concatenate(cells), np.cumsum([0, *map(len, cells[:-1])])
    corners = ruler.boxes(cells)
    wide = ruler.bound(ruler.norms(corners[1] - corners[0])) > bound
    wide &= np.diff([*starts, len(members)]) > 1
    require(need == 1 or not wide.any(), "a cell could hold two picks")
    graph = SparseGraph(np.arange(len(cells)), ruler.close_boxes(*corners, bound))
    return graph, members, starts, groups


def _relaxed(question: Question, chosen: Any, lists: Any, with_quotas: bool) -> Question:
    """A set leaves at least so many picks in these groups, and at most one in each cluster."""
    _, n, usable, need, _, groups = question
    if chosen is not None:
        if groups is None:
            raise Rejected("it names groups, and there are none")
        inside = np.isin(
            np.arange(len(groups.least)), positions(chosen, len(groups.least), "its groups")
        )
        least, most = (
            [limit * int(flag) for limit, flag in zip(limits, inside, strict=True)]
            for limits in groups[1:]
        )
        need = max(sum(least), need - sum(groups.most) + sum(most))
        usable, groups = usable[inside[groups.of[usable]]], Groups(groups.of, least, most)
    require(type(lists) is list, "its clusters are not a list")
    clusters = [np.array(positions(each, n, "a cluster"), np.int64) for each in lists]
    _check_narrow(question, clusters)
    groups = groups and groups._replace(least=[max(each - len(lists), 0) for each in groups.least])
    require(need > len(clusters), "it leaves no picks")
    usable = np.setdiff1d(usable, np.concatenate([usable[:0], *clusters]))
    return question._replace(
        usable=usable, need=need - len(clusters), groups=groups if with_quotas else None
    )


def _clusters(question: Question, lists: Any) -> None:
    clusters = _cells(question._replace(groups=None), lists)[0]
    require(len(clusters) < question.need, "there are too many clusters")
    _check_narrow(question, clusters)


def _check_narrow(question: Question, clusters: list[Ints]) -> None:
    """Each cluster gives at most one pick."""
    ruler, bound = question.ruler, question.bound
    for points in clusters:
        if len(points) > 1 and not ruler.width(points, bound) <= bound:
            close = len(points) <= MOST_DENSE and ruler.close_pairs(points, bound)
            require(np.all(close), "a cluster could hold two picks")


def _spread(question: Question, centre: list[Any]) -> None:
    """The mean squared norm of a set's pairs is limited by its squared norms to any centre."""
    ruler, _, usable, need, bound, _ = question
    if not isinstance(ruler, Points) or ruler.power != 2 or need < 2:
        raise Rejected("a centre bounds nothing here")
    fits = len(centre) == len(ruler.places(usable[:0])) and set(map(type, centre)) == {float}
    require(fits, "its centre is no place")
    offsets = (ruler.places(usable[rows]).T - centre for rows in runs(len(usable), 1))
    squares = np.sort(np.concatenate([[0.0], *((each * each).sum(axis=1) for each in offsets)]))
    norm = squares[-need:].sum() / (need - 1) * 2 * MARGIN + UNDERFLOW
    require(ruler.bound(np.array([norm]))[0] <= bound, "the points lie too far from its centre")
