"""Finding the one input in a zip archive, such as a download or NumPy's .npz."""

import re
import zipfile

from ammd_opt.core.errors import InputError
from ammd_opt.spaces.texts import listing

ZIP = b"PK\x03\x04"
WORKBOOKS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
SIDE_FILES = (".shx", ".dbf", ".prj", ".cpg")  # what a shapefile needs beside it

_HIDDEN = re.compile(r"(^|/)(__MACOSX/|\.[^/]*$|thumbs\.db$|desktop\.ini$)|/$", re.IGNORECASE)
_PAPERS = re.compile(
    r"(^|/)(read_?me|licen[cs]e|copying|citations?|rights|metadata|meta|eml|version)\b[^/]*$"
    r"|\.(md|pdf|html?|docx?|png|jpe?g|gif|xml|csvt|qmd|qml)$",
    re.IGNORECASE,
)
_QIIME = re.compile(r"[\da-f-]{36}/metadata\.yaml")
_QIIME_INPUT = re.compile(r"[^/]+/data/(distance-matrix\.tsv|tree\.nwk)")
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA)


def input_members(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    """The input, then the files that belong to it. Nothing for a workbook."""
    if WORKBOOKS & set(archive.namelist()):
        return []
    files = {
        file.filename: file for file in archive.infolist() if not _HIDDEN.search(file.filename)
    }
    if any(_QIIME.fullmatch(name) for name in files):
        files = {name: file for name, file in files.items() if _QIIME_INPUT.fullmatch(name)}
        if len(files) != 1:
            raise InputError(
                "this QIIME 2 archive holds neither distance-matrix.tsv nor tree.nwk. Unpack it "
                "with `qiime tools export`, and give its table as TSV."
            )
    if _is_kmz(list(files)):
        maps = {name: file for name, file in files.items() if name.lower().endswith(".kml")}
        files = {
            name: file for name, file in maps.items() if not _only_links(archive, file)
        } or maps
    shapes = [name for name in files if name.lower().endswith(".shp")]
    stems = tuple(name[:-3].lower() for name in shapes)
    others = [name for name in files if not name.lower().startswith(stems)]
    inputs = shapes + [name for name in others if not _PAPERS.search(name)] or others
    if len(inputs) != 1:
        arrays = all(name.endswith(".npy") for name in inputs) and inputs
        remedy = "Save the one array with numpy.save" if arrays else "Unpack it, and give one file"
        raise InputError(f"this is an archive of {listing(inputs, 3) or 'no files'}. {remedy}.")
    beside = [stem[:-1] + ending for stem in stems for ending in SIDE_FILES]
    members = [files[inputs[0]], *(file for name, file in files.items() if name.lower() in beside)]
    if not all(map(_is_readable, members)):
        raise InputError(
            "this archive has a password, or is packed in a rare way. Unpack it, and give its file."
        )
    return members


def _is_readable(member: zipfile.ZipInfo) -> bool:
    return not member.flag_bits & 0x61 and member.compress_type in _METHODS


def _is_kmz(names: list[str]) -> bool:
    """Whether a KML file stands at the top, and all else only supports it, as icons do."""
    tops = [name.lower() for name in names if "/" not in name]
    return "doc.kml" in tops or (len(tops) == 1 and tops[0].endswith(".kml"))


def _only_links(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bool:
    """GDAL puts each layer into a file of its own, and only links and styles into the others."""
    small = member.file_size < 2**20 and _is_readable(member)
    return small and b"Placemark" not in archive.read(member).replace(b"\0", b"")
