"""The constants that tune the work on a graph. Work is counted in nanoseconds."""

from ammd_opt.core.tuning import Tuning
from ammd_opt.core.turns import SECOND


class Effort(Tuning):
    """How long the driver works, where no target decides when to stop."""

    stall = 4 * SECOND  # of work without progress, which the parts share by their sizes
    least_gain = 0.001  # of the count
    search_per_point = 200_000
    # With more components than this, the clique bound settles most sooner than the engines do.
    few_components = 8
    # Within so many picks of the count, a bound is lowered one at a time rather than in one go.
    largest_gap = 12
    most_idle = 3  # stretches of work without a gain, each of which makes a search's turns rarer
    least_bound_gain = 0.02  # of the gap, for the relaxation to go on
    least_excess = 0.02  # picks over a target; a smaller excess does not keep the relaxation going


class Windows(Tuning):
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


class Cluster(Tuning):
    """When a search goes to a cluster, and the size of its tasks."""

    work_at_home = SECOND  # which is all that an easy case takes
    tasks_per_thread = 2  # so that none waits for its next one
    task_work, work_per_thread = SECOND / 2, SECOND / 200
    surplus = 3  # times that work is lent, as a subtree's size is only a guess


class Parameters(Tuning):
    """Each flag switches a mechanism on, so that `benchmarks.mechanisms` can measure it."""

    effort, windows, cluster = Effort(), Windows(), Cluster()
    unconfined = annealing = odd_holes = with_windows = spots = branching = plain_search = True
    plateau_under_quotas = breakout_under_quotas = True
    # Up to so many points, the bitset search is quicker than a relaxation.
    small_component, small_weighted = 120, 300
    # Reducing a node of that search pays where a pick leaves this share of the other points
    # dominated, as on maps and roads, and only if the node's bound leaves so many branches.
    share_worth_reducing, branches_worth_reducing = 0.015, 3
    # A region that is searched on its own thread has so many picks, so that few lie on its border.
    region_picks = 150
    # Weighing the points takes ten times as long as ordering them, which only a deep tree repays.
    weighed_picks, weighed_points = 16, range(128, 4_000)

    def weighs(self, points: int, picks: int) -> bool:
        return picks >= self.weighed_picks and points in self.weighed_points
