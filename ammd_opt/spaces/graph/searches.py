"""Path searches that cost only as much as they reach. Lengths are in the graph's stored units.

A search takes all queued nodes within a step of the nearest at once, and corrects a label where
that was too early. This is the threshold algorithm of Glover, Glover and Klingman (1984). It finds
the lengths that Dijkstra's search does, to the last bit, and needs no heap.

Where sums are rounded, a path's last bits depend on the end that it is added up from, and its start
is the one that counts. So a search along reversed arcs labels a node with minus its *slack*: the
largest sum with which a path may leave it and still arrive within the limit.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from ammd_opt.bitsets.sparse import Lists
from ammd_opt.core.arrays import Bytes, Floats, Ints
from ammd_opt.core.compiling import kernel, subroutine
from ammd_opt.spaces.graph.arcs import Arcs

_NODES_PER_CALL, _WORK_PER_CALL = 2**18, 20_000_000
OUTWARD, INWARD, ROUND_TRIP = range(3)
_UNSEEN, _QUEUED, _SCANNED = range(3)
_LONGEST = 1e308  # no graph has a path that comes near it


class Search(NamedTuple):
    """One thread's room. Between searches `outward` and `inward` are inf. `work` is a counter."""

    forward: Arcs
    backward: Arcs
    symmetric: bool
    exact_sums: bool
    step: float
    shortest: float  # of the arcs
    outward: Floats
    inward: Floats
    queue: Ints
    states: Bytes
    reached: Ints
    work: Ints


class _Found(NamedTuple):
    numbers: Ints
    end: int
    nodes: Lists
    lengths: Floats


