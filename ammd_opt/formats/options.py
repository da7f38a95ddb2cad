"""The keywords of `read`: checked once, and watched so that none is silently ignored."""

import codecs
from collections.abc import Callable, Mapping, Sequence
from numbers import Integral, Real
from typing import Any, Protocol

import numpy as np

from ammd_opt.core.errors import InputError
from ammd_opt.formats.molecules.worker import BITS
from ammd_opt.formats.names import column_range
from ammd_opt.formats.releases import CURRENT, V0_3, Release
from ammd_opt.spaces.checks import check_choice, missing_is_skipped, missing_rule
from ammd_opt.spaces.graph.build import REPEATED
from ammd_opt.spaces.matrix.similarity import checked_maximum, checked_top
from ammd_opt.spaces.parts import noted_and_assumed
from ammd_opt.spaces.points.metrics import metric_name
from ammd_opt.spaces.points.mixed import PAIRWISE_METRICS
from ammd_opt.spaces.skipping import Remaining, remaining
from ammd_opt.spaces.texts import folded, quoted

FORMATS = (
    *("tsplib", "matrix", "points", "edges", "gml", "graphml"),
    *("tntp", "pmed", "mdplib", "json", "npy", "fps", "parquet", "gpkg", "shapefile"),
    *("dimacs", "mtx", "newick", "gpx", "kml", "smiles", "sdf"),
)
GRAPH_OPTIONS = ("all_nodes", "undirected", "weight_offset", "repeated", "missing")

_SWITCHES = ("closure", "all_nodes", "undirected", "scale", "transpose")
_CHOICES = {"format": FORMATS, "repeated": (*REPEATED, "best"), "fingerprint": tuple(BITS)}
_SPELLINGS = {
    "delimiter": {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " "},
    "decimal": {"point": ".", "dot": ".", "comma": ","},
}
# Going on without one of these would answer another question than the one that was asked.
_BINDING = (
    *("metric", "columns", "label", "weight", "weight_offset", "scale", "similarity"),
    *("fingerprint", "pair", "transpose"),
)


def flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


class Roster(Protocol):
    """The table of `--metadata`, whose rows are the points of a list of pairs."""

    @property
    def joins_ids(self) -> bool:
        """Whether it takes several columns to name a point, such as its family and its ID."""

    def points(self, paired: Sequence[str]) -> list[str]:
        """All labels, given those that are in a pair."""


