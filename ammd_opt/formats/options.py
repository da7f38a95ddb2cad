"""The keywords of `read`: checked once, and watched so that none is silently ignored."""

import codecs
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

from ammd_opt.core.errors import InputError
from ammd_opt.spaces.checks import check_choice, missing_rule
from ammd_opt.spaces.graph.build import REPEATED
from ammd_opt.spaces.matrix.similarity import checked_top
from ammd_opt.spaces.points.metrics import metric_name
from ammd_opt.spaces.texts import folded, quoted

FORMATS = (
    *("tsplib", "matrix", "points", "edges", "gml", "graphml"),
    *("tntp", "pmed", "mdplib", "json", "npy", "fps", "parquet", "gpkg", "shapefile"),
    *("dimacs", "mtx"),
)
GRAPH_OPTIONS = ("all_nodes", "undirected", "weight_offset", "repeated", "missing")

_SWITCHES = ("closure", "all_nodes", "undirected", "scale")
_CHOICES = {"format": FORMATS, "repeated": REPEATED}
_SPELLINGS = {
    "delimiter": {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " "},
    "decimal": {"point": ".", "dot": ".", "comma": ","},
}
# Going on without one of these would answer another question than the one that was asked.
_BINDING = ("metric", "columns", "label", "weight", "weight_offset", "scale", "similarity")


def flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


class Options:
    """`given` holds the keywords that differ from their defaults, fit for JSON.

    `legacy` asks for the defaults of the first release, with which version 1 certificates were
    written. Every rule that has since changed what a readable file means must look at it.
    """

    def __init__(self, keywords: Mapping[str, Any], legacy: bool = False) -> None:
        self.legacy = legacy
        checked = {name: _checked(name, value) for name, value in keywords.items()}
        self.given = {name: value for name, value in checked.items() if value is not None}
        # The conditions look for the group's column themselves.
        self._used = {"format", "group", "ignore"}

    def use(self, name: str, default: Any = None) -> Any:
        self._used.add(name)
        return self.given.get(name, default)

    def keywords(self, *names: str) -> dict[str, Any]:
        return {name: self.use(name) for name in names if name in self.given}

    def for_matrix(self) -> dict[str, Any]:
        """The keywords of `matrix_parts`."""
        similarity = self.use("similarity", "no" if self.legacy else None)
        return self.keywords("closure", "missing") | {"similarity": similarity}

    def for_points(self) -> dict[str, Any]:
        """The keywords of `points_parts`."""
        return self.keywords("closure", "scale")

    def any_of(self, *names: str) -> bool:
        return any(name in self.given for name in names)

    def reserves(self, column: str) -> bool:
        """Whether the column says something about the points, and so holds no distances."""
        names = [*self.given.get("ignore", ()), *filter(None, [self.given.get("group")])]
        return folded(column) in map(folded, names)

    def unused_notices(self, description: str) -> list[str]:
        unused = [name for name in self.given if name not in self._used]
        for name in unused:
            if name in _BINDING and (name, self.given[name]) != ("similarity", "no"):
                raise InputError(
                    f"{flag(name)} does not apply to this input ({description}). "
                    "Leave it out, or choose another reading with --format."
                )
        return [f"{flag(name)} has no effect on this input" for name in unused]


def _checked(name: str, value: Any) -> Any:
    """The value in its plain form, or None for the default."""
    if value is None:
        return None
    if name in _SWITCHES or name == "header":
        if name == "header" and isinstance(value, str):
            value = {"yes": True, "no": False}.get(value, value)
        _require(name, value, type(value).__name__ == "bool", "True or False")
        return bool(value) if value or name == "header" else None
    if name == "weight_offset":
        number = isinstance(value, Real) and not isinstance(value, bool)
        _require(name, value, number and abs(value) < 1e300, "a finite number")
        return (int(value) if isinstance(value, Integral) else float(value)) or None
    if name == "similarity":
        return checked_top(value)
    if name == "metric":
        return metric_name(value)
    if name == "missing":
        return missing_rule(value)
    if name == "ignore" and isinstance(value, list | tuple) and not value:
        return None
    if name in ("columns", "ignore"):
        names = value.split(",") if isinstance(value, str) else value
        _require(name, value, isinstance(names, list | tuple) and bool(names), "a list of names")
        return [_text(name, column) for column in names]
    return _checked_text(name, _text(name, value))


def _checked_text(name: str, text: str) -> str:
    if name in _CHOICES:
        check_choice(flag(name), text.lower(), _CHOICES[name])
        return text.lower()
    text = _SPELLINGS.get(name, {}).get(text, text)
    if name == "decimal":
        _require(name, text, text in (".", ","), "point or comma")
    if name == "delimiter":
        fit = len(text) == 1 and not text.isalnum() and text not in '"\r\n\0.+-'
        _require(name, text, fit, "comma, semicolon, tab, space or one such character")
    if name == "encoding":
        try:
            b"    ".decode(text, "ignore")
            codecs.getincrementaldecoder(text)
        except (LookupError, ValueError):
            _require(name, text, False, "the name of a text encoding, such as utf-8 or cp1250")
    return text


def _text(name: str, value: Any) -> str:
    _require(name, value, isinstance(value, str | Integral) and not isinstance(value, bool), "text")
    return str(value)


def _require(name: str, value: Any, holds: bool, wanted: str) -> None:
    if not holds:
        raise InputError(f"{flag(name)} is {quoted(str(value))}. Give {wanted}.")
