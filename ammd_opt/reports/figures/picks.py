"""The picks among all the points."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ammd_opt.core.arrays import Floats, Ints
from ammd_opt.core.result import Result
from ammd_opt.reports.figures.layout import NOT_TO_SCALE, Layout, closest_positions, lay_out, sample
from ammd_opt.reports.figures.lettering import label_centres, shortened
from ammd_opt.reports.figures.style import BLUE, FAINT, INK, RED, SOFT
from ammd_opt.reports.phrases import closest, headline, verdict
from ammd_opt.spaces.graph.distances import GraphDistances
from ammd_opt.spaces.space import Space

_MOST_POINTS = 50_000
_MOST_LABELS = 40
_MOST_ARROWS = 400
_ARCS_PER_NODE = 5
# More dots or lines than this would make a vector file slow to open, and become pixels.
DENSE = 5_000
_FONT = 10
GREY = "#a4adb8"


def draw_picks(
    figure: Figure, space: Space, result: Result, existing: Sequence[int] | Ints
) -> None:
    fixed = [int(point) for point in existing]
    marked = [*result.indices, *fixed]
    layout = lay_out(space, sample(space.n, _MOST_POINTS + len(marked), marked))
    pair = closest_positions(space, result, fixed)
    axes = backdrop(figure, space, layout)
    others = layout.at(np.setdiff1d(layout.points, marked))
    if len(others):
        size = min(max(6000 / len(others), 1.5), 28)
        dense = len(others) > DENSE
        _dots(axes, others, s=size, c=GREY, lw=0, rasterized=dense, label="other points")
    size = min(max(4000 / max(len(marked), 1), 10), 90)
    for points, shape, colour, name in (
        (result.indices, "D", BLUE, "picks"),
        (fixed, "s", INK, "existing"),
    ):
        if points:
            places = layout.at(points)
            _dots(axes, places, s=size, c=colour, marker=shape, ec="white", zorder=3, label=name)
    set_frame(axes, layout)
    if pair:
        name = f"closest pair: {closest(space, pair)}"
        _dots(axes, layout.at(pair), s=3.4 * size, c="none", ec=RED, lw=1.5, zorder=4)
        for stroke in layout.strokes(*pair):
            axes.plot(*stroke.T, "--", color=RED, lw=2, scalex=False, scaley=False, label=name)
            name = ""

    axes.set_title(f"{headline(space.origin.name, result)}\n{textwrap.fill(verdict(result), 75)}")
    notes = [] if layout.is_map else [NOT_TO_SCALE]
    if len(layout.points) < space.n:
        notes.append(f"A sample of {len(layout.points):,} points is drawn.")
    add_legend(figure, notes)
    named = list(dict.fromkeys([*pair, *(marked if len(marked) <= _MOST_LABELS else ())]))
    if space.n <= _MOST_LABELS:
        named += [point for point in range(space.n) if point not in named]
    _label(figure, axes, layout, {point: space.labels[point] for point in named}, marked)


def backdrop(figure: Figure, space: Space, layout: Layout) -> Axes:
    """Axes in the shape of the points, with a graph's arcs on them."""
    width, height = np.ptp(layout.places, axis=0) * [1, layout.aspect]
    figure.set_size_inches(8, 1.6 + 7 * min(max(height / width if width else 1, 0.4), 0.75))
    axes = figure.add_subplot()
    if isinstance(space.distances, GraphDistances) and len(layout.points) == space.n:
        _network(axes, layout, space.distances)
    return axes


def add_legend(figure: Figure, notes: list[str], **look: Any) -> None:
    title = " ".join(notes)
    legend = figure.legend(loc="outside lower left", ncols=4, title=title, fontsize=9, **look)
    legend.set_alignment("left")
    for handle in legend.legend_handles:
        if isinstance(handle, PathCollection):
            handle.set_sizes([40])
    legend.get_title().set(color=SOFT, fontsize=9)


