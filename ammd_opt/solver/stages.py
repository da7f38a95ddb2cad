"""The stages that a run may have."""

from enum import Enum

# Where first fit keeps so few points, refining cells may beat listing the pairs.
FEW_KEPT = 12


class Stage(Enum):
    """Each value is how `info` describes the stage."""

    GREEDY = "greedy, in case the time ends before the matrix is full"
    MATRIX = "compute all distances"
    WARM_START = "find a first set and bound, by greedy or BCF"
    TABU = "improve the set by tabu search"
    BRIEF_BISECTION = "try the bisection for a moment"
    BISECTION = "close the gap by bisection on the matrix"
    WIDEST_PAIR = "find the widest pair, a few rows of distances at a time"
    TEXTBOOK = "close the gap by a plain bisection over the unique distances"
    BRIEF_CELLS = "try the bisection on cells for a moment"
    SAMPLE = "improve the set on a sample, and the bound by round-trip balls"
    RELAXATIONS = "lower the bound by the scarce groups alone, or by the rim without its core"
    CELLS = "close the gap by bisection on cells of points"
    INDEPENDENT_SETS = "search and bound independent sets of the conflict graph"
    LOCAL_SEARCH = "improve the set by local search on the conflict graph"
    CLIQUE_BOUND = "lower the bound by cliques"
    FLOOR = "get a first set, by keeping each point that fits in a promising order"
    LISTING = "list the close pairs, if they fit in memory"
    FIRST_FIT = "keep each point that fits"
    ONE_MORE = f"if those are at most {FEW_KEPT}, ask whether one more fits"
