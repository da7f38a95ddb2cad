"""From unchecked arcs to the parts of a space."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from numbers import Real

import numpy as np

from ammd_opt.core.arrays import Flags, Floats, Ints
from ammd_opt.core.errors import InputError
from ammd_opt.core.limits import check_memory, check_points
from ammd_opt.spaces.checks import (
    EXACT_INTEGERS,
    check_choice,
    check_distances,
    missing_notices,
    repeat_notices,
)
from ammd_opt.spaces.graph.components import largest_component
from ammd_opt.spaces.graph.distances import GraphDistances
from ammd_opt.spaces.parts import Parts
from ammd_opt.spaces.texts import listing, quoted

ARC_BYTES = 100  # at the peak of building
REPEATED = ("min", "last", "sum")


@dataclass
class Network:
    """A graph as its file has it. A NaN length is a missing one."""

    labels: Sequence[str]
    tails: Ints
    heads: Ints
    lengths: Floats
    weight: str  # where the lengths came from, for the description
    two_way: Flags | bool = False  # for all arcs, or for each
    notices: list[str] = field(default_factory=list)
    columns: Mapping[str, Sequence[str]] = field(default_factory=dict)
    positions: Floats | None = None
    geographic: bool = False
    line: Callable[[int], int] | None = None  # the line that holds an arc
    unit: str | None = None
    crs: str | None = None
    top: float | None = None  # as in `Parts`

    def place(self, arc: int) -> str:
        tail, head = (quoted(self.labels[ends[arc]]) for ends in (self.tails, self.heads))
        return f"{f'line {self.line(arc)}, ' if self.line else ''}from {tail} to {head}"


def graph_parts(
    network: Network,
    *,
    all_nodes: bool = False,
    undirected: bool = False,
    weight_offset: float = 0,
    repeated: str | None = None,
    missing: object = None,
) -> Parts:
    n = len(network.labels)
    if not n:
        raise InputError("the graph has no nodes. Give at least two.")
    check_points(n)
    two_way = np.broadcast_to(network.two_way | undirected, network.tails.shape)
    check_memory(ARC_BYTES * (len(two_way) + int(two_way.sum())), f"a graph of {n:,} nodes")
    tails, heads, lengths, notices = merged_arcs(network, two_way, weight_offset, repeated, missing)
    usable = np.isfinite(lengths)
    tails, heads, lengths = tails[usable], heads[usable], lengths[usable]
    labels, columns, positions = network.labels, network.columns, network.positions
    kept = np.ones(n, np.bool_) if all_nodes else largest_component(n, tails, heads)
    if not kept.all():
        notices.append(_left_out(labels, kept))
        inside, number = kept[tails] & kept[heads], np.cumsum(kept) - 1
        tails, heads, lengths = number[tails[inside]], number[heads[inside]], lengths[inside]
        labels = _only(labels, kept)
        columns = {name: _only(cells, kept) for name, cells in columns.items()}
        positions = None if positions is None else positions[kept]
    notices += path_notices(len(labels), lengths) + repeat_notices(labels)
    kind = "an undirected" if two_way.all() else "a directed"
    offset = f" plus {weight_offset:.15g}" if weight_offset else ""
    return Parts(
        GraphDistances(len(labels), tails, heads, lengths),
        labels,
        f"shortest paths in {kind} graph of {len(labels):,} nodes and {len(tails):,} arcs, "
        f"with {network.weight}{offset} as the length",
        network.notices + notices,
        columns,
        positions,
        network.geographic,
        network.unit,
        network.crs,
    )


def merged_arcs(
    network: Network, two_way: Flags, weight_offset: float, repeated: str | None, missing: object
) -> tuple[Ints, Ints, Floats, list[str]]:
    """Checked arcs with no loop and no pair twice, and the notices about them."""
    if repeated == "best":
        raise InputError(
            "--repeated best needs the bit scores of alignments, and this input has none. "
            "Name their column bitscore, or choose min, last or sum."
        )
    check_choice("--repeated", repeated, REPEATED)
    lengths = _shifted(network.lengths, weight_offset)
    loops = network.tails == network.heads
    lengths[loops] = 0.0
    remedy = (
        "Correct it, choose another --weight, count edges with --weight none, "
        "or raise all weights with --weight-offset."
    )
    notices = missing_notices(check_distances(lengths, missing, network.place, remedy))
    # Both directions of an edge stay side by side, so that "last" means the same for each.
    arcs = np.repeat(np.arange(len(lengths)), np.where(loops, 0, 1 + two_way))
    back = np.diff(arcs, prepend=-1) == 0
    n, tails, heads = len(network.labels), network.tails[arcs], network.heads[arcs]
    pairs = np.where(back, heads * n + tails, tails * n + heads)
    order = np.argsort(pairs, kind="stable")
    pairs, lengths = pairs[order], lengths[arcs[order]]
    starts = np.flatnonzero(np.diff(pairs, prepend=-1))
    if len(starts) < len(pairs):
        lengths = _merge(lengths, starts, repeated or "min")
        rule = {"min": "shortest", "last": "last", "sum": "sum"}[repeated or "min"]
        extra = (len(pairs) - len(starts)) // (2 if two_way.all() else 1)
        notices.append(f"repeated edges: {extra:,}; the {rule} counts (--repeated min|last|sum)")
    return pairs[starts] // n, pairs[starts] % n, lengths, notices


def path_notices(n: int, lengths: Floats) -> list[str]:
    with np.errstate(over="ignore"):
        longest = min(float(lengths.sum()), n * float(lengths.max(initial=0.0)))
    if longest > 1e307:
        raise InputError(
            f"a length of {lengths.max():.3g} makes paths too long for 64-bit floats. "
            "Use a coarser unit, or write inf for no connection."
        )
    if longest > EXACT_INTEGERS:
        return ["path lengths above 2^53 are rounded to about 16 digits"]
    return []


def _whole_multiples(lengths: Floats, room: float) -> float | None:
    """The least power of ten that makes every length whole, with sums up to `room` exact."""
    finite = lengths[np.isfinite(lengths)]
    for digits in range(16):
        scale = 10.0**digits
        if room * scale >= EXACT_INTEGERS / 4:
            break
        if np.array_equal(np.round(finite * scale) / scale, finite):
            return scale
    return None


def _largest(lengths: Floats) -> float:
    return float(np.abs(lengths[np.isfinite(lengths)]).max(initial=0.0))


def _shifted(lengths: Floats, offset: float) -> Floats:
    """A new array of the sums as decimals add up: 0.1 + 0.2 is 0.3."""
    if isinstance(offset, bool) or not isinstance(offset, Real) or not abs(offset) < 1e300:
        raise InputError(f"--weight-offset is {quoted(str(offset))}. Give a finite number.")
    offset = float(offset)
    if not offset:
        return lengths + 0.0
    if scale := _whole_multiples(np.append(lengths, offset), _largest(lengths) + abs(offset)):
        return (np.round(lengths * scale) + round(offset * scale)) / scale
    shift = Decimal(repr(offset))
    return np.array([float(Decimal(repr(length)) + shift) for length in lengths.tolist()])


def _merge(lengths: Floats, starts: Ints, rule: str) -> Floats:
    ends = np.append(starts[1:], len(lengths))
    if rule == "min":
        return np.minimum.reduceat(lengths, starts)
    if rule == "last":
        return lengths[ends - 1]
    room = _largest(lengths) * int((ends - starts).max())
    if scale := _whole_multiples(lengths, room):
        return np.add.reduceat(np.round(lengths * scale), starts) / scale
    if math.isinf(room):
        raise InputError("repeated edges add up beyond 64-bit floats. Use a coarser unit.")
    return np.add.reduceat(lengths, starts)


def _only(texts: Sequence[str], kept: Flags) -> list[str]:
    return [text for text, keep in zip(texts, kept.tolist(), strict=True) if keep]


def _left_out(labels: Sequence[str], kept: Flags) -> str:
    dropped = _only(labels, ~kept)
    hint = ", and --undirected lets edges run both ways" if 2 * len(dropped) > len(kept) else ""
    return (
        f"left out {len(dropped):,} of {len(kept):,} nodes, outside the largest strongly connected "
        f"component: {listing(dropped, 3)}. --all-nodes keeps them{hint}"
    )