def _dots(axes: Axes, places: Floats, **look: Any) -> None:
    axes.scatter(places[:, 0], places[:, 1], **look)


def _network(axes: Axes, layout: Layout, graph: GraphDistances) -> None:
    """The arcs, where they are as few as streets. More would hide the points."""
    starts, heads, _ = graph.forward
    if not 0 < len(heads) <= _ARCS_PER_NODE * graph.n or (graph.n > 1000 and not layout.is_map):
        return
    tails = np.repeat(np.arange(graph.n), np.diff(starts))
    lines = np.stack([layout.places[tails], layout.places[heads]], axis=1)
    one_way = ~np.isin(heads * graph.n + tails, tails * graph.n + heads)
    if layout.geographic:
        unbroken = np.abs(lines[:, 0, 0] - lines[:, 1, 0]) <= 180
        lines, one_way = lines[unbroken], one_way[unbroken]
    dense = len(lines) > DENSE
    axes.add_collection(
        LineCollection(list(lines), color=FAINT, lw=0.8, zorder=0.8, rasterized=dense)
    )
    if 0 < one_way.sum() <= _MOST_ARROWS:
        middles = lines[one_way].mean(axis=1)
        ways = (lines[one_way, 1] - lines[one_way, 0]) * [1, layout.aspect]
        angles = np.arctan2(ways[:, 1], ways[:, 0])
        arrows = (*middles.T, np.cos(angles), np.sin(angles))
        axes.quiver(*arrows, scale=90, width=0.002, headwidth=5, pivot="mid", color=GREY)


def set_frame(axes: Axes, layout: Layout) -> None:
    corners = np.array([layout.places.min(axis=0), layout.places.max(axis=0)])
    # Unlike a margin, this room for labels is not given up to keep the aspect.
    axes.update_datalim(corners + 0.04 * (corners - corners[::-1]))
    axes.margins(0.02)
    axes.set_aspect(layout.aspect, adjustable="datalim")
    axes.tick_params(labelsize=9, colors=SOFT)
    if not layout.is_map:
        axes.set_axis_off()
    elif layout.geographic:
        axes.grid()
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(8, steps=[1, 2, 3, 6, 10]))
        axes.xaxis.set_major_formatter(lambda x, _: _degrees((x + 180) % 360 - 180, "WE"))
        axes.yaxis.set_major_formatter(lambda y, _: _degrees(y, "SN") if abs(y) <= 90 else "")


def settle(figure: Figure, axes: Axes) -> None:
    """Fix the layout, and fit the map to its frame again, as each trial layout has widened it."""
    figure.draw_without_rendering()
    figure.set_layout_engine("none")
    axes.autoscale_view()
    axes.apply_aspect()


def _degrees(angle: float, sides: str) -> str:
    size = round(abs(angle), 6)
    return f"{size:.9g}°{sides[int(angle > 0)] if size % 180 else ''}"


def _label(
    figure: Figure, axes: Axes, layout: Layout, labels: dict[int, str], marked: list[int]
) -> None:
    # Room is found in points on the page, which are known only once all else is in place.
    settle(figure, axes)
    scale, corner = 72 / figure.dpi, axes.bbox.min
    places = (axes.transData.transform(layout.at(labels)) - corner) * scale
    names = [shortened(label) for label in labels.values()]
    frame = (axes.bbox.width * scale, axes.bbox.height * scale)
    centres = label_centres(names, places, places, frame, _FONT, reach=10)
    for point, name, place, centre in zip(labels, names, places, centres, strict=True):
        if centre is not None:
            axes.annotate(
                name,
                tuple(layout.at([point])[0]),
                tuple(centre - place),
                textcoords="offset points",
                ha="center",
                va="center",
                size=_FONT,
                color=INK if point in marked else SOFT,
                bbox={"boxstyle": "round,pad=0.1", "fc": "white", "ec": "none", "alpha": 0.75},
                in_layout=False,
                zorder=5,
            )