class Options:
    """`given` holds the keywords that differ from their defaults, fit for JSON.

    `inferred` holds what the readers chose for the others. Only `verify` asks for an old `release`.
    """

    def __init__(
        self, keywords: Mapping[str, Any], release: Release = CURRENT, fitted: bool = True
    ) -> None:
        self._fitted = fitted  # see `points_parts`
        self.release = release
        checked = {name: _checked(name, value) for name, value in keywords.items()}
        self.given = {name: value for name, value in checked.items() if value is not None}
        self.inferred: dict[str, Any] = {}
        self.max_similarity: float | None = self.given.get("max_similarity")
        if self.max_similarity is not None:
            self._refuse_other_values()
        # The conditions look for the group's column themselves.
        self._used = {"format", "group", "ignore", "max_similarity"}
        self._settled: set[str] = set()
        self.doubts: list[str] | None = None  # a list collects them, in place of refusals
        self.roster: Roster | None = None

    def _refuse_other_values(self) -> None:
        changing = {"similarity": "no", "repeated": "sum", "closure": True}
        for name, value in self.given.items():
            if name == "weight_offset" or changing.get(name) == value:
                raise InputError(
                    f"--max-similarity is compared with the similarities as they are written, and "
                    f"this {flag(name)} would change them. Leave it out, or give --spacing."
                )

    def use(self, name: str, default: Any = None) -> Any:
        self._used.add(name)
        self.infer(**{name: default or None})
        return self.given.get(name, default)

    def infer(self, **keywords: Any) -> None:
        """Note what a reader chose, as keywords that would read the file in the same way."""
        for name, value in keywords.items():
            if value is not None and name not in self.given:
                self.inferred.setdefault(name, value)

    def settle(self, name: str) -> None:
        """Note that the reader has carried out this keyword, so that no builder gets it."""
        self._used.add(name)
        self._settled.add(name)

    def keywords(self, *names: str) -> dict[str, Any]:
        return {name: self.use(name) for name in names if name in self.given.keys() - self._settled}

    def for_matrix(self) -> dict[str, Any]:
        """The keywords of `matrix_parts`."""
        similarity = self.use("similarity", "no" if self.release < V0_3 else None)
        self.infer(similarity=None if self.similar else "no")
        return self.keywords("closure", "missing", "max_similarity") | {"similarity": similarity}

    def for_points(self) -> dict[str, Any]:
        """The keywords of `points_parts`."""
        pairwise = self.given.get("missing") == "pairwise" and bool(self.use("missing"))
        return self.keywords("closure", "scale") | {"fitted": self._fitted, "pairwise": pairwise}

    def complete_rows(
        self, values: np.ndarray, labels: Sequence[str] | None, place: Callable[[int], str]
    ) -> Remaining:
        """The points that stay, where NaN is a missing coordinate. `place` names one of a row."""
        missing, metric = self.use("missing"), self.given.get("metric", "euclidean")
        kept = missing == "pairwise" or (metric == "gower" and not missing_is_skipped(missing))
        # A place on a map cannot do without one of its axes.
        offer = metric in PAIRWISE_METRICS and values.shape[1] > 3
        hint = " (--missing pairwise measures each pair on the columns that both have)" * offer
        absent = np.isnan(values.min(axis=1)) & (not kept)
        return remaining(absent, labels, missing, lambda row: f"{place(row)} is missing{hint}")

    @property
    def similar(self) -> bool:
        """Whether the user has said that the numbers are similarities."""
        return self.given.get("similarity", "no") != "no" or self.max_similarity is not None

    @property
    def says_what_numbers_are(self) -> bool:
        """Whether the user has said that they are similarities, or that they are not."""
        return self.any_of("similarity", "max_similarity")

    @property
    def ask_for_points(self) -> bool:
        """Whether a keyword was given that only coordinates can take."""
        named = self.any_of("metric", "columns", "scale", "fingerprint", "transpose")
        return named or self.given.get("missing") == "pairwise"

    def any_of(self, *names: str) -> bool:
        return any(name in self.given for name in names)

    def reserved(self, names: Sequence[str]) -> set[int]:
        """The columns that say something about the points, and so hold no distances."""
        wanted = [*self.given.get("ignore", ()), *filter(None, [self.given.get("group")])]
        spelled = set(map(folded, wanted))
        found = {at for at, name in enumerate(names) if folded(name) in spelled}
        return found.union(*(column_range(one, names) for one in wanted))

    def doubt(self, message: str) -> None:
        """Refuse a file that has two readings. Programs may rely on the usual one of a frame."""
        if self.doubts is None:
            raise InputError(message)
        self.doubts += noted_and_assumed(message.rstrip("."))

    def unused_notices(self, description: str) -> list[str]:
        unused = [name for name in self.given if name not in self._used]
        for name in unused:
            if name in _BINDING and (name, self.given[name]) != ("similarity", "no"):
                raise InputError(
                    f"{flag(name)} does not apply to this input ({description}). "
                    "Leave it out, or choose another reading with --format."
                )
        return [*(self.doubts or ()), *(f"{flag(n)} has no effect on this input" for n in unused)]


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
    if name == "max_similarity":
        return checked_maximum(value)
    if name == "metric":
        return metric_name(value)
    if name == "missing":
        return missing_rule(value)
    if name == "ignore" and isinstance(value, list | tuple) and not value:
        return None
    if name in ("columns", "ignore", "pair"):
        names = value.split(",") if isinstance(value, str) else value
        names = names.tolist() if hasattr(names, "tolist") else names
        _require(name, value, isinstance(names, list | tuple) and bool(names), "a list of names")
        _require(name, value, name != "pair" or len(names) == 2, "two columns, as in ID1,ID2")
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
