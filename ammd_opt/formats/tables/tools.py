"""The tools that write tables of pairs, each as one row of data."""

import math
import re
from collections.abc import Callable
from typing import NamedTuple

from ammd_opt.formats.numbers import is_count, is_number, rough_value
from ammd_opt.formats.releases import SECOND, V0_2, V0_3, Release
from ammd_opt.formats.tables.layout import Table
from ammd_opt.spaces.texts import plain

Rows = list[list[str]]
Ends = tuple[list[int], list[int]]  # for each point of a pair, the columns that name it


class Tool(NamedTuple):
    """Columns are named in lower case, by letters and digits only. Spaces separate alternatives."""

    name: str
    pair: str = ""  # as in --pair, but what stands before a + is used only if names repeat
    measure: str = ""
    top: float | None = None  # where the tool writes similarities: that of a point with itself
    distances: str = ""  # its columns that grow with the distance; with a `top`, no others do
    sign: str = ".*"  # a pattern for a column that shows the tool
    cells: Callable[[Rows], bool] | None = None  # what shows it, if it writes no header
    score: str = ""  # the column by which the best of several alignments is found
    limited: str = ""  # the column that its users set a highest similarity for, if not `measure`
    since: Release = V0_3  # the first release that knew it
    holes_since: Release = V0_3  # and the first that took an absent pair for a hole in a matrix


def _is_hit(row: list[str], strict: bool) -> bool:
    """Two names, the identity, then a length that holds the mismatches and both aligned spans.

    Unless it is `strict`, counts may be written as 12.0, and the E-value as VSEARCH's -1.
    """
    if not 12 <= len(row) < 30 or (strict and not all(map(is_count, row[3:10]))):
        return False
    identity, length, mismatches, gaps, *ends, evalue, score = map(rough_value, row[2:12])
    spans = abs(ends[1] - ends[0]), abs(ends[3] - ends[2])
    whole = all(count % 1 == 0 <= count for count in (length, mismatches, gaps, *ends))
    fits = mismatches + gaps <= length and all(0.3 * length <= s + 1 <= 3 * length for s in spans)
    scored = (0 if strict else -1) <= evalue <= 1e4 and not math.isnan(score)
    return whole and fits and scored and 0 <= identity <= 100


def _are_hits(rows: Rows, strict: bool = False) -> bool:
    """A faulty row does not hide the tool, so that it is reported."""
    return sum(_is_hit(row, strict) for row in rows) >= len(rows) * (1 if strict else 0.8)


def _are_grm(rows: Rows) -> bool:
    """A lower triangle by row numbers, a count of markers, and the relationship."""
    triangle = ([str(row), str(column)] for row in range(1, 99) for column in range(1, row + 1))
    if len(rows[0]) != 4 or len(rows) < 3 or not all(row[:2] == next(triangle) for row in rows):
        return False
    counted = all(rough_value(row[2]) % 1 == 0 < rough_value(row[2]) for row in rows)
    return counted and all(is_number(row[3]) and not is_count(row[3]) for row in rows[:3])


def _are_fastani(rows: Rows) -> bool:
    """An identity in percent, the fragments that matched, and all fragments."""
    counts = len(rows[0]) == 5 and all(is_count(cell) for row in rows for cell in row[3:])
    return counts and all(70 < rough_value(r[2]) <= 100 and int(r[3]) <= int(r[4]) for r in rows)


def _are_mash(rows: Rows) -> bool:
    """A distance, a p-value, and the hashes that are shared, as in 733/1000."""
    return len(rows[0]) == 5 and bool(re.fullmatch(r"\d+/\d+", rows[0][4]))


