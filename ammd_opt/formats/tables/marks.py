"""What calamine shows as empty cells: errors, formulas without a value, and merged ranges."""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from typing import Any, NamedTuple

Cell = tuple[int, int]  # row and column, from 0
Range = tuple[Cell, Cell]

_SUSPECT = re.compile(rb"""t=["']e["']|<(?:\w+:)?f[ />]""")
_RECALCULATES = re.compile(rb"""fullCalcOnLoad=["'](1|true)""")
_REFERENCE = re.compile(r"([A-Z]{1,3})(\d{1,9})")
_MOST_REPEATS = 1_000


class Marks(NamedTuple):
    faults: dict[Cell, str]
    merged: list[Range]
    complete: bool = True  # the binary formats xls and xlsb are not searched for errors


def column_number(letters: bytes) -> int:
    return sum(26**place * (letter - 64) for place, letter in enumerate(reversed(letters)))


def sheet_marks(content: bytes, sheet: Any) -> Marks:
    merged = list(getattr(sheet, "merged_cell_ranges", None) or ())
    if not zipfile.is_zipfile(io.BytesIO(content)):
        return Marks({}, merged, complete=False)
    archive = zipfile.ZipFile(io.BytesIO(content))
    if "xl/workbook.xml" in archive.namelist():
        return Marks(_xlsx_faults(archive, sheet.name), merged)
    if "content.xml" in archive.namelist():
        return _ods_marks(archive, sheet.name)
    return Marks({}, merged, complete=False)


def cell_name(cell: Cell) -> str:
    letters, column = "", cell[1] + 1
    while column:
        column, letter = divmod(column - 1, 26)
        letters = chr(65 + letter) + letters
    return f"cell {letters}{cell[0] + 1}"


def _error(cell: Cell, shown: str | None) -> str:
    kind = f"the error {shown[:20]!r}" if shown else "an error"
    return f"{cell_name(cell)} holds {kind}, which is not an empty cell. Correct it, or clear it."


def _uncalculated(cell: Cell) -> str:
    return (
        f"{cell_name(cell)} holds a formula that was never calculated. Open the workbook in Excel "
        "or LibreOffice, recalculate it, and save it."
    )


def _elements(archive: zipfile.ZipFile, member: str) -> Iterator[tuple[str, dict[str, str], Any]]:
    """Each element once it has ended: its tag and its attributes without namespaces, and itself."""
    from defusedxml.ElementTree import iterparse

    with archive.open(member) as stream:
        for _, element in iterparse(stream):
            yield _local(element.tag), _attributes(element), element


def _local(name: str) -> str:
    return name.rpartition("}")[2]


def _attributes(element: Any) -> dict[str, str]:
    return {_local(key): value for key, value in element.attrib.items()}


def _xlsx_member(archive: zipfile.ZipFile, name: str) -> str:
    sheets = (found for tag, found, _ in _elements(archive, "xl/workbook.xml") if tag == "sheet")
    link = next(sheet["id"] for sheet in sheets if sheet["name"] == name)
    links = (found for _, found, _ in _elements(archive, "xl/_rels/workbook.xml.rels"))
    target = next(found["Target"] for found in links if found.get("Id") == link)
    path = posixpath.normpath(posixpath.join("/xl", target))[1:].lower()
    return next(member for member in archive.namelist() if member.lower() == path)


def _xlsx_faults(archive: zipfile.ZipFile, name: str) -> dict[Cell, str]:
    member = _xlsx_member(archive, name)
    if not _SUSPECT.search(archive.read(member)):
        return {}
    faults: dict[Cell, str] = {}
    zeros: list[Cell] = []
    calculated, row = False, -1
    for tag, found, element in _elements(archive, member):
        if tag != "row":
            continue
        row, column = int(found.get("r", row + 2)) - 1, -1
        for cell in element:
            reference = _REFERENCE.fullmatch(cell.get("r", ""))
            column = column_number(reference[1].encode()) - 1 if reference else column + 1
            parts = {_local(part.tag): part.text for part in cell}
            if cell.get("t") == "e":
                faults[row, column] = _error((row, column), parts.get("v"))
            elif "f" not in parts:
                continue
            elif not parts.get("v") and not ("v" in parts and cell.get("t") == "str"):
                faults[row, column] = _uncalculated((row, column))
            elif parts["v"] == "0":
                zeros.append((row, column))
            else:
                calculated = True
        element.clear()
    # XlsxWriter stores 0 for each formula, and asks whoever opens the file to calculate them.
    if not calculated and _RECALCULATES.search(archive.read("xl/workbook.xml")):
        faults |= {cell: _uncalculated(cell) for cell in zeros}
    return dict(sorted(faults.items()))


def _ods_marks(archive: zipfile.ZipFile, name: str) -> Marks:
    marks, row = Marks({}, []), 0
    for tag, found, element in _elements(archive, "content.xml"):
        if tag == "table":
            if found.get("name") == name:
                break
            marks, row = Marks({}, []), 0
        elif tag == "table-row":
            column = 0
            for cell in element:
                # LibreOffice's own value-type comes second, and is the one that says "error".
                about, place = _attributes(cell), (row, column)
                down, across = (
                    max(1, int(about.get(f"number-{side}-spanned", 1)))
                    for side in ("rows", "columns")
                )
                if down * across > 1:
                    marks.merged.append((place, (row + down - 1, column + across - 1)))
                repeats = int(about.get("number-columns-repeated", 1))
                for at in range(column, column + min(repeats, _MOST_REPEATS)):
                    if about.get("value-type") == "error":
                        marks.faults[row, at] = _error((row, at), "".join(cell.itertext()))
                    elif "formula" in about and "value-type" not in about and not len(cell):
                        marks.faults[row, at] = _uncalculated((row, at))
                    else:
                        break
                column += repeats
            row += int(found.get("number-rows-repeated", 1))
            element.clear()
    return marks
