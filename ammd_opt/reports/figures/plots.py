"""Pictures as PNG, SVG or PDF files. Importing this does not load Matplotlib."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ammd_opt.core.files import PathLike, atomic_write, checked_ending
from ammd_opt.core.result import Result
from ammd_opt.core.rows import Rows
from ammd_opt.core.split import Split
from ammd_opt.core.thinning import Thinning

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ammd_opt.core.arrays import Ints
    from ammd_opt.spaces.space import Space

SUFFIXES = (".png", ".svg", ".pdf")


def plot_picks(
    space: "Space",
    result: Result | Thinning | Split,
    path: PathLike,
    existing: "Sequence[int] | Ints" = (),
) -> None:
    """The picks, the kept points or the folds among all the points. `existing` holds positions."""
    from ammd_opt.reports.figures.picks import draw_picks
    from ammd_opt.reports.figures.style import rendered
    from ammd_opt.reports.figures.thinning import draw_thinning

    def draw(figure: "Figure") -> None:
        if isinstance(result, Split):
            from ammd_opt.reports.figures.folds import draw_split

            draw_split(figure, space, result)
        elif isinstance(result, Thinning):
            draw_thinning(figure, space, result, existing)
        else:
            draw_picks(figure, space, result, existing)

    _write(rendered(draw, _kind(path)), path)


def plot_curves(rows: Rows, path: PathLike) -> None:
    """Each method's score and share of the optimum against k; at a single k, the shares alone.

    Rows of spacings give the points kept, and the gain over first fit.
    """
    from ammd_opt.reports.figures.curves import draw_comparison
    from ammd_opt.reports.figures.style import rendered

    kind = _kind(path)
    _write(rendered(lambda figure: draw_comparison(figure, rows), kind), path)


def _kind(path: PathLike) -> str:
    return checked_ending(path, SUFFIXES)[1:]


def _write(picture: bytes, path: PathLike) -> None:
    with atomic_write(path) as stream:
        stream.write(picture)
