"""The points that a thinning kept, over those that it dropped."""

import textwrap
from collections.abc import Sequence
from pathlib import PurePath

import numpy as np
from matplotlib.figure import Figure

from ammd_opt.core.arrays import Ints
from ammd_opt.core.thinning import Thinning
from ammd_opt.reports.figures.layout import NOT_TO_SCALE, lay_out, sample
from ammd_opt.reports.figures.lettering import shortened
from ammd_opt.reports.figures.picks import DENSE, GREY, add_legend, backdrop, set_frame
from ammd_opt.reports.figures.style import BLUE, INK
from ammd_opt.reports.tables.thinning import kept_text
from ammd_opt.spaces.space import Space

# Of each kind. Without a map, every point that is drawn must be measured.
_MOST_ON_A_MAP = 100_000
_MOST_MEASURED = 5_000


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
    for every, points, (name, shape, colour, scale) in zip(members, drawn, looks, strict=True):
        if len(points):
            # Markers of one size on a line are far quicker to draw than a scatter.
            axes.plot(
                *layout.at(points).T,
                shape,
                color=colour,
                ms=scale * size,
                mew=0,
                rasterized=len(points) > DENSE,
                label=f"{name}: {len(every):,}",
            )
    set_frame(axes, layout)
    name = shortened(PurePath(space.origin.name).name, 36)
    lines = [f"{name}: infeasible", shortened(str(result.reason), 200)]
    if result.count is not None:
        bound = "Proven to be the most"
        if result.status != "optimal":
            bound = f"At most {result.upper_bound:,} can stay"
        if result.first_fit is not None:
            bound += f"; first fit keeps {result.first_fit:,}"
        lines = [f"{name}: {kept_text(result, space.unit)}", bound]
    axes.set_title("\n".join(textwrap.fill(line, 80) for line in lines))
    notes = [] if layout.is_map else [NOT_TO_SCALE]
    if len(layout.points) < space.n:
        notes.append(f"A sample of up to {most:,} of each kind is drawn.")
    add_legend(figure, notes, markerscale=7 / size)
