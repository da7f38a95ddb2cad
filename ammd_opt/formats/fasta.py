"""Aligned sequences in FASTA. A distance is the share of the positions that differ."""

import re

import numpy as np

from ammd_opt.core.errors import InputError
from ammd_opt.formats.options import Options
from ammd_opt.formats.stream import filled_lines
from ammd_opt.formats.text import Text
from ammd_opt.spaces.checks import find_name, repeat_notices
from ammd_opt.spaces.parts import Assumption, Parts
from ammd_opt.spaces.points.build import points_parts
from ammd_opt.spaces.texts import quoted

_START = re.compile(r"(;.*\s+)*>.*\s+[A-Za-z*?.~-][A-Za-z*?.~ \t-]*(\n|$)")
_NO_LETTER = re.compile(r"[^A-Z*?-]")
_GAPS = str.maketrans(".~", "--", " \t")
_NUCLEOTIDES = np.frombuffer(b"ACGTUN-?", np.uint8)


def is_fasta(text: Text, options: Options) -> bool:
    return bool(_START.match(text.start))


def read_fasta(text: Text, options: Options) -> Parts:
    if options.use("metric", "hamming") != "hamming":
        raise InputError("aligned FASTA is measured by --metric hamming only. Leave out --metric.")
    text.source.check_room(growth=12)
    titles, letters = _alignment(text)
    names = [title.split()[0] if title else str(at) for at, title in enumerate(titles)]
    columns = {"name": names, "title": titles}
    labels = [*columns.values()][find_name("--label", options.use("label", "name"), [*columns])]
    # N is an amino acid, and so unknown only among nucleotides.
    any_letter = b"N" if np.isin(letters, _NUCLEOTIDES).mean() > 0.9 else b"X"
    unknown = np.isin(letters, np.frombuffer(b"-?" + any_letter, np.uint8))
    codes = letters.astype(np.float32)
    if options.given.get("missing") == "pairwise":
        codes[unknown] = np.nan
    parts = points_parts(codes, "hamming", labels, **options.for_points())
    parts.description = (
        f"{len(labels):,} aligned sequences of {letters.shape[1]:,} positions, "
        "by the share that differ"
    )
    if options.given.get("missing") == "pairwise":
        parts.description += ", among those that both have"
    elif unknown.any() and not options.any_of("metric"):
        parts.notices.append(
            Assumption(
                f"a gap or an {any_letter.decode()} counts as a letter; to compare only the known "
                "letters, add --missing pairwise, and to count them all, --metric hamming"
            )
        )
    parts.notices += repeat_notices(labels)
    parts.columns, parts.positions = columns, None
    return parts


def _alignment(text: Text) -> tuple[list[str], np.ndarray]:
    """The titles, and a row of bytes for each sequence, in capitals and with - for a gap."""
    records: list[tuple[int, str, list[str]]] = []
    for number, line in filled_lines(text):
        if (line := line.strip()).startswith(">"):
            records.append((number, line[1:].strip(), []))
        elif not line.startswith(";"):
            if not records or _NO_LETTER.search(letters := line.upper().translate(_GAPS)):
                raise InputError(
                    f"line {number}: {quoted(line)} is no part of a FASTA sequence. "
                    "Write letters, with - for a gap, below a line that begins with >."
                )
            records[-1][2].append(letters)
    sequences = ["".join(lines) for _, _, lines in records]
    for (number, title, _), sequence in zip(records, sequences, strict=True):
        if len(sequence) != len(sequences[0]):
            raise InputError(
                f"line {number}: {quoted(title)} has {len(sequence):,} positions, and the first "
                f"sequence {len(sequences[0]):,}, so this FASTA file is not aligned. Align it, "
                "or give distances from a tool such as Mash."
            )
    joined = np.frombuffer("".join(sequences).encode(), np.uint8)
    return [title for _, title, _ in records], joined.reshape(len(records), -1)
