"""Telling SMILES from other text, without RDKit."""

import re
from collections import Counter

_ATOM = r"Cl|Br|[BCNOPSFIbcnops*]|\[[^\[\]\s]*[A-Za-z*][^\[\]\s]*\]"
_TOKENS = re.compile(rf"(?:{_ATOM})(?:{_ATOM}|[-=#$:/\\.()%\d<>])*+(?: \|.*\|)?")
_BRACKETED = re.compile(r"\[[^\]]*\]| \|.*")


def may_be_smiles(cell: str) -> bool:
    return bool(_TOKENS.fullmatch(cell))


def is_evident_smiles(cell: str) -> bool:
    """Whether the cell is a chain with carbon whose rings close. C11 and CO may be labels."""
    if not may_be_smiles(cell):
        return False
    bare = _BRACKETED.sub("*", cell.replace("Cl", "*"))
    rings = Counter(re.findall(r"%\d\d|\d", bare))
    closed = not any(count % 2 for count in rings.values()) and not re.search(r"(\d)\1", bare)
    return closed and bare.upper().count("C") > 1 and len(re.findall(r"[A-Za-z*]", bare)) > 2


def names_smiles(name: str) -> bool:
    return "smiles" in name.casefold() or name.casefold() == "smi"
