"""The column that releases before 0.3.0 measured, which `verify` needs for their certificates."""

from ammd_opt.formats.measures import WEIGHTS, is_no_cost, is_usual_name, named_measure
from ammd_opt.formats.names import LENGTHS, named, names_an_id, words
from ammd_opt.formats.options import Options
from ammd_opt.formats.releases import FIRST
from ammd_opt.formats.tables.columns import Columns
from ammd_opt.formats.tables.listing import Listing
from ammd_opt.formats.tables.recognition import (
    UNWEIGHTED,
    Layout,
    candidates,
    has_attributes,
    holds_lengths,
)


def earlier_measure(columns: Columns, layout: Layout, listed: Listing, options: Options) -> Layout:
    """They took a total, or for pairs the one column with a usual name, or else the first."""
    table, names, ends = columns.table, columns.names, {*layout.ends[0], *layout.ends[1]}
    options.use("similarity")  # which they passed over if nothing was measured
    by_tool = layout.tool and layout.tool.top
    if by_tool or options.any_of("weight") or has_attributes(columns) or table.konect in UNWEIGHTED:
        return layout
    fit, pairs = candidates(columns, ends), listed.is_of_pairs(options) and not layout.declared
    by_name = table.header and options.release > FIRST
    others = sorted(set(range(table.width)) - ends) if by_name else []
    others = [at for at in others if not (names_an_id(names[at]) or is_no_cost(names[at]))]
    numeric = [at for at in others if holds_lengths(columns, at)]
    costs = [at for at in numeric if is_usual_name(names[at])]
    found = [at for at in costs or numeric * pairs if "total" in words(names[at])]
    found = found or ((costs or numeric) if pairs else [])
    if len(found) != 1:
        lengths = [at for at in fit if named([names[at]], {*WEIGHTS, *LENGTHS})]
        found = fit if fit[:1] == [max(ends) + 1] else lengths or fit
    measures = (named_measure(at, names[at], f"column {names[at]!r}") for at in found)
    return layout._replace(measure=next(measures, None))
