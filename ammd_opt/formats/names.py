"""What the name of a column says about its content."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence

from ammd_opt.core.errors import InputError
from ammd_opt.spaces.checks import find_name
from ammd_opt.spaces.texts import folded, plain

DARWIN_CORE = {"decimallatitude", "decimallongitude"}
LATITUDES = {
    *("lat", "latitude", "latitud", "latitudine", "breite", "breitengrad", "latdd"),
    "decimallatitude",
}
LONGITUDES = {
    *("lon", "lng", "long", "longitude", "longitud", "longitudine"),
    *("länge", "laenge", "längengrad", "laengengrad", "londd", "decimallongitude"),
}
LENGTHS = ("length", "distance", "dist", "cost", "traveltime", "duration", "time", "minutes", "km")
SIMILARITIES = {
    *("similarity", "sim", "ani", "aai", "identity", "pident", "fident", "tanimoto"),
    *("correlation", "corr", "cor", "pearson", "spearman", "kinship"),
}
NO_VALUE = {"", "na", "n/a", "#n/a", "<na>", "nan", "-nan", "null", "none", "-", "--", "\u2013"}

_UNITS = {
    spelling: spellings.split()[0]
    for spellings in (
        "km kilometers kilometres",
        "m meters metres",
        "mi miles",
        "ft feet",
        "s sec secs seconds",
        "min mins minutes minuten",
        "h hr hrs hours",
    )
    for spelling in spellings.split()
}
_ID_ENDINGS = {
    *("id", "ids", "index", "idx", "key", "code", "no", "nr", "name", "label", "uuid", "fid"),
    *("zip", "zipcode", "postcode", "plz", "fips", "geoid", "objectid", "osmid", "rowid", "sku"),
}
_ID_NAMES = {
    *("", "number", "num", "nummer", "node", "site", "point", "row", "station", "stop", "store"),
    *("item", "sample", "customer", "location", "place", "city", "zone", "identifier", "unnamed0"),
}
_ENDS = (
    (
        {"from", "source", "src", "origin", "orig", "tail", "init", "input", "von", "quelle"},
        {"to", "target", "dst", "dest", "destination", "head", "term", "nach", "ziel", "tgt"},
    ),
    ({"start"}, {"end", "ziel"}),
)
_BARE_ENDS = (
    *(("u", "v"), ("i", "j"), ("o", "d"), ("anode", "bnode"), ("nodea", "nodeb")),
    *((f"{stem}1", f"{stem}2") for stem in ("node", "id", "city", "item", "point", "vertex")),
)
_ENDING = re.compile(r"(node|vertex|stop|station|zone|city|site|airport)?(id|name|code|index)?$")
_WORD = re.compile(r"[A-Z]+(?![^\W\dA-Z_])|[^\W\d_][^\W\dA-Z_]*|\d+")


def words(name: str) -> list[str]:
    """The words of stop_lat, stopLat or "Stop lat (deg)", in lower case."""
    return [word.casefold() for word in _WORD.findall(name)]


def names_an_id(name: str) -> bool:
    parts = words(name)
    if plain(name) in _ID_NAMES or plain(name) in _ID_ENDINGS or not parts:
        return True
    numbered = parts[-1] in ("number", "num") and parts[0] in _ID_NAMES
    stem = plain(name).removesuffix("id")
    return parts[-1] in _ID_ENDINGS or parts[0] == "id" or numbered or stem in _ID_NAMES


def named(names: Sequence[str], kind: Collection[str]) -> list[int]:
    """The columns with one of these names, or else those with one as a word."""
    return [at for at, name in enumerate(names) if plain(name) in kind] or [
        at for at, name in enumerate(names) if any(word in kind for word in words(name))
    ]


def unit_of(name: str) -> str | None:
    """The unit that ends a name such as length_km, "Time (min)" or Total_Minutes."""
    *before, last = words(name) or [""]
    bracketed = name.rstrip().endswith((")", "]"))
    # The short ones are also plain letters, and min is also a minimum.
    if last in ("s", "h", "min") and not bracketed:
        return _UNITS[last] if {"time", "duration", "traveltime"} & set(before) else None
    if (
        last == "m"
        and not bracketed
        and not {"x", "y", "z", "easting", "northing", *LENGTHS} & set(before)
    ):
        return None
    return _UNITS.get(last)


def end_columns(names: Sequence[str]) -> tuple[int, int] | None:
    """The two columns that hold an edge's tail and head, such as from_id and to_id."""
    stems = [_ENDING.sub("", plain(name)) or plain(name) for name in names[:64]]
    for tails, heads in _ENDS:
        found = [[at for at, stem in enumerate(stems) if stem in kind] for kind in (tails, heads)]
        # Bare start and end further right are more often times.
        late = (
            all(found)
            and found[0][0] > 0
            and bool(names[0])
            and plain(names[found[0][0]]) == "start"
        )
        if all(found) and not late:
            return found[0][0], found[1][0]
    for tail, head in _BARE_ENDS:
        first = int(bool(names) and not names[0])
        if [plain(name) for name in names[first : first + 2]] == [tail, head]:
            return first, first + 1
    return None


def column_range(wanted: str, names: Sequence[str]) -> range:
    """The columns from A to B, if `wanted` is A:B and is not itself a column. Else none."""
    spelled = list(map(folded, names)) if ":" in wanted else []
    for colon in re.finditer(":", "" if folded(wanted) in spelled else wanted):
        ends = folded(wanted[: colon.start()]), folded(wanted[colon.end() :])
        if all(end and spelled.count(end) == 1 for end in ends):
            first, last = sorted(map(spelled.index, ends))
            return range(first, last + 1)
    return range(0)


def find_columns(
    flag: str, wanted: Iterable[str], names: Sequence[str], ignored: Collection[int] = ()
) -> list[int]:
    """The positions of columns and of ranges A:B of them. A range leaves out the `ignored`."""
    found: list[int] = []
    for name in wanted:
        if span := column_range(name, names):
            found += [at for at in span if at not in ignored] or span
            continue
        if name.count(":") == 1 and folded(name) not in map(folded, names):
            for end in name.split(":"):
                find_name(flag, end, names)
        found.append(find_name(flag, name, names))
    if flag == "--columns" and len(set(found)) < len(found):
        raise InputError("--columns names a column twice. Name each one once.")
    return found


def distinct_names(names: Iterable[tuple[int, str]]) -> Iterator[str]:
    """For columns at these positions. A name that is taken gets its column's number added."""
    taken: set[str] = set()
    for at, name in names:
        while name in taken:
            name = f"{name} ({at + 1})"
        taken.add(name)
        yield name
