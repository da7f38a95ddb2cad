"""Cells that hold a whole point: a geometry, a string of bits, or a vector."""

import re
from collections import Counter
from collections.abc import Callable
from typing import TypeVar

from ammd_opt.formats.degrees import evident_axis, is_evident_place
from ammd_opt.formats.molecules.smiles import is_evident_smiles
from ammd_opt.formats.numbers import is_empty
from ammd_opt.formats.wkt import is_geometry_text

Verdict = TypeVar("Verdict")

_FEWEST_BITS = 16  # shorter strings of 0 and 1 are more often numbers or IDs
_HEXADECIMAL = re.compile(r"(?:0x)?([0-9a-f]{8,})", re.IGNORECASE)
_VECTOR = re.compile(r"\[\s*(?:[-+.\d]|nan|None|True|False)[^\[\]]*[,\s][^\[\]]*\]")


def is_bits(cell: str) -> bool:
    return not cell.strip("01")


def is_hexadecimal(cell: str) -> bool:
    return bool(_HEXADECIMAL.fullmatch(cell))


def as_bits(cell: str) -> str:
    """Four bits for each hexadecimal digit. Any other text gives none."""
    digits = _HEXADECIMAL.fullmatch(cell)
    return f"{int(digits[1], 16):0{4 * len(digits[1])}b}" if digits else ""


def compound_kind(cell: str) -> str | None:
    if len(cell) >= _FEWEST_BITS and is_bits(cell):
        return "bits"
    if cell[:1] == "[" and cell[-1] == "]":
        return "vector" if _VECTOR.fullmatch(f"{cell[:200].rstrip(']')}]") else None
    return "geometry" if len(cell) > 6 and is_geometry_text(cell) else None


def mostly(judge: Callable[[str], Verdict], cells: list[str]) -> Verdict | None:
    """The verdict on most of these filled cells, so that a faulty one is reported, not dropped."""
    return Counter(map(judge, cells[:9])).most_common(1)[0][0] if cells else None


def notation_columns(rows: list[list[str]]) -> list[int]:
    """The columns of these rows whose text is degrees or SMILES."""
    filled = ([cell for row in rows[:20] for cell in row[at : at + 1] if cell] for at in range(40))
    return [at for at, cells in enumerate(filled) if mostly(_is_notation, cells)]


def _is_notation(cell: str) -> bool:
    return evident_axis(cell) is not None or is_evident_place(cell) or is_evident_smiles(cell)


def _is_long(cell: str) -> bool:
    """A quick test that spares the numbers of a wide table a closer look."""
    return (
        len(cell) > 4
        and (cell[0] in "[{c" or "." not in cell[:7])
        and not (len(cell) < _FEWEST_BITS and cell.isdigit())
    )


def compound_columns(rows: list[list[str]]) -> list[int]:
    """The columns of these rows that hold whole points. A matrix is too wide to look through."""
    suspects = {at for row in rows[:20] for at, cell in enumerate(row[:500]) if _is_long(cell)}
    filled = {
        at: [row[at] for row in rows[:20] if at < len(row) and not is_empty(row[at])]
        for at in sorted(suspects)
    }
    return [at for at, cells in filled.items() if mostly(compound_kind, cells)]
