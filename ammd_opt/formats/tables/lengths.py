"""Which column of a table of edges or pairs holds the length, and what its numbers mean."""

import re

import numpy as np

from ammd_opt.core.errors import InputError
from ammd_opt.formats.names import (
    LATITUDES,
    LENGTHS,
    LONGITUDES,
    RELATEDNESS,
    SIMILARITIES,
    named,
    names_an_id,
    unit_of,
    words,
)
from ammd_opt.formats.numbers import is_count, is_duration
from ammd_opt.formats.options import Options
from ammd_opt.formats.tables.columns import Columns
from ammd_opt.formats.tables.pairs import Listing
from ammd_opt.formats.tables.tools import pair_tool
from ammd_opt.spaces.checks import find_name, means_no_weight
from ammd_opt.spaces.graph.build import Network
from ammd_opt.spaces.matrix.similarity import similarity_error
from ammd_opt.spaces.parts import Guess
from ammd_opt.spaces.texts import Packed, listing, plain, quoted

_ATTRIBUTE = r"""['"]{}['"]\s*:\s*(?:np\.\w+\()?['"]?([^,}})'"]*)"""
_NO_COST = re.compile(r".*rank|[pe]val(ue)?|shape.*|.*(lat|lon|lng)\d?|(from|to|near)[xy]")
_FIRST_YEAR, _LAST_YEAR = 3e8, 2.3e9  # 1979 and 2042, in Unix time


def weigh(
    network: Network,
    columns: Columns,
    ends: tuple[int, int],
    options: Options,
    listed: Listing | None,
) -> int | None:
    """Give `network` its lengths, and return the column that they came from."""
    names, wanted = columns.names, options.use("weight")
    if means_no_weight(wanted, names):
        return None
    others = [at for at in range(len(names)) if at not in ends and columns.filled_sample(at)]
    if others == [2] and columns.cells[2][0].startswith("{"):
        return _weigh_by_attribute(network, columns, wanted)
    if wanted is not None:
        chosen: int | None = find_name("--weight", wanted, names)
    elif tool := pair_tool(columns.table):
        chosen = tool.usual
    elif others and not _konect_gives_lengths(columns, options):
        return None
    else:
        chosen = _cost_column(columns, ends, listed)
        chosen = _usual_column(columns, ends) if chosen is None else chosen
    if chosen is not None:
        columns.table.expect_durations(columns.filled_sample(chosen))
        network.lengths = columns.floats([chosen])[:, 0]
        network.weight = f"column {quoted(names[chosen])}"
        network.unit = columns.table.unit_of(chosen) or columns.table.unit
    unused = [names[at] for at in others if at != chosen and names[at]]
    if unused and wanted is None:
        columns.table.notices.append(Guess(f"not used: {listing(unused, 3)} (--weight chooses)"))
    return chosen


def _konect_gives_lengths(columns: Columns, options: Options) -> bool:
    kind = columns.table.konect
    if kind in ("unweighted", "positive", "dynamic"):
        columns.table.notices.append(Guess(f"KONECT's {kind!r} networks have no lengths"))
        return False
    rated = kind in ("signed", "multisigned", "weighted", "multiweighted")
    if rated and not options.any_of("weight_offset", "similarity"):
        raise InputError(
            f"in KONECT's {kind!r} networks the third column is a rating, not a length. Add "
            "--weight none to count edges, or --weight 3 to take it as the length all the same."
        )
    return True


def _cost_column(columns: Columns, ends: tuple[int, int], listed: Listing | None) -> int | None:
    """The total of several costs. Pairs have no usual order of columns, so their names decide."""
    table, names = columns.table, columns.names
    if not table.header or table.legacy:
        return None
    numeric = [
        at
        for at, name in enumerate(names)
        if at not in ends
        and not (names_an_id(name) or _NO_COST.fullmatch(plain(name)))
        and (columns.is_numeric(at) or any(map(is_duration, columns.filled_sample(at))))
    ]
    pairs = listed is not None and listed.is_of_pairs
    kinds = {"weight", "value", *LENGTHS, *SIMILARITIES}
    costs = [at for at in numeric if named([names[at]], kinds) or unit_of(names[at])]
    totals = [at for at in numeric if "total" in words(names[at])]
    totals = [at for at in totals if at in costs] or (totals if pairs and not costs else [])
    if not pairs:
        return totals[0] if len(totals) == 1 else None
    fit = totals or costs or (numeric if len(numeric) == 1 else [])
    if len(fit) > 1 and listed is not None and listed.is_surely_of_pairs:
        raise _several(columns, fit)
    return fit[0] if len(fit) == 1 else None