class Searches:
    """Any thread may ask."""

    def __init__(self, forward: Arcs, backward: Arcs, symmetric: bool, exact_sums: bool) -> None:
        self._graph, self._n, lengths = (
            (forward, backward, symmetric, exact_sums),
            len(forward.starts) - 1,
            forward.lengths,
        )
        self._shortest = float(lengths.min(initial=math.inf))
        sample = lengths[:: 1 + len(lengths) // 999]
        self._step = float(np.median(sample[sample > 0])) if sample.any() else 1.0
        self.unit_lengths = bool((lengths == 1).all())
        self._spare: list[Search] = []

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_spare": []}

    @contextmanager
    def room(self) -> Iterator[Search]:
        n = self._n
        try:
            search = self._spare.pop()
        except IndexError:
            facts = *self._graph, self._step, self._shortest
            outward, inward = np.full((2, n), math.inf)
            lists = np.empty(n + 1, np.int64), np.zeros(n, np.uint8), np.empty(n, np.int64)
            search = Search(*facts, outward, inward, *lists, np.zeros(1, np.int64))
        search.work[0] = 0
        yield search
        self._spare.append(search)

    def near(
        self, sources: Ints, limit: float, way: int, numbers: Ints, end: int
    ) -> tuple[Lists, Floats, float]:
        """The nodes up to the limit from each of the first sources, how far they are, and the work.

        The nodes are given by their numbers, and only if those lie from 0 up to `end`. On the way
        in, rounded sums give exactly the right nodes, and lengths that are right but for rounding.
        """
        n = self._n
        most = 2 * n + min(_NODES_PER_CALL, 2 * n * (len(sources) - 1))
        nodes = Lists(np.zeros(min(len(sources), most) + 1, np.int64), np.empty(most, np.int64))
        found = _Found(numbers, end, nodes, np.empty(most))
        with self.room() as search:
            done = _list(search, np.ascontiguousarray(sources, np.int64), limit, way, found)
            work, size = float(search.work[0]), nodes.starts[done]
        return Lists(nodes.starts[: done + 1], nodes.members[:size]), found.lengths[:size], work


@subroutine
def lower_labels(
    search: Search,
    arcs: Arcs,
    source: int,
    limit: float,
    labels: Floats,
    back: Floats,
    trip: float,
    start: float = 0.0,
) -> int:
    """Lower the labels to the path lengths from the source, and list those nodes as `reached`.

    A path ends where it is no shorter than the label, or past the limit. It may go further where
    the way `back` makes a round trip of at most `trip`. Returns the number of nodes. A negative
    `start` is minus the source's slack.
    """
    starts, heads, lengths = arcs
    queue, states, reached = search.queue, search.states, search.reached
    labels[source], queue[0], reached[0], states[source] = start, source, source, _QUEUED
    front, end, size, count, work = 0, 1, 1, 1, 50
    nearest, step, last = start, search.step, max(limit, trip)
    while size:
        bound, nearest, taken, waited = nearest + step, math.inf, size, 0
        for _ in range(taken):
            node, front = np.uint64(queue[front]), front + 1 if front + 1 < len(queue) else 0
            label = labels[node]
            if label > bound:
                queue[end], end = node, end + 1 if end + 1 < len(queue) else 0
                nearest, waited = min(nearest, label), waited + 1
                continue
            states[node], size = _SCANNED, size - 1
            if label + search.shortest > last:
                continue
            first, stop = np.uint64(starts[node]), np.uint64(starts[node + np.uint64(1)])
            work += 2 * int(np.int64(stop - first))
            for arc in range(first, stop):
                head, length = np.uint64(heads[arc]), label + lengths[arc]
                if start < 0 and length <= 0 and length + label * 2.0**-50 < labels[head]:
                    length = -_slack_before(lengths[arc], -label)
                if length < labels[head] and (length <= limit or length + back[head] <= trip):
                    labels[head], nearest = length, min(nearest, length)
                    if states[head] != _QUEUED:
                        if states[head] == _UNSEEN:
                            reached[count], count = head, count + 1
                        queue[end], end = head, end + 1 if end + 1 < len(queue) else 0
                        states[head], size = _QUEUED, size + 1
        # Among lengths of very unequal size, a fixed step would leave most of the queue waiting.
        step = 2 * step if 4 * waited > 3 * taken else max(step / 2, search.step)
    for node in reached[:count]:
        states[node] = _UNSEEN
    search.work[0] += work + 20 * count
    return count


@subroutine
def lower_labels_inward(search: Search, source: int, limit: float, labels: Floats) -> int:
    """List the nodes with a path of up to the limit to the source, as `lower_labels` does."""
    if search.exact_sums:
        return lower_labels(search, search.backward, source, limit, labels, labels, -1.0)
    slack = min(limit, _LONGEST)
    return lower_labels(search, search.backward, source, 0.0, labels, labels, -1.0, -slack)


@subroutine
def _slack_before(length: float, slack: float) -> float:
    """The largest float to which the length can be added with a rounded sum of at most `slack`."""
    before = slack - length + (_step_from(slack, 1) - slack) / 2
    while before + length > slack:
        before = _step_from(before, -1)
    while _step_from(before, 1) + length <= slack:
        before = _step_from(before, 1)
    return before


@subroutine
def _step_from(value: float, steps: int) -> float:
    """Floats that are not negative sort like their bit patterns."""
    return np.int64(np.float64(abs(value)).view(np.int64) + steps).view(np.float64)


@subroutine
def _note(found: _Found, size: int, node: int, length: float) -> int:
    number = found.numbers[np.uint64(node)]
    found.nodes.members[size], found.lengths[size] = number, length
    return size + (0 <= number < found.end)


@subroutine
def _round_trips(search: Search, source: int, limit: float, found: _Found, size: int) -> int:
    """One half of a round trip is at most half as long, and the paths stay within the ball."""
    outward, inward, reached = search.outward, search.inward, search.reached
    held = found.nodes.members[len(found.nodes.members) - len(outward) :]
    count = lower_labels(search, search.backward, source, limit / 2, inward, inward, -1.0)
    for at in range(count):
        held[at] = reached[at]
    there = lower_labels(search, search.forward, source, limit / 2, outward, inward, limit)
    for node in held[:count]:
        inward[node] = math.inf
    for at in range(there):
        held[at] = reached[at]
    for node in reached[
        : lower_labels(search, search.backward, source, -1.0, inward, outward, limit)
    ]:
        size, inward[node] = _note(found, size, node, outward[node] + inward[node]), math.inf
    for node in held[:there]:
        outward[node] = math.inf
    return size


@kernel
def _list(search: Search, sources: Ints, limit: float, way: int, found: _Found) -> int:
    """Returns for how many of the sources there was room, and time."""
    (starts, members), labels = found.nodes, search.outward
    times = 1 + (way == ROUND_TRIP)
    for index in range(len(sources)):
        source, size = sources[index], starts[index]
        if size + 2 * len(labels) > len(members) or search.work[0] > _WORK_PER_CALL:
            return index
        if way == ROUND_TRIP and not search.symmetric:
            size = _round_trips(search, source, limit, found, size)
        elif way == INWARD:
            for node in search.reached[: lower_labels_inward(search, source, limit, labels)]:
                length = labels[node] + (0.0 if search.exact_sums else min(limit, _LONGEST))
                size, labels[node] = _note(found, size, node, length), math.inf
        else:
            for node in search.reached[
                : lower_labels(search, search.forward, source, limit / times, labels, labels, -1.0)
            ]:
                size, labels[node] = _note(found, size, node, times * labels[node]), math.inf
        starts[index + 1] = size
    return len(sources)
