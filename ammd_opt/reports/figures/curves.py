"""The methods of a comparison beside the optimum, against k or against the spacing."""

import math
from collections.abc import Sequence
from pathlib import PurePath
from statistics import fmean
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ammd_opt.core.rows import Row, SpacingRow
from ammd_opt.reports.figures.lettering import shortened
from ammd_opt.reports.figures.style import BLUE, FAINT, INK, RED, SOFT
from ammd_opt.reports.tables.spacings import over_spacings
from ammd_opt.reports.tables.summary import grouped, mean_share, rated, share_text

MOST_INPUTS = 12
# Every method has its own marker and dashes, so the colours are never needed.
_LOOKS = {
    "tabu": (BLUE, "o", "-"),
    "bac": ("#00835f", "^", "--"),
    "bcr": (RED, "s", "-."),
    "bcf": ("#b0508a", "v", ":"),
    "greedy": ("#b87d00", "D", (0, (6, 2))),
    "antichain": ("#3596cf", "P", (0, (4, 1, 1, 1, 1, 1))),
    "random": ("#6b7682", "x", (0, (1, 3))),
}
_OTHER_MARKERS = "*Xph<>"  # for the user's own methods


def by_input(rows: Sequence[Any]) -> dict[str, list[Any]]:
    """The rows that have a set, and so a bound."""
    return grouped((row for row in rows if row.upper_bound is not None), lambda row: row.input)


def has_curves(rows: Sequence[Any]) -> bool:
    if over_spacings(rows):
        return bool(by_input(rows))
    return any(len({row.k for row in part}) > 1 for part in by_input(rows).values())


def draw_comparison(figure: Figure, rows: Sequence[Any]) -> None:
    if not has_curves(rows):
        draw_shares(figure, [] if over_spacings(rows) else rows)
        return
    inputs = list(by_input(rows).values())
    shown = inputs[:MOST_INPUTS]
    figure.set_size_inches(11, 0.6 + 3.4 * len(shown))
    for part, panels in zip(shown, figure.subplots(len(shown), 2, squeeze=False), strict=True):
        _curves(part, *panels)
    if len(shown) < len(inputs):
        figure.suptitle(f"The first {len(shown)} of {len(inputs):,} inputs")
    _legend(figure, columns=10)


def draw_narrow_curves(figure: Figure, rows: Sequence[Any]) -> None:
    """One input's curves, in a shape that fits a phone."""
    figure.set_size_inches(5.4, 6.6)
    _curves(rows, *figure.subplots(2))
    _legend(figure, columns=4)


def draw_shares(figure: Figure, rows: Sequence[Row]) -> None:
    """A bar a method for its mean share of the optimum, and a tick for each single run."""
    methods = _by_method(rated(rows, overall=True) or rated(rows))
    several = any(len(part) > 1 for part in methods.values())
    figure.set_size_inches(5.4, 1.2 + 0.38 * max(len(methods), 1))
    axes = figure.add_subplot()
    for line, part in enumerate(methods.values()):
        ratios = [row.ratio or 0.0 for row in part]
        axes.barh(line, mean_share(part), 0.62, color="#9cc3e4" if several else BLUE)
        if several:
            axes.plot(ratios, [line] * len(ratios), "|", color=INK, markersize=10)
        axes.text(1.03, line, share_text(part), va="center")
    axes.set_yticks(range(len(methods)), list(map(shortened, methods)))
    axes.set(xlim=(0, 1.01), ylim=(max(len(methods), 1) - 0.5, -0.5))
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.grid(axis="x")
    axes.set_title(_share_title(rows) if methods else "No method gave a score")
    if several:
        axes.set_xlabel("bar: the average; tick: one run", color=SOFT)


def _by_method(rows: Sequence[Row]) -> dict[str, list[Row]]:
    return grouped(rows, lambda row: row.method)


def _share_title(rows: Sequence[Row]) -> str:
    proven = all(row.ratio_is_exact for row in rows if row.ratio is not None)
    return "Share of the optimum" if proven else "Share of the optimum, at least"


