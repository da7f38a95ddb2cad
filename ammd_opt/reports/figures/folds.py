"""The folds, and how far their points are from the other folds, beside a random split's."""

import textwrap
from pathlib import PurePath

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ammd_opt.bitsets.sparse import flags_at
from ammd_opt.core.arrays import Ints
from ammd_opt.core.budget import Budget
from ammd_opt.core.split import DROPPED, Split
from ammd_opt.problem.folds import nearest_across
from ammd_opt.reports.figures.layout import NOT_TO_SCALE, lay_out, sample
from ammd_opt.reports.figures.lettering import shortened
from ammd_opt.reports.figures.picks import DENSE, add_legend, set_frame, settle
from ammd_opt.reports.figures.style import BLUE, INK, RED, SOFT
from ammd_opt.reports.tables.folds import apart_text
from ammd_opt.spaces.indexes import index_of
from ammd_opt.spaces.space import Space

_MOST_ON_A_MAP, _MOST_MEASURED, _MOST_TESTED = 100_000, 5_000, 2_000
_COLOURS, _SHAPES = colormaps["tab10"](range(10)), "os^Dv"


def draw_split(figure: Figure, space: Space, result: Split) -> None:
    name = shortened(PurePath(space.origin.name).name, 36)
    if result.count is None:
        title = shortened(f"{name}: {result.status}: {result.reason}", 300)
        figure.suptitle(textwrap.fill(title, 70), x=0.01, ha="left")
        return
    title = shortened(f"{name}: {len(result.sizes):,} folds{apart_text(result, space.unit)}", 300)
    figure.suptitle(textwrap.fill(title, 110), x=0.01, ha="left")
    figure.set_size_inches(11, 5.5)
    left, right = figure.subplots(1, 2, width_ratios=[3, 2])
    fold = result.fold_numbers()
    _draw_folds(figure, left, space, fold)
    _draw_distances(right, space, result, fold)
    settle(figure, left)


def _draw_folds(figure: Figure, axes: Axes, space: Space, fold: Ints) -> None:
    drawn = sample(space.n, _MOST_MEASURED if space.positions is None else _MOST_ON_A_MAP)
    layout, size = lay_out(space, drawn), min(max(130 / len(drawn) ** 0.5, 1), 7)
    for number in [*range(fold.max() + 1), *[DROPPED] * bool((fold == DROPPED).any())]:
        name, shape, colour = f"fold {number}", _SHAPES[number % 5], _COLOURS[number % 10]
        if number == DROPPED:
            name, shape, colour = "dropped", "X", INK
        label = f"{name}: {(fold == number).sum():,}" if number < len(_COLOURS) else None
        x, y = layout.places[fold[drawn] == number].T
        axes.plot(
            x, y, shape, ms=size, mew=0, color=colour, label=label, rasterized=len(drawn) > DENSE
        )
    set_frame(axes, layout)
    notes = [NOT_TO_SCALE] * (not layout.is_map)
    notes += [f"A sample of {len(drawn):,} points is drawn."] * (len(drawn) < space.n)
    notes += ["The colours repeat."] * bool(fold.max() >= len(_COLOURS))
    add_legend(figure, notes, markerscale=7 / size)


def _draw_distances(axes: Axes, space: Space, result: Split, fold: Ints) -> None:
    """Equal folds are each tested once. Of unequal ones, the largest is the training set."""
    index, shares = index_of(space.distances), np.array(result.shares)
    rng = np.random.default_rng(result.seed)
    random = rng.permutation(np.resize(rng.permutation(fold[fold != DROPPED]), space.n))
    for name, split, colour in (("this split", fold, BLUE), ("a random split", random, RED)):
        if shares.min() < shares.max():
            split = np.where(split == DROPPED, DROPPED, split != shares.argmax())
        tested = np.flatnonzero(split >= int(shares.min() < shares.max()))
        tested = tested[sample(len(tested), _MOST_TESTED)]
        found = nearest_across(index, split, Budget(), flags_at(tested, space.n)).distance[tested]
        finite = np.sort(found[np.isfinite(found)])
        heights = 100 * np.arange(len(finite) + 1) / len(found)
        steps = [*(finite[:1] if len(finite) else [0]), *finite]
        axes.step(steps, heights, where="post", color=colour, label=name)
    if result.spacing is not None and np.isfinite(result.spacing):
        axes.axvline(result.spacing, color=SOFT, lw=1, ls=":")
    axes.set_xlabel("distance to the nearest training point" + f", {space.unit}" * bool(space.unit))
    axes.set(ylabel="test points within it, %", ylim=(0, 101))
    axes.grid()
    axes.legend(loc="lower right")