def _usual_column(columns: Columns, ends: tuple[int, int]) -> int | None:
    """The third column, unless its name or content shows that it is no length."""
    names = columns.names
    if not columns.table.header:
        return 2 if len(names) > 2 else None
    places = {*ends, *named(names, LATITUDES), *named(names, LONGITUDES)}
    others = [at for at, name in enumerate(names) if at not in places and not names_an_id(name)]
    others = [at for at in others if plain(names[at]) not in ("timestamp", "date", "year")]
    for_length = [at for at in others if named([names[at]], {"weight", "value", *LENGTHS})]
    fit = [at for at in others if at in for_length or columns.is_numeric(at)]
    if len(fit) == 1 or (fit and fit[0] == max(ends) + 1):
        return fit[0]
    if fit and not for_length:
        raise _several(columns, fit)
    return for_length[0] if fit else None


def _several(columns: Columns, fit: list[int]) -> InputError:
    names = [columns.names[at] for at in fit]
    return InputError(
        f"several columns could be the length: {listing(names)}. "
        f"Choose one, as in --weight {quoted(names[0])}."
    )


def _weigh_by_attribute(network: Network, columns: Columns, wanted: str | None) -> int | None:
    """networkx's write_edgelist ends each line with a dictionary: a b {'weight': 3}."""
    name, found = wanted or "weight", Packed()
    pattern = re.compile(_ATTRIBUTE.format(re.escape(name)))
    for block in columns.cells[2].blocks():
        found.add([match[1] if (match := pattern.search(cell)) else "" for cell in block])
    if wanted is None and not any(found):
        if any(cell != "{}" for cell in columns.cells[2]):
            columns.table.notices.append("every edge has length 1; --weight names an attribute")
        return None
    columns.cells[2] = found
    network.lengths, network.weight = columns.floats([2])[:, 0], quoted(name)
    return 2


def refuse_named_similarity(network: Network, columns: Columns, at: int) -> None:
    table, name = columns.table, columns.names[at]
    highest = float(np.fmax.reduce(network.lengths, initial=0.0))
    if (tool := pair_tool(table)) and at not in tool.distances:
        top = tool.top if at == tool.usual and tool.top else highest
        raise similarity_error(f"column {quoted(name)} is from {tool.name}", top)
    alike = SIMILARITIES if table.before_0_2 else SIMILARITIES | RELATEDNESS
    if named([name], alike) and not named([name], {*LENGTHS, "dissimilarity"}):
        raise similarity_error(f"the column is named {quoted(name)}", highest)
    # FastANI: an identity in percent, the fragments that matched, and all fragments.
    if table.header is None and table.width == 5 and at == 2 and highest <= 100:
        counts = list(zip(table.column(3), table.column(4), strict=True))
        nested = all(is_count(a) and is_count(b) and int(a) <= int(b) for a, b in counts)
        if nested and (network.lengths > 70).all():
            raise similarity_error("the columns are those of FastANI", highest)


def refuse_times(network: Network, columns: Columns, at: int) -> None:
    """SNAP's temporal networks have a moment where others have a length."""
    name, values = columns.names[at], network.lengths
    if named([name], {"weight", "value", *LENGTHS} - {"time"}) or columns.table.konect:
        return
    first, last = float(values.min()), float(values.max())
    dated = any(
        _FIRST_YEAR * tick <= first and first + 60 * tick <= last <= _LAST_YEAR * tick
        for tick in (1, 1e3, 1e6)
    )
    if dated or (not columns.table.header and "temporal" in columns.table.grid.name.lower()):
        raise InputError(
            f"column {quoted(name)} seems to hold moments in time, such as {last:.15g}, and those "
            f"are no lengths. Add --weight none to count edges, or --weight {name} if they are."
        )
