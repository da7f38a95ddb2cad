"""SMILES and SDF files as tables, with each molecule's record kept as it was written."""

import re
from collections.abc import Iterator
from functools import partial
from itertools import chain

from ammd_opt.formats.molecules.smiles import may_be_smiles, names_smiles
from ammd_opt.formats.options import Options
from ammd_opt.formats.releases import V0_3
from ammd_opt.formats.tables.cells import Row
from ammd_opt.formats.tables.columns import Columns
from ammd_opt.formats.tables.compound import Compound, molecules
from ammd_opt.formats.tables.layout import Table
from ammd_opt.formats.tables.points import read_points
from ammd_opt.formats.tables.stored import Stored, Typed
from ammd_opt.formats.text import Text
from ammd_opt.spaces.parts import Parts, Verbatim

_SMILES_NAME = re.compile(r"\.(smi|smiles|cxsmiles|ism|can)(\.\w+)?$", re.IGNORECASE)
_SDF_NAME = re.compile(r"\.(sdf?|mol)(\.\w+)?$", re.IGNORECASE)
_COUNTS = re.compile(r"^[ \d]{6,} V[23]000 *$", re.MULTILINE)
_FIELD = re.compile(r"^>[^<\n]*<(.+)>.*\n((?:.*\S.*\n)*)", re.MULTILINE)
_LINE = re.compile(r"(\S+(?: \|[^|]*\|)?)(.*)")  # ChemAxon's extension belongs to the SMILES


class Molecules(Typed):
    """The first column is the SMILES, or the title of an SDF record."""

    def __init__(
        self, names: list[str], rows: list[list[str]], lines: list[int], verbatim: Verbatim
    ) -> None:
        columns = [
            Stored([row[at] if at < len(row) else "" for row in rows], text=str)
            for at in range(len(names))
        ]
        # The second column of a SMILES file is a name, even if it is a number.
        super().__init__(names, columns, unit="line", index=[int(verbatim.suffix == ".smi")])
        self.lines, self.verbatim = lines, verbatim

    def rows(self, lead: int | None = None) -> Iterator[Row]:
        """A record without a title or fields is a row too."""
        return enumerate(map(list, chain([self.names], zip(*self.columns, strict=True))))


def is_smiles(text: Text) -> bool:
    """Only the name tells. Other lists of SMILES are read as tables, and so is CSV."""
    rows = [line.split() for line in text.head[:20] if not line.startswith("#")]
    if not rows or not _SMILES_NAME.search(text.source.name):
        return False
    comes_first = names_smiles(rows[0][0]) or any(may_be_smiles(cells[0]) for cells in rows)
    return comes_first and not any(re.search(r'[,;"]', cells[0]) for cells in rows)


def smiles_grid(text: Text, options: Options) -> Molecules:
    """A SMILES and a name a line. Tabs separate further columns, as do spaces under a header."""
    head, names, records, lines = "", ["smiles", "name"], [], []
    rows: list[list[str]] = []
    text.source.check_room(growth=8)
    for number, line in enumerate(text.lines(), 1):
        if (found := _LINE.match(line.strip())) is None or found[1][0] == "#":
            continue
        smiles, rest = found.groups()
        is_header = not (head or rows) and _is_header(smiles, options)
        if "\t" in rest:
            cells = [cell.strip() for cell in rest.removeprefix("\t").split("\t")]
        else:
            cells = rest.strip().split(None, -1 if is_header else max(len(names) - 2, 0))
        if is_header:
            head, names = f"{line}\n", [smiles, *cells]
            continue
        rows.append([smiles, *cells])
        records.append(line)
        lines.append(number)
    width = max(map(len, rows), default=1)
    names = names[: None if head else width] + [str(at + 1) for at in range(len(names), width)]
    return Molecules(names, rows, lines, Verbatim(".smi", head, records))


def _is_header(first: str, options: Options) -> bool:
    if options.release < V0_3:
        return names_smiles(first)
    unlike_smiles = first.replace("_", "").isalpha() and not may_be_smiles(first)
    return bool(options.use("header", names_smiles(first) or unlike_smiles))


def is_sdf(text: Text) -> bool:
    return bool(_COUNTS.search(text.start[:2000]) or _SDF_NAME.search(text.source.name)) and (
        "\nM  END" in text.start
    )


def sdf_grid(text: Text) -> Molecules:
    """Each record's title, and its data fields."""
    records, rows, lines, names = [], [], [], {"": 0}
    text.source.check_room(growth=3)
    for number, record in _records(text):
        row = [record.partition("\n")[0].strip()]
        for name, value in _FIELD.findall(record.partition("\nM  END")[2]):
            at = names.setdefault(name, len(names))
            row += [""] * (at + 1 - len(row))
            row[at] = value.strip()
        rows.append(row)
        records.append(f"{record}$$$$")
        lines.append(number)
    title = "title" if "title" not in map(str.casefold, names) else "record title"
    return Molecules([title, *list(names)[1:]], rows, lines, Verbatim(".sdf", "", records))


def _records(text: Text) -> Iterator[tuple[int, str]]:
    """Each with the number of its first line, which is the title and may be empty."""
    start, lines = 1, []
    for number, line in enumerate(chain(text.lines(), ["$$$$"]), 1):
        if not line.startswith("$$$$"):
            lines.append(line)
            continue
        if any(map(str.strip, lines)):
            yield start, "\n".join([*lines, ""])
        start, lines = number + 1, []


def read_smiles(text: Text, options: Options) -> Parts:
    return _read(smiles_grid(text, options), options)


def read_sdf(text: Text, options: Options) -> Parts:
    return _read(sdf_grid(text), options)


def _read(grid: Molecules, options: Options) -> Parts:
    columns, verbatim = Columns(Table(grid, options), rows_are_points=True), grid.verbatim
    if verbatim.suffix == ".sdf":
        structure = Compound([], partial(molecules, columns, verbatim.records, None, options))
    else:
        structure = Compound([0], partial(molecules, columns, columns.cells[0], 0, options), [0])
    parts = read_points(columns, options, None if options.any_of("columns") else structure)
    parts.verbatim = verbatim
    return parts
