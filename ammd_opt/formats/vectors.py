"""word2vec's vectors as text: their count and dimension, then a word and its vector a line."""

import re

import numpy as np

from ammd_opt.formats.numbers import is_count, is_number
from ammd_opt.formats.options import Options
from ammd_opt.formats.releases import V0_3
from ammd_opt.formats.stream import Stream, check_count, filled_lines
from ammd_opt.formats.tables.meaning import read_grid
from ammd_opt.formats.tables.stored import Stored, Typed
from ammd_opt.formats.text import Text
from ammd_opt.spaces.parts import Parts

_NAME = re.compile(r"\.(emb|emd|vec|w2v)(\.\w+)?$", re.IGNORECASE)


def is_word2vec(text: Text, options: Options) -> bool:
    """The count and the dimension, above rows of a word and that many numbers."""
    sizes, *rows = (line.split() for line in text.head[:9])
    if len(sizes) != 2 or not all(map(is_count, sizes)) or len(rows) < 2:
        return False
    # With one dimension, the first line is as wide as the others, and only the name tells.
    least = 1 if _NAME.search(text.source.name) else 2
    may_be_table = options.release < V0_3 or options.any_of("columns", "label")
    if int(sizes[1]) < (3 if may_be_table else least):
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
    grid = Typed(["word", "vector"], columns, unit="line", only_points=True)
    grid.lines = stream.numbers
    return read_grid(grid, options, "points")[1]
