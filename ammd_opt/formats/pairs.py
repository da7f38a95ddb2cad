"""The matrix of some listed pairs, whether a table, a graph's edges or Matrix Market lists them."""

from collections.abc import Sequence

import numpy as np

from ammd_opt.core.errors import InputError
from ammd_opt.core.limits import check_matrix
from ammd_opt.formats.measures import Meaning, Measure
from ammd_opt.formats.options import Options
from ammd_opt.formats.releases import V0_3
from ammd_opt.spaces.checks import missing_is_skipped
from ammd_opt.spaces.graph.build import Network, merged_arcs
from ammd_opt.spaces.matrix.build import matrix_parts, refuse_negative, unmeasured_notice
from ammd_opt.spaces.matrix.similarity import similarity_error, value_range
from ammd_opt.spaces.parts import Assumption, Guess, Parts
from ammd_opt.spaces.skipping import kept_columns
from ammd_opt.spaces.texts import quoted

AS_GRAPH = "--format edges for shortest paths over the rows"


def pairs_parts(
    network: Network,
    measure: Measure | None,
    once: bool,
    options: Options,
    unpaired: Sequence[int] = (),
) -> Parts:
    """The matrix of the listed pairs, which count both ways if each is listed only `once`.

    The `unpaired` points are known from elsewhere, and `--missing skip` does not leave them out.
    """
    n, missing = len(network.labels), options.use("missing")
    check_matrix(n)
    if options.release >= V0_3:
        _check_values(network, measure, options)
    two_way = network.two_way | options.use("undirected", False) | once
    tails, heads, lengths, notices = merged_arcs(
        network,
        np.broadcast_to(two_way, len(network.tails)),
        options.use("weight_offset", 0),
        options.keywords("repeated").get("repeated"),
        "inf" if missing_is_skipped(missing) else missing,
    )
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
    parts.notices += network.notices + notices
    parts.notices += [Guess("each pair counts both ways (--format edges reads a graph)")] * once
    repeats = any(notice.startswith("repeated") for notice in notices)
    if repeats and options.similar and not options.any_of("repeated", "undirected"):
        doubt = "of a pair's rows, the most alike counts; choose with --repeated min or last"
        parts.notices.append(Assumption(doubt))
    parts.columns = kept_columns(network.columns, parts.rows)
    parts.unit, parts.rows = network.unit, None
    return parts


def _check_values(network: Network, measure: Measure | None, options: Options) -> None:
    """Refuse negative values, and a point that has failed: its pairs are listed, but all empty."""
    apart, empty = network.tails != network.heads, np.isnan(network.lengths)
    least, most = value_range(network.lengths[apart])
    if least < 0 and measure and not options.any_of("weight_offset"):
        if measure.meaning is not Meaning.DISTANCE and not options.any_of("similarity"):
            raise similarity_error(f"{measure.what} goes down to {least:.15g}", least, most)
        refuse_negative(np.where(apart, network.lengths, 0.0), network.place)
    if not missing_is_skipped(missing := options.use("missing")) and (empty & apart).any():
        measured = np.zeros(len(network.labels), np.bool_)
        measured[network.tails[apart & ~empty]] = measured[network.heads[apart & ~empty]] = True
        ends = np.column_stack([network.tails, network.heads])
        failed = np.argwhere(~measured[ends] & apart[:, None] & measured.any())
        for arc, side in failed[:1].tolist():
            label = network.labels[ends[arc, side]]
            network.notices.append(unmeasured_notice(network.place(arc), label, missing))


def _refuse_holes(holes: np.ndarray, network: Network, options: Options) -> None:
    if holes.any():
        tail, head = (quoted(network.labels[at]) for at in divmod(int(holes.argmax()), len(holes)))
        graph = f", or {AS_GRAPH}" * (not options.similar)
        raise InputError(
            f"the distance from {tail} to {head} is missing: this table of pairs leaves some out. "
            f"Add --missing inf if those are beyond a cutoff{graph}."
        )
