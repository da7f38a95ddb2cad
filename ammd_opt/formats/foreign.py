"""Formats that would fail obscurely or pass for tables, and so are refused by name."""

import re

from ammd_opt.core.errors import InputError
from ammd_opt.formats.options import Options
from ammd_opt.formats.releases import V0_3
from ammd_opt.formats.source import Source
from ammd_opt.formats.text import Text

_AS_CSV = "which cannot be read. Save the data as CSV"
_AS_PLY = "which cannot be read. Save it as ASCII PLY or as OBJ, as MeshLab and CloudCompare can"
_AS_FASTA = "which cannot be read. Save the aligned sequences as FASTA"
_BINARY = {
    rb"\nDATA binary": "a binary PCD file. Convert it to text with pcl_convert_pcd_ascii_binary",
    rb"^ply\s+format binary": "a binary PLY file. Save it as ASCII, as MeshLab and Open3D can",
    rb"^\d+ \d+\n\S+ [^\n]{0,200}[\x00-\x08]": (
        "word2vec's binary format. Save it as text, with gensim's save_word2vec_format"
    ),
    rb"^(LASF|ASTM-E57|glTF)[^\n]{0,9}\x00": f"a scan or a mesh as LAS, E57 or glTF, {_AS_PLY}",
}
_TEXT = {
    r"(?i)\A<(\?xml|!doctype|html)": f"XML or HTML, {_AS_CSV}",
    r"(?i)^\*vertices\b": f"a Pajek network, {_AS_CSV}",
    r"^p (\w+ \d+|aux sp \w+) \d+\s*$": (
        f"a DIMACS file other than a graph for shortest paths, {_AS_CSV}"
    ),
    r"\A(strict )?(di)?graph\b[^\n,;\t]*\{": f"a Graphviz graph, {_AS_CSV}",
    r"\Aversion https://git-lfs": f"a Git LFS pointer, {_AS_CSV}",
    r"(?i)\A#NEXUS": "a NEXUS file, which cannot be read. Save its tree as Newick",
}
# Some columns of these can be read as a table, if --columns names them.
_TABLE_LIKE = {
    r"\A(ST)?C?N?OFF\s+(#.*\s+)*\d+ \d+": f"an OFF mesh, {_AS_PLY}",
    r"\Asolid\b.*\s+facet normal": f"an STL mesh, {_AS_PLY}",
    r"\A(\d+ *\n){2}((\S+ ){2}\S+ *\n){4}(\S+ ){3}\S+ *\n": f"a PTX scan, {_AS_PLY}",
    r"^(ATOM  |HETATM)[ \d]{5} .{19}([ \d-]{3}\d\.\d{3}){3}": f"a PDB structure, {_AS_CSV}",
    r"\A@\S.*\n[A-Za-z.]+\n\+": f"FASTQ, {_AS_FASTA}",
    r"\A(CLUSTAL|MUSCLE).*alignment": f"a Clustal alignment, {_AS_FASTA}",
    r"\A# STOCKHOLM \d": f"a Stockholm alignment, {_AS_FASTA}",
    r"\A\d+ +\d+ *\n.{1,40}[A-Za-z?-]{10}[A-Za-z? -]{10,}\n": f"a PHYLIP alignment, {_AS_FASTA}",
    r"\A##fileformat=VCF": (
        "a VCF file, which cannot be read. Give its distances, as from plink --distance square, "
        "or a table of its genotypes"
    ),
}


def refuse_foreign_binary(source: Source) -> None:
    for sign, what in _BINARY.items():
        if re.search(sign, source.start):
            raise InputError(f"this is {what}.")


def refuse_foreign_text(text: Text, options: Options) -> None:
    as_table = options.release < V0_3 or options.any_of("columns", "header")
    for sign, what in (_TEXT | ({} if as_table else _TABLE_LIKE)).items():
        if re.search(sign, text.start, re.MULTILINE):
            raise InputError(f"this is {what}.")
