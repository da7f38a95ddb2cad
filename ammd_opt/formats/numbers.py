"""Cells of text as numbers, each rounded exactly once."""

import math
import re
import struct
from collections.abc import Callable, Iterable, Sequence

import numpy as np
import orjson

from ammd_opt.core.arrays import Floats
from ammd_opt.core.errors import InputError
from ammd_opt.formats.names import NO_VALUE
from ammd_opt.spaces.checks import BLURRED, EXACT_INTEGERS
from ammd_opt.spaces.texts import quoted

_INFINITE = {"inf", "infinity", "\u221e", "infinite"}
_SPACES = " '\u2019\u00a0\u202f\u2009"
_PLAIN = b"0123456789+-.eE, \t"


def _pattern(mark: str, other: str) -> re.Pattern[str]:
    thousands = rf"[1-9]\d{{0,2}}(?:[{other}{_SPACES}]\d{{3}})+"
    lakhs = rf"[1-9]\d?(?:[{other}]\d\d)+[{other}]\d{{3}}"
    digits = rf"(?:{thousands}|{lakhs}|\d+)(?:[{mark}]\d*)?|[{mark}]\d+"
    return re.compile(rf"[+-]?(?:{digits})(?:[eE][+-]?\d+)?", re.ASCII)


_WRITTEN = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_TO_PLAIN = {
    ".": str.maketrans("", "", f",{_SPACES}"),
    ",": str.maketrans(",", ".", f".{_SPACES}"),
}

_DURATION = re.compile(
    r"(?:(\d{1,9}) days?,? )?(\d{1,9}):([0-5]\d):([0-5]\d(?:\.\d{1,9})?)", re.ASCII
)

Faults = dict[int, str]


def _tidy(cell: str) -> str:
    return cell.strip().replace("\u2212", "-")


def is_number(cell: str) -> bool:
    """Whether the cell is a number under either decimal mark."""
    cell = _tidy(cell)
    fits = _WRITTEN["."].fullmatch(cell) or _WRITTEN[","].fullmatch(cell)
    return bool(fits) or cell.lstrip("+-").casefold() in _INFINITE


def is_empty(cell: str) -> bool:
    return cell.strip().casefold() in NO_VALUE


def is_duration(cell: str) -> bool:
    """Whether the cell is h:mm:ss, perhaps after some days."""
    return ":" in cell and bool(_DURATION.fullmatch(cell))


def is_boolean(cell: str) -> bool:
    return cell.lower() in ("true", "false")


def is_word(cell: str) -> bool:
    return not (is_number(cell) or is_empty(cell) or is_duration(cell))


def is_count(cell: str) -> bool:
    return cell.isascii() and cell.isdecimal() and len(cell) < 19


def rough_value(cell: str) -> float:
    """For a look at a few cells before the decimal mark is known. NaN if it is no plain number."""
    cell = _tidy(cell)
    mark = "," if cell.rfind(",") > cell.rfind(".") else "."
    return float(cell.translate(_TO_PLAIN[mark])) if _WRITTEN[mark].fullmatch(cell) else math.nan


def _as_array(numbers: list[float]) -> Floats:
    try:
        # For whole numbers this is three times as fast as NumPy's own conversion.
        return np.frombuffer(struct.pack(f"{len(numbers)}q", *numbers), np.int64).astype(np.float64)
    except struct.error:
        return np.fromiter(numbers, np.float64, len(numbers))


