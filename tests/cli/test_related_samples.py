"""The lists of geneticists: pairs and samples as PLINK and KING write them, and the kept ones."""

from pathlib import Path

import pytest

from ammd_opt import read
from tests.support import ROOT

WRITTEN = ROOT / "tests" / "formats" / "written"
PAIRS = "#FID1\tIID1\tFID2\tIID2\tNSNP\tHETHET\tIBS0\tKINSHIP\n" + "".join(
    f"{one}\t{other}\t900\t0.1\t0\t{kinship}\n"
    for one, other, kinship in (
        ("A\t3", "A\t1", 0.25),
        ("A\t3", "A\t2", 0.24),
        ("B\t4", "A\t1", 0.1),
    )
)
SAMPLES = ["B 4", "A 1", "A 2", "A 3", "B 1", "C 5"]
KEPT = "#FID\tIID\nB\t4\nA\t1\nA\t2\nB\t1\nC\t5\n"
FAM = "".join(f"{one} 0 0 1 -9\n" for one in SAMPLES)
PSAM = "#FID IID SEX\n" + "".join(f"{one} NA\n" for one in SAMPLES)
THIN = "thin pairs.kin0 --max-similarity 0.1"


@pytest.fixture(autouse=True)
def files(folder):
    Path("pairs.kin0").write_text(PAIRS)
    Path("all.fam").write_text(FAM)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("all.fam", FAM),
        ("all.fam", FAM.replace(" ", "\t").replace("\n", "\r\n")),
        ("renamed.txt", FAM),
        ("all.psam", PSAM),
        ("all.psam", "##source=x\n" + PSAM.replace(" ", "\t")),
        ("all.csv", PSAM[1:].replace(" ", ",")),
    ],
)
def test_ids_that_are_unique_only_within_a_family(run, name, text):
    """The pairs alone do not show that the ID 1 comes twice."""
    Path(name).write_text(text)
    answer = run(f"{THIN} --metadata {name} -o keep.id --certificate proof.json --json").json
    assert answer["selection"] == ["B:4", "A:1", "A:2", "B:1", "C:5"]
    assert Path("keep.id").read_text() == KEPT
    assert run(f"verify pairs.kin0 proof.json --metadata {name}").code == 0
    again = run(f"{THIN} --metadata {name} --exclude @keep.id --json").json
    assert again["selection"] == ["A:3"]


def test_the_lists_that_are_written(run):
    Path("all.fam").write_text(FAM.replace("B 1", "B 6"))
    Path("names.csv").write_text("name,x,y\nRana,0,0\nBufo bufo,1,1\n")
    Path("ids.txt").write_text("id\n1\n2\n3\n4\n5\n")
    assert "no similarity above 0.1" in run(f"{THIN} --metadata all.fam -o keep.txt").out
    assert Path("keep.txt").read_text() == "4\n1\n2\n6\n5\n"
    for flags in ("--max-similarity 0.1", "--spacing 0.4 --similarity 0.5 --missing inf"):
        run(f"thin pairs.kin0 {flags} -o keep.id")
        assert Path("keep.id").read_text() == "#FID\tIID\nA\t1\nA\t2\nB\t4\n"
    assert "'5' has none" in run(f"{THIN} --metadata ids.txt -o keep.id").err
    assert "'Bufo bufo' is empty or holds" in run("exact names.csv -k 2 -o keep.id").err
    run("exact line.csv -k 2 -o keep.id")
    assert Path("keep.id").read_text() == "#IID\na\nf\n"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (FAM.replace("A 2", "C 2"), "lacks 1 of the 7 labels of pairs.kin0: 'A:2'"),
        (
            FAM.replace("B 4", "B 7").replace("B 1", "B 6"),
            "lacks 1 of the 7 labels of pairs.kin0: '4'",
        ),
    ],
)
def test_no_sample_is_lost_without_a_word(run, text, words):
    Path("samples.txt").write_text(text)
    refusal = run(f"{THIN} --metadata samples.txt")
    assert refusal.code == 2 and words in refusal.err


def test_the_first_of_a_bare_list_of_names_is_not_lost_as_a_header(run):
    Path("ani.csv").write_text("from,to,ani\ng2,g3,99\n")
    Path("names.txt").write_text("g1\ng2\ng3\n")
    assert "'g1', seems to be" in run("thin ani.csv --max-similarity 95 --metadata names.txt").err


def test_a_sample_whose_kinships_are_all_missing(run):
    Path("pairs.kin0").write_text(PAIRS.replace("\t0.1\n", "\tnan\n"))
    assert "--missing skip" in run(f"{THIN} --metadata all.fam").err
    answer = run(f"{THIN} --metadata all.fam --missing skip --json").json
    assert answer["selection"] == ["A:1", "A:2", "B:1", "C:5"]


@pytest.mark.parametrize(
    ("name", "limit", "measure"),
    [
        ("plink2.kin0", 0.1, "0.5 minus column 'KINSHIP'"),
        ("plink.genome", 0.1, "1 minus column 'PI_HAT'"),
        ("plink.ld", 0.2, "1 minus column 'R2'"),
        ("blast.m8", 90, "100 minus column '3'"),
        ("mmseqs.m8", 0.9, "1 minus column '3'"),
        ("sourmash.csv", 0.5, "1 minus column 'jaccard'"),
    ],
)
def test_the_tables_of_tools_are_lists(name, limit, measure):
    description = read(WRITTEN / name, max_similarity=limit).origin.description
    assert description.startswith("a list of") and measure in description


@pytest.mark.parametrize(
    ("text", "limit", "kept"),
    [
        ("FID ID1 ID2 N_SNP Z0 Phi HetHet IBS0 Kinship Error\n"
         "A 1 2 9 0 0.25 0.1 0 0.25 0\nB 1 2 9 0 0.25 0.1 0 0.01 0\n", 0.1, 3),
        ("ID1 ID2 HetHet IBS0 Kinship\n7 8 0.1 0 0.2\n9 10 0.1 0 0.2\n11 12 0.1 0 0.2\n", 0.1, 3),
        ("a\tb\t95\t9\t10\nb\ta\t95.01\t9\t10\nb\tc\t95\t9\t10\n", 95, 2),
        ("a b 0.9\nc d 0.9\ne f 0.2\nb g 0.6\n", 0.5, 5),
        ("one,other,score\n1,2,700\n3,4,900\n5,6,20\n2,7,600\n", 500, 5),
    ],
)  # fmt: skip
def test_sparse_lists(run, text, limit, kept):
    Path("pairs.txt").write_text(text)
    assert run(f"thin pairs.txt --max-similarity {limit} --json").json["count"] == kept


def test_markers_from_a_bim_file(run):
    Path("all.bim").write_text("".join(f"1 rs{at} 0 {at}00 A C\n" for at in range(9, 17)))
    answer = run(f"thin {WRITTEN / 'plink.ld'} --max-similarity 0 --metadata all.bim --json").json
    assert (answer["n"], answer["count"], answer["selection"][:2]) == (8, 4, ["rs9", "rs10"])


def test_two_sets_are_no_list_of_one(run):
    Path("cross.csv").write_text("query,match,ani\na,x,99\na,y,90\nb,x,90\nb,y,99\n")
    assert "0 are on both sides" in run("thin cross.csv --max-similarity 95").err
    Path("couples.csv").write_text("query,match,ani\na,x,99\nb,y,90\nc,z,90\n")
    assert "no name is on both sides" in run("thin couples.csv --max-similarity 95").out
