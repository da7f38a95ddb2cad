"""The constants that tune the stages of a run. Work is counted in nanoseconds."""

import math
from typing import Any, NamedTuple

from ammd_opt.core.tuning import Tuning
from ammd_opt.core.turns import SECOND


class Pool(NamedTuple):
    """A sample of so many points a pick. It serves thresholds at which `spare` fewer would fit.

    It is outgrown once the set in it falls below `enough`. Both are shares of the picks.
    """

    points_per_pick: int
    spare: float
    enough: float = 0.0


class Primal(Tuning):
    """The search for better sets. Steps are shares of the number of picks."""

    # Greedy leaves about a tenth of the picks unused, and a set that was searched for a hundredth.
    step_from_greedy, step_from_search = 0.1, 0.01
    least_step, most_step = 0.0005, 0.2
    # Under quotas the search stops at the need, so only longer steps can tell how far to go.
    growth, growth_under_quotas, back_off = 1.5, 3.0, 1.6
    large_gain, margin = 0.05, 0.015
    most_leap = math.inf  # where it is finite, no threshold leaves the reach of the present pool
    most_of_gap = 0.8  # the bound is never reached, so no threshold lies nearer to it
    worth_carrying = 0.9  # of the picks; a smaller set starts again from the best one
    # After so much work without a gain the search starts afresh, and later returns to the best set.
    restart_per_pair, restart_share, excursion_share = 100_000, 0.25, 0.1
    share_per_threshold = 0.06  # of all work so far, before a threshold counts as too high
    lattice = restarts = True
    lattice_work_per_pick = 3_000_000
    # Graphs start small, and may grow by one entry for so much work.
    first_entries, entries_per_point, work_per_entry = 1_500_000, 6, 2_000
    # A small pool tells where to look. The last one doubles for each so many rows of work.
    pools: tuple[Pool, ...] = Pool(8, 0.6, 1.05), Pool(40, 0.32)
    rows_per_point, most_per_pick = math.inf, 96
    least_slope = 0.6  # of the usual one; a lower guess would make the pool serve too much
    most_setup = math.inf  # of the work on a graph, that counts for one threshold
    first_listing = 8 * SECOND  # for a small world's graph, which may take as much as all before
    # With more entries a row, reducing costs more than it saves, unless it leaves less than this.
    entries_worth_reducing, share_worth_reducing = 10, 0.6
    # With no time limit and no proof to serve, the search ends after so much work without a gain.
    least_gain, stall_per_pick, most_stall = 0.0005, SECOND / 500, 3 * SECOND


class Folds(Tuning):
    """The stages of `split`."""

    grace = 1.0  # seconds past the time limit, for each step without which there is no answer
    # With no time limit the search ends after so much work without a gain, or as much as before it.
    stall_per_point, most_stall, stall_per_entry = SECOND / 4_000, 8 * SECOND, 1_500
    # The integer program gets cases with so many points and pairs, each times the folds. It proves
    # no larger one, and HiGHS would separate its first cuts for seconds past any time limit.
    program_cells, program_rows = 300, 2_500
    program_seconds = 5.0  # where there is no time limit
    # Without a spacing, and from so many points on, about so many pairs a point are listed first.
    listed_from, degrees = 2_000, (6, 40, 250)


class Dual(Tuning):
    """The search for lower bounds."""

    greedy_slack = 1.7  # greedy's threshold has room for about this many times its picks
    # After so many rounds the clique bound is within some percent of where it will end.
    rounds_to_tell, most_back_offs = 9, 2
    resolution = 0.02  # of the gap; thresholds that differ by less are not worth telling apart
    early_resolution = 0.2  # the same where a stronger level follows, over the level's number
    near = 0.008  # of the bound; a guess that promises more is tried in any case
    least_of_span, most_of_span = 0.2, 0.95
    # An open threshold is no gain, so it aims at a share of the need, and higher after close calls.
    aim, first_step, close_call = 0.998, 0.0005, 0.99
    # Windows are expected to close a share of the gap, and at each level a share more. They
    # are tried where `hope` times that would do, and aim to do so with a margin of it.
    first_gain, further_gain, hope, margin = 0.18, 0.2, 1.5, 0.04
    # The LP then ends after so many rounds a level, or once their last third gains this share of
    # the gap, over the level's number.
    rounds_per_level, slow_gain = 50, 0.015
    least_gain = 0.2  # picks, for the windows' gain to guide the thresholds
    # Each component gets this work at the first level, and more at each later one.
    first_work, work_growth, search_per_point = SECOND / 10, 3, 50_000
    dear_graphs = False  # whether listing one takes so long that balls should come first
    # What `tabu` spends on its bound.
    work, work_per_pick, most_work = 1.5 * SECOND, SECOND / 500, 15 * SECOND


