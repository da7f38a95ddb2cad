"""Making the user's own text harmless to a terminal and to a spreadsheet."""

import json
import re
from collections.abc import Iterable
from typing import Any

from ammd_opt.core.files import PathLike, atomic_write
from ammd_opt.spaces.spelling import guarded

# Control characters, line separators, the marks that reorder text, and lone surrogates.
_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_DECIMAL_COMMA = re.compile(r"[-+]?\d*,\d+([eE][-+]?\d+)?")
# Spreadsheets in some languages split at semicolons and tabs, too.
# A row that begins like a comment would be left out when it is read again.
_NEEDS_QUOTES = re.compile('[,;"\t\r\n]|^ *(#|%|//)')
# In cells between NULs: all that `_cell` would change, and little else.
_DELICATE = re.compile(
    r"""[,;"\t\r\n]|\0(?:['#%/\s=+@\uff0d\uff1d\uff0b\uff20]|-(?!\d+(?:\.\d*)?\0))"""
)


def printable(text: str) -> str:
    """One line that a terminal shows and never obeys."""
    return _CONTROLS.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def json_text(document: Any) -> str:
    """Strict JSON in ASCII, so that no locale can change it."""
    return json.dumps(document, allow_nan=False)


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """A cell that a spreadsheet would run as a formula gets a leading apostrophe."""
    return "\n".join(",".join(map(_cell, row)) or '""' for row in rows)


def delimited_lines(columns: Iterable[Iterable[object]], delimiter: str) -> str:
    """As `csv_text`, from columns and with a last line break. A harmless column is not walked."""
    guard = _cell if delimiter == "," else _cell_with_commas
    safe = (
        map(guard, cells) if _DELICATE.search("\0".join(["", *cells, ""])) else cells
        for cells in (list(map(str, column)) for column in columns)
    )
    return "".join((delimiter.join(row) or '""') + "\n" for row in zip(*safe, strict=True))


def _cell_with_commas(text: str) -> str:
    return text if _DECIMAL_COMMA.fullmatch(text) else _cell(text)


def _cell(value: object) -> str:
    text = "" if value is None else guarded(str(value))
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def write_text(text: str, path: PathLike) -> None:
    with atomic_write(path) as stream:
        stream.write(f"{text}\n".encode(errors="backslashreplace"))
