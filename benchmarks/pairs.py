"""Thinning lists of related pairs, by size and beside PLINK 2: python -m benchmarks.pairs."""

import argparse
import json
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.isolation import command

CUTOFFS = (0.0442, 0.0884, 0.177)  # KING's lower limits of the third, second and first degree
_PAIRS_PER_PERSON = 0.15
_MARKERS = 20_000


def write_biobank(stem: Path, n: int) -> None:
    """People in a random order, of whom some are in families of very unequal sizes."""
    rng, wanted, first = np.random.default_rng(0), round(n * _PAIRS_PER_PERSON), 0
    pairs: list[list[int]] = []
    while len(pairs) < wanted:
        size = min(1 + rng.zipf(2.5), 200)
        ends = np.array(np.triu_indices(size, 1)).T
        pairs += (first + ends[rng.random(len(ends)) < 4 / size]).tolist()
        first += size
    people = rng.permutation(n)[pairs[:wanted]].tolist()
    kinships = 0.5 ** rng.integers(2, 5, wanted) * rng.uniform(0.75, 1.3, wanted)
    with stem.with_suffix(".fam").open("w", encoding="utf-8") as file:
        file.writelines(f"F{at}\tP{at}\t0\t0\t{1 + at % 2}\t-9\n" for at in range(n))
    with stem.with_suffix(".kin0").open("w", encoding="utf-8") as file:
        file.write("#FID1\tIID1\tFID2\tIID2\tNSNP\tHETHET\tIBS0\tKINSHIP\n")
        for (one, other), kinship in zip(people, kinships, strict=True):
            file.write(f"F{one}\tP{one}\tF{other}\tP{other}\t90000\t0.07\t0.01\t{kinship:.6g}\n")


def write_cohort(stem: Path, families: int) -> None:
    """Genotypes in PLINK's .bed, passed down up to four generations. IDs repeat among families."""
    rng, people, genotypes = np.random.default_rng(0), [], []
    frequencies = rng.uniform(0.1, 0.5, _MARKERS)

    def founder() -> np.ndarray:
        return rng.random((2, _MARKERS)) < frequencies

    def child(*parents: np.ndarray) -> np.ndarray:
        return np.array([np.where(rng.random(_MARKERS) < 0.5, *one) for one in parents])

    for family in range(families):
        members = generation = [founder()]
        for _ in range(rng.integers(4)):
            couples = [(one, founder()) for one in generation]
            generation = [child(*couple) for couple in couples for _ in range(rng.integers(1, 4))]
            members = [*members, *(spouse for _, spouse in couples), *generation]
        sampled = [one for one in members if rng.random() < 0.7]
        people += [f"F{family} {at + 1} 0 0 0 -9\n" for at in range(len(sampled))]
        genotypes += [one.sum(axis=0, dtype=np.uint8) for one in sampled]
    codes = np.array([0, 2, 3], np.uint8)[np.array(genotypes).T]
    codes = np.pad(codes, ((0, 0), (0, -len(people) % 4)))
    packed = codes.reshape(_MARKERS, -1, 4) @ np.array([1, 4, 16, 64], np.uint8)
    stem.with_suffix(".bed").write_bytes(b"\x6c\x1b\x01" + packed.tobytes())
    stem.with_suffix(".bim").write_text("".join(f"1 m{x} 0 {x + 1} A C\n" for x in range(_MARKERS)))
    stem.with_suffix(".fam").write_text("".join(people))


def thin(stem: Path, cutoff: float, *flags: object) -> tuple[dict, float, float]:
    """The whole command, in a process of its own. It writes `stem`.id."""
    pairs, people, kept = map(stem.with_suffix, (".kin0", ".fam", ".id"))
    flags = ("--metadata", people, "-o", kept, "--json", "--quiet", *flags)
    output, seconds, mebibytes = command("thin", pairs, "--max-similarity", cutoff, *flags)
    return json.loads(output), seconds, mebibytes


def by_size(stem: Path, sizes: list[int]) -> None:
    print("| people | pairs | kept | status | seconds | reading | solving | peak MiB | verify |")
    print("| --- | --- | --- | --- | --- | --- | --- | --- | --- |")
    for n in sizes:
        write_biobank(stem, n)
        result, seconds, mebibytes = thin(stem, CUTOFFS[0])
        thin(stem, CUTOFFS[0], "--certificate", proof := stem.with_suffix(".json"))
        files = stem.with_suffix(".kin0"), proof, "--metadata", stem.with_suffix(".fam")
        checking = command("verify", *files)[1]
        times = " | ".join(f"{each:.1f}" for each in (seconds, *result["seconds"].values()))
        print(
            f"| {n:,} | {round(n * _PAIRS_PER_PERSON):,} | {result['count']:,} | "
            f"{result['status']} | {times} | {mebibytes:,.0f} | {checking:.1f} |",
            flush=True,
        )


def beside_plink(stem: Path, families: int) -> None:
    def plink(*flags: object) -> None:
        line = ["plink2", "--bfile", stem, "--out", stem, *flags]
        subprocess.run(list(map(str, line)), check=True, capture_output=True)

    def rows(suffix: str) -> int:
        return len(stem.with_suffix(suffix).read_text().splitlines()) - 1

    write_cohort(stem, families)
    print("| kinship | people | pairs | PLINK keeps | kept | status | read by --keep | related |")
    print("| --- | --- | --- | --- | --- | --- | --- | --- |")
    for cutoff in CUTOFFS:
        related = "--make-king-table", "--king-table-filter", cutoff
        plink("--king-cutoff", cutoff)
        plink(*related)
        result, pairs = thin(stem, cutoff)[0], rows(".kin0")
        plink("--keep", stem.with_suffix(".id"), "--make-just-psam", *related)
        print(
            f"| {cutoff} | {result['n']:,} | {pairs:,} | {rows('.king.cutoff.in.id'):,} | "
            f"{result['count']:,} | {result['status']} | {rows('.psam'):,} | {rows('.kin0')} |"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-n", type=int, nargs="*", default=[400_000, 4_000_000], help="people")
    parser.add_argument("--families", type=int, default=600, help="in the cohort for PLINK 2")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        by_size(Path(folder, "biobank"), arguments.n)
        if not shutil.which("plink2"):
            raise SystemExit("The comparison needs the program plink2.")
        beside_plink(Path(folder, "cohort"), arguments.families)


if __name__ == "__main__":
    main()