class Balls(Tuning):
    """The search for lower bounds by balls. Each level takes a quarter of the shares."""

    greedy_slack = 2.2  # more than for cliques, as one-way streets make a ball smaller
    most_thresholds, rounds_to_tell = 12, 14
    resolution = 0.1  # of the gap
    near_enough = 0.025  # of the need; a threshold that is refuted by less is about the lowest
    levels = 3  # none switches the balls off
    rows_per_sampling = 2_500  # whose work each job gets, before cells take over
    wide_gap, if_wide = 0.04, 3  # times that work
    # The whole graph is listed at once where that takes less work than this.
    least_listing = SECOND / 10
    first_of_gap = 0.7  # that the balls leave, where the graph is then listed first
    per_listing, most_before_listing = 12, 3 * SECOND  # that the balls get first, if it fits


class Relaxed(Tuning):
    """The relaxations: some groups alone, and the rim without its core."""

    widest = 1.3  # of the core's balls, as a multiple of the best score
    near = 1.03  # a bound within this factor of their width needs narrower ones
    wait = SECOND / 4  # for each smaller one, before one starts
    ahead = False  # whether they get all of `work` before the dual search gets any
    lead = 4  # times the work of any other goes to the one that last lowered the bound
    dual_per_primal = 4
    few_picks, failures = 26, 400  # below so many, tabu search gives the first set
    least_gain = 0.005  # of a score, for its set to be completed again
    work, stall = 12 * SECOND, 2 * SECOND  # before the cells: at most, and without a gain


class Thin(Tuning):
    """The floor of `thin`, and its choice between the whole graph and what stands in for it."""

    crowded_points = 4_000  # among which few picks make cells worth refining
    fitted_apart = 2_000  # up to so many points, first fit does not wait for a listing
    # Where the time limit is ample for an index, the floor looks at only this share of all pairs.
    # Ample is so many nanoseconds for each point and coordinate, some twenty times the usual.
    brief_floor, setup_per_point, setup_per_term = 0.0003, 20_000, 100
    ample_rows = 2_000  # whose time is enough to tell whether there is a conflict graph
    # Tight clusters of so many points each leave the closest kept pair this far beyond the spacing.
    cluster_points, clear_of_spacing = 20, 1.1
    # After its floor, `thin` searches samples of up to so many points. It lists them for this
    # share of the time limit, in counted work, and searches them for as long.
    small_sample, near_misses_share = 4_096, 0.08
    search_per_pair = 10  # in a small sample
    least_entries_per_point, more_entries = 24, 1  # the latter times the plan's most
    grace = 0.0  # seconds past the limit, for first fit to end


class Totals(Tuning):
    """The search for the best total."""

    few_picks = 32  # up to which a plain search on the head comes first
    margin = 8  # points of each group, by which the head grows at least
    rounds, known_sets = 30, 6  # of prices for one branch, and the sets that choose them
    first_work, work_growth = SECOND / 30, 4  # for one set of prices, and at each later level
    levels, branches = 3, 2_000  # without a time limit
    deepest = 800
    first_head = 20  # points a pick at most, if going down the ranking fell short
    # Where the graph is too large, cells or a count get a share of the time, and then ever
    # larger heads get some work each. One with so many entries gets all that it can use.
    bound_share = 0.4
    head_growth, work_per_point, head_entries = 3, 20_000, 1_000_000
    least_drop = 2**20  # of a price below all weights, which leaves room to tell groups apart


# What each kind of space changes in a plan.
Changes = dict[str, dict[str, Any]]
# Each graph takes path searches, so they are fewer and smaller, and searched for longer.
ON_A_MAP: Changes = {
    "primal": {"least_step": 0.01, "share_per_threshold": 0.12, "rows_per_point": 20}
    | {"first_entries": 200_000, "work_per_entry": 1_000}
    | {"pools": (Pool(8, 0.6, 1.05), Pool(24, 0.08))},
    "dual": {"dear_graphs": True},
}
# All searches share one pool, which serves many thresholds. A middle pool has a quarter of the
# large one's pairs to list, and most of its gain. No cells can stand in for a graph.
IN_MANY_DIMENSIONS: Changes = {
    "primal": {"most_leap": 0.2, "most_setup": SECOND}
    | {"pools": (Pool(8, 0.6, 1.05), Pool(19, 0.32, 1), Pool(40, 0.32))},
    "thin": {"more_entries": 2},
}
IN_A_SMALL_WORLD: Changes = {"primal": {"first_entries": math.inf}}  # of which few are left
AROUND_A_CORE: Changes = {"relaxed": {"ahead": True}}  # as cells are loose in several dimensions
WITH_A_TREE: Changes = {"thin": {"grace": 0.5}}  # it gives first fit on all but huge inputs
