"""Telling the format from the content, and calling its reader."""

from collections.abc import Callable

from ammd_opt.core.errors import InputError
from ammd_opt.formats.clouds import is_cloud, is_obj, is_scan, read_cloud, read_obj, read_scan
from ammd_opt.formats.fasta import is_fasta, read_fasta
from ammd_opt.formats.foreign import refuse_foreign_binary, refuse_foreign_text
from ammd_opt.formats.fps import is_fps, read_fps
from ammd_opt.formats.graphs.dimacs import is_dimacs, read_dimacs
from ammd_opt.formats.graphs.gml import is_gml, read_gml
from ammd_opt.formats.graphs.graphml import is_graphml, read_graphml
from ammd_opt.formats.graphs.pmed import is_pmed, read_pmed
from ammd_opt.formats.graphs.tntp import is_tntp, read_tntp
from ammd_opt.formats.json import is_json, read_json
from ammd_opt.formats.matrix_market import is_matrix_market, read_matrix_market
from ammd_opt.formats.mdplib import is_mdplib, read_mdplib
from ammd_opt.formats.molecules.files import is_sdf, is_smiles, read_sdf, read_smiles
from ammd_opt.formats.newick import is_newick, read_newick
from ammd_opt.formats.npy import is_npy, read_npy
from ammd_opt.formats.options import Options
from ammd_opt.formats.phylip import read_phylip
from ammd_opt.formats.releases import FIRST, V0_2
from ammd_opt.formats.source import Source
from ammd_opt.formats.tables.delimited import Delimited
from ammd_opt.formats.tables.meaning import TABLE_FORMATS, read_grid
from ammd_opt.formats.tables.workbooks import is_workbook, sheet_grid
from ammd_opt.formats.text import Text, decoded
from ammd_opt.formats.tsplib import is_tsplib, read_tsplib
from ammd_opt.formats.typed import TYPED_FORMATS, typed_format, typed_grid
from ammd_opt.formats.vectors import is_word2vec, read_word2vec
from ammd_opt.formats.waypoints import is_gpx, is_kml, read_gpx, read_kml
from ammd_opt.spaces.parts import Parts

_TEXT_FORMATS: dict[str, tuple[Callable[[Text], bool], Callable[[Text, Options], Parts]]] = {
    "fps": (is_fps, read_fps),
    "sdf": (is_sdf, read_sdf),
    "smiles": (is_smiles, read_smiles),
    "newick": (is_newick, read_newick),
    "gpx": (is_gpx, read_gpx),
    "kml": (is_kml, read_kml),
    "json": (is_json, read_json),
    "graphml": (is_graphml, read_graphml),
    "tntp": (is_tntp, read_tntp),
    "tsplib": (is_tsplib, read_tsplib),
    "gml": (is_gml, read_gml),
    "dimacs": (is_dimacs, read_dimacs),
    "mtx": (is_matrix_market, read_matrix_market),
    "mdplib": (is_mdplib, read_mdplib),
    "pmed": (is_pmed, read_pmed),
}
# These are plain lists of points, with no --format of their own.
_POINT_LISTS = (
    (is_cloud, read_cloud),
    (is_obj, read_obj),
    (is_scan, read_scan),
    (is_word2vec, read_word2vec),
    (is_fasta, read_fasta),
)
_ONCE_TABLES = ("sdf", "smiles", "newick")  # before 0.2.0
_TAKE_A_TABLE_FORMAT = ("json", "fps", "mtx", "sdf", "gpx", "kml")


def read_source(source: Source, options: Options) -> tuple[str, Parts]:
    """The format's name and what the file holds."""
    form = options.use("format")
    open_choice = form is None or form in TABLE_FORMATS
    if form == "npy" or (open_choice and is_npy(source)):
        return "npy", read_npy(source, options)
    if (typed := typed_format(source)) or form in TYPED_FORMATS:
        if typed is None or not (open_choice or form == typed):
            raise InputError(f"this is not {form}. Leave out --format.")
        return typed, read_grid(typed_grid(source, typed, options), options)[1]
    if is_workbook(source):
        if not open_choice:
            raise InputError(f"this is a workbook, not {form}. Leave out --format.")
        return read_grid(sheet_grid(source, options), options)
    refuse_foreign_binary(source)
    (form, parts), notices = decoded(
        source, options.use("encoding"), lambda text: _read_text(text, options)
    )
    parts.notices[:0] = notices
    return form, parts


def _read_text(text: Text, options: Options) -> tuple[str, Parts]:
    if not text.start:
        raise InputError("the file is empty. Give a file with distances, points or edges.")
    form = options.use("format")
    known = [name for name in _TEXT_FORMATS if options.release >= V0_2 or name not in _ONCE_TABLES]
    if form in (None, "points") and options.release >= V0_2:
        for lists_points, reader in _POINT_LISTS:
            if lists_points(text, options):
                return "points", reader(text, options)
    if form in TABLE_FORMATS:
        # These say how to take the numbers of a format that cannot be mistaken for a table.
        known = [name for name in known if name in _TAKE_A_TABLE_FORMAT]
        if any(fits(text) for fits in (is_tsplib, is_graphml, is_gml, is_tntp, is_dimacs)):
            raise InputError(f"this is not a table of {form}. Leave out --format.")
    if form in (None, *TABLE_FORMATS):
        form = next((name for name in known if _TEXT_FORMATS[name][0](text)), form)
    if form in _TEXT_FORMATS and not (options.release == FIRST and form == "fps"):
        return form, _TEXT_FORMATS[form][1](text, options)
    refuse_foreign_text(text, options)
    if form in (None, "matrix") and (parts := read_phylip(text, options)):
        return "matrix", parts
    grid = Delimited(text, options.use("delimiter"), options.release)
    options.infer(delimiter=grid.delimiter)
    return read_grid(grid, options)
