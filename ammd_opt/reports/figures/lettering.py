"""Finding room for labels beside their points."""

import numpy as np

from ammd_opt.core.arrays import Floats
from ammd_opt.reports.text import printable

_LONGEST_LABEL = 24
# Of the font's size: a generous width of one letter, and the height of a line.
_LETTER, _LINE = 0.62, 1.2
_SIDES = np.array([[1, 0], [-1, 0], [0, 1], [0, -1], [1, 1], [-1, 1], [1, -1], [-1, -1]])


def shortened(label: str, most: int = _LONGEST_LABEL) -> str:
    """One printable line. Labels often differ only at the end, so the middle goes."""
    label = printable(label)
    if len(label) <= most:
        return label
    tail = most // 3
    return f"{label[: most - tail - 1]}…{label[-tail:]}"


def label_centres(
    labels: list[str],
    places: Floats,
    marks: Floats,
    frame: tuple[float, float],
    font: float,
    reach: float,
) -> list[Floats | None]:
    """The middle of each label, or None where there is no room. Earlier labels choose first.

    `places` are the labels' points, and `marks` all points that must stay visible, out to
    `reach`. The frame runs from (0, 0) to its width and height, and `font` is in the same unit.
    """
    taken, halves = marks, np.full((len(marks), 2), reach)
    centres: list[Floats | None] = []
    for label, place in zip(labels, places, strict=True):
        half = np.array([_LETTER * len(label), _LINE]) * font / 2
        options = place + _SIDES * (half + 1.05 * reach)
        inside = ((options >= half) & (options + half <= frame)).all(axis=1)
        covers = (np.abs(options[:, None] - taken) < half + halves).all(axis=2).any(axis=1)
        free = options[inside & ~covers]
        centres.append(free[0] if len(free) else None)
        if len(free):
            taken, halves = np.vstack([taken, free[0]]), np.vstack([halves, half])
    return centres
