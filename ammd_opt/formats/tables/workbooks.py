"""Spreadsheets: xlsx, and the other kinds that calamine reads."""

import io
import re
import zipfile
from typing import Any

from ammd_opt.core.errors import InputError, suggestion
from ammd_opt.core.limits import check_memory
from ammd_opt.formats.numbers import is_count
from ammd_opt.formats.source import BLOCK, Source, check_unpacked
from ammd_opt.formats.tables.cells import Cells, Grid
from ammd_opt.spaces.texts import listing, quoted

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_WORKBOOKS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_FILLED_CELL = re.compile(rb""" r=["']([A-Z]{1,9})(\d{1,12})["'][^<>/]{0,150}>""")
_CELL_BYTES = 64


def is_workbook(source: Source) -> bool:
    return source.start.startswith((_ZIP, _OLD_EXCEL))


def sheet_grid(source: Source, wanted: str | None) -> Grid:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    content = source.whole(growth=20)
    try:
        if content.startswith(_ZIP):
            _check_archive(content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        names = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
        if wanted is not None:
            names = [_named(wanted, [sheet.name for sheet in sheets])]
        found = [book.get_sheet_by_name(name) for name in names]
        filled = [sheet for sheet in found if sheet.height > 1 and sheet.start is not None]
        # A sheet of notes has no numbers, and is not a second reading.
        tables = [sheet for sheet in filled if len(filled) == 1 or _has_numbers(sheet)] or filled
        if len(tables) != 1:
            raise InputError(_no_one_sheet([sheet.name for sheet in tables]))
        sheet = tables[0]
        check_memory(_CELL_BYTES * sheet.height * sheet.width, f"the sheet {quoted(sheet.name)}")
        grid = Cells(sheet.to_python(), "row", first=1 + (sheet.start or (0, 0))[0])
    except (InputError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # a panic in calamine's Rust is not an Exception
        raise InputError(_damaged(error)) from error
    if wanted is None and len(filled) > 1:
        grid.notices.append(f"read the sheet {quoted(sheet.name)}; --sheet chooses another")
    return grid


def _has_numbers(sheet: Any) -> bool:
    rows = sheet.to_python(nrows=50)
    return sum(any(type(cell) in (int, float) for cell in row) for row in rows) > 1


def _named(wanted: str, names: list[str]) -> str:
    for name in names:
        if name.casefold() == wanted.casefold():
            return name
    if is_count(wanted) and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise InputError(f"--sheet: there is no sheet {quoted(wanted)}. {suggestion(wanted, names)}")


def _no_one_sheet(names: list[str]) -> str:
    if not names:
        return "there is no table in this sheet or workbook. Fill one in, or choose a --sheet."
    return f"several sheets hold a table: {listing(names)}. Choose one, as in --sheet {names[0]!r}."


def _check_archive(content: bytes) -> None:
    """calamine lays out a sheet's whole rectangle, and ends the process if that does not fit."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    if not _WORKBOOKS & set(archive.namelist()):
        raise InputError(
            f"this is an archive of {listing(archive.namelist(), 3)}, not a workbook. "
            "Unpack it, and give one of its files."
        )
    size = sum(member.file_size for member in archive.infolist())
    check_unpacked(size)
    check_memory(3 * size, "unpacking this workbook")
    for name in archive.namelist():
        height, width, tail = 0, 0, b""
        with archive.open(name) as member:
            while block := member.read(BLOCK):
                if cells := _FILLED_CELL.findall(tail + block):
                    letters, rows = map(set, zip(*cells, strict=True))
                    height = max(height, *map(int, rows))
                    width = max(width, *map(_column_number, letters))
                tail = block[-200:]
        check_memory(_CELL_BYTES * height * width, f"a sheet of {height:,} x {width:,} cells")


def _column_number(letters: bytes) -> int:
    return sum(26**place * (letter - 64) for place, letter in enumerate(reversed(letters)))


def _damaged(error: BaseException) -> str:
    return (
        f"the workbook is damaged or has a password ({str(error)[:100]}). "
        "Save it again, as xlsx or CSV."
    )
