"""Text whose cells are separated by commas, semicolons, tabs, bars or spaces."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from itertools import chain, dropwhile, islice, takewhile
from typing import Any

from ammd_opt.core.errors import InputError
from ammd_opt.formats.numbers import is_count, is_number, is_word
from ammd_opt.formats.releases import CURRENT, FIRST, V0_2, V0_3, Release
from ammd_opt.formats.tables.cells import Grid, Rest, Row
from ammd_opt.formats.text import Text
from ammd_opt.formats.wkt import R_POINT
from ammd_opt.spaces.spelling import unguarded
from ammd_opt.spaces.texts import quoted

_FIELD_LIMIT = 2**17
COMMENT = ("#", "%", "//")
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*', re.IGNORECASE)
QUOTED = re.compile(r'"[^"]*"')
_SPACED_CELL = re.compile(r'"((?:[^"]|"")*+)"(?!\S)|(\{[^{}]*\}|\S+)')
_OPEN_CELL = re.compile(r'"(?:[^"]|"")*+')
_WHOLE_CELL = re.compile(r'"(?:[^"]|"")*+"')
_GEOMETRY = re.compile(
    r"(SRID=\d+;)?\b(MULTI)?(POINT|LINESTRING|POLYGON) ?[ZM]* ?\([-+\d\s.,()eE]*\)", re.I
)
# A bar belongs to a name such as sp|P1|KIN if something else separates the numbers after the last.
_BARS_IN_NAMES = re.compile(r"\|[^|]*?[^|\s](\t[-\d.]|\s+-?\d+\.\d|\s+\d+\s+\d)[^|]*+$")
_TWO_NUMBERS = re.compile(r"[-+\d.,]++ +[-+\d.,eE ]++")


class Delimited(Grid):
    def __init__(self, text: Text, delimiter: str | None, release: Release = CURRENT) -> None:
        super().__init__()
        self._release = release
        self._text, self._left_out_a_row = text, False
        self.name = text.source.name
        self._mend = None if release == FIRST else _mender(text.head)
        head = text.head if self._mend is None else list(map(self._mend, text.head))
        declared = _DECLARED.fullmatch(head[0].strip(" ")) if head else None
        self._declaration = head[0] if declared else None
        head = head[bool(declared) :]
        self.comments = list(takewhile(_is_comment, head))
        data = [line for line in head if not _is_comment(line)] or head
        if self._release >= V0_3 and all(_BARS_IN_NAMES.search(line[:2000]) for line in data[-9:]):
            data = [line.replace("|", "_") for line in data]
        likely = _likely_delimiter if release == FIRST else _delimiter
        steady = None if release < V0_2 else _steady_delimiter(data)
        self.delimiter = delimiter or (declared[1] if declared else steady or likely(data))
        self._width = len(self.split(QUOTED.sub("q", data[-1]))) if data else 0
        tabs = Counter(line.count("\t") for line in data)
        self._tabs = max(tabs, key=lambda count: (tabs[count], count), default=0)

    def rows(self, lead: int | None = None) -> Iterator[Row]:
        delimiter, spaced = self.delimiter, self.delimiter == " "
        padding = f"{delimiter} \t\u00a0"
        texts = self._text.lines()
        lines = enumerate(texts if self._mend is None else map(self._mend, texts), 1)
        for number, line in lines:
            content = line.lstrip(padding)
            if not content or line == self._declaration:
                continue
            if content[0] in "#%/" and self._skips(line):
                continue
            if spaced and "#" in content:
                line = _without_remark(line)
            if lead is not None and (cells := self._with_rest(line, lead)):
                pass
            elif spaced:
                cells = _spaced_cells(line) if '"' in line or "{" in line else line.split()
            elif '"' in line:
                cells = self._tabbed_cells(line) or self._quoted_cells(number, line, lines)
            else:
                cells = list(map(str.strip, line.split(delimiter)))
            if self._release >= V0_3 and "'" in line:
                cells = list(map(unguarded, cells))
            if any(cells):
                yield number, cells

    def rows_past(self, limit: int) -> int:
        source = self._text.source
        if source.size < 2 * limit:
            return 0
        lines = sum(block.count(b"\n") for block in source.blocks())
        # The first lines show whether a row takes more than one line.
        last = max(number for number, _ in islice(self.rows(), 1000))
        return lines if last < 1050 and lines > limit + 1000 else 0

    def _skips(self, line: str) -> bool:
        """A line as wide as the table is a row, though it starts like a comment: #7,2.5,4."""
        if not _is_comment(line):
            return False
        cells = self.split(QUOTED.sub("q", line))
        if self.delimiter == " " or len(cells) != self._width or self._width == 1:
            return True
        remark = cells[0].lstrip("#%/").startswith(" ")
        if remark and line not in self.comments and not self._left_out_a_row:
            self._left_out_a_row = True
            self.notices.append(f"left out comments that look like rows: {quoted(line)}")
        return remark

    def _with_rest(self, line: str, lead: int) -> list[str] | None:
        end = line.rfind('"') + 1
        if not end:
            *cells, rest = line.split(None if self.delimiter == " " else self.delimiter, lead) or [
                ""
            ]
            return [*map(str.strip, cells), Rest(rest)] if len(cells) == lead else None
        if lead == 1 and QUOTED.fullmatch(line, 0, end) and line[end : end + 1] == self.delimiter:
            return [line[1 : end - 1].strip(), Rest(line[end + 1 :])]
        return None

    def _tabbed_cells(self, line: str) -> list[str] | None:
        """The cells of a full row between tabs, where a stray quote is plain text.

        GBIF and many databases never quote. None if a quoted cell may hold a tab or a line break.
        """
        if self.delimiter != "\t" or self._release == FIRST or line.count("\t") != self._tabs:
            return None
        cells = list(map(str.strip, line.split("\t")))
        if _OPEN_CELL.fullmatch(cells[-1]) and not self._has_only_full_rows:
            return None
        return [
            cell[1:-1].replace('""', '"').strip() if _WHOLE_CELL.fullmatch(cell) else cell
            for cell in cells
        ]

    @cached_property
    def _dialect(self) -> Any:
        """Made once, since that takes longer than splitting a line."""
        return csv.reader((), delimiter=self.delimiter, skipinitialspace=True).dialect

    @cached_property
    def _has_only_full_rows(self) -> bool:
        lines = dropwhile(lambda line: '"' not in line, self._text.lines())
        return all(line.count("\t") == self._tabs for line in lines if line.strip())

    def _continuing(
        self, number: int, first: str, lines: Iterator[tuple[int, str]]
    ) -> Iterator[str]:
        """The further lines of a quoted cell, none of which may be a row like the first."""
        shape = _shape(first, self.delimiter)
        for later, line in lines:
            if any(shape) and _shape(line, self.delimiter) == shape and self._release > FIRST:
                raise InputError(
                    f"line {number}: a quoted cell does not end properly, and would swallow the "
                    f'row in line {later}. Close the quote, and write a quote inside a cell as "".'
                )
            yield f"{line}\n"

    def _quoted_cells(self, number: int, line: str, lines: Iterator[tuple[int, str]]) -> list[str]:
        """A quoted cell may run over several lines, which are then taken from `lines`."""
        # Spaces after a closing quote would not pass the strict reader.
        strict = line.count('"') % 2 == 1
        if strict:
            following = chain([f"{line}\n"], self._continuing(number, line, lines))
            reader = csv.reader(following, self._dialect, strict=True)
        else:
            reader = csv.reader((line,), self._dialect)
        if len(line) > _FIELD_LIMIT and len(line) > csv.field_size_limit():
            csv.field_size_limit(len(line))  # a polygon or a vector can be that long
        try:
            cells = list(map(str.strip, next(reader)))
        except csv.Error as error:
            raise InputError(
                f"line {number}: a quoted cell does not end properly ({error}). "
                'Close the quote, and write a quote inside a cell as "".'
            ) from error
        # `rows` looks for guards only in the first line.
        guarded = strict and self._release >= V0_3 and "'" not in line
        return [*map(unguarded, cells)] if guarded else cells


