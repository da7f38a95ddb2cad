"""The constants that tune the searches for independent sets. Work is counted in nanoseconds."""

from ammd_opt.core.turns import SECOND


class Primal:
    """The search for better sets. Steps are shares of the number of picks."""

    # Greedy leaves about a tenth of the picks unused, and a set that was searched for a hundredth.
    step_from_greedy, step_from_search = 0.1, 0.01
    least_step, most_step = 0.0005, 0.2
    # Under quotas the search stops at the need, so only longer steps can tell how far to go.
    growth, growth_under_quotas, back_off = 1.5, 3.0, 1.6
    large_gain, margin, most_leap = 0.05, 0.015, 0.2
    most_of_gap = 0.8  # the bound is never reached, so no threshold lies nearer to it
    worth_carrying = 0.9  # of the picks; a smaller set starts again from the best one
    # After so much work without a gain the search starts afresh, and later returns to the best set.
    restart_per_pair, restart_share, excursion_share = 100_000, 0.25, 0.1
    share_per_threshold = 0.06  # of all work so far, before a threshold counts as too high
    lattice_work_per_pick = 3_000_000
    # Graphs start small, and may grow by one entry for so much work.
    first_entries, entries_per_point, work_per_entry = 1_500_000, 6, 2_000
    # In many dimensions a small pool tells where to look, until it has few picks to spare. A pool
    # has so many points a pick, and serves thresholds up to where this share fewer would fit.
    small_pool, large_pool, settled = (8, 0.6), (40, 0.32), 1.05
    # Where pairs are listed quickly, a middle pool comes between them, until it falls short. It has
    # a quarter of the large one's pairs to list, and most of its gain.
    middle_pool = (19, 0.32)
    least_slope = 0.6  # of the usual one; a lower guess would make the pool serve too much
    most_setup = SECOND  # that counts for one threshold, as a pool serves many
    first_listing = (
        8 * SECOND
    )  # for the graph of a small world, which may take as much as all before
    # With more entries a row, reducing costs more than it saves, unless it leaves less than this.
    entries_worth_reducing, share_worth_reducing = 10, 0.6
    # With no time limit and no proof to serve, the search ends after so much work without a gain.
    least_gain, stall_per_pick, most_stall = 0.0005, SECOND / 500, 3 * SECOND


class PrimalOnAMap(Primal):
    """Each graph takes path searches, so they are fewer and smaller, and searched for longer."""

    least_step, share_per_threshold = 0.01, 0.12
    first_entries, work_per_entry = 200_000, 1_000
    # The pool doubles as the work grows.
    large_pool, most_per_pick, rows_per_point = (24, 0.08), 96, 20


class Dual:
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
    # What `tabu` spends on its bound.
    work, work_per_pick, most_work = 1.5 * SECOND, SECOND / 500, 15 * SECOND


class Balls:
    """The search for lower bounds by balls. Each level takes a quarter of the shares."""

    greedy_slack = 2.2  # more than for cliques, as one-way streets make a ball smaller
    most_thresholds, rounds_to_tell = 12, 14
    resolution = 0.1  # of the gap
    near_enough = 0.025  # of the need; a threshold that is refuted by less is about the lowest
    levels = 3
    rows_per_sampling = 2_500  # whose work each job gets, before cells take over
    wide_gap, if_wide = 0.04, 3  # times that work
    # The whole graph is listed at once where that takes less work than this.
    least_listing = SECOND / 10
    first_of_gap = 0.7  # that the balls leave, where the graph is then listed first
    per_listing, most_before_listing = 12, 3 * SECOND  # that the balls get first, if it fits


class Relaxed:
    """The relaxations: some groups alone, and the rim without its core."""

    widest = 1.3  # of the core's balls, as a multiple of the best score
    near = 1.03  # a bound within this factor of their width needs narrower ones
    wait = SECOND / 4  # for each smaller one, before one starts
    lead = 4  # times the work of any other goes to the one that last lowered the bound
    dual_per_primal = 4
    few_picks, failures = 26, 400  # below so many, tabu search gives the first set
    least_gain = 0.005  # of a score, for its set to be completed again
    work, stall = 12 * SECOND, 2 * SECOND  # before the cells: at most, and without a gain


class Windows:
    """The bound by windows. Each level has larger ones, and cools them further and more slowly."""

    # The nodes of one diagram, and of all together, which take 16 bytes each.
    first_nodes, first_total, growth = 10_000, 5_000_000, 4
    least_nodes, most_nodes, most_total = 1_000, 640_000, 20_000_000
    windows_per_pick = 0.35
    overdraft = 1.5  # of all nodes, where the windows are more than that foretold
    least_picks = 4.0  # in the LP solution, for a window to be of use
    first_points, most_points = 80, 640
    size_step, nodes_step = 1.2, 2.5  # so many more points take about so many more nodes
    inner_share = 0.5  # of a window's points, which need no window of their own
    even_mass = 0.1  # for each neighbourhood, so that points at 0 count for a little
    most_neighbours = 200  # that are likelier picks, for a point to be in windows
    least_handed_over = 0.1  # of the picks
    # Temperatures are weights. They are scaled by the share that the rows hand over.
    hottest, coldest, cooling, least_scale = 0.005, 0.0007, 2, 0.3
    first_rounds, more_rounds, steps_per_round = 8, 1.7, 7


class Decision:
    """One threshold of the dual search."""

    first_work, work_growth = SECOND / 10, 3  # for each component, and from level to level
    search_per_point = 50_000
    least_excess = 0.02  # picks; a smaller excess over the need does not keep the relaxation going


class Secant:
    """The guess of the next threshold, in logarithms."""

    least_fall = 0.02  # smaller changes of the count are mostly noise
    least_slope, most_slope, most_step = 0.3, 300, 0.3


class Effort:
    """The work on the parts of `thin`, where no given count decides when to stop."""

    stall = 4 * SECOND  # of work without progress, which the parts share by their sizes
    least_gain = 0.001  # of the count
    search_per_point = 200_000
    # With more components than this, the clique bound settles most sooner than the engines do.
    few_components = 8
    # Within so many picks of the count, a bound is lowered one at a time rather than in one go.
    largest_gap = 12
    most_idle = 3  # stretches of work without a gain, each of which makes a search's turns rarer
    least_bound_gain = 0.02  # of the gap, for the relaxation to go on
