"""Step 3 of reading pairs: which ones are listed, and so whether they are a matrix or a graph."""

from typing import NamedTuple

import numpy as np

from ammd_opt.core.arrays import Ints
from ammd_opt.core.errors import InputError
from ammd_opt.formats.measures import is_usual_name, own_values
from ammd_opt.formats.options import Options
from ammd_opt.formats.pairs import AS_GRAPH
from ammd_opt.formats.releases import FIRST, V0_3
from ammd_opt.formats.tables.recognition import Layout
from ammd_opt.spaces.graph.build import Network
from ammd_opt.spaces.parts import Assumption, Guess, noted_and_assumed
from ammd_opt.spaces.texts import listing, quoted

_OF_NODES = ("node", "vertex", "v1")
_ALL_LISTED = Guess("every pair is listed (--format matrix keeps them as given)")


class Listing(NamedTuple):
    """Which pairs of n points the rows name."""

    n: int
    origins: int
    destinations: int
    shared: int  # the points that are both
    ordered: int  # the different pairs of two points, with their direction
    once: bool  # no pair comes in both orders
    half: bool  # and none is absent
    loops: bool  # most points are paired with themselves
    by_tool: bool  # a tool wrote them that leaves out a pair only beyond a cutoff
    as_pairs: bool  # such a tool wrote them, or the ends have names such as ID1 and ID2

    @property
    def complete(self) -> bool:
        return self.ordered == self.n * (self.n - 1)

    @property
    def is_surely_of_pairs(self) -> bool:
        return self.complete or self.half or self.by_tool

    def is_of_pairs(self, options: Options) -> bool:
        """Whether a pair that is absent is a hole in a matrix, and not a way round."""
        # A graph may have loops too, so they count only beside a flag that says how to read.
        flagged = options.similar or options.any_of("format", "missing", "undirected", "all_nodes")
        return self.is_surely_of_pairs or (self.loops and flagged)


def listing_of(network: Network, layout: Layout) -> Listing:
    n, tails, heads = len(network.labels), network.tails, network.heads
    origins, destinations = (np.bincount(ends, minlength=n) > 0 for ends in (tails, heads))
    sides = int(origins.sum()), int(destinations.sum()), int((origins & destinations).sum())
    apart = tails != heads
    loops, tails, heads = _distinct(tails[~apart]), tails[apart], heads[apart]
    ordered = _distinct(tails * n + heads)
    once = ordered == _distinct(np.minimum(tails, heads) * n + np.maximum(tails, heads))
    numbered = layout.tail_name.endswith("1") and not layout.tail_name.startswith(_OF_NODES)
    as_pairs = layout.by_tool or numbered
    # Three arcs round a cycle are a one-way graph, unless they are named as pairs.
    cycle = n == 3 and origins.all() and destinations.all() and not (loops or as_pairs)
    half = once and 2 * ordered == n * (n - 1) and not cycle
    return Listing(n, *sides, ordered, once, half, 2 * loops > n, layout.by_tool, as_pairs)


def _distinct(keys: Ints) -> int:
    return int(np.count_nonzero(np.diff(np.sort(keys), prepend=-1)))


def classify(layout: Layout, listed: Listing, options: Options) -> tuple[bool, list[str]]:
    """Whether the rows are the entries of a matrix, and not a graph's edges, with the notices."""
    form, measure = options.given.get("format"), layout.measure
    if measure and not (layout.declared or options.release < V0_3) and listed.is_surely_of_pairs:
        names = [name for name in (measure.name, *measure.rivals) if is_usual_name(name)]
        if len(names) > 1 and form != "edges":
            raise InputError(
                f"several columns could be the length: {listing(names)}. "
                f"Choose one, as in --weight {quoted(names[0])}."
            )
    told = form in ("matrix", "edges") or (form and options.release < V0_3)
    if options.max_similarity is not None and not told:
        return True, _odd_list_notices(listed, layout, options)
    if told or layout.declared or not measure:
        return form == "matrix", []
    as_given: list[str] = [_ALL_LISTED] * listed.half
    if options.any_of("undirected"):
        of_pairs = (listed.half and listed.as_pairs) or options.similar
        is_matrix = of_pairs and options.release > FIRST
        return is_matrix, [] if is_matrix else as_given
    if options.release == FIRST or options.any_of("all_nodes"):
        return listed.complete, as_given
    # A tool that lists each pair once, within a window, has its first point only as an origin.
    windowed = listed.shared and listed.once and layout.tool and layout.tool.top
    if not (windowed or (options.roster and listed.as_pairs) or options.release < V0_3):
        _refuse_other_destinations(listed, options)
    if listed.is_surely_of_pairs:
        return True, []
    if listed.is_of_pairs(options) or options.similar:
        return True, [Guess("--format edges takes shortest paths instead")]
    return False, _odd_graph_notices(listed, layout)


def _odd_list_notices(listed: Listing, layout: Layout, options: Options) -> list[str]:
    """A sparse list may well have no point on both sides. So have two sets, and other tables."""
    if layout.tail_name.endswith("1") or (layout.tool and layout.tool.top and listed.shared):
        return []
    if listed.ordered == listed.origins * listed.destinations - listed.shared > 2:
        _refuse_other_destinations(listed, options)
    if listed.shared or listed.ordered < 3 or options.any_of("pair"):
        return []
    return [
        Assumption(
            "the rows are all the close pairs of one set of points, although no name is on both "
            "sides; if so, add --format matrix, and for coordinates choose a --metric"
        )
    ]


def _refuse_other_destinations(listed: Listing, options: Options) -> None:
    n, origins, destinations, shared, ordered = listed[:5]
    all_across = ordered == origins * destinations - shared or (not shared and ordered > 2)
    if all_across and shared < n and not listed.half:
        # A graph of similarities would leave out what is like nothing else: the best picks.
        graph = ", or add --format edges --undirected for a graph" * (not options.similar)
        raise InputError(
            f"the rows lead from {origins:,} places to {destinations:,}, and {shared:,} are on "
            "both sides. Compute the table of all points to all points, with the same names "
            f"on each side{graph}."
        )


def _odd_graph_notices(listed: Listing, layout: Layout) -> list[str]:
    """For rows that would be an odd graph. Under ID1 and ID2 they are refused."""
    pairs, found = listed.n * (listed.n - 1), listed.ordered * (1 + listed.once)
    if listed.loops:
        sign = "most points are listed with themselves"
    elif listed.n > 5 and 4 * found > 3 * pairs:
        sign = f"{100 * found // pairs}% of all pairs are listed"
    else:
        return []
    as_matrix = "--format matrix --missing inf if the absent pairs were left out as too far"
    as_graph = f"{AS_GRAPH}{', with --undirected if they run both ways' * listed.once}"
    if layout.tail_name.endswith("id1"):
        raise InputError(f"{sign}, so there are two readings. Add {as_matrix}, or {as_graph}.")
    return noted_and_assumed(
        f"{sign}, and the rows were read as a graph's edges; add {as_matrix}, or {as_graph}"
    )


def refuse_far_from_itself(network: Network, options: Options) -> None:
    if options.release < V0_3 or options.says_what_numbers_are:
        return
    if options.any_of("format", "undirected", "all_nodes"):
        return
    own, least, _ = own_values(network)
    # One value for all points was put there, and is no distance between different places.
    if 2 * np.count_nonzero(own > least) > len(own) and np.ptp(own):
        raise InputError(
            "most names are farther from themselves than from another, so the origins and the "
            "destinations seem to be different places with the same names. Compute the table of "
            "all points to all points, or add --format matrix if they are the same."
        )