def _mender(head: list[str]) -> Callable[[str], str] | None:
    """What makes a row of each line, for the tools that do not quite write a table."""
    if any(line.startswith("#") and "Percent Identity" in line for line in head[:9]):
        return partial(re.compile(r"^\s*\d+:\s").sub, "")  # Clustal numbers its rows
    if any(",c(" in line and R_POINT.search(line) for line in head):
        return partial(re.compile(f"(?<=,){R_POINT.pattern}").sub, r'"\g<0>"')  # R omits the quotes
    return None


def _shape(line: str, delimiter: str) -> list[bool]:
    """Which cells are numbers, if quotes mean nothing."""
    return [is_number(cell) for cell in line.rstrip(f"{delimiter} ").split(delimiter)]


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith(COMMENT)


def _without_remark(line: str) -> str:
    return line if '"' in line else re.split(r"\s#\s", line, maxsplit=1)[0]


def _spaced_cells(line: str) -> list[str]:
    return [bare or inner.replace('""', '"').strip() for inner, bare in _SPACED_CELL.findall(line)]


def _steady_delimiter(lines: list[str]) -> str | None:
    """A semicolon or a tab that cuts all rows alike, where cells with commas make those ragged."""
    rows = [QUOTED.sub("q", line) for line in lines[:50] if len(line) < _FIELD_LIMIT]
    mark = max(";\t", key="".join(rows).count)
    rows = list(dropwhile(lambda row: mark not in row, rows))
    marks, commas = ({row.count(one) for row in rows} for one in (mark, ","))
    return mark if len(rows) > 2 and len(marks) == 1 < len(commas) and "," not in rows[0] else None


