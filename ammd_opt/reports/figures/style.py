"""Matplotlib figures in one style, without pyplot and whatever the caller's settings are."""

import io
import warnings
from collections.abc import Callable
from typing import Any

from matplotlib import style
from matplotlib.figure import Figure

INK, SOFT, FAINT, BLUE, RED = "#1b1f24", "#525b66", "#d0d6dd", "#005a9e", "#b8400a"

_STYLE = {
    "text.parse_math": False,  # a label such as "$5 or $6" is text
    "svg.fonttype": "none",  # the viewer's fonts know more scripts than Matplotlib's
    "svg.hashsalt": "ammd-opt",  # the same picture gives the same file
    "pdf.fonttype": 42,
    "savefig.dpi": 150,
    "figure.constrained_layout.use": True,
    "font.size": 11,
    "text.color": INK,
    "axes.edgecolor": SOFT,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.titlesize": 12,
    "axes.titlelocation": "left",
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 8),
    "grid.color": "#e6e9ed",
    "legend.frameon": False,
    "legend.fontsize": 10,
}
_UNDATED: dict[str, dict[str, Any]] = {
    "png": {},
    "svg": dict.fromkeys(["Date", "Creator", "Format", "Type"]),
    "pdf": {"CreationDate": None},
}


def rendered(draw: Callable[[Figure], None], kind: str) -> bytes:
    """What `draw` makes of an empty figure, as "png", "svg" or "pdf"."""
    stream = io.BytesIO()
    with style.context(["default", _STYLE]), warnings.catch_warnings():
        # A letter that the font lacks is drawn as a box; the library prints nothing.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure()
        draw(figure)
        figure.savefig(stream, format=kind, metadata=_UNDATED[kind])
    return stream.getvalue()
