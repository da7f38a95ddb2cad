"""Rows of cells, wherever they come from: delimited text, a sheet or JSON records."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence

Row = tuple[int, list[str]]


class Rest(str):
    """The rest of a row, not yet split. It holds no quotes."""


class Grid(ABC):
    unit = "line"  # what a row's number counts
    delimiter = "\0"
    decimal: str | None = None  # where the source itself fixes the decimal mark
    comments: Sequence[str] = ()  # those above the first row
    name = ""  # of the file
    has_header: bool | None = None  # where the source itself tells
    height: int | None = None  # the rows below the header, where the source itself tells
    only_points = False  # whether the format says that each row is a point, and what places it
    labels: Sequence[str] | None = None  # where they are in no column, as with pandas' index

    def __init__(self) -> None:
        self.notices: list[str] = []
        # For a cell that only looks empty: its row's number and its column, and what is wrong.
        self.faults: dict[tuple[int, int], str] = {}

    @abstractmethod
    def rows(self, lead: int | None = None) -> Iterator[Row]:
        """The rows that are not empty, with their numbers. Cells have no space around them.

        After `lead` cells, the others may come as one `Rest`.
        """

    def rows_past(self, limit: int) -> int:
        """The number of rows if a quick count shows it to be far above `limit`, else 0."""
        return 0

    def split(self, text: str) -> list[str]:
        if self.delimiter == " ":
            return text.split()
        return list(map(str.strip, text.split(self.delimiter)))


class Cells(Grid):
    """Rows that are in memory already."""

    def __init__(self, rows: Sequence[Sequence[object]], unit: str, first: int = 1) -> None:
        super().__init__()
        self._rows, self.unit, self._first = rows, unit, first
        # Stored numbers are printed with a point, so text cells must be read the same way.
        if any(type(cell) is float and not cell.is_integer() for row in rows for cell in row):
            self.decimal = "."

    def rows(self, lead: int | None = None) -> Iterator[Row]:
        for number, row in enumerate(self._rows, self._first):
            cells = list(map(cell_text, row))
            if any(cells):
                yield number, cells


def cell_text(value: object) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 1e16 else repr(value)
    text = "" if value is None else str(value).replace("\0", "").strip()
    # JSON can spell half of a surrogate pair, which no output could encode.
    return text if text.isascii() else text.encode(errors="replace").decode()