def _curves(rows: Sequence[Any], one: Axes, other: Axes) -> None:
    (_against_spacing if over_spacings(rows) else _against_k)(rows, one, other)


def _against_spacing(rows: Sequence[SpacingRow], counts: Axes, gains: Axes) -> None:
    spacings = [_finite(row.spacing) for row in rows]
    firsts = np.array([_finite(row.first_fit) for row in rows])
    curves = {
        "thin": (np.array([row.count for row in rows]), "tabu"),
        "first fit": (firsts, "greedy"),
    }
    for turn, (name, (kept, like)) in enumerate(curves.items()):
        look = _look(like, turn, len(rows))
        counts.plot(spacings, kept, label=name, **look)
        gains.plot(spacings, kept / firsts.clip(1) - 1, **look)
    if any(row.count != row.upper_bound for row in rows):
        bounds = np.array([row.upper_bound for row in rows])
        counts.plot(spacings, bounds, "--_", color=INK, lw=1, label="upper bound")
        gains.plot(spacings, bounds / firsts.clip(1) - 1, "--_", color=INK, lw=1)
    counts.set_title(f"Points kept of {rows[0].n:,} in {_short_name(rows[0].input)}")
    counts.set_ylim(bottom=0)
    counts.yaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    gains.set_title("Gain over first fit")
    gains.yaxis.set_major_formatter(PercentFormatter(1))
    gains.sharex(counts)
    for axes in (counts, gains):
        axes.set_xlabel("spacing" + f" ({rows[0].unit})" * bool(rows[0].unit))
        axes.grid()


def _short_name(name: str) -> str:
    return shortened(name if len(name) <= 30 else PurePath(name).name, 30)


def _against_k(rows: Sequence[Row], scores: Axes, shares: Axes) -> None:
    for turn, (method, part) in enumerate(_by_method(rows).items()):
        runs = grouped(part, lambda row: row.k)
        ks, look = list(runs), _look(method, turn, len(runs))
        means = [_finite(fmean(row.value or 0.0 for row in own)) for own in runs.values()]
        scores.plot(ks, means, label=shortened(method), **look)
        shares.plot(ks, list(map(mean_share, runs.values())), **look)
        if method == "exact" and any(row.status != "optimal" for row in part):
            bounds = [_finite(row.upper_bound) for row in part]
            scores.plot(ks, bounds, "--_", color=INK, lw=1, label="upper bound")
    unseen = " (inf is left out)" if any(row.value == math.inf for row in rows) else ""
    scores.set_title(f"Score on {_short_name(rows[0].input)}{unseen}")
    scores.set_ylim(bottom=0)
    shares.set_title(_share_title(rows))
    shares.yaxis.set_major_formatter(PercentFormatter(1))
    shares.set_ylim(min(shares.get_ylim()[0], 0.9), 1.03)
    shares.sharex(scores)
    for axes in (scores, shares):
        axes.set_xlabel("k")
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
        axes.grid()


def _look(method: str, turn: int, count: int) -> dict[str, Any]:
    if method == "exact":
        # A broad band behind the others, so that those that reach it stay visible.
        marker = "o" if count == 1 else ""
        return {"color": FAINT, "lw": 7, "marker": marker, "markersize": 12, "zorder": 1.8}
    other = (INK, _OTHER_MARKERS[turn % len(_OTHER_MARKERS)], "-")
    colour, marker, dashes = _LOOKS.get(method, other)
    # Curves often coincide, so their markers take turns.
    every = max(count // 8, 1)
    return {
        "color": colour,
        "marker": marker,
        "linestyle": dashes,
        "lw": 1.3,
        "markevery": (turn % every, every),
        "markerfacecolor": "none",
    }


def _finite(value: float | None) -> float:
    return value if value is not None and math.isfinite(value) else math.nan


def _legend(figure: Figure, columns: int) -> None:
    lines = {str(line.get_label()): line for axes in figure.axes[::2] for line in axes.lines}
    figure.legend(
        lines.values(),
        lines.keys(),
        loc="outside lower center",
        ncols=columns,
        handlelength=2.6,
        columnspacing=1.0,
    )
