"""One point a line below a header of the format's own: PCD and PLY as text, and word2vec's."""

import re
from itertools import islice, takewhile

import numpy as np

from ammd_opt.core.errors import InputError
from ammd_opt.formats.numbers import is_count, is_number
from ammd_opt.formats.options import Options
from ammd_opt.formats.source import Source
from ammd_opt.formats.stream import Stream, check_count, filled_lines
from ammd_opt.formats.tables.meaning import read_grid
from ammd_opt.formats.tables.stored import Stored, Typed
from ammd_opt.formats.text import Text
from ammd_opt.spaces.parts import Parts

_PCD = re.compile(r"(#.*\s+)*(VERSION \S+\s+)?FIELDS .*\s+SIZE ")
_PLY = re.compile(r"ply\s+format ")
_BINARY = {
    rb"\nDATA binary": "a binary PCD file. Convert it to text with pcl_convert_pcd_ascii_binary",
    rb"^ply\s+format binary": "a binary PLY file. Save it as ASCII, as MeshLab and Open3D can",
    rb"^\d+ \d+\n\S+ [^\n]{0,200}[\x00-\x08]": (
        "word2vec's binary format. Save it as text, with gensim's save_word2vec_format"
    ),
}


def refuse_binary_twins(source: Source) -> None:
    for sign, what in _BINARY.items():
        if re.search(sign, source.start):
            raise InputError(f"this is {what}.")


def is_cloud(text: Text) -> bool:
    return bool(_PCD.match(text.start) or _PLY.match(text.start))


def read_cloud(text: Text, options: Options) -> Parts:
    """The fields become columns, of which x, y and z are the coordinates."""
    is_ply, lines = bool(_PLY.match(text.start)), filled_lines(text)
    last = "end_header" if is_ply else "DATA"
    header = [line.split() for _, line in takewhile(lambda one: one[1].split()[0] != last, lines)]
    try:
        names, before, count = _ply_vertices(header) if is_ply else _pcd_fields(header)
    except (KeyError, ValueError, IndexError):
        raise InputError(
            f"the header of this {'PLY' if is_ply else 'PCD'} file does not declare its points. "
            "Save the file again."
        ) from None
    rows = islice(lines, before, before + count) if is_ply else lines
    stream = Stream(rows, len(names), f"one number for each of {' '.join(names[:9])}")
    values = stream.checked().reshape(-1, len(names))
    check_count(len(values), count, "points")
    grid = Typed(names, [Stored(one, np.ndarray.tolist, one) for one in values.T], unit="line")
    grid.lines = stream.numbers
    return read_grid(grid, options, "points")[1]


def _pcd_fields(header: list[list[str]]) -> tuple[list[str], int, int]:
    entries = {key: values for key, *values in header}
    counts = map(int, entries.get("COUNT", ["1"] * len(entries["FIELDS"])))
    names = [
        name if count == 1 else f"{name} {at + 1}"
        for name, count in zip(entries["FIELDS"], counts, strict=True)
        for at in range(min(count, 10**4))
    ]
    if not names:
        raise ValueError
    return names, 0, int(entries["POINTS"][0])


def _ply_vertices(header: list[list[str]]) -> tuple[list[str], int, int]:
    """The vertices' properties, the lines of other elements before them, and their number."""
    at = [words[:2] for words in header].index(["element", "vertex"])
    own = takewhile(lambda words: words[0] != "element", header[at + 1 :])
    names = [words[-1] for words in own if words[0] == "property"]
    counts = [words[2] for words in header[: at + 1] if words[0] == "element"]
    if not names or not all(map(is_count, counts)):
        raise ValueError
    return names, sum(map(int, counts[:-1])), int(counts[-1])


def is_word2vec(text: Text) -> bool:
    """The count and the dimension, above rows of a word and that many numbers."""
    sizes, *rows = (line.split() for line in text.head[:9])
    if len(sizes) != 2 or not all(map(is_count, sizes)) or int(sizes[1]) < 3 or len(rows) < 2:
        return False
    fit = all(len(row) == int(sizes[1]) + 1 and all(map(is_number, row[1:9])) for row in rows)
    return fit and not all(is_count(row[1]) for row in rows)


def read_word2vec(text: Text, options: Options) -> Parts:
    lines, words = filled_lines(text), []
    count, dimension = map(int, next(lines)[1].split())

    def numbers(number: int, line: str) -> tuple[int, str]:
        # A word may hold any space but the plain one.
        word, _, rest = line.strip(" ").replace("\t", " ").partition(" ")
        words.append(word)
        return number, rest

    stream = Stream((numbers(*line) for line in lines), dimension, "a word and its vector")
    check_count(len(words), count, "words")
    vectors = stream.checked().reshape(count, dimension)
    columns = [Stored(words, text=str, kind="text"), Stored(vectors, np.ndarray.tolist, vectors)]
    grid = Typed(["word", "vector"], columns, unit="line")
    grid.lines = stream.numbers
    return read_grid(grid, options, "points")[1]
