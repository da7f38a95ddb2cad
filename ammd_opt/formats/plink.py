"""The tables in which PLINK lists its samples and markers, and the IDs of the samples."""

import re
from collections.abc import Iterable

from ammd_opt.formats.tables.delimited import Delimited
from ammd_opt.formats.text import Text
from ammd_opt.spaces.texts import plain

_FAM = ["FID", "IID", "PAT", "MAT", "SEX", "PHENO1"]
_BIM = ["CHROM", "ID", "CM", "POS", "ALT", "REF"]
_HEADER = re.compile(r"#(FID|IID|CHROM)\b")
_SEX_AND_TRAIT = re.compile(r"[012] (-?[\d.,]+|NA|nan)")


def given_names(text: Text, grid: Delimited) -> list[str] | None:
    """PLINK's names for the columns, if the table is one of its own and has no row of names."""
    rows = [cells for (_, cells), _ in zip(grid.rows(), range(20), strict=False)]
    if not rows or any(plain(cell) in ("iid", "chrom") for row in rows[:5] for cell in row[:2]):
        return None
    for line in filter(_HEADER.match, grid.comments):  # between spaces, it passes for a comment
        return grid.split(line[1:])
    suffixes = text.source.name.lower().split(".")[1:]
    if "bim" in suffixes:
        return _BIM
    is_pedigree = all(_SEX_AND_TRAIT.fullmatch(" ".join(row[4:])) for row in rows)
    return _FAM if is_pedigree or "fam" in suffixes or "psam" in suffixes else None


def id_columns(names: Iterable[str]) -> tuple[str | None, str | None]:
    """Of these columns, the one with the family IDs and the one with the samples' own."""
    spelled = {plain(name): name for name in names}
    return spelled.get("fid") if "iid" in spelled else None, spelled.get("iid")
