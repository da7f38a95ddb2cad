"""The points that a thinning kept, over those that it dropped."""

import textwrap
from collections.abc import Sequence
from pathlib import PurePath
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ammd_opt.core.arrays import Floats, Ints
from ammd_opt.core.thinning import Thinning
from ammd_opt.reports.figures.layout import NOT_TO_SCALE, lay_out, sample
from ammd_opt.reports.figures.lettering import shortened
from ammd_opt.reports.figures.picks import DENSE, GREY, add_legend, backdrop, set_frame
from ammd_opt.reports.figures.style import BLUE, INK
from ammd_opt.reports.tables.terminal import short_number
from ammd_opt.reports.tables.thinning import best_first_text, kept_text, total_text
from ammd_opt.spaces.space import Space

# Of each kind. Without a map, every point that is drawn must be measured.
_MOST_ON_A_MAP = 100_000
_MOST_MEASURED = 5_000
_LEAST_AREA, _MORE_AREA = 0.15, 3


def draw_thinning(
    figure: Figure, space: Space, result: Thinning, existing: Sequence[int] | Ints
) -> None:
    kinds = np.zeros(space.n, np.int8)
    kinds[result.indices], kinds[np.array(existing, np.int64)] = 1, 2
    most = _MOST_MEASURED if space.positions is None else _MOST_ON_A_MAP
    members = [np.flatnonzero(kinds == kind) for kind in range(3)]
    drawn = [points[sample(len(points), most)] for points in members]
    layout = lay_out(space, np.sort(np.concatenate(drawn)))
    axes = backdrop(figure, space, layout)
    size = min(max(70 / max(len(drawn[1]), 1) ** 0.5, 1), 7)
    looks = (("dropped", "o", GREY, 0.8), ("kept", "D", BLUE, 1), ("existing", "s", INK, 1))
    areas = None if result.worth is None else _areas(result.worth)
    for every, points, (name, shape, colour, scale) in zip(members, drawn, looks, strict=True):
        if not len(points):
            continue
        look: dict[str, Any] = {"color": colour, "rasterized": len(points) > DENSE}
        look["label"], (x, y) = f"{name}: {len(every):,}", layout.at(points).T
        if areas is None or name == "existing":
            # Markers of one size on a line are far quicker to draw than a scatter.
            axes.plot(x, y, shape, ms=scale * size, mew=0, **look)
        else:
            axes.scatter(x, y, s=size**2 * areas[points], lw=0, alpha=0.8, **look)
    set_frame(axes, layout)
    name = shortened(PurePath(space.origin.name).name, 36)
    lines = [f"{name}: {result.status}", shortened(str(result.reason), 200)]
    if result.count is not None:
        bound = "Proven to be the most"
        if result.status != "optimal":
            bound = f"At most {result.upper_bound:,} can stay"
        if result.first_fit is not None:
            bound += f"; first fit keeps {result.first_fit:,}"
        if result.total is not None:
            bound = f"Total {total_text(result)}; best first {best_first_text(result)}"
        lines = [f"{name}: {kept_text(result, space.unit)}", bound]
    axes.set_title("\n".join(textwrap.fill(line, 80) for line in lines))
    notes = [] if layout.is_map else [NOT_TO_SCALE]
    if result.worth is not None and np.isfinite(result.worth).any():
        low, high = np.nanmin(result.worth), np.nanmax(result.worth)
        notes.append(
            f"A dot's area grows with its score, from {short_number(low)} to {short_number(high)}."
        )
    if len(layout.points) < space.n:
        notes.append(f"A sample of up to {most:,} of each kind is drawn.")
    add_legend(figure, notes, markerscale=7 / size)


def _areas(scores: Floats) -> Floats:
    """As multiples of a plain marker's. A point without a score gets the smallest."""
    above = np.nan_to_num(scores - np.fmin.reduce(scores))
    return _LEAST_AREA + _MORE_AREA * above / (above.max() or 1)
