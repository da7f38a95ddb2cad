"""The spellings of one label: in a spreadsheet's cell, and as people type it."""

import re
import unicodedata
from collections.abc import Collection, Iterable

# Apostrophes may come first, so that guarding a text that looks guarded can be undone too.
_FORMULA = re.compile("'*(?:[\t\r\n]|\\s*[-=+@\uff0d\uff1d\uff0b\uff20])")
_NUMBER = re.compile(r"'* *[-+](\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)? *")


def _needs_guard(text: str) -> bool:
    return bool(_FORMULA.match(text)) and not _NUMBER.fullmatch(text)


def guarded(text: str) -> str:
    """The text, after an apostrophe if a spreadsheet would run it as a formula."""
    return f"'{text}" if _needs_guard(text) else text


def unguarded(cell: str) -> str:
    """The text that `guarded` made this cell from."""
    return cell[1:] if cell.startswith("'") and _needs_guard(cell) else cell


def composed(text: str) -> str:
    """The text in the one Unicode form that has each accent joined to its letter."""
    return unicodedata.normalize("NFC", text)


def loosely(text: str) -> str:
    """What the spellings of a label share. They differ in guards, spaces and Unicode forms."""
    return " ".join(composed(text).lstrip("'").split())


def respelled(wanted: Iterable[str], labels: Collection[str]) -> list[str]:
    """The wanted texts as the labels spell them. One that fits no label, or several, stays."""
    wanted = list(wanted)
    unknown = set(wanted).difference(labels)
    fits: dict[str, set[str]] = {loosely(text): set() for text in unknown}
    for label in labels if unknown else ():
        if (key := loosely(label)) in fits:
            fits[key].add(label)
    own = {text: min(fit) for text in unknown if len(fit := fits[loosely(text)]) == 1}
    return [own.get(text, text) for text in wanted]
