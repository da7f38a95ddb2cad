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


def label_size(label: str, font: float) -> Floats:
    return np.array([_LETTER * len(label), _LINE]) * font


def label_centres(
    labels: list[str],
    places: Floats,
    marks: Floats,
    frame: tuple[float, float],
    font: float,
    reach: float,
    required: int = 0,
) -> list[Floats | None]:
    """The middle of each label, or None where there is no room. Earlier labels choose first.

    `places` are the labels' points, and `marks` all points that must stay visible, out to
    `reach`. The frame runs from (0, 0) to its width and height, and `font` is in the same unit.
    The first `required` labels always get a place, if need be one further from their point.
    """
    taken, halves = marks, np.full((len(marks), 2), reach)
    centres: list[Floats | None] = []
    for label, place in zip(labels, places, strict=True):
        half = label_size(label, font) / 2
        options = place + _SIDES * (half + 1.05 * reach)
        if len(centres) < required:
            options = np.vstack([options, _grid_around(place, half, frame, font)])
        options = options[((options >= half) & (options + half <= frame)).all(axis=1)]
        covered = (np.abs(options[:, None] - taken) < half + halves).all(axis=2).sum(axis=1)
        free = options[covered == (covered.min() if len(centres) < required else 0)]
        centres.append(free[0] if len(free) else None)
        if len(free):
            taken, halves = np.vstack([taken, free[0]]), np.vstack([halves, half])
    return centres


def _grid_around(place: Floats, half: Floats, frame: tuple[float, float], step: float) -> Floats:
    """Middles for a label all over the frame, the nearest to its point first."""
    lines = (np.arange(edge, side - edge, step) for edge, side in zip(half, frame, strict=True))
    grid = np.stack(np.meshgrid(*lines), axis=-1).reshape(-1, 2)
    return grid[np.hypot(*np.maximum(np.abs(grid - place) - half, 0).T).argsort(kind="stable")]
