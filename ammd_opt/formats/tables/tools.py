"""Tables of pairs whose columns show the tool that wrote them, and that it wrote similarities."""

from collections.abc import Collection
from typing import NamedTuple

from ammd_opt.formats.numbers import is_count, is_number, rough_value
from ammd_opt.formats.tables.layout import Table
from ammd_opt.spaces.texts import plain


class Tool(NamedTuple):
    name: str
    ends: tuple[int, int]
    usual: int  # the column to measure by, which holds similarities
    distances: Collection[int] = ()  # the columns that grow with the distance; no others do
    top: float | None = None  # the highest value that the usual column can have
    families: tuple[int, int] | None = None  # the columns within which each end's name is unique


def pair_tool(table: Table) -> Tool | None:
    if table.before_0_2:
        return None
    return _by_header(table) if table.header else _by_cells(table)


def _by_header(table: Table) -> Tool | None:
    at = {plain(name): at for at, name in enumerate(table.names[:64])}
    if {"queryname", "matchname"} <= at.keys():
        for usual in at.keys() & {"jaccard"} or at.keys() & {"containment"}:
            return Tool("sourmash", (at["queryname"], at["matchname"]), at[usual], top=1)
    for first, second in (("iid1", "iid2"), ("id1", "id2")):
        usual = next((name for name in ("dst", "pihat", "kinship") if name in at), "")
        if usual and {first, second} <= at.keys() and at.keys() & {"z0", "ibs0"}:
            distances = [at[name] for name in ("z0", "ibs0") if name in at]
            families = (at["fid1"], at["fid2"]) if {"fid1", "fid2"} <= at.keys() else None
            top = 0.5 if usual == "kinship" else 1
            return Tool("PLINK", (at[first], at[second]), at[usual], distances, top, families)
    for usual in at.keys() & {"pident"} or at.keys() & {"fident"}:
        if at[usual] == 2:
            distances = [at[name] for name in ("mismatch", "gapopen", "evalue") if name in at]
            return Tool("BLAST or MMseqs2", (0, 1), 2, distances, 100 if usual[0] == "p" else 1)
    return None


def _by_cells(table: Table) -> Tool | None:
    rows = table.sample
    if table.ragged or len(rows) < 2 or any(len(row) != table.width for row in rows):
        return None
    if 12 <= table.width < 30 and all(map(_is_hit, rows)):
        in_percent = any(rough_value(row[2]) > 1 for row in rows)
        return Tool("BLAST or MMseqs2", (0, 1), 2, (4, 5, 10), 100 if in_percent else 1)
    triangle = ([str(row), str(column)] for row in range(1, 99) for column in range(1, row + 1))
    if table.width == 4 and len(rows) > 2 and all(row[:2] == next(triangle) for row in rows):
        counted = all(
            is_number(row[2]) and rough_value(row[2]) % 1 == 0 < rough_value(row[2]) for row in rows
        )
        if counted and all(is_number(row[3]) and not is_count(row[3]) for row in rows[:3]):
            return Tool("PLINK's or GCTA's GRM", (0, 1), 3, [2])
    return None


def _is_hit(row: list[str]) -> bool:
    """Two names, the identity, then a length that holds the mismatches and both aligned spans."""
    if not all(map(is_count, row[3:10])) or not all(map(is_number, [row[2], *row[10:12]])):
        return False
    length, mismatches, gaps, *ends = map(int, row[3:10])
    spans = abs(ends[1] - ends[0]), abs(ends[3] - ends[2])
    fits = mismatches + gaps <= length and all(
        0.3 * length <= span + 1 <= 3 * length for span in spans
    )
    return fits and 0 <= rough_value(row[2]) <= 100 and 0 <= rough_value(row[10]) <= 1e4