class Numbers:
    """Reads the numbers of one file, which all have the same decimal mark.

    Where `mark` is None, the first cell with a point or a comma sets off a look through `evidence`.
    `regional` says that the file may come from a spreadsheet that groups thousands by points.
    """

    def __init__(
        self,
        mark: str | None = ".",
        evidence: Callable[[], Iterable[str]] = tuple,
        regional: bool = False,
    ) -> None:
        self.mark = mark
        self.notices: list[str] = []
        self.evidence = evidence
        self.small = False  # whether all numbers are known to be below 1,000
        self.durations = False  # whether the cells are h:mm:ss, to be read as minutes
        self._regional = regional

    def parse(self, cells: Sequence[str]) -> tuple[Floats, Faults]:
        """The values, with NaN for an empty or faulty cell, and what is wrong with the latter."""
        values, odd = self._plain("\0".join(cells), "\0"), []
        if values is None:
            # An empty cell or an inf must not slow down all the others.
            plain = [cell if cell[-1:].isdigit() else "0" for cell in cells]
            odd = [at for at, cell in enumerate(cells) if cell != plain[at]]
            values = self._plain("\0".join(plain), "\0")
        if values is None or len(values) != len(cells):
            values, odd = np.zeros(len(cells)), list(range(len(cells)))
        known: dict[str, float] = {}
        faults = {}
        for at in sorted([*odd, *np.flatnonzero(np.abs(values) >= EXACT_INTEGERS).tolist()]):
            try:
                if cells[at] not in known:
                    known[cells[at]] = self._value(cells[at])
                values[at] = known[cells[at]]
            except ArithmeticError as fault:
                values[at], faults[at] = math.nan, f"{quoted(cells[at])} {fault}"
        return values, faults

    def strictly(self, cells: Sequence[str], place: Callable[[int], str]) -> Floats:
        values, faults = self.parse(cells)
        for at, fault in faults.items():
            raise InputError(f"{place(at)}: {fault}.")
        return values

    def quickly(self, text: str, delimiter: str) -> Floats | None:
        """The values between the delimiters if all are plain and small, else None."""
        values = self._plain(text, delimiter)
        if values is None or np.abs(values).max(initial=0.0) >= EXACT_INTEGERS:
            return None
        return values

    def _plain(self, text: str, delimiter: str) -> Floats | None:
        if self.durations:
            return None
        commas = delimiter != "," and "," in text
        if self.mark is None and (commas or "." in text):
            self.mark = self._settle()
        if "." in text if self.mark == "," else commas:
            return None
        if delimiter != ",":
            text = text.replace(",", ".")
            text = ",".join(text.split()) if delimiter == " " else text.replace(delimiter, ",")
        if not text.isascii() or (encoded := text.encode()).translate(None, _PLAIN):
            return None
        try:
            # A row of plain numbers is a JSON list, and orjson rounds each as float() does.
            return _as_array(orjson.loads(b"[%b]" % encoded))
        except orjson.JSONDecodeError:
            pass  # JSON has no +1, .5 or 007
        try:
            return np.array(text.split(","), np.float64)
        except ValueError:
            return None

    def _value(self, cell: str) -> float:
        cell, mark = _tidy(cell), self.mark or "."
        if self.durations and (parts := _DURATION.fullmatch(cell)):
            days, hours, minutes = (int(part or 0) for part in parts.groups()[:3])
            return (((days * 24 + hours) * 60 + minutes) * 60 + float(parts[4])) / 60
        if _WRITTEN[mark].fullmatch(cell):
            if self.durations and cell.strip("0.,"):
                raise ArithmeticError("has no unit, among durations. Write it as h:mm:ss")
            plain = cell.translate(_TO_PLAIN[mark])
            value = float(plain)
            if math.isinf(value):
                raise ArithmeticError("is too large for a 64-bit float. Write inf if that is meant")
            if abs(value) >= EXACT_INTEGERS:
                whole, _, fraction = plain.lstrip("+-0").partition(".")
                if whole.isdecimal() and not fraction.strip("0") and int(whole) != abs(value):
                    raise ArithmeticError(BLURRED)
            if not self.notices and (other := "," if mark == "." else ".") in cell:
                self.notices.append(f"{other!r} groups thousands: {cell} was read as {plain}")
            return value
        if is_empty(cell):
            return math.nan
        if cell.casefold().removeprefix("+").removeprefix("-") in _INFINITE:
            return -math.inf if "-" in cell else math.inf
        if is_number(cell):
            raise ArithmeticError(
                f"does not fit the decimal mark {mark!r}. Write all numbers in the same way"
            )
        raise ArithmeticError("is not a number. Write a plain number, with no unit")

    def _settle(self) -> str:
        unclear: dict[str, str] = {}
        ungrouped = False
        for cell in map(_tidy, self.evidence()):
            if "." not in cell and "," not in cell:
                ungrouped |= cell.isdecimal() and len(cell) in (2, 3)
                continue
            marks = [mark for mark, written in _WRITTEN.items() if written.fullmatch(cell)]
            if len(marks) == 1:
                return marks[0]
            if marks and self.small:
                return "," if "," in cell else "."
            if marks:
                unclear.setdefault("," if "," in cell else ".", cell)
        # Beside 850, the cell 1.234 may well be the larger number.
        cell = unclear.get(",") or (unclear.get(".", "") if self._regional and ungrouped else "")
        if cell:
            point, comma = (cell.translate(_TO_PLAIN[mark]) for mark in ".,")
            raise InputError(
                f"{cell!r} has two readings, and no other number settles it. "
                f"Add --decimal point for {point}, or --decimal comma for {comma}."
            )
        return "."
