"""Spreadsheets: xlsx, and the other kinds that calamine reads."""

import io
import re
import zipfile
from datetime import date, datetime, time, timedelta
from typing import Any

from ammd_opt.core.errors import InputError, suggestion
from ammd_opt.core.limits import check_memory
from ammd_opt.formats.archives import WORKBOOKS, ZIP
from ammd_opt.formats.numbers import is_count
from ammd_opt.formats.options import Options
from ammd_opt.formats.releases import FIRST, V0_3
from ammd_opt.formats.source import BLOCK, Source, check_unpacked
from ammd_opt.formats.tables.cells import Cells, Grid
from ammd_opt.formats.tables.marks import Cell, Marks, Range, cell_name, column_number, sheet_marks
from ammd_opt.spaces.parts import Guess
from ammd_opt.spaces.spelling import unguarded
from ammd_opt.spaces.texts import listing, quoted

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_FILLED_CELL = re.compile(rb""" r=["']([A-Z]{1,9})(\d{1,12})["'][^<>/]{0,150}>""")
_CELL_BYTES = 64


def is_workbook(source: Source) -> bool:
    return source.start.startswith((ZIP, _OLD_EXCEL))


def sheet_grid(source: Source, options: Options) -> Grid:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    wanted = options.use("sheet")
    content = source.whole(growth=20)
    try:
        if content.startswith(ZIP):
            _check_archive(content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        names = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
        if wanted is not None:
            names = [chosen_part("sheet", wanted, [sheet.name for sheet in sheets])]
        found = [book.get_sheet_by_name(name) for name in names]
        filled = [sheet for sheet in found if sheet.height > 1 and sheet.start is not None]
        # A sheet of notes has no numbers, and is not a second reading.
        tables = [sheet for sheet in filled if len(filled) == 1 or _has_numbers(sheet)] or filled
        if len(tables) != 1:
            raise InputError(_no_one_sheet([sheet.name for sheet in tables]))
        sheet = tables[0]
        options.infer(sheet=sheet.name)
        check_memory(_CELL_BYTES * sheet.height * sheet.width, f"the sheet {quoted(sheet.name)}")
        rows, (top, left) = sheet.to_python(), sheet.start or (0, 0)
        marks = Marks({}, []) if options.release == FIRST else sheet_marks(content, sheet)
        if options.release > FIRST:
            _fill_merged(rows, marks.merged, top, left)
            for (row, at), fault in _restore_durations(
                rows, _counts_from_1904(content, rows)
            ).items():
                marks.faults[top + row, left + at] = f"{cell_name((top + row, left + at))} {fault}"
        # A spreadsheet that opens a file of -o keeps its guards.
        for cells in () if options.release < V0_3 else rows:
            cells[:] = (unguarded(cell) if type(cell) is str else cell for cell in cells)
        grid = Cells(rows, "row", first=1 + top)
        grid.faults = {(row + 1, at - left): fault for (row, at), fault in marks.faults.items()}
    except (InputError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # a panic in calamine's Rust is not an Exception
        raise InputError(_damaged(error)) from error
    if not marks.complete and any("" in row for row in rows[1:]):
        grid.notices.append("in xls and xlsb an error cell passes for empty; xlsx tells them apart")
    if wanted is None and len(filled) > 1:
        grid.notices.append(Guess(f"the sheet is {quoted(sheet.name)} (--sheet chooses)"))
    return grid


def _fill_merged(rows: list[list[Any]], merged: list[Range], top: int, left: int) -> None:
    """A merged cell holds for all its rows. A number also holds for all its columns."""
    for (first, start), (last, end) in merged:
        if not (0 <= first - top < len(rows) and 0 <= start - left < len(rows[0])):
            continue
        value = rows[first - top][start - left]
        end = start if isinstance(value, str) else min(end, left + len(rows[0]) - 1)
        for row in rows[first - top : last - top + 1]:
            row[start - left : end - left + 1] = [value] * (end - start + 1)


def _restore_durations(rows: list[list[Any]], from_1904: bool) -> dict[Cell, str]:
    """Formatted as h:mm:ss, a duration of a day or more comes as a date soon after day 0.

    Returns the cells that cannot be restored. A column with any later date holds real dates.
    """
    dates: dict[int, list[int]] = {}
    for number, row in enumerate(rows):
        for at, cell in enumerate(row) if {date, datetime} & set(map(type, row)) else ():
            if isinstance(cell, date):
                dates.setdefault(at, []).append(number)
    first, faults = 1904 if from_1904 else 1900, {}
    for at, numbers in dates.items():
        for number in numbers if all(0 <= rows[n][at].year - first < 3 for n in numbers) else ():
            cell = rows[number][at]
            moment = cell if isinstance(cell, datetime) else datetime.combine(cell, time())
            # Excel counts a 29 February 1900, for which calamine gives the 28th again.
            if moment.date() == date(1900, 2, 28):
                faults[number, at] = "may be 59 or 60 days. Give it the format [h]:mm:ss."
            zero = datetime(1899, 12, 31 if moment < datetime(1900, 3, 1) else 30)
            rows[number][at] = moment - (datetime(1904, 1, 1) if from_1904 else zero)
    return faults


def _counts_from_1904(content: bytes, rows: list[list[Any]]) -> bool:
    """xlsx says so. In the binary formats, times of day beside dates of that year must tell."""
    if content.startswith(ZIP):
        archive = zipfile.ZipFile(io.BytesIO(content))
        if "xl/workbook.xml" in archive.namelist():
            return bool(re.search(rb"""date1904=["'](1|true)""", archive.read("xl/workbook.xml")))
    cells = [cell for row in rows[:200] for cell in row if isinstance(cell, date | time)]
    years = {getattr(cell, "year", 0) for cell in cells}
    return {0, 1904} <= years and 1900 not in years


def _has_numbers(sheet: Any) -> bool:
    rows = sheet.to_python(nrows=50)
    return sum(any(type(cell) in (int, float, time, timedelta) for cell in row) for row in rows) > 1


def chosen_part(kind: str, wanted: str, names: list[str]) -> str:
    """The sheet or layer with that name or number."""
    for name in names:
        if name.casefold() == wanted.casefold():
            return name
    if is_count(wanted) and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise InputError(f"--{kind}: there is no {kind} {quoted(wanted)}. {suggestion(wanted, names)}")


def _no_one_sheet(names: list[str]) -> str:
    if not names:
        return "there is no table in this sheet or workbook. Fill one in, or choose a --sheet."
    return f"several sheets hold a table: {listing(names)}. Choose one, as in --sheet {names[0]!r}."


def _check_archive(content: bytes) -> None:
    """calamine lays out a sheet's whole rectangle, and ends the process if that does not fit."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    if not WORKBOOKS & set(archive.namelist()):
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
                    width = max(width, *map(column_number, letters))
                tail = block[-200:]
        check_memory(_CELL_BYTES * height * width, f"a sheet of {height:,} x {width:,} cells")


def _damaged(error: BaseException) -> str:
    return (
        f"the workbook is damaged or has a password ({str(error)[:100]}). "
        "Save it again, as xlsx or CSV."
    )
