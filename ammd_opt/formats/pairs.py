"""Listed pairs as a list or a matrix, from a table, a graph or a sparse matrix."""

from collections.abc import Sequence

import numpy as np

from ammd_opt.core.arrays import Flags, Floats, Ints
from ammd_opt.core.errors import InputError
from ammd_opt.core.limits import MATRIX_POINTS, check_matrix, check_memory, matrix_refusal
from ammd_opt.formats.measures import Meaning, Measure
from ammd_opt.formats.options import Options
from ammd_opt.formats.releases import V0_3
from ammd_opt.spaces.checks import missing_is_far, missing_is_skipped
from ammd_opt.spaces.graph.build import ARC_BYTES, Network, merged_arcs
from ammd_opt.spaces.matrix.build import matrix_parts, refuse_negative, unmeasured_notice
from ammd_opt.spaces.matrix.similarity import similarity_error, value_range
from ammd_opt.spaces.pairs.distances import PairDistances
from ammd_opt.spaces.parts import Assumption, Guess, Parts
from ammd_opt.spaces.skipping import kept_columns, remaining
from ammd_opt.spaces.texts import quoted

AS_GRAPH = "--format edges for shortest paths over the rows"


def pairs_parts(
    network: Network,
    measure: Measure | None,
    once: bool,
    options: Options,
    unpaired: Sequence[int] | None = None,
) -> Parts:
    """The pairs count both ways if each is listed only `once`.

    Where all points are known from elsewhere, the `unpaired` are those in no pair, and
    `--missing skip` does not leave them out.
    """
    if options.release >= V0_3:
        _check_values(network, measure, options)
    network.two_way = network.two_way | options.use("undirected", False) | once
    if _stays_a_list(len(network.labels), unpaired is not None, options):
        parts, notices = _list_parts(network, options)
    else:
        parts, notices = _matrix_parts(network, unpaired or (), options)
        notices += [Guess("each pair counts both ways (--format edges reads a graph)")] * once
    parts.notices += network.notices + notices
    repeats = any(notice.startswith("repeated") for notice in notices)
    if repeats and options.similar and not options.any_of("repeated", "undirected"):
        doubt = "of a pair's rows, the most alike counts; choose with --repeated min or last"
        parts.notices.append(Assumption(doubt))
    parts.columns = kept_columns(network.columns, parts.rows)
    parts.unit, parts.rows = network.unit, None
    if not options.any_of("closure", "weight_offset") and options.given.get("repeated") != "sum":
        parts.top = network.top
    return parts


def _stays_a_list(n: int, knows_all_points: bool, options: Options) -> bool:
    """Whatever a release took as a matrix stays one, so that its certificates hold."""
    far = missing_is_far(options.use("missing")) and not options.any_of("closure")
    return options.max_similarity is not None or (far and (knows_all_points or n > MATRIX_POINTS))


def _merged(
    network: Network, missing: object, options: Options
) -> tuple[Ints, Ints, Floats, list[str]]:
    two_way = np.broadcast_to(network.two_way, len(network.tails))
    repeated = options.keywords("repeated").get("repeated")
    return merged_arcs(network, two_way, options.use("weight_offset", 0), repeated, missing)


def _list_parts(network: Network, options: Options) -> tuple[Parts, list[str]]:
    missing, labels = options.use("missing"), network.labels
    check_memory(3 * ARC_BYTES * len(network.tails), "this list of pairs")
    gone = _failed_points(network) & missing_is_skipped(missing)
    kept = remaining(gone, labels, missing, lambda at: f"{quoted(labels[at])} has no distances")
    network.lengths[gone[network.tails] | gone[network.heads]] = np.inf
    tails, heads, lengths, notices = _merged(network, missing, options)
    number = np.cumsum(~gone) - 1
    distances = PairDistances(len(kept.labels), number[tails], number[heads], lengths)
    description = (
        f"a list of {distances.pairs:,} pairs among {distances.n:,} points, with {network.weight} "
        "as the distance; the pairs that it leaves out are far"
    )
    return kept.attach(Parts(distances, kept.labels, description)), notices


def _matrix_parts(
    network: Network, unpaired: Sequence[int], options: Options
) -> tuple[Parts, list[str]]:
    n, missing = len(network.labels), options.use("missing")
    if n > MATRIX_POINTS and not options.any_of("closure"):
        raise InputError(
            f"{matrix_refusal(n)}. Add --missing inf if the pairs that are left out are beyond a "
            "cutoff, which needs no matrix."
        )
    check_matrix(n)
    rule = "inf" if missing_is_skipped(missing) else missing
    tails, heads, lengths, notices = _merged(network, rule, options)
    values = np.full((n, n), np.nan)
    values[tails, heads] = lengths
    if missing is None and not (options.any_of("undirected") or options.release < V0_3):
        _refuse_holes(np.isnan(values) & ~np.eye(n, dtype=np.bool_), network, options)
    if missing_is_skipped(missing):
        # Only the matrix shows which empty cells belong to a point with no place.
        empty = np.isnan(network.lengths)
        for ends in ((network.tails, network.heads), (network.heads, network.tails)):
            cells = ends[0][empty], ends[1][empty]
            values[cells] = np.where(np.isinf(values[cells]), np.nan, values[cells])
        notices = [notice for notice in notices if not notice.startswith("missing")]
    # A point that is in no pair at all lies beyond the cutoff, and has not failed.
    parts = matrix_parts(
        values,
        network.labels,
        located=True,
        cut_off=unpaired,
        **options.keywords("closure", "missing"),
    )
    if options.similar:
        parts.description = parts.description.removesuffix(", as given")
    parts.description += f", from a table of pairs with {network.weight} as the distance"
    return parts, notices


def _check_values(network: Network, measure: Measure | None, options: Options) -> None:
    """Refuse negative values, and a point that has failed: its pairs are listed, but all empty."""
    apart = network.tails != network.heads
    least, most = value_range(network.lengths[apart])
    if least < 0 and measure and not options.any_of("weight_offset"):
        if measure.meaning is not Meaning.DISTANCE and not options.any_of("similarity"):
            raise similarity_error(f"{measure.what} goes down to {least:.15g}", least, most)
        refuse_negative(np.where(apart, network.lengths, 0.0), network.place)
    if not missing_is_skipped(missing := options.use("missing")):
        ends = np.column_stack([network.tails, network.heads])
        failed = np.argwhere(_failed_points(network)[ends] & apart[:, None])
        for arc, side in failed[:1].tolist():
            label = network.labels[ends[arc, side]]
            network.notices.append(unmeasured_notice(network.place(arc), label, missing))


def _failed_points(network: Network) -> Flags:
    """Those whose pairs are listed, but all empty, while others' are not."""
    ends, apart = np.array([network.tails, network.heads]), network.tails != network.heads
    listed, measured = np.zeros((2, len(network.labels)), np.bool_)
    listed[ends[:, apart]] = measured[ends[:, apart & ~np.isnan(network.lengths)]] = True
    return listed & ~measured & measured.any()


def _refuse_holes(holes: np.ndarray, network: Network, options: Options) -> None:
    if holes.any():
        tail, head = (quoted(network.labels[at]) for at in divmod(int(holes.argmax()), len(holes)))
        graph = f", or {AS_GRAPH}" * (not options.similar)
        raise InputError(
            f"the distance from {tail} to {head} is missing: this table of pairs leaves some out. "
            f"Add --missing inf if those are beyond a cutoff{graph}."
        )