_BLAST = Tool("BLAST or the like", "1,2", "3", 100, "5 6 11", cells=_are_hits, score="12")
_PLINK = Tool(
    "PLINK", "fid1+iid1,fid2+iid2 fid1+id1,fid2+id2", "dst pihat", 1, "z0 ibs0", "z0|ibs0"
)
_NAMED_HITS = _BLAST._replace(
    pair="qseqid,sseqid qacc,sacc qaccver,saccver query,target",
    measure="pident fident",
    distances="mismatch gapopen evalue",
    cells=None,
    score="bits",
)
_GIS = Tool("ArcGIS", "originoid,destinationoid infid,nearfid", since=SECOND)
_OF_ROUTES = r"destinationrank|neardist|entrycost|traveltimep\d+|inputid"
TOOLS = (
    Tool("sourmash", "queryname,matchname", "jaccard containment", 1, since=V0_2),
    _PLINK._replace(limited="pihat", since=V0_2),
    Tool("KING", "fid+id1,fid+id2", "kinship", 0.5, "z0 ibs0", "fid"),
    _PLINK._replace(measure="kinship", top=0.5, since=V0_2),
    Tool("PLINK", "chra+bpa+snpa,chrb+bpb+snpb", "r2 r", 1),
    Tool("PLINK", "chroma+posa+ida,chromb+posb+idb", "unphasedr2 phasedr2 unphasedr phasedr", 1),
    Tool("KING", "fid1+id1,fid2+id2", "propibd", 1, "ibs0"),
    Tool("VCFtools", "indv1,indv2", "relatednessphi", 0.5),
    Tool("VCFtools", "chr+pos1,chr+pos2 chr1+pos1,chr2+pos2", "r2", 1),
    Tool("NgsRelate", "ida,idb a,b", "rab", 1, "j9 r0", "nsites"),
    Tool("Vclust", "query,reference", sign="tani"),
    Tool("US-align", "pdbchain1,pdbchain2", "tm1", 1, "rmsd"),
    Tool("esl-alipid", "seqname1,seqname2", "id", 100, sign="denomid"),
    _BLAST,
    _BLAST._replace(cells=lambda rows: _are_hits(rows, strict=True), since=V0_2),
    _NAMED_HITS._replace(pair="1,2", since=V0_2),
    _NAMED_HITS,
    Tool("PLINK's or GCTA's GRM", "1,2", "4", 1, cells=_are_grm, since=V0_2),
    Tool("FastANI", "1,2", "3", 100, cells=_are_fastani),
    Tool("Mash", measure="3", distances="3", cells=_are_mash, since=SECOND, holes_since=SECOND),
    Tool("skani", "reffile,queryfile", since=SECOND, holes_since=SECOND),
    _GIS._replace(sign=_OF_ROUTES, holes_since=SECOND),
    _GIS,
    Tool("ArcGIS, QGIS, QNEAT3 or r5r", sign=_OF_ROUTES, since=SECOND, holes_since=SECOND),
)


class Written(NamedTuple):
    """A tool that wrote a table, with its columns there."""

    tool: Tool
    ends: Ends | None
    measure: int | None
    limited: int | None


def written_by(table: Table) -> Written | None:
    rows, names = table.sample, list(map(plain, table.names[:64]))
    at = {"1": 0, "2": 1} | {name: at for at, name in enumerate(names)}
    bare = not (table.header or table.ragged) and set(map(len, rows)) == {table.width} and rows[1:]
    for tool in TOOLS:
        pairs = [[end.split("+") for end in pair.split(",")] for pair in tool.pair.split()]
        pair = next((pair for pair in pairs if all(end[-1] in at for end in pair)), None)
        measure = next((at[name] for name in tool.measure.split() if name in at), None)
        if tool.since > table.release or (pairs and not pair) or (tool.top and measure is None):
            continue
        if tool.pair == "1,2" and table.header and measure != 2:
            continue  # the first two columns are known to be the pair only right before the measure
        # A header does not hide a tool for distances, as the names then choose the column.
        shown = tool.cells is None or ((bare or not tool.top) and tool.cells(rows))
        if shown and any(re.fullmatch(tool.sign, name) for name in names):
            tails, heads = ([at[one] for one in end if one in at] for end in pair or ([], []))
            return Written(
                tool, (tails, heads) if pair else None, measure, at.get(tool.limited or "-")
            )
    return None