def _delimiter(lines: list[str]) -> str:
    lines = lines[:50]
    # The spaces and commas inside a geometry separate no cells.
    plain = [_GEOMETRY.sub("0", line) if "(" in line else line for line in lines]
    found = _likely_delimiter(plain)
    if found == " " and plain != lines:
        return "\t"
    # In a;b;0,5 a comma yields as many numbers as the semicolon does, among fewer cells.
    for mark in ";\t" if found == "," else ():
        rows = [QUOTED.sub("q", line[:2000]).split(mark) for line in plain[len(plain) // 2 :]]
        with_comma = (cell for row in rows for cell in row if "," in cell)
        if min(map(len, rows)) > 1 and all(map(is_number, with_comma)):
            return mark
    return found


def _likely_delimiter(lines: list[str]) -> str:
    lines = [re.sub(r"\{[^{}]*\}$", "q", QUOTED.sub("q", line))[:2000] for line in lines[:50]]
    # Titles have no numbers, and say nothing about the delimiter.
    body = [line for line in lines if re.search(r"(?<![^\s,;|])[-+.]?\d", line)]
    body = body if len(body) >= 2 else lines

    def share_of_numbers(delimiter: str) -> float:
        cells = [cell for line in body for cell in line.split(delimiter) if cell.strip()]
        return sum(map(is_number, cells)) / max(1, len(cells))

    usual = [mark for mark in "\t;,|" if 2 * sum(mark in line for line in body) >= len(body) > 0]
    best = max(usual, key=share_of_numbers, default=" ")
    if best in "\t," and _spaces_fit_better(body, best):
        return " "
    if best == "," and len(lines) > 1 and "," not in lines[0] and is_word(lines[0]):
        pairs = [line.strip().lstrip("-").split(",") for line in lines[1:]]
        if all(len(pair) <= 2 and all(map(is_count, pair)) for pair in pairs):
            raise InputError(
                f"{lines[1].strip()!r} may be one number or two. Add --delimiter semicolon for "
                "one column with decimal commas, or --delimiter comma for two columns."
            )
    return best


def _spaces_fit_better(lines: list[str], delimiter: str) -> bool:
    """Spaces with decimal commas, or tabs and spaces mixed to line up the columns."""
    rows = [line.split() for line in lines]
    if min(map(len, rows)) < 2:
        return False
    if delimiter == ",":
        with_comma = [cell for row in rows for cell in row if "," in cell]
        decimals = all(cell[-1] != "," and cell.count(",") == 1 for cell in with_comma)
        wide = all(len(row) > 2 or all(map(is_number, row)) for row in rows)
        return decimals and wide and all(map(is_number, with_comma))
    cells = [cell.strip() for line in lines for cell in line.split("\t")]
    if any(_TWO_NUMBERS.fullmatch(cell) and not is_number(cell) for cell in cells):
        return True
    uneven = len({line.rstrip().count("\t") for line in lines}) > 1
    return uneven and len(set(map(len, rows))) == 1 and not any(" " in cell for cell in cells)
