"""Telling the instances in a folder from the tours, notes and results that lie among them."""

import os
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Any

from ammd_opt.core.errors import InputError
from ammd_opt.core.files import PathLike
from ammd_opt.formats.source import Source
from ammd_opt.formats.space import is_path
from ammd_opt.spaces.space import Space

_PACKED = r"(\.(gz|bz2|xz|zip))?$"
_OTHER_NAME = re.compile(
    r"^\.|^(read_?me|licen[cs]e|copying)(\.txt)?$|\.(tour|sol|md|rst|tex|aux|log|pdf|html?|docx?"
    rf"|cff|png|jpe?g|gif|svg|py|sh|ipynb|cnf|lp|mps|shx|dbf|prj|cpg){_PACKED}",
    re.IGNORECASE,
)
_INSTANCE_NAME = re.compile(
    r"\.(a?tsp|[ct]sv|(geo)?json|gml|graphml|tntp|edges|gr|mtx|np[yz]|fps|smi|sdf|parquet|gpkg|shp"
    rf"|nwk|gpx|kml|xls[xb]?|ods){_PACKED}",
    re.IGNORECASE,
)
# A TSPLIB tour, and the certificates and tables that a comparison writes.
_OTHER_START = re.compile(
    rb'(?im)^\s*TYPE\s*:\s*TOUR|\A(\{"format":"ammd|\{"schema": 1, "rows"|input,n,k,method,'
    rb"|input,n,spacing,unit,)"
)
_RESULT_START = re.compile(rb'\{\s*"schema":')
_ROW_OF_NUMBERS = re.compile(rb"\s*[-+]?[\d.]+[\s,;]+[-+]?[\d.]+")
_FEW = 3  # so few lines or points could be anything


def files_in(folder: str) -> tuple[list[str], list[str]]:
    """In the order of their names: the files that may hold distances or picks, and all else."""
    try:
        paths = [os.path.join(folder, name) for name in sorted(os.listdir(folder))]
    except OSError as error:
        raise InputError(
            f"{folder}: the folder cannot be read ({error.strerror}). Give another."
        ) from error
    other = {
        path
        for path in paths
        if _OTHER_NAME.search(os.path.basename(path))
        # A broken link is kept, so that it becomes a row with its error.
        or (os.path.exists(path) and not os.path.isfile(path))
        or _OTHER_START.search(_start(path))
    }
    return [path for path in paths if path not in other], sorted(other)


def with_their_files(paths: Iterable[PathLike]) -> Iterator[str]:
    """The paths, and each file that may be read from those that are folders."""
    for path in (os.fspath(each) for each in paths):
        yield path
        with suppress(InputError):
            yield from files_in(path)[0] if is_folder(path) else ()


def is_folder(source: Any) -> bool:
    return is_path(source) and source != "-" and os.path.isdir(source)


def is_instance(path: str, read: Callable[[str], Space]) -> bool:
    """A file that is named or begins as an instance is one, even if it is damaged.

    Any other must be readable, and be more than a list of labels or of one number for each name.
    """
    start = _start(path)
    if _RESULT_START.match(start):
        return False
    lines = start.splitlines()
    numeric = sum(bool(_ROW_OF_NUMBERS.match(line)) for line in lines)
    if _INSTANCE_NAME.search(path) or numeric > max(_FEW, len(lines) / 2):
        return True
    try:
        space = read(path)
    except InputError:
        return False
    return space.n > _FEW and len(space.origin.axes) != 1


def stem(path: str) -> str:
    """The file's name without its ending, and without a further one such as .gz."""
    unpacked = re.sub(_PACKED, "", os.path.basename(path), count=1, flags=re.IGNORECASE)
    return os.path.splitext(unpacked)[0]


def passed_over(folder: str, paths: Iterable[str], why: str) -> list[str]:
    """The notice that names these files, if there are any."""
    names = ", ".join(repr(os.path.basename(path)) for path in sorted(paths))
    return [f"in {folder}, these were passed over, as {why}: {names}"] if names else []


def _start(path: str) -> bytes:
    """A file that cannot be opened says why when it is read."""
    with suppress(InputError):
        return Source(path).start
    return b""
