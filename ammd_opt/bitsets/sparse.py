"""Sparse sets and graphs: neighbour lists that name up to 32 nearby points in one word.

Where neighbours have near numbers, a list of a thousand takes some fifty entries, and a kernel
handles each entry in one instruction. `lanes` describes an entry. A row's tiles ascend.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ammd_opt.bitsets.lanes import TILE, row_of
from ammd_opt.bitsets.operations import word_count, word_first
from ammd_opt.core.arrays import Bits, Flags, Floats, Ints, Matrix, empty_rows
from ammd_opt.core.compiling import kernel, subroutine

WHOLE_TILE = 2**TILE - 1


class SparseRows(NamedTuple):
    """Row i is `entries[starts[i]:starts[i + 1]]`. In a graph, a point's row holds itself."""

    starts: Ints
    entries: Ints


class Lists(NamedTuple):
    """List i is `members[starts[i]:starts[i + 1]]`."""

    starts: Ints
    members: Ints


def row_count(rows: SparseRows | Lists) -> int:
    return len(rows.starts) - 1


def tile_count(n: int) -> int:
    return -(-n // TILE)


def per_point(n: int, dtype: type) -> np.ndarray:
    """Zeros for whole tiles, starting on a cache line."""
    size = tile_count(n) * TILE
    return empty_rows(8 * np.dtype(dtype).itemsize * size).view(dtype)[:size]


def masks_of(flags: Flags) -> Ints:
    """A set as one mask for every tile."""
    padded = np.zeros(tile_count(len(flags)) * TILE, np.bool_)
    padded[: len(flags)] = flags
    return np.packbits(padded, bitorder="little").view("<u4").astype(np.int64)


def flags_of(masks: Ints, n: int) -> Flags:
    return np.unpackbits(masks.astype("<u4").view(np.uint8), count=n, bitorder="little").view(bool)


def flags_at(points: Ints, n: int) -> Flags:
    flags = np.zeros(n, np.bool_)
    flags[points] = True
    return flags


def starts_of(sizes: Ints | Flags) -> Ints:
    return np.concatenate([[0], np.cumsum(sizes, dtype=np.int64)])


def runs_of(sizes: Ints, total: float) -> list[slice]:
    """Runs of the sizes that add up to about this total."""
    cuts = np.flatnonzero(np.diff(starts_of(sizes)[:-1] // total, prepend=-1))
    return [slice(first, end) for first, end in pairwise([*cuts.tolist(), len(sizes)])]


def some_rows(rows: SparseRows, chosen: Ints) -> SparseRows:
    starts = starts_of(rows.starts[chosen + 1] - rows.starts[chosen])
    some = SparseRows(starts, np.empty(starts[-1], np.int64))
    _copy_rows(rows, np.ascontiguousarray(chosen, np.int64), some)
    return some


def joined(parts: list[SparseRows]) -> SparseRows:
    sizes = np.concatenate([np.diff(part.starts) for part in parts])
    return SparseRows(starts_of(sizes), np.concatenate([part.entries for part in parts]))


def first_points(rows: SparseRows) -> Ints:
    """No row may be empty."""
    entries = rows.entries[rows.starts[:-1]]
    return (entries >> TILE) * TILE + np.bitwise_count((entries & -entries) - 1)


def row_sizes(rows: SparseRows) -> Ints:
    sizes = np.empty(row_count(rows), np.int64)
    _count_members(rows, sizes)
    return sizes


def lists_of(rows: SparseRows) -> Lists:
    starts = starts_of(row_sizes(rows))
    members = np.empty(starts[-1], np.int64)
    _list_members(rows.entries, members)
    return Lists(starts, members)


def rows_of(lists: Lists) -> SparseRows:
    """Negative members are left out."""
    rows = SparseRows(np.zeros_like(lists.starts), np.empty(len(lists.members), np.int64))
    _pack_members(lists, rows, np.zeros(lists.members.max(initial=0) // TILE + 1, np.int64))
    return SparseRows(rows.starts, rows.entries[: rows.starts[-1]].copy())


def grouped(rows: int, owners: Ints, members: Ints, values: Floats) -> tuple[Lists, Floats]:
    """Pairs in any order as a list for each of so many owners, with their values."""
    starts, sorted_values = starts_of(np.bincount(owners, minlength=rows)), np.empty_like(values)
    lists = Lists(starts, np.empty_like(members))
    _distribute(owners, members, values, starts[:-1].copy(), lists.members, sorted_values)
    return lists, sorted_values


def renumbered(rows: SparseRows, chosen: Ints, points: Ints, n: int) -> SparseRows:
    """The chosen rows, cut down to `points` of the n and numbered by their order.

    The points that share a row must ascend, and two with consecutive numbers must stay together.
    """
    numbers = np.full(n, -1)
    numbers[points] = np.arange(len(points))
    room = int((rows.starts[chosen + 1] - rows.starts[chosen]).sum())
    # A tile's points may land in two tiles. Pages that are not written cost no memory.
    out = SparseRows(np.zeros(len(chosen) + 1, np.int64), np.empty(2 * room, np.int64))
    _renumber(rows, chosen, masks_of(numbers >= 0), numbers, out)
    return SparseRows(out.starts, out.entries[: out.starts[-1]])


def subgraph(graph: SparseRows, points: Ints) -> SparseRows:
    """The graph on these points, which ascend within each of its components."""
    return renumbered(graph, points, points, row_count(graph))


def both_ways(graph: SparseRows) -> SparseRows:
    """The graph with the reverse of each arc added."""
    n = row_count(graph)
    sizes = np.zeros(n, np.int64)
    _reverse(graph, np.full(n, -1), sizes, sizes[:0])
    starts = starts_of(sizes)
    reverse = SparseRows(starts, np.zeros(starts[-1], np.int64))
    _reverse(graph, np.full(n, -1), starts[:-1].copy(), reverse.entries)
    return united(graph, reverse)


def united(one: SparseRows, other: SparseRows) -> SparseRows:
    """Each row of the one with that of the other, which may have more rows."""
    size = one.starts[-1] + other.starts[-1]
    out = SparseRows(np.zeros_like(one.starts), np.empty(size, np.int64))
    _unite(one, other, out)
    return SparseRows(out.starts, out.entries[: out.starts[-1]])


def dense_rows(graph: SparseRows) -> Bits:
    n = row_count(graph)
    rows = empty_rows(n, n)
    owners = np.repeat(np.arange(n), np.diff(graph.starts))
    rows.view("<u4")[owners, graph.entries >> TILE] = graph.entries & WHOLE_TILE
    return rows


def sparse_rows(rows: Bits) -> SparseRows:
    masks = rows.view("<u4")
    owners, tiles = np.nonzero(masks)
    sizes = np.bincount(owners, minlength=len(rows))
    return SparseRows(starts_of(sizes), tiles << TILE | masks[owners, tiles])


def first_fit(graph: SparseRows, order: Ints) -> Flags:
    """The vertices of this order that have no conflict with one that was kept before them."""
    kept = np.zeros(row_count(graph), np.bool_)
    keep_fitting(graph, order, order, masks_of(kept), kept)
    return kept


def clique_firsts(graph: SparseRows) -> Flags:
    """The first vertex of each clique in a greedy partition. No set has more picks."""
    firsts, n = np.zeros(row_count(graph), np.bool_), row_count(graph)
    _partition(graph, masks_of(~firsts), np.zeros((2, tile_count(n)), np.int64), firsts)
    return firsts


def components(graph: SparseRows, alive: Flags) -> Lists:
    """The components of the alive points. Each ascends, and so do their first points."""
    labels = np.full(len(alive), -1)
    _label_components(graph, masks_of(alive), labels, np.empty(len(alive), np.int64))
    points = np.flatnonzero(alive)
    order = np.argsort(labels[points], kind="stable")
    return Lists(starts_of(np.bincount(labels[points])), points[order])


@subroutine
def tile_of(entry: int) -> int:
    # The mask tells the compiler that this is no index from the end.
    return (entry >> 32) & 0x7FFFFFFF


@subroutine
def point_at(entry: int, mask: int) -> int:
    """The lowest point of a mask that belongs to the entry's tile."""
    return tile_of(entry) * 32 + word_first(mask)


@subroutine
def has(masks: Ints, point: int) -> bool:
    return masks[point >> 5] >> (point & 31) & 1 != 0


@subroutine
def flip(masks: Ints, point: int) -> None:
    masks[point >> 5] ^= 1 << (point & 31)


@subroutine
def first_in(row: Ints, masks: Ints) -> int:
    """The row's lowest point that the masks hold, or -1."""
    for entry in row:
        if entry & masks[tile_of(entry)]:
            return point_at(entry, entry & masks[tile_of(entry)])
    return -1


@subroutine
def narrow(entries: Ints, row: Ints, blank: Ints) -> int:
    """Keep what the row holds too, and return the new size. `blank` is all 0, and is left so."""
    for entry in row:
        blank[tile_of(entry)] = entry & WHOLE_TILE
    size = 0
    for entry in entries:
        common = entry & blank[tile_of(entry)]
        entries[size] = entry & ~WHOLE_TILE | common
        size += common != 0
    for entry in row:
        blank[tile_of(entry)] = 0
    return size


@subroutine
def append(entries: Ints, start: int, size: int, tile: int, mask: int) -> int:
    """Add points above all those of the row that begins at `start`. Returns the new size."""
    if size > start and tile_of(entries[size - 1]) == tile:
        entries[size - 1] |= mask
        return size
    entries[size] = tile << 32 | mask
    return size + 1


@kernel
def keep_fitting(
    rows: SparseRows, numbers: Ints, vertices: Ints, blocked: Ints, kept: Flags
) -> int:
    """First fit: keep each vertex that is not blocked, and block its row. Returns how many."""
    count = 0
    for index in range(len(numbers)):
        if not has(blocked, vertices[index]):
            kept[vertices[index]] = True
            count += 1
            for entry in row_of(rows, numbers[index]):
                blocked[tile_of(entry)] |= entry & WHOLE_TILE
    return count


@kernel
def _partition(graph: SparseRows, left: Ints, spare: Matrix[Ints], firsts: Flags) -> None:
    options, blank = spare[0], spare[1]
    for first in range(len(firsts)):
        if has(left, first):
            firsts[first], size, point = True, len(row_of(graph, first)), first
            for place in range(size):
                options[place] = row_of(graph, first)[place]
            while point >= 0:
                flip(left, point)
                size = narrow(options[:size], row_of(graph, point), blank)
                point = first_in(options[:size], left)


@kernel
def _copy_rows(rows: SparseRows, chosen: Ints, out: SparseRows) -> None:
    for index in range(len(chosen)):
        row, copy = row_of(rows, chosen[index]), row_of(out, index)
        for at in range(len(row)):
            copy[at] = row[at]


@kernel
def _count_members(rows: SparseRows, sizes: Ints) -> None:
    for index in range(len(sizes)):
        size = 0
        for entry in row_of(rows, index):
            size += word_count(entry & WHOLE_TILE)
        sizes[index] = size


@kernel
def _list_members(entries: Ints, members: Ints) -> None:
    size = 0
    for entry in entries:
        mask = entry & WHOLE_TILE
        while mask:
            members[size] = point_at(entry, mask)
            size += 1
            mask &= mask - 1


@kernel
def _distribute(
    owners: Ints, members: Ints, values: Floats, ends: Ints, out: Ints, out_values: Floats
) -> None:
    for at in range(len(owners)):
        out[ends[owners[at]]], out_values[ends[owners[at]]] = members[at], values[at]
        ends[owners[at]] += 1


@kernel
def _pack_members(lists: Lists, rows: SparseRows, blank: Ints) -> None:
    entries, size = rows.entries, 0
    for index in range(len(lists.starts) - 1):
        start, low, high = size, len(blank), 0
        for point in row_of(lists, index):
            if point < 0:
                continue
            if not blank[point >> 5]:
                entries[size], size = point >> 5, size + 1
                low, high = min(low, point >> 5), max(high, point >> 5)
            blank[point >> 5] |= 1 << (point & 31)
        if (size - start) ** 2 > 4 * (high - low) > 0:
            size = start
            for tile in range(low, high + 1):
                entries[size] = tile
                size += blank[tile] != 0
        for end in range(start + 1, size):
            tile, place = entries[end], end
            while place > start and entries[place - 1] > tile:
                entries[place], place = entries[place - 1], place - 1
            entries[place] = tile
        for place in range(start, size):
            tile = entries[place]
            entries[place], blank[tile] = tile << 32 | blank[tile], 0
        rows.starts[index + 1] = size


@kernel
def _renumber(rows: SparseRows, chosen: Ints, kept: Ints, numbers: Ints, out: SparseRows) -> None:
    """Consecutive points stay consecutive, so they move a run at a time."""
    size = 0
    for index in range(len(chosen)):
        start = size
        for entry in row_of(rows, chosen[index]):
            mask = entry & kept[tile_of(entry)]
            while mask:
                number = numbers[point_at(entry, mask)]
                run = mask & ~(mask + (mask & -mask))
                moved = run >> word_first(mask) << (number & 31)
                mask ^= run
                size = append(out.entries, start, size, number >> 5, moved & WHOLE_TILE)
                if moved >> 32:
                    size = append(out.entries, start, size, (number >> 5) + 1, moved >> 32)
        out.starts[index + 1] = size


@kernel
def _reverse(graph: SparseRows, last_tiles: Ints, ends: Ints, entries: Ints) -> None:
    """Without `entries` it only counts them."""
    for tail in range(len(ends)):
        for entry in row_of(graph, tail):
            mask = entry & WHOLE_TILE
            while mask:
                head = point_at(entry, mask)
                mask &= mask - 1
                ends[head] += last_tiles[head] != tail >> 5
                last_tiles[head] = tail >> 5
                if len(entries):
                    entries[ends[head] - 1] |= tail >> 5 << 32 | 1 << (tail & 31)


@kernel
def _unite(one: SparseRows, other: SparseRows, out: SparseRows) -> None:
    size = 0
    for index in range(len(one.starts) - 1):
        left, right, start = row_of(one, index), row_of(other, index), size
        here = there = 0
        while here < len(left) or there < len(right):
            from_left = there == len(right) or (here < len(left) and left[here] < right[there])
            entry = left[here] if from_left else right[there]
            here, there = here + from_left, there + (not from_left)
            size = append(out.entries, start, size, tile_of(entry), entry & WHOLE_TILE)
        out.starts[index + 1] = size


@kernel
def _label_components(graph: SparseRows, unseen: Ints, labels: Ints, stack: Ints) -> None:
    label = 0
    for root in range(len(labels)):
        if not has(unseen, root):
            continue
        flip(unseen, root)
        stack[0], height = root, 1
        while height:
            height -= 1
            point = stack[height]
            labels[point] = label
            for entry in row_of(graph, point):
                mask = entry & unseen[tile_of(entry)]
                unseen[tile_of(entry)] ^= mask
                while mask:
                    stack[height] = point_at(entry, mask)
                    height += 1
                    mask &= mask - 1
        label += 1
