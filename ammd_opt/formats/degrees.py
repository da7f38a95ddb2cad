"""Latitudes and longitudes as people write them: 20°50'12"S, N 48 07.5, or two in one cell."""

import re
from typing import NamedTuple

_NUMBER = r"(?<![\d.,])(\d{1,3}(?:[.,]\d+)?|\.\d+)"
_SIDE = r"([NSEW]|north|south|east|west)?"
_GAP = r"[\s:_-]*+"
_ANGLE = re.compile(
    rf"{_SIDE}\s*+([-+\u2212])?\s*+{_NUMBER}\s*+(?:[°º\u02da]|deg|d)?"
    rf"(?:{_GAP}{_NUMBER}\s*+['\u2032\u2019\u00b4m]?"
    rf"(?:{_GAP}{_NUMBER}\s*+(?:[\"\u2033\u201d]|['\u2032\u2019\u00b4]{{2}})?)?)?\s*+{_SIDE}",
    re.IGNORECASE,
)
_SECONDS_LETTER = re.compile(r"(m\s*[\d.,]+)s")  # as in 20d50m12s, where s is not the south
# Charts and GPS receivers run degrees, minutes and seconds together, as in 480612N 0113000E.
_PACKED = re.compile(r"^(\d\d(?=.*[NS]$)|\d{3}(?=.*[EW]$))(\d\d)((?:\d\d)?)(\.\d+)? ?(?=\D$)")
_TELLING = re.compile(r"[°º\u02da]|\d[\s:d-]+\d|[.,]\d{3}|\d{6}[NSEW]")
_DECIMAL = r"([-+]?\d+(?:\.\d+)?)"
# Survey apps add the height and the accuracy.
_TWO = re.compile(
    rf"[(\[]?\s*{_DECIMAL}(?:\s*[,;/|]\s*|\s+){_DECIMAL}(?:,? [-\d.]+){{0,2}}\s*[)\]]?"
)
_TWO_WITH_COMMAS = re.compile(r"([-+]?\d+,\d+)(?:\s*[;/|]\s*|,?\s+)([-+]?\d+,\d+)")
_KEYED = [
    re.compile(rf"""["'](?:{key})["']:\s*["']?{_DECIMAL}["',}}]""", re.IGNORECASE)
    for key in ("lat|latitude", "lon|lng|long|longitude")
]
_BETWEEN = re.compile(r"[\s,;/]+|(?<=[NSEW])(?=\d)")


class Angle(NamedTuple):
    degrees: float
    axis: int | None = None  # 0 for a latitude and 1 for a longitude, where the text tells


def angle(cell: str) -> Angle | None:
    cell = _PACKED.sub(lambda at: f"{at[1]} {at[2]} {at[3]}".strip() + (at[4] or ""), cell.strip())
    parts = _ANGLE.fullmatch(_SECONDS_LETTER.sub(r"\1", cell)) if len(cell) < 60 else None
    if parts is None:
        return None
    before, sign, *written, after = parts.groups()
    numbers = [float(text.replace(",", ".")) for text in written if text]
    side, minus = (before or after or " ")[0].upper(), sign in ("-", "\u2212")
    if (before and after) or (minus and side in "NE"):
        return None
    if max(numbers[1:], default=0) > 60 or not all(map(float.is_integer, numbers[:-1])):
        return None
    value = sum(number / 60**place for place, number in enumerate(numbers))
    axis = None if side == " " else int(side in "EW")
    return Angle(-value if minus or side in "SW" else value, axis)


def evident_axis(cell: str) -> int | None:
    """The axis of a cell that can only be degrees. N5 may be a label, and 60W a power."""
    found = angle(cell) if _TELLING.search(cell[:60]) else None
    return None if found is None else found.axis


def two_angles(cell: str) -> tuple[Angle, Angle] | None:
    """The two numbers of a place in one cell, in their order."""
    if cell[:1] == "{":
        latitude, longitude = (key.search(cell) for key in _KEYED)
        if latitude and longitude:
            return Angle(float(latitude[1]), 0), Angle(float(longitude[1]), 1)
    if len(cell) > 120:
        return None
    if plain := _TWO_WITH_COMMAS.fullmatch(cell) or _TWO.fullmatch(cell):
        return Angle(float(plain[1].replace(",", "."))), Angle(float(plain[2].replace(",", ".")))
    cell = cell.strip("() ")
    for gap in _BETWEEN.finditer(cell) if _TELLING.search(cell) else ():
        halves = cell[: gap.start()], cell[gap.end() :]
        first, second = map(angle, halves)
        if first and second:
            marked = all("°" in half for half in halves) and first.axis is second.axis is None
            if marked or {first.axis, second.axis} == {0, 1}:
                return first, second
    return None


def is_evident_place(cell: str) -> bool:
    """Whether the cell is two degrees, with marks or with as many decimals as a place needs."""
    fine = len(re.findall(r"[.,]\d{3}|\d{4}[NSEW]", cell[:200])) > 1
    if "°" not in cell and cell[:1] != "{" and not fine:
        return False
    found = two_angles(cell)
    sizes = sorted(abs(one.degrees) for one in found or ())
    return bool(sizes) and sizes[0] <= 90 and sizes[1] <= 180
