"""Time and memory of thinning a million clustered records: python -m benchmarks.records."""

import argparse
import json
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.isolation import command

SPACING = "10km"
RUNS = {"plain": [], "each": ["--each", "species"], "prefer": ["--prefer", "year"]}
RUNS["or-apart"] = ["--or-apart", "date=30d"]
SPECIES = 2_000
_CROWDS = 4  # each holds a twentieth of the records, all within one spacing of each other
_RECORDS_PER_CLUSTER = 500
_REPEATED = 0.4  # of the records outside the crowds
_BLOCK = 2**16


def write_records(path: Path, n: int) -> None:
    """Clusters of very unequal sizes and widths, a few crowds, and many repeated places."""
    rng, crowded = np.random.default_rng(0), _CROWDS * (n // 20)
    count = max(n // _RECORDS_PER_CLUSTER, _CROWDS)
    centres, widths = rng.uniform([-40, -170], [60, 170], (count, 2)), rng.lognormal(-2, 1, count)
    sizes = rng.lognormal(0, 1.5, count)
    cluster = rng.choice(count, round((n - crowded) * (1 - _REPEATED)), p=sizes / sizes.sum())
    spread = centres[cluster] + widths[cluster, None] * rng.normal(size=(len(cluster), 2))
    repeats = rng.choice(spread, n - crowded - len(spread))
    crowds = centres[np.arange(crowded) % _CROWDS] + rng.uniform(-0.03, 0.03, (crowded, 2))
    places = rng.permutation(np.concatenate([spread, repeats, crowds])).clip([-90, -180], [90, 180])
    commonness = 1 / np.arange(1, SPECIES + 1)
    species = rng.choice(SPECIES, n, p=commonness / commonness.sum())
    years = rng.integers(1950, 2025, n)
    dates = (years - 1970).astype("datetime64[Y]") + rng.integers(365, size=n).astype("m8[D]")
    columns = (np.arange(n), species, *places.T, years, dates)
    with path.open("w", encoding="utf-8") as file:
        file.write("id,species,latitude,longitude,year,date\n")
        for top in range(0, n, _BLOCK):
            rows = zip(*(column[top : top + _BLOCK].tolist() for column in columns), strict=True)
            file.writelines("r{},species {},{:.5f},{:.5f},{},{}\n".format(*row) for row in rows)


def measure(path: Path, flags: list[str]) -> list[str]:
    """The whole command, in a process of its own."""
    flags = [*flags, "--json", "--quiet", "-o", str(path.with_name("kept.csv"))]
    output, seconds, mebibytes = command("thin", path, "--spacing", SPACING, *flags)
    result = json.loads(output)
    counts = [f"{result[name]:,}" for name in ("count", "upper_bound", "first_fit")]
    times = [f"{each:.1f}" for each in (seconds, *result["seconds"].values())]
    return [*counts, *times, f"{mebibytes:,.0f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, epilog="Other flags go to thin.")
    parser.add_argument("-n", type=int, default=10**6, help="records")
    parser.add_argument("--run", action="append", choices=RUNS, help="by default all")
    arguments, flags = parser.parse_known_args()
    print("| run | kept | at most | first fit | seconds | reading | solving | peak MiB |")
    print("| --- | --- | --- | --- | --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "records.csv")
        write_records(path, arguments.n)
        for name in arguments.run or RUNS:
            print(f"| {name} |", " | ".join(measure(path, RUNS[name] + flags)), "|", flush=True)


if __name__ == "__main__":
    main()
